// The Table API's steps, each as a query over the step before. A user's text is parsed alone, so it cannot reach past its clause.
import { BqStreamError } from '../../core/errors.js';
import type { Query, Select } from '../../sql/syntax/ast.js';
import type { Cursor } from '../../sql/syntax/cursor.js';
import { parseExpression } from '../../sql/syntax/expression.js';
import { type Spelt, spelt } from '../../sql/syntax/flink-ddl.js';
import { cursorOver } from '../../sql/syntax/grammar.js';
import { parseQuery, parseSelectItem } from '../../sql/syntax/query.js';
import type { Definition, ViewDefinition } from './definition.js';

/** No name in SQL is empty, so this one hides none. */
const PREVIOUS = '';

export function checkParameters(wanted: number, given: readonly unknown[], method: string): void {
  if (wanted !== given.length)
    throw new BqStreamError(
      'BAD_SQL',
      `${method}: the SQL has ${wanted} parameters (?), but ${given.length} values were given.`,
    );
}

function parsed<Node>(
  text: string,
  parameters: readonly unknown[],
  method: string,
  rule: (cursor: Cursor) => Node,
): Spelt<Node> {
  if (typeof text !== 'string') throw new BqStreamError('BAD_OPTIONS', `${method}: give SQL as a string.`);
  const cursor = cursorOver(text, 'flink', `${method}()`);
  const result = spelt(cursor, rule);
  cursor.accept(';');
  cursor.expectEnd();
  checkParameters(cursor.nextParameter, parameters, method);
  return result;
}

function step(
  previous: Definition,
  method: string,
  essence: string,
  clauses: Partial<Select & Pick<Query, 'limit'>>,
  parameters: readonly unknown[],
): ViewDefinition {
  const at = { line: 1, column: 1, origin: `${method}()` };
  const { limit, ...rest } = clauses;
  const body: Select = {
    kind: 'select',
    items: [{ kind: 'star', of: undefined, except: [], replace: [], at }],
    from: { kind: 'table', path: { parts: [PREVIOUS], at }, alias: undefined, at },
    at,
    ...rest,
  };
  return {
    kind: 'VIEW',
    query: { node: { kind: 'query', body, limit, at }, essence: `${method} ${essence}` },
    parameters,
    locals: new Map([[PREVIOUS, previous]]),
  };
}

export function allRowsOf(definition: Definition): ViewDefinition {
  return step(definition, 'from', '', {}, []);
}

export function selected(previous: Definition, lists: readonly string[]): ViewDefinition {
  if (lists.length === 0) throw new BqStreamError('BAD_OPTIONS', 'select: give at least one column.');
  const parts = lists.map((list) => parsed(list, [], 'select', (cursor) => cursor.list(() => parseSelectItem(cursor))));
  return step(
    previous,
    'select',
    parts.map(({ essence }) => essence).join(' , '),
    { items: parts.flatMap(({ node }) => node) },
    [],
  );
}

export function filtered(previous: Definition, condition: string, parameters: readonly unknown[]): ViewDefinition {
  const { node, essence } = parsed(condition, parameters, 'where', parseExpression);
  return step(previous, 'where', essence, { where: node }, parameters);
}

export function limited(previous: Definition, count: number): ViewDefinition {
  if (!Number.isSafeInteger(count) || count < 0)
    throw new BqStreamError('BAD_OPTIONS', 'limit: give a whole number from 0.');
  const { node, essence } = parsed(String(count), [], 'limit', parseExpression);
  return step(previous, 'limit', essence, { limit: node }, []);
}

export function queryOfText(text: string, parameters: readonly unknown[]): ViewDefinition {
  return { kind: 'VIEW', query: parsed(text, parameters, 'sqlQuery', parseQuery), parameters };
}
