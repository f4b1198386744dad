import { flatten, isRowByRow } from '../../sql/analysis/flatten.js';
import {
  columnValue,
  constant,
  type Input,
  isCall,
  type Relation,
  type Selection,
  type StoredTable,
  type Value,
} from '../../sql/analysis/tree.js';
import { contains, inventory, isWindowed, leavesOf, rewriteRelation } from '../../sql/analysis/walk.js';
import { UnsupportedSql } from '../../sql/sql-error.js';
import { INT64 } from '../../sql/types.js';
import { pushColumns, pushFilters, pushLimits, pushQueries, toRowCount } from './push-down.js';
import { isEndless, type SourceTable, tablesAmong } from './source-table.js';

/**
 * What is left to do on this machine. `'pick'` only takes columns from the driver's rows. `'batches'`
 * runs DuckDB over each of its batches. `'whole'` loads every table into DuckDB first.
 */
export type QueryPlan = { readonly tables: readonly SourceTable[] } & (
  | { readonly mode: 'whole'; readonly relation: Relation }
  | {
      readonly mode: 'pick' | 'batches';
      readonly relation: Selection;
      readonly driver: SourceTable;
      readonly limit: number | undefined;
    }
);

/** The construct that makes a result depend on more than one row of the table. */
type Obstacle = string;

function obstacleIn(selection: Selection): Obstacle | undefined {
  if (selection.groupBy) return 'GROUP BY or an aggregate';
  if (selection.distinct) return 'DISTINCT';
  if (selection.qualify || selection.items.some((item) => contains(item, isWindowed))) return 'OVER';
  if (!isRowByRow(selection)) return 'ORDER BY or OFFSET';
  return selection.limit === undefined ? undefined : 'LIMIT in a subquery';
}

function reads(input: Input, table: SourceTable): boolean {
  return tablesAmong(inventory({ kind: 'select', names: [], items: [], from: input }).inputs).includes(table);
}

/** The input, changed so that it hands on the number of the table's row. */
function numberedInput(input: Input, table: SourceTable): { input: Input; number: Value } | Obstacle {
  if (input.kind === 'unnest' || !reads(input, table)) return 'a subquery';
  if (input.kind === 'table') return { input, number: columnValue(input.id, table.columns.length - 1, INT64) };
  if (input.kind === 'relation') {
    const relation = numbered(input.relation, table);
    return typeof relation === 'string'
      ? relation
      : { input: { ...input, relation }, number: columnValue(input.id, relation.items.length - 1, INT64) };
  }
  const side = reads(input.left, table) ? 'left' : 'right';
  if (input.type === 'FULL' || input.type === (side === 'left' ? 'RIGHT' : 'LEFT'))
    return `this side of a ${input.type} JOIN`;
  const inner = numberedInput(input[side], table);
  return typeof inner === 'string' ? inner : { input: { ...input, [side]: inner.input }, number: inner.number };
}

/** The query with one more column, the number of the table's row, if it can run a batch of that table at a time. */
function numbered(relation: Relation, table: SourceTable): Selection | Obstacle {
  if (relation.kind !== 'select') return relation.kind === 'set' ? relation.operator : 'a subquery';
  const found = obstacleIn(relation) ?? (relation.from ? numberedInput(relation.from, table) : 'a subquery');
  return typeof found === 'string'
    ? found
    : {
        ...relation,
        from: found.input,
        items: [...relation.items, found.number],
        names: [...relation.names, undefined],
      };
}

/** True for a constant, or for a column or a field that a row of the table has as it is. */
export function isPicked(value: Value, selection: Selection, table: SourceTable): boolean {
  if (value.kind === 'field') return value.args.every((owner) => isPicked(owner, selection, table));
  if (value.kind !== 'column') return value.kind === 'constant';
  return leavesOf(selection.from).some(
    (leaf) => leaf.kind === 'table' && leaf.table === table && leaf.id === value.input,
  );
}

function refuse(feature: string, table: SourceTable): never {
  const way =
    'Copy the stream to a table with INSERT INTO and query that, or keep state in a pipeline with statefulMap';
  throw new UnsupportedSql(feature, table.at, way);
}

