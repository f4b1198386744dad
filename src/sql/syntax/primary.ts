import { type Position, UnsupportedSql } from '../sql-error.js';
import type { Aliased, Expression, Literal, SubqueryMode, TypeName } from './ast.js';
import { callOf, parseCall, parsePart } from './call.js';
import { type Cursor, seesQuery } from './cursor.js';
import { parseTypeName } from './type-name.js';

const TYPED_LITERALS = new Set([
  'DATE',
  'TIME',
  'DATETIME',
  'TIMESTAMP',
  'NUMERIC',
  'BIGNUMERIC',
  'DECIMAL',
  'BIGDECIMAL',
  'JSON',
]);
const WITHOUT_PARENTHESES = /^(CURRENT_(DATE|TIME|DATETIME|TIMESTAMP)|LOCALTIME(STAMP)?)$/;
const KEYWORD_FUNCTIONS = new Set(['IF', 'LEFT', 'RIGHT', 'EXTRACT', 'RANGE', 'GROUPING', 'COLLATE']);

function literalOf(type: Literal['type'], text: string, at: Position): Literal {
  return { kind: 'literal', type, text, at };
}

function subquery(cursor: Cursor, mode: SubqueryMode, at: Position): Expression {
  return { kind: 'subquery', mode, query: cursor.parenthesized(() => cursor.query()), at };
}

function parseCase(cursor: Cursor, at: Position): Expression {
  const args = cursor.sees('WHEN') ? [] : [cursor.expression()];
  const name = args.length === 0 ? 'CASE' : 'CASE OF';
  do {
    cursor.expect('WHEN');
    const tests = cursor.isFlink && name === 'CASE OF' ? cursor.list(() => cursor.expression()) : [cursor.expression()];
    cursor.expect('THEN');
    const result = cursor.expression();
    for (const test of tests) args.push(test, result);
  } while (cursor.sees('WHEN'));
  args.push(cursor.accept('ELSE') ? cursor.expression() : literalOf('null', '', at));
  cursor.expect('END');
  return callOf(name, args, at);
}

function parseCast(cursor: Cursor, safe: boolean, at: Position): Expression {
  return cursor.parenthesized(() => {
    const operand = cursor.expression();
    cursor.expect('AS');
    const type = parseTypeName(cursor);
    if (cursor.sees('FORMAT')) throw new UnsupportedSql('CAST with FORMAT', cursor.peek());
    return { kind: 'cast', operand, type, safe, at };
  });
}

function parseArray(cursor: Cursor, at: Position, type?: TypeName): Expression {
  cursor.expect('[');
  const items = cursor.sees(']') ? [] : cursor.list(() => cursor.expression());
  cursor.expect(']');
  return { kind: 'array', items, type, at };
}

function structItems(cursor: Cursor): Aliased[] {
  return cursor.list(() => {
    const expression = cursor.expression();
    return { kind: 'expression', expression, alias: cursor.accept('AS') ? cursor.name().text : undefined };
  });
}

function parseStruct(cursor: Cursor, at: Position, type?: TypeName): Expression {
  return { kind: 'struct', items: cursor.parenthesized(() => structItems(cursor)), type, at };
}

function parseInterval(cursor: Cursor, at: Position): Expression {
  if (cursor.isFlink && cursor.peek(1).kind === 'string' && cursor.accept('-'))
    return callOf('UNARY -', [parseInterval(cursor, at)], at);
  const args = [cursor.expression(), parsePart(cursor)];
  if (cursor.isFlink) cursor.optionalList(() => cursor.integer());
  if (cursor.sees('TO')) throw new UnsupportedSql('an INTERVAL with TO', at, 'Add one interval for each unit');
  return callOf('INTERVAL', args, at);
}

function parseParenthesized(cursor: Cursor, at: Position): Expression {
  if (seesQuery(cursor, 1)) return subquery(cursor, 'scalar', at);
  cursor.expect('(');
  const expressions = cursor.list(() => cursor.expression());
  cursor.expect(')');
  if (expressions.length === 1) return expressions[0] as Expression;
  return {
    kind: 'struct',
    items: expressions.map((expression) => ({ kind: 'expression', expression, alias: undefined })),
    at,
  };
}

