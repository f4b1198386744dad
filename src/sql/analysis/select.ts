import { structOf } from '../functions/constructors.js';
import { SQL_LIMITS } from '../limits.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import type { Expression, Ordering, Select, Star } from '../syntax/ast.js';
import { BOOL } from '../types.js';
import {
  analyseCondition,
  analyseExpression,
  expectType,
  groupable,
  membersOf,
  nameOf,
  orderingBy,
} from './expression.js';
import { analyseFrom, type Bound, within } from './from.js';
import type { Place } from './place.js';
import { EMPTY_SCOPE, findNamed, type NamedValue, sameName, visibleColumns } from './scope.js';
import { isPath, serviceRefusal, valuesAfterGrouping } from './service-limits.js';
import { isCall, type Selection, type Value } from './tree.js';
import { contains, isAggregate, isWindowed, leavesOf, partsOf, sameValue } from './walk.js';

/** A query costs an engine far more than a term of an expression does. */
const TERMS_OF_A_QUERY = 50;

function expandStar({ of, except, replace, at }: Star, bound: Bound | undefined, place: Place): NamedValue[] {
  if (of === undefined && bound === undefined) throw new SqlError('SELECT * must have a FROM clause', at);
  const columns = visibleColumns(of ? membersOf(of, place) : (bound?.columns ?? []));
  const missing = [...except.map(({ text }) => text), ...replace.map(({ alias }) => alias ?? '')].find(
    (name) => !columns.some((column) => sameName(column.name, name)),
  );
  if (missing !== undefined) throw new SqlError(`Column ${missing} in the EXCEPT or REPLACE list does not exist`, at);
  return columns
    .filter(({ name }) => !except.some(({ text }) => sameName(name, text)))
    .map(({ name, value }) => {
      const replacement = replace.find(({ alias }) => sameName(name, alias ?? ''));
      return { name, value: replacement ? analyseExpression(replacement.expression, place) : value };
    });
}

/**
 * A key of GROUP BY or ORDER BY, which may be a select item's number or alias.
 *
 * @param place - sees the aliases
 */
export function analyseKey(key: Expression, items: readonly NamedValue[], place: Place): Value {
  if (key.kind !== 'literal' || key.type !== 'integer') return analyseExpression(key, place);
  const item = items[Number(key.text) - 1];
  if (item === undefined) throw new SqlError(`Column number ${key.text} is out of range`, key.at);
  return item.value;
}

/** In GoogleSQL an alias hides a column. In Flink it does so only as a whole key of ORDER BY. */
function seeingAliases(items: readonly NamedValue[], place: Place): Place {
  const { scope } = place;
  const aliases = { ranges: [], columns: items };
  if (place.dialect.name === 'google') return { ...place, scope: { ...aliases, outer: scope } };
  return { ...place, scope: { ...scope, outer: { ...aliases, outer: scope.outer } } };
}

/** True if a value may stand for an equal key or item inside a larger expression. */
type Repeatable = (value: Value, original: Value) => boolean;

/** In GoogleSQL that takes a column, or the item's alias, which gives the very same node. */
function repeatableIn({ dialect }: Place, items: readonly Value[]): Repeatable {
  return (value, original) =>
    sameValue(value, original) &&
    (dialect.name !== 'google' || isPath(value) || items.some(({ args }) => args === value.args));
}

function checkGrouping(selection: Selection, bound: Bound | undefined, repeats: Repeatable): void {
  const { groupBy = [], items, having, qualify, orderBy = [] } = selection;
  const inputs = new Set(leavesOf(selection.from).map(({ id }) => id));
  const check = (value: Value): void => {
    if (isAggregate(value) || groupBy.some((key) => repeats(value, key))) return;
    if (value.kind === 'column' && inputs.has(value.input)) {
      if (groupBy.some((key) => isCall(key, 'STRUCT') && key.args.some((member) => sameValue(member, value))))
        throw new UnsupportedSql('keys of GROUP BY in parentheses', undefined, 'Leave the parentheses out');
      const name = bound?.columns.find((column) => sameValue(column.value, value))?.name ?? 'of FROM';
      throw new SqlError(`The query references column ${name} which is neither grouped nor aggregated`);
    }
    partsOf(value).forEach(check);
  };
  const computed = [...items, ...orderBy.map(({ key }) => key)].filter(
    (value) => !groupBy.some((key) => sameValue(key, value)),
  );
  for (const value of [...computed, having, qualify]) if (value) check(value);
}