function localPlan(relation: Relation): QueryPlan {
  const tables = tablesAmong(inventory(relation).inputs);
  const [endless, another] = tables.filter(isEndless);
  if (endless && another) refuse(`combining two unbounded tables, ${endless.name} and ${another.name}`, another);
  // Bounded tables are joined whole, so that a resumed job cannot pair new rows of one with old rows of another.
  const driver = endless ?? (tables.length === 1 ? tables[0] : undefined);
  if (driver === undefined) return { mode: 'whole', relation, tables };
  const limit = relation.kind === 'select' ? toRowCount(relation.limit) : undefined;
  const stepwise = numbered(relation.kind === 'select' ? { ...relation, limit: undefined } : relation, driver);
  if (typeof stepwise === 'string') {
    return endless
      ? refuse(`${stepwise} over the unbounded table ${endless.name}`, endless)
      : { mode: 'whole', relation, tables };
  }
  const onlyPicks =
    stepwise.from?.kind === 'table' &&
    !stepwise.where &&
    stepwise.items.every((item) => isPicked(item, stepwise, driver));
  return { mode: onlyPicks ? 'pick' : 'batches', relation: stepwise, driver, limit, tables };
}

/** The same query with tables of its own, since planning writes into them. */
function withNewTables(relation: Relation): Relation {
  const copies = new Map<StoredTable, SourceTable>();
  return rewriteRelation(relation, {
    input(input) {
      if (input.kind !== 'table') return input;
      const table = copies.get(input.table) ?? { ...(input.table as SourceTable) };
      copies.set(input.table, table);
      return { ...input, table };
    },
  });
}

function isNow(value: Value): boolean {
  return isCall(value, 'CURRENT_TIMESTAMP');
}

function atTime(relation: Relation, nowMs: number): Relation {
  const micros = BigInt(Math.round(nowMs)) * 1000n;
  return rewriteRelation(relation, { value: (value) => (isNow(value) ? constant(value.type, micros) : undefined) });
}

/** True if a read session could take a filter that is left here for asking the time. A stream asks anew at each batch. */
function filtersByTime({ relation, tables }: QueryPlan): boolean {
  return (
    tables.every(({ readable }) => readable.isBounded) &&
    inventory(relation).relations.some(
      (part) =>
        part.kind === 'select' &&
        part.where &&
        contains(part.where, isNow) &&
        tablesAmong(leavesOf(part.from)).some(({ readable }) => readable.bigQuery),
    )
  );
}

/** The ways to run one statement. */
export interface QueryPlans {
  /** It leaves the time open, and ships what BigQuery may refuse. It gives the fingerprint, and checkpoints may hold its positions. */
  readonly plain: QueryPlan;
  /** True if a run has one current time, which goes into its filters. */
  readonly fixesTime: boolean;
  /** True if the same input gives other rows at another time. */
  readonly asksTime: boolean;
  /** The plan for a job that starts at this time. */
  startingAt(nowMs: number): QueryPlan;
}

/**
 * Decides what runs where, or refuses a query that cannot be run correctly.
 *
 * @param uncorrected - the same query with Flink's functions in their plain form
 */
export function planQuery(resolved: Relation, uncorrected: Relation, pushDown: boolean): QueryPlans {
  const merged = flatten(resolved);
  const planOf = (query: Relation, shipsRefused: boolean): QueryPlan => {
    const own = withNewTables(query);
    const relation = pushDown ? pushFilters(pushQueries(own, shipsRefused)) : own;
    pushLimits(relation);
    pushColumns(relation);
    return localPlan(relation);
  };
  const timeless = planOf(merged, false);
  const fixesTime = pushDown && filtersByTime(timeless);
  const plain = planOf(flatten(uncorrected), true);
  return {
    // A result that is computed whole has the same positions, whatever it is computed from.
    plain: plain.mode === 'whole' ? timeless : plain,
    fixesTime,
    asksTime: inventory(merged).values.some(isNow),
    startingAt: (nowMs) => (fixesTime ? planOf(atTime(merged, nowMs), false) : timeless),
  };
}
