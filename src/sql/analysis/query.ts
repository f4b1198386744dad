import { SqlError } from '../sql-error.js';
import type { Query, QueryBody, Values } from '../syntax/ast.js';
import type { Dialect } from './dialect.js';
import { analyseCount, analyseRowValue, groupable, orderingBy } from './expression.js';
import { bind, within } from './from.js';
import { Budget, type Catalog, type Place } from './place.js';
import { EMPTY_SCOPE, sameName } from './scope.js';
import { analyseKey, analyseSelect } from './select.js';
import { type Relation, reprojectable, type Selection, type Value } from './tree.js';

/** The rows with each column in one type. */
function unifyColumns(rows: readonly (readonly Value[])[], what: string, place: Place): Value[][] {
  const [first = []] = rows;
  if (rows.some((row) => row.length !== first.length))
    throw new SqlError(`The parts of ${what} have different numbers of columns`);
  const columns = first.map((_, index) =>
    place.dialect.unify(
      rows.map((row) => row[index] as Value),
      `column ${index + 1} of ${what}`,
    ),
  );
  return rows.map((_, index) => columns.map((column) => column[index] as Value));
}

export function analyseRows({ rows }: Values, place: Place): Value[][] {
  return rows.map((row) => row.map((cell) => analyseRowValue(cell, place, 'VALUES')));
}

export function valuesRelation(given: readonly (readonly Value[])[], place: Place): Relation {
  const rows = unifyColumns(given, 'VALUES', place);
  return { kind: 'values', rows, names: (rows[0] ?? []).map(() => undefined) };
}

function analyseBody(body: QueryBody, place: Place): Relation {
  if (body.kind === 'query') return analyseQuery(body, place);
  return place.budget.spend(body.at, (): Relation => {
    if (body.kind === 'select') return analyseSelect(body, [], place);
    if (body.kind === 'values') return valuesRelation(analyseRows(body, place), place);
    const selections = body.operands.map((operand) => reprojectable(analyseBody(operand, place)));
    const rows = unifyColumns(
      selections.map(({ items }) => items),
      body.operator,
      place,
    );
    if (body.operator !== 'UNION ALL') rows[0]?.forEach((item) => groupable(item, body.operator));
    const operands = selections.map((selection, index) => ({ ...selection, items: rows[index] ?? [] }));
    return { kind: 'set', operator: body.operator, operands, names: operands[0]?.names ?? [] };
  });
}

function withDefinitions(query: Query, outer: Place): Place {
  let place = outer;
  for (const [index, named] of (query.with ?? []).entries()) {
    if (query.with?.slice(0, index).some(({ name }) => sameName(name.text, named.name.text))) {
      throw new SqlError(`Duplicate alias ${named.name.text} for WITH subquery`, named.name.at);
    }
    // Each definition copies those before it, so a long list costs more than its length.
    place.budget.spendTerms(index, named.name.at);
    place = {
      ...place,
      definitions: [...place.definitions, { query: named, place: { ...place, scope: EMPTY_SCOPE } }],
    };
  }
  return place;
}

/** ORDER BY and LIMIT after anything but a plain SELECT see only its result. */
function orderedResult(relation: Relation, query: Query, place: Place): Selection {
  const bound = bind(relation, undefined);
  const orderBy = query.orderBy?.map((ordering) =>
    orderingBy(analyseKey(ordering.key, bound.columns, within(bound, place)), ordering, place),
  );
  return {
    kind: 'select',
    names: relation.names,
    items: bound.columns.map(({ value }) => value),
    from: bound.input,
    orderBy,
  };
}

/** Resolves the names of a query and checks its types. */
export function analyseQuery(query: Query, outer: Place): Relation {
  return outer.budget.spend(query.at, () => {
    const place = withDefinitions(query, outer);
    const limits = {
      limit: analyseCount(query.limit, place, 'LIMIT'),
      offset: analyseCount(query.offset, place, 'OFFSET'),
    };
    if (query.body.kind === 'select') return { ...analyseSelect(query.body, query.orderBy ?? [], place), ...limits };
    const relation = analyseBody(query.body, place);
    return query.orderBy?.length || query.limit || query.offset
      ? { ...orderedResult(relation, query, place), ...limits }
      : relation;
  });
}

export function startOfStatement(dialect: Dialect, catalog: Catalog): Place {
  return { dialect, catalog, scope: EMPTY_SCOPE, definitions: [], budget: new Budget(), analyseQuery };
}
