import { type Position, UnsupportedSql } from '../sql-error.js';
import type { Call, Expression, Literal, Window } from './ast.js';
import type { Cursor } from './cursor.js';
import { parseOrderBy } from './order-by.js';

type Arguments = Omit<Call, 'kind' | 'at' | 'name'> & { readonly name?: string };

/** Functions of Flink's that we lack, and whose arguments would be a syntax error. */
const WITH_OWN_GRAMMAR = /^(OVERLAY|JSON_(EXISTS|QUERY|OBJECT|ARRAY|OBJECTAGG|ARRAYAGG))$/;

/** Which argument of a function is a unit of time, and so not a column. */
function partIndexOf(name: string): number | undefined {
  if (/^(DATE|TIME|DATETIME|TIMESTAMP)_TRUNC$|^LAST_DAY$/.test(name)) return 1;
  if (/^(DATE|TIME|DATETIME|TIMESTAMP)_DIFF$/.test(name)) return 2;
  return /^TIMESTAMP(ADD|DIFF)$/.test(name) ? 0 : undefined;
}

export function parsePart(cursor: Cursor): Literal {
  if (cursor.peek().kind !== 'word') cursor.fail('a unit of time, such as DAY');
  const at = cursor.next();
  if (!cursor.isFlink && cursor.sees('(')) throw new UnsupportedSql(`${at.key} with an argument`, at);
  return { kind: 'literal', type: 'part', text: at.key, at };
}

function frameBound(cursor: Cursor): string {
  if (cursor.accept('CURRENT', 'ROW')) return 'CURRENT ROW';
  cursor.refuse('INTERVAL');
  const distance = cursor.acceptAny('UNBOUNDED') ?? cursor.integer();
  return `${distance} ${cursor.acceptAny('PRECEDING', 'FOLLOWING') ?? cursor.fail('PRECEDING or FOLLOWING')}`;
}

function parseFrame(cursor: Cursor): string | undefined {
  const unit = cursor.acceptAny('ROWS', 'RANGE');
  if (unit === undefined) return undefined;
  if (!cursor.accept('BETWEEN')) return `${unit} ${frameBound(cursor)}`;
  const start = frameBound(cursor);
  cursor.expect('AND');
  return `${unit} BETWEEN ${start} AND ${frameBound(cursor)}`;
}

function parseWindow(cursor: Cursor): Window {
  if (cursor.seesName()) throw new UnsupportedSql('named windows', cursor.peek(), 'Write the window after OVER');
  return cursor.parenthesized(() => ({
    partitionBy: cursor.accept('PARTITION', 'BY') ? cursor.list(() => cursor.expression()) : [],
    orderBy: parseOrderBy(cursor),
    frame: parseFrame(cursor),
  }));
}

function extractArguments(cursor: Cursor): Arguments {
  const part = parsePart(cursor);
  cursor.expect('FROM');
  const args = [part, cursor.expression()];
  if (!cursor.isFlink && cursor.accept('AT', 'TIME', 'ZONE')) args.push(cursor.expression());
  return { args };
}

function trimArguments(cursor: Cursor): Arguments {
  const side = cursor.acceptAny('LEADING', 'TRAILING', 'BOTH') ?? 'BOTH';
  const name = { LEADING: 'LTRIM', TRAILING: 'RTRIM', BOTH: 'TRIM' }[side];
  if (cursor.accept('FROM')) return { name, args: [cursor.expression()] };
  const first = cursor.expression();
  return { name, args: cursor.accept('FROM') ? [cursor.expression(), first] : [first] };
}

/** The standard's functions that separate their arguments by keywords. */
function flinkArguments(cursor: Cursor, name: string): Arguments | undefined {
  if (name === 'TRIM') return trimArguments(cursor);
  if (name === 'POSITION') {
    const sought = cursor.expression(6);
    cursor.expect('IN');
    const args = [sought, cursor.expression()];
    return { args: cursor.accept('FROM') ? [...args, cursor.expression()] : args };
  }
  if (!['SUBSTRING', 'FLOOR', 'CEIL', 'CEILING'].includes(name)) return undefined;
  const args = [cursor.expression()];
  if (cursor.accept('TO')) args.push(parsePart(cursor));
  while (cursor.acceptAny(',', 'FROM', 'FOR')) args.push(cursor.expression());
  return { args };
}

function parseArguments(cursor: Cursor, name: string): Arguments {
  if (name === 'EXTRACT') return extractArguments(cursor);
  if (name === 'COUNT' && cursor.accept('*')) return { name: 'COUNT(*)', args: [] };
  if (cursor.sees(')')) return { args: [] };
  const special = cursor.isFlink ? flinkArguments(cursor, name) : undefined;
  if (special) return special;
  const distinct = cursor.acceptAny('DISTINCT', 'ALL') === 'DISTINCT';
  let index = 0;
  const args = cursor.list((): Expression => {
    if (cursor.peek(1).key === '=>') throw new UnsupportedSql('named arguments', cursor.peek());
    return index++ === partIndexOf(name) ? parsePart(cursor) : cursor.expression();
  });
  const ignoreNulls = !cursor.accept('RESPECT', 'NULLS') && cursor.accept('IGNORE', 'NULLS');
  cursor.refuse('HAVING');
  if (cursor.isFlink) cursor.refuse('RETURNING', 'DEFAULT', 'NULL ON', 'ERROR ON', 'ABSENT ON');
  const orderBy = parseOrderBy(cursor);
  return { args, distinct, ignoreNulls, orderBy, limit: cursor.accept('LIMIT') ? cursor.expression() : undefined };
}

/** A function's name, its arguments, and what may follow them. */
export function parseCall(cursor: Cursor): Call {
  const at = cursor.next();
  const name = at.text.toUpperCase();
  if (cursor.isFlink && WITH_OWN_GRAMMAR.test(name)) throw new UnsupportedSql(`the function ${name}`, at);
  const given = cursor.parenthesized(() => parseArguments(cursor, name));
  if (cursor.isFlink) cursor.refuse('WITHIN GROUP', 'IGNORE NULLS', 'RESPECT NULLS');
  let filter: Expression | undefined;
  if (cursor.isFlink && cursor.accept('FILTER', '(', 'WHERE')) {
    filter = cursor.expression();
    cursor.expect(')');
  }
  return { ...callOf(name, [], at), ...given, filter, over: cursor.accept('OVER') ? parseWindow(cursor) : undefined };
}

export function callOf(name: string, args: readonly Expression[], at: Position): Call {
  return { kind: 'call', name, args, at };
}