function checkDistinct({ items, orderBy = [] }: Selection, repeats: Repeatable): void {
  items.forEach((item) => groupable(item, 'SELECT DISTINCT'));
  const isVisible = (value: Value): boolean =>
    items.some((item) => repeats(value, item)) ||
    (value.kind !== 'column' && !isAggregate(value) && value.args.every(isVisible));
  if (!orderBy.every(({ key }) => isVisible(key)))
    throw new SqlError('ORDER BY references a column which is not visible after SELECT DISTINCT');
}

export function analyseSelect(select: Select, orderings: readonly Ordering[], outer: Place): Selection {
  const bound = select.from && analyseFrom(select.from, outer);
  const place = within(bound ?? EMPTY_SCOPE, outer);
  const items = select.items.flatMap((item) => {
    if (item.kind !== 'star') return [{ name: nameOf(item), value: analyseExpression(item.expression, place) }];
    const columns = place.budget.spend(item.at, () => expandStar(item, bound, place));
    place.budget.spendTerms(columns.length, item.at);
    return columns;
  });
  if (items.length === 0) throw new SqlError('The select list is empty');
  if (Math.max(items.length, select.groupBy?.length ?? 0, orderings.length) > SQL_LIMITS.columns) {
    throw new SqlError(`A query has at most ${SQL_LIMITS.columns} columns or keys`, select.at, 'LIMIT_EXCEEDED');
  }
  place.budget.spendTerms(TERMS_OF_A_QUERY, select.at);
  const later = seeingAliases(items, place);
  const condition = (expression: Expression | undefined, clause: string): Value | undefined =>
    expression &&
    place.budget.spend(expression.at, () => expectType(analyseExpression(expression, later), BOOL, clause));
  let selection: Selection = {
    kind: 'select',
    names: items.map(({ name }) => name),
    items: items.map(({ value }) => value),
    distinct: select.distinct,
    from: bound?.input,
    where: select.where && analyseCondition(select.where, place, 'WHERE'),
    groupBy: select.groupBy?.map((key) =>
      place.budget.spend(key.at, () => {
        const value = groupable(analyseKey(key, items, later), 'GROUP BY');
        if (contains(value, (part) => isAggregate(part) || isWindowed(part)))
          throw new SqlError('GROUP BY cannot hold an aggregate');
        return value;
      }),
    ),
    having: condition(select.having, 'HAVING'),
    qualify: condition(select.qualify, 'QUALIFY'),
    orderBy: orderings.map((ordering) => {
      const aliased = ordering.key.kind === 'name' ? findNamed(items, ordering.key.name) : undefined;
      return orderingBy(aliased ?? analyseKey(ordering.key, items, later), ordering, place);
    }),
  };
  if (valuesAfterGrouping(selection).some((value) => contains(value, isAggregate)))
    selection = { ...selection, groupBy: selection.groupBy ?? [] };
  const repeats = repeatableIn(place, selection.items);
  if (selection.groupBy) checkGrouping(selection, bound, repeats);
  else if (selection.having && place.dialect.name === 'flink')
    throw new UnsupportedSql('HAVING without GROUP BY or an aggregate', undefined, 'Use WHERE');
  else if (selection.having) throw new SqlError('The HAVING clause requires GROUP BY or aggregation to be present');
  if (selection.distinct) checkDistinct(selection, repeats);
  const refusal = place.dialect.name === 'google' ? serviceRefusal(selection) : undefined;
  if (refusal !== undefined) throw new SqlError(refusal, select.at);
  return select.asStruct
    ? { ...selection, names: [undefined], items: [structOf(selection.items, selection.names)] }
    : selection;
}
