import { UnsupportedSql } from '../sql-error.js';
import type { FromItem, JoinType, Name, Property, TableItem, TablePath } from './ast.js';
import { type Cursor, seesQuery } from './cursor.js';
import { parseExpression } from './expression.js';

export function parseAlias(cursor: Cursor): string | undefined {
  return cursor.accept('AS') || cursor.seesName() ? cursor.name().text : undefined;
}

function parseAliasing(cursor: Cursor): { alias: string | undefined; columnNames: Name[] | undefined } {
  cursor.refuse('PIVOT (', 'UNPIVOT (');
  const alias = parseAlias(cursor);
  return {
    alias,
    columnNames: alias !== undefined && cursor.isFlink ? cursor.optionalList(() => cursor.name()) : undefined,
  };
}

/** GoogleSQL lets a project's dashes go unquoted, so a path is whatever stands together without a space. */
function googlePath(cursor: Cursor): string[] {
  let path = cursor.name().text;
  for (;;) {
    const token = cursor.peek();
    const isJoined =
      token.start === cursor.peek(-1).end && /^([-.:]?|\w+)$/.test(token.key) && !/string|bytes|end/.test(token.kind);
    if (token.key === '*' && token.start === cursor.peek(-1).end) throw new UnsupportedSql('wildcard tables', token);
    if (!isJoined && token.key !== '.' && !(path.endsWith('.') && /word|quoted/.test(token.kind)))
      return path.split('.');
    path += cursor.next().text;
  }
}

export function parseTablePath(cursor: Cursor): TablePath {
  const at = cursor.peek();
  if (!cursor.isFlink) return { parts: googlePath(cursor), at };
  const parts = [cursor.name().text];
  while (cursor.accept('.')) parts.push(cursor.anyName().text);
  return { parts, at };
}

export function parseProperty(cursor: Cursor): Property {
  const at = cursor.peek();
  const key = cursor.string();
  cursor.expect('=');
  return { key, value: cursor.string(), at };
}

/** Flink's OPTIONS hint, which changes a table's options for one statement. */
export function parseHints(cursor: Cursor): Property[] | undefined {
  if (!cursor.accept('/*+')) return undefined;
  if (!cursor.accept('OPTIONS')) throw new UnsupportedSql('hints other than OPTIONS', cursor.peek(), 'Remove the hint');
  const hints = cursor.parenthesized(() => cursor.list(() => parseProperty(cursor)));
  cursor.expect('*/');
  return hints;
}

function parseTable(cursor: Cursor): TableItem {
  const path = parseTablePath(cursor);
  if (cursor.sees('(')) throw new UnsupportedSql('table functions', path.at);
  const hints = parseHints(cursor);
  if (cursor.isFlink && cursor.sees('FOR')) {
    throw new UnsupportedSql(
      'FOR SYSTEM_TIME AS OF',
      cursor.peek(),
      "Use a plain JOIN, or the option 'read.snapshot.timestamp'",
    );
  }
  const aliasing = parseAliasing(cursor);
  const isTimed = cursor.accept('FOR', 'SYSTEM_TIME', 'AS', 'OF') || cursor.accept('FOR', 'SYSTEM', 'TIME', 'AS', 'OF');
  return { kind: 'table', path, hints, ...aliasing, asOf: isTimed ? parseExpression(cursor) : undefined, at: path.at };
}

export function parseFromItem(cursor: Cursor): FromItem {
  const at = cursor.peek();
  cursor.refuse('LATERAL');
  if (cursor.isFlink && cursor.sees('TABLE', '(')) {
    throw new UnsupportedSql(
      'table functions, such as TUMBLE',
      at,
      'Over a bounded table, GROUP BY FLOOR(time TO HOUR)',
    );
  }
  if (cursor.accept('UNNEST')) {
    const array = cursor.parenthesized(() => parseExpression(cursor));
    cursor.refuse('WITH ORDINALITY');
    const aliasing = parseAliasing(cursor);
    const offsetName =
      !cursor.isFlink && cursor.accept('WITH', 'OFFSET') ? (parseAlias(cursor) ?? 'offset') : undefined;
    return { kind: 'unnest', array, ...aliasing, offsetName, at };
  }
  if (!cursor.sees('(')) return parseTable(cursor);
  let opened = 1;
  while (cursor.peek(opened).key === '(') opened++;
  if (!seesQuery(cursor, opened)) return cursor.parenthesized(() => parseFrom(cursor));
  return { kind: 'query', query: cursor.parenthesized(() => cursor.query()), ...parseAliasing(cursor), at };
}

function parseJoinType(cursor: Cursor): JoinType | undefined {
  cursor.refuse('CROSS APPLY', 'OUTER APPLY', 'NATURAL', 'TABLESAMPLE', 'MATCH_RECOGNIZE', 'PIVOT (', 'UNPIVOT (');
  if (cursor.accept(',')) return 'CROSS';
  if (cursor.accept('JOIN')) return 'INNER';
  const type = cursor.acceptAny('CROSS', 'INNER', 'LEFT', 'RIGHT', 'FULL');
  if (type === undefined) return undefined;
  if (type !== 'CROSS' && type !== 'INNER') cursor.accept('OUTER');
  cursor.expect('JOIN');
  return type;
}

export function parseFrom(cursor: Cursor): FromItem {
  return cursor.nested(() => {
    let left = parseFromItem(cursor);
    for (;;) {
      const at = cursor.peek();
      const type = parseJoinType(cursor);
      if (type === undefined) return left;
      cursor.deepen();
      left = { kind: 'join', type, left, right: parseFromItem(cursor), at };
      if (type === 'CROSS') continue;
      if (cursor.accept('ON')) left = { ...left, on: parseExpression(cursor) };
      else if (cursor.accept('USING'))
        left = { ...left, using: cursor.parenthesized(() => cursor.list(() => cursor.name())) };
    }
  });
}
