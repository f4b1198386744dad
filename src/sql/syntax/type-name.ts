import { UnsupportedSql } from '../sql-error.js';
import type { Member, TypeName } from './ast.js';
import type { Cursor } from './cursor.js';

const WITH_MEMBERS = new Set(['ARRAY', 'STRUCT', 'ROW', 'MAP', 'MULTISET', 'RANGE']);

function member(cursor: Cursor, isRecord: boolean): Member {
  const isNamed = isRecord && cursor.seesName() && ['word', 'quoted'].includes(cursor.peek(1).kind);
  const name = isNamed ? cursor.name().text : undefined;
  const type = parseTypeName(cursor);
  if (cursor.isFlink) return { name, type, description: cursor.peek().kind === 'string' ? cursor.string() : undefined };
  if (!cursor.accept('OPTIONS')) return { name, type };
  const description = cursor.parenthesized(() => {
    cursor.expect('DESCRIPTION', '=');
    return cursor.string();
  });
  return { name, type, description };
}

function members(cursor: Cursor, name: string): Member[] {
  if (!WITH_MEMBERS.has(name)) return [];
  const list = (): Member[] => cursor.list(() => member(cursor, name === 'STRUCT' || name === 'ROW'));
  if (name === 'ROW' && cursor.sees('(')) return cursor.parenthesized(list);
  cursor.expect('<');
  const found = list();
  cursor.expect('>');
  return found;
}

function notNull(cursor: Cursor): boolean {
  if (cursor.isFlink && cursor.accept('NULL')) return false;
  return cursor.accept('NOT', 'NULL');
}

/** A type in either dialect. Which names exist is for the dialect to say. */
export function parseTypeName(cursor: Cursor): TypeName {
  return cursor.nested(() => {
    if (cursor.peek().kind !== 'word') cursor.fail('a type');
    const at = cursor.next();
    let name = at.key;
    if (cursor.isFlink && /^(INTERVAL|RAW|CHARACTER)$/.test(name)) throw new UnsupportedSql(`the type ${name}`, at);
    const inner = members(cursor, name);
    // After STRUCT<...>, a parenthesis begins the values.
    const parameters = (inner.length === 0 ? cursor.optionalList(() => cursor.integer()) : undefined) ?? [];
    if (cursor.isFlink) {
      if (name === 'DOUBLE') cursor.accept('PRECISION');
      if (name === 'TIMESTAMP' && cursor.accept('WITH', 'LOCAL', 'TIME', 'ZONE')) name = 'TIMESTAMP_LTZ';
      else if (name === 'TIMESTAMP' || name === 'TIME') cursor.accept('WITHOUT', 'TIME', 'ZONE');
      cursor.refuse('WITH TIME ZONE', 'MULTISET', 'VARYING');
    }
    let type: TypeName = { name, parameters, members: inner, notNull: notNull(cursor), at };
    while (cursor.isFlink && cursor.accept('ARRAY')) {
      cursor.deepen();
      type = { name: 'ARRAY', parameters: [], members: [{ type }], notNull: notNull(cursor), at };
    }
    return type;
  });
}
