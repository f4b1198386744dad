// What BigQuery refuses in a SELECT, although it has a clear meaning and DuckDB would run it.
import type { Ordering, Window } from '../syntax/ast.js';
import { isNumber, type SqlType } from '../types.js';
import { type CallValue, type Input, isCall, type Modifiers, type Selection, type Value } from './tree.js';
import { conjunctsOf, contains, isAggregate, isWindowed, leavesOf, partsOf, sameValue } from './walk.js';

/** In the service's words. */
type Refusal = string | undefined;

const NUMBERING = ['RANK', 'DENSE_RANK', 'PERCENT_RANK', 'CUME_DIST', 'NTILE', 'LAG', 'LEAD'];
const WHOLE_RANGE = 'RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';

/** True if NULLs go to the end at which BigQuery does not put them by itself. */
export function movesNulls({ nullsFirst, descending }: Ordering<Value>): boolean {
  return nullsFirst === descending;
}

/** True if the call's frame is a RANGE, as it is for an ordered aggregate that names none. */
export function hasRangeFrame(call: Value, { frame }: Window<Value>): boolean {
  return frame === undefined ? !isCall(call, 'ROW_NUMBER', ...NUMBERING) : frame.startsWith('RANGE');
}

export function hasOffsets({ frame = '' }: Window<Value>): boolean {
  return /\d/.test(frame);
}

function nullsRefusal(orderings: readonly Ordering<Value>[], place: string): Refusal {
  const moved = orderings.find(movesNulls);
  if (moved === undefined) return undefined;
  const [end, order] = moved.descending ? ['FIRST', 'descending'] : ['LAST', 'ascending'];
  return `NULLS ${end} not supported with ${order} sort order in ${place}`;
}

function holdsFloat(type: SqlType): boolean {
  if (type.kind === 'STRUCT') return type.fields.some((field) => holdsFloat(field.type));
  return type.kind === 'ARRAY' ? holdsFloat(type.element) : type.kind === 'FLOAT64';
}

function rangeRefusal(over: Window<Value>): Refusal {
  const { orderBy, frame = WHOLE_RANGE } = over;
  if (orderBy.length === 0 && frame !== WHOLE_RANGE)
    return `A RANGE-based window without ORDER BY allows only ${WHOLE_RANGE}`;
  if (hasOffsets(over) && (orderBy.length > 1 || !orderBy.every(({ key }) => isNumber(key.type))))
    return 'A RANGE-based window with OFFSET PRECEDING or OFFSET FOLLOWING boundaries must have exactly one ORDER BY key, which is numeric';
  return nullsRefusal(orderBy, 'RANGE clauses of analytic functions');
}

function windowRefusal(call: CallValue, { distinct, ignoreNulls, limit }: Modifiers, over: Window<Value>): Refusal {
  const { name, args } = call;
  const [isOrdered, isFramed] = [over.orderBy.length > 0, over.frame !== undefined];
  if (over.partitionBy.some(({ type }) => holdsFloat(type)))
    return 'Partitioning by expressions of type FLOAT64 is not allowed';
  if (distinct && (isOrdered || isFramed))
    return `Window ${isOrdered ? 'ORDER BY' : 'framing clause'} is not allowed if DISTINCT is specified`;
  if (limit !== undefined) return 'LIMIT in arguments is not supported on analytic functions';
  if (name === 'ARRAY_AGG' && ignoreNulls)
    return 'Analytic function ARRAY_AGG does not support IGNORE NULLS or RESPECT NULLS';
  if (!isOrdered && isCall(call, 'FIRST_VALUE', 'LAST_VALUE', ...NUMBERING))
    return `Window ORDER BY is required for analytic function ${name}`;
  if (isFramed && isCall(call, 'ROW_NUMBER', ...NUMBERING))
    return `Window framing clause is not allowed for analytic function ${name}`;
  const given = name === 'NTILE' ? args[0] : isCall(call, 'LAG', 'LEAD') ? args[1] : undefined;
  const count = given && isCall(given, 'CAST') ? given.args[0] : given;
  if (count && (count.kind !== 'constant' || count.value === null))
    return `The count of ${name} must be a literal or query parameter`;
  if (name === 'NTILE' && typeof count?.value === 'bigint' && count.value < 1n)
    return 'The argument to NTILE must be at least 1';
  if (args[2] && isCall(call, 'LAG', 'LEAD') && contains(args[2], ({ kind }) => kind === 'column'))
    return `The third argument to ${name} must be a constant expression`;
  return hasRangeFrame(call, over) ? rangeRefusal(over) : undefined;
}

