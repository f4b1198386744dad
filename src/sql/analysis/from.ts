import { allTrue } from '../functions/logic.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import type { Expression, FromItem, Join, Name, TableItem } from '../syntax/ast.js';
import { INT64, type TypedName, typeText } from '../types.js';
import { analyseCondition, analyseRowValue } from './expression.js';
import type { Place } from './place.js';
import { fieldsOf, findNamed, findRange, type NamedValue, sameName, type Scope } from './scope.js';
import { columnValue, type Input, newInputId, type Relation, type StoredTable, typesOf, type Value } from './tree.js';

/** A FROM clause, with the names that it brings. */
export interface Bound extends Pick<Scope, 'ranges' | 'columns'> {
  readonly input: Input;
}

/** The place inside a query that has this FROM clause. */
export function within({ ranges, columns }: Pick<Scope, 'ranges' | 'columns'>, place: Place): Place {
  return { ...place, scope: { ranges, columns, outer: place.scope } };
}

function renamed<Item>(columns: readonly Item[], names: readonly Name[] | undefined): readonly Item[] {
  if (names === undefined) return columns;
  if (names.length !== columns.length)
    throw new SqlError(`There are ${names.length} names for ${columns.length} columns`, names[0]?.at);
  return columns.map((column, index) => ({ ...column, name: names[index]?.text }));
}

export function withNames(relation: Relation, names: readonly Name[] | undefined): Relation {
  return {
    ...relation,
    names: renamed(
      relation.names.map((name) => ({ name })),
      names,
    ).map(({ name }) => name),
  };
}

/** A table or a query's result as an input. */
export function bind(rows: StoredTable | Relation, alias: string | undefined, columnNames?: readonly Name[]): Bound {
  const id = newInputId();
  const isStored = 'columns' in rows;
  const typed: readonly (TypedName & { hidden?: boolean })[] = isStored
    ? rows.columns
    : typesOf(rows).map((type, index) => ({ name: rows.names[index], type }));
  const columns = renamed(
    typed.map(({ name, type, hidden }, index) => ({ name, hidden, value: columnValue(id, index, type) })),
    columnNames,
  );
  const input: Input = isStored ? { kind: 'table', id, table: rows } : { kind: 'relation', id, relation: rows };
  return { input, columns, ranges: alias === undefined ? [] : [{ alias, columns }] };
}

function bindArray(item: Extract<FromItem, { kind: 'unnest' }>, place: Place): Bound {
  const array = analyseRowValue(item.array, place, 'UNNEST');
  if (array.type.kind !== 'ARRAY')
    throw new SqlError(`Values referenced in UNNEST must be arrays, not ${typeText(array.type)}`);
  const id = newInputId();
  const input: Input = { kind: 'unnest', id, array };
  const { alias, columnNames, offsetName } = item;
  const element = columnValue(id, 0, array.type.element);
  const members = renamed(
    element.type.kind === 'STRUCT' ? fieldsOf(element) : [{ name: alias, value: element }],
    columnNames,
  );
  const columns =
    offsetName === undefined ? members : [...members, { name: offsetName, value: columnValue(id, 1, INT64) }];
  return {
    input,
    columns,
    ranges: alias === undefined ? [] : [{ alias, columns: members, ...(!columnNames && { element }) }],
  };
}

/** GoogleSQL's `FROM orders o, o.items`. */
function arrayPathOf({ path: { parts, at } }: TableItem, place: Place): Expression | undefined {
  const [first = '', ...rest] = parts;
  if (place.dialect.name !== 'google' || rest.length === 0 || !findRange(place.scope, first)) return undefined;
  return rest.reduce<Expression>((of, name) => ({ kind: 'field', of, name, at }), { kind: 'name', name: first, at });
}

function bindTable(item: TableItem, place: Place): Bound {
  const [first = '', ...rest] = item.path.parts;
  const definition =
    rest.length === 0 ? place.definitions.findLast(({ query }) => sameName(query.name.text, first)) : undefined;
  if (definition && (item.hints || item.asOf))
    throw new SqlError(`${first} is a WITH query, which takes no options and no time`);
  const rows = definition
    ? withNames(place.analyseQuery(definition.query.query, definition.place), definition.query.columnNames)
    : place.catalog.table(item, place);
  return bind(rows, item.alias ?? item.path.parts.at(-1), item.columnNames);
}

function joinOnNames(
  join: Join,
  names: readonly Name[],
  left: Bound,
  right: Bound,
  place: Place,
): { on?: Value; columns: NamedValue[] } {
  const keys = names.map(({ text, at }) =>
    place.budget.spend(at, () => {
      const [a, b] = [findNamed(left.columns, text), findNamed(right.columns, text)];
      if (!a || !b)
        throw new SqlError(`Column ${text} in USING clause not found on ${a ? 'right' : 'left'} side of join`);
      const value = join.type === 'FULL' ? place.dialect.call('COALESCE', [a, b]) : join.type === 'RIGHT' ? b : a;
      return { name: text, value, equal: place.dialect.call('=', [a, b]) };
    }),
  );
  const others = [...left.columns, ...right.columns].filter(
    (column) => !names.some(({ text }) => sameName(column.name, text)),
  );
  return { on: allTrue(keys.map(({ equal }) => equal)), columns: [...keys, ...others] };
}

/** Both sides' names together. */
export function together(left: Bound, right: Bound): Pick<Scope, 'ranges' | 'columns'> {
  const repeated = right.ranges.find(({ alias }) => left.ranges.some((range) => sameName(range.alias, alias)));
  if (repeated) throw new SqlError(`Duplicate table alias ${repeated.alias} in the same FROM clause`);
  return { ranges: [...left.ranges, ...right.ranges], columns: [...left.columns, ...right.columns] };
}

function bindJoin(join: Join, place: Place): Bound {
  const left = analyseFrom(join.left, place);
  // Only an array may depend on the rows to its left.
  const lateral = within(left, place);
  const isArray =
    join.right.kind === 'unnest' || (join.right.kind === 'table' && arrayPathOf(join.right, lateral) !== undefined);
  const right = analyseFrom(join.right, isArray ? lateral : place);
  if (isArray && (join.type === 'RIGHT' || join.type === 'FULL'))
    throw new UnsupportedSql(`${join.type} JOIN with an array`);
  if (!isArray && join.type !== 'CROSS' && !join.on && !join.using)
    throw new SqlError(`${join.type} JOIN must have an ON or USING clause`);
  const names = together(left, right);
  const { on, columns } = join.using
    ? joinOnNames(join, join.using, left, right, place)
    : { on: join.on && analyseCondition(join.on, within(names, place), 'ON'), columns: names.columns };
  return {
    input: { kind: 'join', type: join.type, left: left.input, right: right.input, on },
    ranges: names.ranges,
    columns,
  };
}

export function analyseFrom(item: FromItem, place: Place): Bound {
  return place.budget.spend(item.at, () => {
    if (item.kind === 'join') return bindJoin(item, place);
    if (item.kind === 'query') return bind(place.analyseQuery(item.query, place), item.alias, item.columnNames);
    if (item.kind === 'unnest') return bindArray(item, place);
    const array = arrayPathOf(item, place);
    if (array === undefined) return bindTable(item, place);
    return bindArray(
      { kind: 'unnest', array, alias: item.alias ?? item.path.parts.at(-1), offsetName: undefined, at: item.at },
      place,
    );
  });
}