/** What begins with a keyword or a symbol. */
function parseKeyed(cursor: Cursor): Expression | undefined {
  const at = cursor.peek();
  const { key } = at;
  if (key === '(') return parseParenthesized(cursor, at);
  if (cursor.accept('NULL')) return literalOf('null', '', at);
  if (cursor.acceptAny('TRUE', 'FALSE')) return literalOf('boolean', key, at);
  if (cursor.accept('?')) return { kind: 'parameter', key: cursor.nextParameter++, at };
  if (cursor.accept('CASE')) return parseCase(cursor, at);
  if (cursor.accept('EXISTS')) return subquery(cursor, 'exists', at);
  if (cursor.accept('INTERVAL')) return parseInterval(cursor, at);
  if (cursor.peek(1).key === '(' && cursor.acceptAny('CAST', cursor.isFlink ? 'TRY_CAST' : 'SAFE_CAST')) {
    return parseCast(cursor, key !== 'CAST', at);
  }
  if (TYPED_LITERALS.has(key) && cursor.peek(1).kind === 'string') {
    return { kind: 'typed', type: parseTypeName(cursor), text: cursor.string(), at };
  }
  if (cursor.sees('ARRAY', '<')) return parseArray(cursor, at, parseTypeName(cursor));
  if (cursor.accept('ARRAY')) return cursor.sees('(') ? subquery(cursor, 'array', at) : parseArray(cursor, at);
  if (cursor.isFlink) {
    cursor.refuse('TIMESTAMP WITH LOCAL TIME ZONE');
    if (/^(N|_\w+)$/.test(key) && cursor.peek(1).kind === 'string' && cursor.peek(1).start === at.end)
      throw new UnsupportedSql('a character set before a string', at, 'Leave it out');
    if (cursor.sees('MAP', '[')) throw new UnsupportedSql('MAP[...]', at, 'Write ARRAY[ROW(key, value), ...]');
    return cursor.sees('ROW', '(') && cursor.accept('ROW') ? parseStruct(cursor, at) : undefined;
  }
  if (cursor.sees('@', '@')) throw new UnsupportedSql('system variables', at);
  if (cursor.sees('RANGE', '<')) throw new UnsupportedSql('RANGE literals', at);
  if (cursor.accept('@')) return { kind: 'parameter', key: cursor.anyName().text, at };
  if (cursor.sees('STRUCT', '<')) return parseStruct(cursor, at, parseTypeName(cursor));
  if (cursor.accept('STRUCT')) return parseStruct(cursor, at);
  return key === '[' ? parseArray(cursor, at) : undefined;
}

function parseAtom(cursor: Cursor): Expression {
  const at = cursor.peek();
  if (at.kind !== 'word' && at.kind !== 'quoted' && at.kind !== 'symbol' && at.kind !== 'end') {
    if (cursor.isFlink && cursor.peek(1).key === 'UESCAPE') throw new UnsupportedSql('UESCAPE', at);
    return literalOf(at.kind, cursor.next().text, at);
  }
  const keyed = parseKeyed(cursor);
  if (keyed) return keyed;
  const safe = !cursor.isFlink && cursor.peek(3).key === '(' && cursor.accept('SAFE', '.');
  if (cursor.peek(1).key === '(' && (cursor.seesName() || KEYWORD_FUNCTIONS.has(cursor.peek().key))) {
    return { ...parseCall(cursor), safe };
  }
  if (WITHOUT_PARENTHESES.test(at.key) && (cursor.isFlink || at.key.startsWith('CURRENT')))
    return callOf(cursor.next().key, [], at);
  if (!cursor.seesName()) cursor.fail('an expression');
  return { kind: 'name', name: cursor.next().text, at };
}

/** An operand with its fields and subscripts. It stops before `.*`. */
export function parsePrimary(cursor: Cursor): Expression {
  let value = parseAtom(cursor);
  for (;;) {
    const at = cursor.peek();
    if (!cursor.sees('.', '*') && cursor.accept('.')) {
      const name = cursor.anyName().text;
      if (cursor.sees('(')) throw new UnsupportedSql(`the function ${cursor.peek(-3).text}.${name}`, value.at);
      value = { kind: 'field', of: value, name, at: value.at };
    } else if (cursor.accept('[')) {
      const isWrapped = !cursor.isFlink && cursor.peek(1).key === '(';
      const mode = isWrapped ? cursor.acceptAny('OFFSET', 'ORDINAL', 'SAFE_OFFSET', 'SAFE_ORDINAL') : undefined;
      value = callOf(`[${mode ?? 'OFFSET'}]`, [value, cursor.expression()], at);
      cursor.expect(']');
    } else return value;
    cursor.deepen();
  }
}
