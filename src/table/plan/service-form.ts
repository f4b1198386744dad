// Says a query in a form that BigQuery takes. Each step takes a tree and gives one with the same rows.
import {
  hasOffsets,
  hasRangeFrame,
  hidesAggregation,
  isPath,
  lacksFrom,
  movesNulls,
  serviceRefusal,
  valuesAfterGrouping,
} from '../../sql/analysis/service-limits.js';
import {
  columnValue,
  constant,
  type Input,
  isCall,
  newInputId,
  type Relation,
  type Selection,
  sizeWith,
  type Value,
} from '../../sql/analysis/tree.js';
import {
  contains,
  inventory,
  isAggregate,
  leavesOf,
  partsOf,
  rewriteRelation,
  rewriteValue,
  sameValue,
} from '../../sql/analysis/walk.js';
import { cast } from '../../sql/functions/casts.js';
import { googleCall } from '../../sql/functions/google-functions.js';
import type { Ordering } from '../../sql/syntax/ast.js';
import { INT64 } from '../../sql/types.js';
import { withTimeBounds } from './time-bounds.js';

function inputOf(selection: Omit<Selection, 'kind' | 'names'>, id = newInputId()): Input {
  const names = selection.items.map(() => undefined);
  return { kind: 'relation', id, relation: { ...selection, kind: 'select', names } };
}

/**
 * The outer selection over the inner one, whose items it uses in place of computing them again.
 *
 * @param written - another form of the inner selection
 */
function over(inner: Omit<Selection, 'kind' | 'names'>, outer: Selection, written = inner): Selection {
  const id = newInputId();
  const asColumn = (part: Value): Value | undefined => {
    // Two random values look the same, so the very node comes first.
    const own = inner.items.indexOf(part);
    const index = own >= 0 ? own : inner.items.findIndex((item) => sameValue(item, part));
    return index < 0 || part.kind === 'constant'
      ? undefined
      : { ...columnValue(id, index, part.type), type: part.type };
  };
  // A subquery's COUNT(*) is its own, however much it looks like ours.
  const inSubquery = (part: Value): Value | undefined =>
    !contains(part, isAggregate) && contains(part, ({ kind }) => kind === 'column') ? asColumn(part) : undefined;
  const value = (part: Value): Value | undefined => {
    const column = asColumn(part);
    if (column || part.kind !== 'subquery') return column;
    const args = part.args.map((arg) => rewriteValue(arg, { value }));
    return { ...part, args, size: sizeWith(args), relation: rewriteRelation(part.relation, { value: inSubquery }) };
  };
  return { ...(rewriteRelation(outer, { value }) as Selection), from: inputOf(written, id) };
}

function aggregatesIn(value: Value): Value[] {
  return isAggregate(value) ? [value] : partsOf(value).flatMap(aggregatesIn);
}

function distinctOf(values: readonly Value[]): Value[] {
  return values.filter((value, index) => values.findIndex((other) => sameValue(other, value)) === index);
}

function isItem({ items }: Selection, value: Value): boolean {
  return items.some((item) => sameValue(item, value));
}

/** BigQuery knows a computed key of GROUP BY again only as a whole item. */
function repeatsKey(selection: Selection): boolean {
  const { groupBy = [], items, having, qualify, orderBy = [] } = selection;
  const computed = groupBy.filter((key) => !isPath(key) && key.kind !== 'constant');
  const isKey = (value: Value): boolean => computed.some((key) => sameValue(key, value));
  const usesKey = (value: Value): boolean =>
    isKey(value) ||
    (value.kind === 'subquery' && inventory(value.relation).values.some(isKey)) ||
    (!isAggregate(value) && partsOf(value).some(usesKey));
  const sortKeys = orderBy.flatMap(({ key }) => (isItem(selection, key) ? [] : [key]));
  return (
    computed.length > 0 &&
    [...items.filter((item) => !isKey(item)), having, qualify, ...sortKeys].some((value) => value && usesKey(value))
  );
}

function groupedInside(selection: Selection): Selection {
  if (!repeatsKey(selection) && !hidesAggregation(selection)) return selection;
  const { from, where, groupBy = [], having, ...rest } = selection;
  const items = distinctOf([...groupBy, ...valuesAfterGrouping(selection).flatMap(aggregatesIn)]);
  return over({ items, from, where, groupBy }, { ...rest, where: having });
}

