import { type Position, UnsupportedSql } from '../sql-error.js';
import type { Expression, Name, Query, TypeName } from './ast.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { type DdlStatement, parseDdl } from './google-ddl.js';
import { type DmlStatement, parseDml, parseTransaction, type Transaction } from './google-dml.js';
import { cursorOver } from './grammar.js';
import { parseQuery } from './query.js';
import { parseTypeName } from './type-name.js';

export interface VariableStatement {
  readonly kind: 'DECLARE' | 'SET';
  readonly at: Position;
  readonly names: readonly Name[];
  readonly type: TypeName | undefined;
  readonly value: Expression | undefined;
}

export type GoogleStatement = Query | VariableStatement | DmlStatement | DdlStatement | Transaction;

const OTHER_STATEMENTS =
  'ALTER ASSERT BEGIN CALL COMMIT EXECUTE EXPORT FOR GRANT IF LOAD LOOP RAISE REPEAT RETURN REVOKE ROLLBACK WHILE';

function parseVariable(cursor: Cursor): VariableStatement | undefined {
  const at = cursor.peek();
  if (cursor.accept('DECLARE')) {
    const names = cursor.list(() => cursor.name());
    const type = cursor.sees('DEFAULT') ? undefined : parseTypeName(cursor);
    return { kind: 'DECLARE', names, type, value: cursor.accept('DEFAULT') ? parseExpression(cursor) : undefined, at };
  }
  if (!cursor.accept('SET')) return undefined;
  if (!cursor.seesName()) throw new UnsupportedSql('SET of anything but one variable', at);
  const names = [cursor.name()];
  cursor.expect('=');
  return { kind: 'SET', names, type: undefined, value: parseExpression(cursor), at };
}

function parseStatement(cursor: Cursor): GoogleStatement {
  const statement = parseDml(cursor) ?? parseTransaction(cursor) ?? parseDdl(cursor) ?? parseVariable(cursor);
  if (statement) return statement;
  const at = cursor.peek();
  if (at.key === 'FROM') throw new UnsupportedSql('pipe syntax', at);
  if (OTHER_STATEMENTS.split(' ').includes(at.key)) throw new UnsupportedSql(`${at.key} statements`, at);
  return parseQuery(cursor);
}

export function parseGoogleScript(text: string): GoogleStatement[] {
  return cursorOver(text, 'google').script(parseStatement);
}

/** The text of a view. */
export function parseGoogleQuery(text: string): Query {
  const cursor = cursorOver(text, 'google');
  const query = parseQuery(cursor);
  cursor.accept(';');
  cursor.expectEnd();
  return query;
}

/** A row restriction, or a column's default. */
export function parseGoogleExpression(text: string, origin?: string): Expression {
  const cursor = cursorOver(text, 'google', origin);
  const expression = parseExpression(cursor);
  cursor.expectEnd();
  return expression;
}