function aggregateRefusal({ args }: CallValue, { distinct, orderBy }: Modifiers): Refusal {
  if (distinct && !orderBy.every(({ key }) => args.some((arg) => sameValue(arg, key))))
    return 'An aggregate function that has both DISTINCT and ORDER BY arguments can only ORDER BY expressions that are arguments to the function';
  if (orderBy.some(({ key }) => key.kind === 'constant' && key.type.kind === 'INT64'))
    return 'Aggregate functions do not allow ORDER BY by index in arguments';
  return nullsRefusal(orderBy, 'aggregate functions');
}

function firstOf<Item>(items: readonly Item[], refusalOf: (item: Item) => Refusal): Refusal {
  return items.reduce<Refusal>((found, item) => found ?? refusalOf(item), undefined);
}

function valueRefusal(value: Value): Refusal {
  if (value.kind !== 'call' || !value.modifiers) return firstOf(value.args, valueRefusal);
  const { modifiers } = value;
  const own = modifiers.over ? windowRefusal(value, modifiers, modifiers.over) : aggregateRefusal(value, modifiers);
  return own ?? firstOf(partsOf(value), valueRefusal);
}

function isOnlyOf(value: Value, side: Input): boolean {
  const ids = new Set(leavesOf(side).map(({ id }) => id));
  return (
    contains(value, ({ kind }) => kind === 'column') &&
    !contains(value, (part) => part.kind === 'column' && !ids.has(part.input))
  );
}

function joinRefusal(input: Input | undefined): Refusal {
  if (input?.kind !== 'join') return undefined;
  const { type, left, right, on } = input;
  const equates = (condition: Value): boolean =>
    isCall(condition, '=') && [left, right].every((side) => condition.args.some((arg) => isOnlyOf(arg, side)));
  if (type === 'FULL' && on && on.kind !== 'constant' && !conjunctsOf(on).some(equates))
    return 'FULL OUTER JOIN cannot be used without a condition that is an equality of fields from both sides of the join';
  return joinRefusal(left) ?? joinRefusal(right);
}

/** What is computed once for each group, if there are groups. */
export function valuesAfterGrouping({ items, having, qualify, orderBy = [] }: Selection): Value[] {
  return [...items, having, qualify, ...orderBy.map(({ key }) => key)].filter((value) => value !== undefined);
}

/** True for a column, or a field of one. Only such a key of GROUP BY may be written again inside an expression. */
export function isPath(value: Value): boolean {
  return value.kind === 'column' || ((value.kind === 'field' || isCall(value, 'UNARY +')) && value.args.every(isPath));
}

/** True if there is no FROM, but a clause that needs one. */
export function lacksFrom(selection: Selection): boolean {
  const { from, where, groupBy, distinct, qualify, orderBy = [], items } = selection;
  const hasClause = Boolean(where ?? groupBy ?? qualify ?? orderBy[0] ?? distinct);
  return from === undefined && (hasClause || items.some((item) => contains(item, isWindowed)));
}

/** True if only a later clause makes the query an aggregate. */
export function hidesAggregation({ groupBy, items }: Selection): boolean {
  return groupBy?.length === 0 && !items.some((item) => contains(item, isAggregate));
}

/** Why BigQuery would refuse this SELECT. Its subqueries are not looked at. */
export function serviceRefusal(selection: Selection): Refusal {
  const values = valuesAfterGrouping(selection);
  if (lacksFrom(selection))
    return 'Query without FROM clause cannot have WHERE, DISTINCT, ORDER BY, or an aggregate or analytic function';
  if (hidesAggregation(selection))
    return 'HAVING and ORDER BY only allow aggregation if GROUP BY or SELECT list aggregation is present';
  if (selection.qualify && !values.some((value) => contains(value, isWindowed)))
    return 'The QUALIFY clause requires analytic function to be present';
  return joinRefusal(selection.from) ?? firstOf(values, valueRefusal);
}