/** After DISTINCT, BigQuery orders by whole items only. */
function distinctInside(selection: Selection): Selection | undefined {
  const { distinct, orderBy = [], limit, offset, names, items } = selection;
  if (!distinct || orderBy.every(({ key }) => isItem(selection, key))) return undefined;
  const inner = { ...selection, orderBy: [], limit: undefined, offset: undefined };
  return over(inner, { kind: 'select', names, items, orderBy, limit, offset }, groupedInside(inner));
}

function withFrom(selection: Selection): Selection {
  return lacksFrom(selection) ? { ...selection, from: inputOf({ items: [constant(INT64, 1n)] }) } : selection;
}

/** Aggregates and RANGE windows take no NULLS FIRST or LAST, so a key of its own puts the NULLs there. */
function nullsByKey(orderings: readonly Ordering<Value>[]): Ordering<Value>[] {
  return orderings.flatMap((ordering) => {
    if (!movesNulls(ordering)) return [ordering];
    const plain = { ...ordering, nullsFirst: !ordering.descending };
    return [{ ...plain, key: googleCall('IS NULL', [ordering.key]) }, plain];
  });
}

function withPlainOrder(value: Value): Value | undefined {
  if (value.kind !== 'call' || !value.modifiers) return undefined;
  const { modifiers } = value;
  const orderBy = modifiers.orderBy.filter(({ key }) => key.kind !== 'constant');
  const window = modifiers.over;
  const windowMoves = window && hasRangeFrame(value, window) && !hasOffsets(window) && window.orderBy.some(movesNulls);
  if (!windowMoves && orderBy.length === modifiers.orderBy.length && !orderBy.some(movesNulls)) return undefined;
  const plain = {
    ...modifiers,
    orderBy: nullsByKey(orderBy),
    over: windowMoves ? { ...window, orderBy: nullsByKey(window.orderBy) } : window,
  };
  return rewriteValue({ ...value, modifiers: plain }, { value: withPlainOrder });
}

/** A choice among bare NULLs is an INT64 to BigQuery, whatever type its place has given it here. */
function withTypedNulls(value: Value): Value | undefined {
  if (value.kind !== 'call' || value.type.kind === 'NULL') return undefined;
  const [first] = value.args;
  if (value.name.endsWith('_TRUNC') && first?.kind === 'constant' && first.value === null)
    return constant(value.type, null);
  const isBare = ({ type }: Value): boolean => type.kind === 'NULL';
  if (!isCall(value, 'IF', 'CASE', 'COALESCE', 'IFNULL', 'NULLIF', 'GREATEST', 'LEAST') || !value.args.some(isBare))
    return undefined;
  const args = value.args.map((arg) => (isBare(arg) ? cast(arg, value.type) : arg));
  return rewriteValue({ ...value, args }, { value: withTypedNulls });
}

function readsTable(relation: Relation): boolean {
  return inventory(relation).inputs.some(({ kind }) => kind === 'table');
}

/** True if it uses no column of a query around it. */
export function standsAlone(relation: Relation): boolean {
  const { inputs, values } = inventory(relation);
  const ids = new Set(inputs.flatMap(leavesOf).map(({ id }) => id));
  return values.every((value) => value.kind !== 'column' || ids.has(value.input));
}

/** BigQuery must turn a subquery over a table into a join. It cannot in an outer join's ON, nor with a LIMIT for each row. */
function hasStubbornSubquery(relation: Relation): boolean {
  const { inputs, relations } = inventory(relation);
  const overTable = (value: Value): boolean => value.kind === 'subquery' && readsTable(value.relation);
  return (
    inputs.some(
      (input) => input.kind === 'join' && input.type !== 'INNER' && input.on && contains(input.on, overTable),
    ) ||
    relations.some(
      (part) => part.kind === 'select' && part.limit !== undefined && !standsAlone(part) && readsTable(part),
    )
  );
}

function mendedSelection(selection: Selection): Selection {
  const bounded = withTimeBounds(withFrom(selection));
  return distinctInside(bounded) ?? groupedInside(bounded);
}

/** The query as it is sent, or undefined if BigQuery takes it in no form that we know. */
export function inServiceForm(relation: Relation): Relation | undefined {
  const typed = rewriteRelation(relation, { value: withTypedNulls });
  const mended = rewriteRelation(rewriteRelation(typed, { value: withPlainOrder }), {
    relation: (part) => (part.kind === 'select' ? mendedSelection(part) : part),
  });
  const isRefused = inventory(mended).relations.some((part) => part.kind === 'select' && serviceRefusal(part));
  return isRefused || hasStubbornSubquery(mended) ? undefined : mended;
}
