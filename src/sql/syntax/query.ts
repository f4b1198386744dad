import { SqlError, UnsupportedSql } from '../sql-error.js';
import type {
  Aliased,
  Expression,
  NamedQuery,
  Query,
  QueryBody,
  Select,
  SelectItem,
  SetOperator,
  Star,
  Values,
} from './ast.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseAlias, parseFrom } from './from.js';
import { parseOrderBy } from './order-by.js';

function parseStar(cursor: Cursor, of: Expression | undefined): Star {
  const at = cursor.peek(-1);
  const modifier = <Item>(keyword: string, item: () => Item): Item[] =>
    !cursor.isFlink && cursor.sees(keyword, '(') && cursor.accept(keyword) ? (cursor.optionalList(item) ?? []) : [];
  const except = modifier('EXCEPT', () => cursor.name());
  const replace = modifier('REPLACE', (): Aliased => {
    return { kind: 'expression', expression: parseExpression(cursor), alias: parseAlias(cursor) ?? cursor.fail('AS') };
  });
  return { kind: 'star', of, except, replace, at };
}

export function parseSelectItem(cursor: Cursor): SelectItem {
  if (cursor.accept('*')) return parseStar(cursor, undefined);
  const expression = parseExpression(cursor);
  if (cursor.accept('.', '*')) return parseStar(cursor, expression);
  return { kind: 'expression', expression, alias: parseAlias(cursor) };
}

function parseGroupingKey(cursor: Cursor): Expression {
  cursor.refuse('ROLLUP', 'CUBE', 'GROUPING SETS');
  return parseExpression(cursor);
}

function parseSelect(cursor: Cursor): Select {
  const at = cursor.peek();
  cursor.expect('SELECT');
  if (cursor.sees('/*+')) throw new UnsupportedSql('query hints', cursor.peek(), 'Remove the hint');
  const distinct = cursor.acceptAny('ALL', 'DISTINCT') === 'DISTINCT';
  cursor.refuse('AS VALUE', 'WITH DIFFERENTIAL_PRIVACY');
  const asStruct = !cursor.isFlink && cursor.accept('AS', 'STRUCT');
  const items = [parseSelectItem(cursor)];
  while (
    cursor.accept(',') &&
    (cursor.isFlink || !(cursor.sees('FROM') || cursor.sees(')') || cursor.peek().kind === 'end'))
  ) {
    items.push(parseSelectItem(cursor));
  }
  const clause = (keyword: string): Expression | undefined =>
    cursor.accept(keyword) ? parseExpression(cursor) : undefined;
  const from = cursor.accept('FROM') ? parseFrom(cursor) : undefined;
  const where = clause('WHERE');
  cursor.refuse('GROUP BY ROLLUP', 'GROUP BY CUBE', 'GROUP BY GROUPING SETS', 'GROUP BY ALL', 'GROUP BY DISTINCT');
  if (cursor.sees('GROUP', 'BY', '(', ')')) throw new UnsupportedSql('GROUP BY ()', cursor.peek(), 'Leave it out');
  const groupBy = cursor.accept('GROUP', 'BY') ? cursor.list(() => parseGroupingKey(cursor)) : undefined;
  const [having, qualify] = [clause('HAVING'), clause('QUALIFY')];
  cursor.refuse('WINDOW');
  return { kind: 'select', distinct, asStruct, items, from, where, groupBy, having, qualify, at };
}

function parseValues(cursor: Cursor): Values {
  const at = cursor.next();
  const rows = cursor.list(() => {
    const row = parseExpression(cursor);
    return row.kind === 'struct' ? row.items.map(({ expression }) => expression) : [row];
  });
  return { kind: 'values', rows, at };
}

function parseOperand(cursor: Cursor): QueryBody {
  if (cursor.isFlink && cursor.sees('TABLE'))
    throw new UnsupportedSql('TABLE as a query', cursor.peek(), 'Write SELECT * FROM');
  if (cursor.sees('(')) return cursor.parenthesized(() => parseQuery(cursor));
  return cursor.isFlink && cursor.sees('VALUES') ? parseValues(cursor) : parseSelect(cursor);
}

function parseSetOperator(cursor: Cursor): SetOperator | undefined {
  cursor.refuse('INTERSECT ALL', 'EXCEPT ALL');
  const operation = cursor.acceptAny('UNION', 'INTERSECT', 'EXCEPT');
  if (operation === undefined) return undefined;
  const quantifier =
    cursor.acceptAny('ALL', 'DISTINCT') ?? (cursor.isFlink ? 'DISTINCT' : cursor.fail('ALL or DISTINCT'));
  cursor.refuse('BY NAME', 'CORRESPONDING');
  return `${operation} ${quantifier}` as SetOperator;
}

function parseBody(cursor: Cursor): QueryBody {
  const operands = [parseOperand(cursor)];
  const at = cursor.peek();
  const operator = parseSetOperator(cursor);
  if (operator === undefined) return operands[0] as QueryBody;
  for (;;) {
    operands.push(parseOperand(cursor));
    const nextAt = cursor.peek();
    const next = parseSetOperator(cursor);
    if (next === undefined) return { kind: 'set', operator, operands, at };
    if (next === operator) continue;
    if (cursor.isFlink) throw new UnsupportedSql('a chain of different set operations', nextAt, 'Add parentheses');
    throw new SqlError('Syntax error: Different set operations need parentheses around them', nextAt);
  }
}

function parseNamedQuery(cursor: Cursor): NamedQuery {
  const name = cursor.name();
  const columnNames = cursor.isFlink ? cursor.optionalList(() => cursor.name()) : undefined;
  cursor.expect('AS');
  return { name, columnNames, query: cursor.parenthesized(() => parseQuery(cursor)) };
}

function parseLimits(cursor: Cursor): Pick<Query, 'limit' | 'offset'> {
  if (cursor.isFlink) cursor.accept('LIMIT', 'ALL');
  let limit = cursor.accept('LIMIT') ? parseExpression(cursor) : undefined;
  const offset =
    (limit !== undefined || cursor.isFlink) && cursor.accept('OFFSET') ? parseExpression(cursor) : undefined;
  if (!cursor.isFlink) return { limit, offset };
  if (offset) cursor.acceptAny('ROW', 'ROWS');
  if (limit === undefined && (cursor.accept('FETCH', 'FIRST') || cursor.accept('FETCH', 'NEXT'))) {
    limit = parseExpression(cursor);
    cursor.expect(cursor.sees('ROW') ? 'ROW' : 'ROWS', 'ONLY');
  }
  return { limit, offset };
}

export function parseQuery(cursor: Cursor): Query {
  const at = cursor.peek();
  cursor.refuse('WITH RECURSIVE');
  const named = cursor.accept('WITH') ? cursor.list(() => parseNamedQuery(cursor)) : [];
  const query: Query = {
    kind: 'query',
    with: named,
    body: parseBody(cursor),
    orderBy: parseOrderBy(cursor),
    ...parseLimits(cursor),
    at,
  };
  if (cursor.sees('|>')) throw new UnsupportedSql('pipe syntax', cursor.peek());
  return query;
}
