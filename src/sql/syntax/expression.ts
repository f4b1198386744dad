import { type Position, SqlError, UnsupportedSql } from '../sql-error.js';
import type { DialectName, Expression } from './ast.js';
import { callOf } from './call.js';
import { type Cursor, seesQuery } from './cursor.js';
import { parsePrimary } from './primary.js';

const NOT = 3;
const COMPARISON = 5;
const UNARY = 13;

const SHARED_LEVELS = {
  OR: 1,
  AND: 2,
  ...Object.fromEntries(['=', '!=', '<>', '<', '<=', '>', '>='].map((operator) => [operator, COMPARISON])),
  '+': 11,
  '-': 11,
  '*': 12,
  '/': 12,
  '||': 12,
};

/** How tightly each operator binds. Flink ranks IS, the comparisons and LIKE; GoogleSQL wants parentheses. */
const LEVELS: Record<DialectName, ReadonlyMap<string, number>> = {
  google: new Map(
    Object.entries({ ...SHARED_LEVELS, IS: 5, IN: 5, LIKE: 5, BETWEEN: 5, '|': 7, '^': 8, '&': 9, '<<': 10, '>>': 10 }),
  ),
  flink: new Map(Object.entries({ ...SHARED_LEVELS, IS: 4, IN: 6, LIKE: 6, BETWEEN: 6, SIMILAR: 6, '%': 12 })),
};

/** The operator that comes next, looking past a NOT. */
function nextOperator(cursor: Cursor): string {
  const [first, second] = [cursor.peek(), cursor.peek(1)];
  if (first.key === 'NOT' && ['IN', 'LIKE', 'BETWEEN', 'SIMILAR'].includes(second.key)) return second.key;
  return first.key === '>' && second.key === '>' && first.end === second.start ? '>>' : first.key;
}

function parseIs(cursor: Cursor, operand: Expression, at: Position): Expression {
  const isNegated = cursor.accept('NOT');
  if (cursor.isFlink && cursor.sees('JSON')) throw new UnsupportedSql('IS JSON', at);
  let test: Expression;
  if (cursor.accept('DISTINCT', 'FROM'))
    test = callOf('IS DISTINCT FROM', [operand, parseExpression(cursor, COMPARISON)], at);
  else {
    const what =
      cursor.acceptAny('NULL', 'TRUE', 'FALSE', 'UNKNOWN') ?? cursor.fail('NULL, TRUE, FALSE or DISTINCT FROM');
    test = callOf(`IS ${what === 'UNKNOWN' ? 'NULL' : what}`, [operand], at);
  }
  return isNegated ? callOf('NOT', [test], at) : test;
}

function parseIn(cursor: Cursor, operand: Expression, at: Position): Expression {
  if (!cursor.isFlink && cursor.accept('UNNEST')) {
    return callOf('IN UNNEST', [operand, cursor.parenthesized(() => parseExpression(cursor))], at);
  }
  return cursor.parenthesized(() => {
    if (seesQuery(cursor)) return { kind: 'subquery', mode: 'in', operand, query: cursor.query(), at };
    return callOf('IN', [operand, ...cursor.list(() => parseExpression(cursor))], at);
  });
}

function parseRight(cursor: Cursor, operator: string, level: number, left: Expression, at: Position): Expression {
  const operand = (): Expression => parseExpression(cursor, level);
  switch (operator) {
    case 'IS':
      return parseIs(cursor, left, at);
    case 'IN':
      return parseIn(cursor, left, at);
    case 'SIMILAR':
      throw new UnsupportedSql('SIMILAR TO', at, 'Use LIKE or REGEXP');
    case 'BETWEEN': {
      if (cursor.isFlink) cursor.refuse('SYMMETRIC', 'ASYMMETRIC');
      const low = operand();
      cursor.expect('AND');
      return callOf(operator, [left, low, operand()], at);
    }
    case 'AND':
    case 'OR': {
      // One flat call, so that a generated list of thousands of conditions does not nest.
      const operands = [left, operand()];
      while (cursor.accept(operator)) operands.push(operand());
      return callOf(operator, operands, at);
    }
    default: {
      cursor.refuse('ANY (', 'SOME (', 'ALL (', 'ANY UNNEST', 'ALL UNNEST');
      const args = [left, operand()];
      if (operator === 'LIKE' && cursor.isFlink && cursor.accept('ESCAPE')) args.push(operand());
      return callOf(operator === '<>' ? '!=' : operator, args, at);
    }
  }
}

function parsePrefixed(cursor: Cursor): Expression {
  const at = cursor.peek();
  if (cursor.accept('NOT')) return callOf('NOT', [parseExpression(cursor, NOT - 1)], at);
  const sign = cursor.isFlink ? cursor.acceptAny('-', '+') : cursor.acceptAny('-', '+', '~');
  if (sign === undefined) return parsePrimary(cursor);
  const operand = parseExpression(cursor, UNARY);
  // The sign belongs to the number, since the smallest INT64 has no positive twin.
  if (
    sign === '-' &&
    operand.kind === 'literal' &&
    /integer|decimal|float/.test(operand.type) &&
    !operand.text.startsWith('-')
  ) {
    return { ...operand, text: `-${operand.text}`, at };
  }
  return callOf(`UNARY ${sign}`, [operand], at);
}

/** An expression, up to the first operator that binds no tighter than `above`. */
export function parseExpression(cursor: Cursor, above = 0): Expression {
  return cursor.nested(() => {
    let left = parsePrefixed(cursor);
    for (let previous = 0; ;) {
      if (cursor.isFlink) cursor.refuse('OVERLAPS (');
      const operator = nextOperator(cursor);
      const level = LEVELS[cursor.dialect].get(operator);
      if (level === undefined || level <= above) return left;
      const at = cursor.peek();
      if (!cursor.isFlink && level === COMPARISON && previous === COMPARISON) {
        throw new SqlError('Syntax error: Expression to the left of a comparison must be parenthesized', at);
      }
      if (previous !== 0) cursor.deepen();
      previous = level;
      const isNegated = cursor.accept('NOT');
      cursor.next();
      if (operator === '>>') cursor.next();
      left = parseRight(cursor, operator, level, left, at);
      if (isNegated) left = callOf('NOT', [left], at);
    }
  });
}
