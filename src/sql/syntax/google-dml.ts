import { type Position, UnsupportedSql } from '../sql-error.js';
import type { Expression, FromItem, Name, Query, TableItem } from './ast.js';
import { type Cursor, seesQuery } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseAlias, parseFrom, parseFromItem, parseTablePath } from './from.js';
import { parseQuery } from './query.js';

/** Undefined stands for the keyword DEFAULT. */
export type Given = Expression | undefined;

export interface Assignment {
  /** A column, and perhaps fields of it. It may begin with the table's alias. */
  readonly path: readonly Name[];
  readonly value: Given;
}

export type RowAction =
  | { readonly kind: 'DELETE' }
  | { readonly kind: 'UPDATE'; readonly assignments: readonly Assignment[] }
  | {
      readonly kind: 'INSERT';
      readonly columns: readonly Name[] | undefined;
      readonly values: readonly Given[] | 'ROW';
    };

export interface MergeClause {
  readonly when: 'MATCHED' | 'NOT MATCHED BY TARGET' | 'NOT MATCHED BY SOURCE';
  readonly condition: Expression | undefined;
  readonly action: RowAction;
}

export type DmlStatement = { readonly at: Position; readonly target: TableItem } & (
  | {
      readonly kind: 'INSERT';
      readonly columns: readonly Name[] | undefined;
      readonly rows: Query | readonly (readonly Given[])[];
    }
  | {
      readonly kind: 'UPDATE' | 'DELETE';
      readonly action: RowAction;
      readonly from: FromItem | undefined;
      readonly where: Expression;
    }
  | { readonly kind: 'TRUNCATE_TABLE' }
  | {
      readonly kind: 'MERGE';
      readonly source: FromItem;
      readonly on: Expression;
      readonly clauses: readonly MergeClause[];
    }
);

function parseTarget(cursor: Cursor, takesAlias: boolean): TableItem {
  const path = parseTablePath(cursor);
  return { kind: 'table', path, alias: takesAlias ? parseAlias(cursor) : undefined, at: path.at };
}

function parseGiven(cursor: Cursor): Given {
  return cursor.accept('DEFAULT') ? undefined : parseExpression(cursor);
}

function parseRow(cursor: Cursor): Given[] {
  return cursor.parenthesized(() => cursor.list(() => parseGiven(cursor)));
}

function parseSet(cursor: Cursor): RowAction {
  cursor.expect('SET');
  const assignments = cursor.list(() => {
    const path = [cursor.name()];
    while (cursor.accept('.')) path.push(cursor.anyName());
    cursor.expect('=');
    return { path, value: parseGiven(cursor) };
  });
  return { kind: 'UPDATE', assignments };
}

function parseMergeClause(cursor: Cursor): MergeClause {
  cursor.expect('WHEN');
  const isUnmatched = cursor.accept('NOT');
  cursor.expect('MATCHED');
  const side =
    isUnmatched && cursor.accept('BY')
      ? (cursor.acceptAny('SOURCE', 'TARGET') ?? cursor.fail('SOURCE or TARGET'))
      : 'TARGET';
  const when = isUnmatched ? (`NOT MATCHED BY ${side}` as const) : 'MATCHED';
  const condition = cursor.accept('AND') ? parseExpression(cursor) : undefined;
  cursor.expect('THEN');
  if (when === 'NOT MATCHED BY TARGET') {
    cursor.expect('INSERT');
    const columns = cursor.optionalList(() => cursor.name());
    const form = cursor.acceptAny('ROW', 'VALUES') ?? cursor.fail('VALUES or ROW');
    return { when, condition, action: { kind: 'INSERT', columns, values: form === 'ROW' ? form : parseRow(cursor) } };
  }
  const verb = cursor.acceptAny('UPDATE', 'DELETE') ?? cursor.fail('UPDATE or DELETE');
  return { when, condition, action: verb === 'UPDATE' ? parseSet(cursor) : { kind: verb } };
}

function parseMerge(cursor: Cursor, at: Position): DmlStatement {
  cursor.accept('INTO');
  const target = parseTarget(cursor, true);
  cursor.expect('USING');
  const source = parseFromItem(cursor);
  cursor.expect('ON');
  const on = parseExpression(cursor);
  const clauses = [parseMergeClause(cursor)];
  while (cursor.sees('WHEN')) clauses.push(parseMergeClause(cursor));
  return { kind: 'MERGE', target, source, on, clauses, at };
}

/** Undefined if no DML statement comes next. */
export function parseDml(cursor: Cursor): DmlStatement | undefined {
  const at = cursor.peek();
  if (cursor.accept('TRUNCATE', 'TABLE')) return { kind: 'TRUNCATE_TABLE', target: parseTarget(cursor, false), at };
  if (cursor.accept('MERGE')) return parseMerge(cursor, at);
  if (cursor.accept('INSERT')) {
    cursor.accept('INTO');
    const target = parseTarget(cursor, false);
    const columns = seesQuery(cursor, 1) ? undefined : cursor.optionalList(() => cursor.name());
    const rows = cursor.accept('VALUES') ? cursor.list(() => parseRow(cursor)) : parseQuery(cursor);
    return { kind: 'INSERT', target, columns, rows, at };
  }
  const kind = cursor.acceptAny('UPDATE', 'DELETE');
  if (kind === undefined) return undefined;
  if (kind === 'DELETE') cursor.accept('FROM');
  const target = parseTarget(cursor, true);
  const action = kind === 'UPDATE' ? parseSet(cursor) : { kind };
  const from = kind === 'UPDATE' && cursor.accept('FROM') ? parseFrom(cursor) : undefined;
  cursor.expect('WHERE');
  return { kind, target, action, from, where: parseExpression(cursor), at };
}

export interface Transaction {
  readonly kind: 'TRANSACTION';
  readonly statements: readonly DmlStatement[];
}

/** Undefined if no transaction comes next. */
export function parseTransaction(cursor: Cursor): Transaction | undefined {
  const at = cursor.peek();
  if (!cursor.accept('BEGIN', 'TRANSACTION')) return undefined;
  const statements: DmlStatement[] = [];
  while (cursor.accept(';')) {
    if (cursor.accept('COMMIT')) {
      cursor.accept('TRANSACTION');
      return { kind: 'TRANSACTION', statements };
    }
    const statement = parseDml(cursor);
    if (statement === undefined) break;
    statements.push(statement);
  }
  throw new UnsupportedSql('BEGIN statements that are not followed by DML alone and then COMMIT', at);
}
