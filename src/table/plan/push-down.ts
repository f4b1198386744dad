// Moves work into BigQuery. Each step takes a tree and gives one with the same rows.
import { isRowByRow } from '../../sql/analysis/flatten.js';
import { bind } from '../../sql/analysis/from.js';
import { sameName, visibleColumns } from '../../sql/analysis/scope.js';
import {
  columnValue,
  type Input,
  type Relation,
  type Selection,
  type TableInput,
  typesOf,
  type Value,
} from '../../sql/analysis/tree.js';
import { conjunctsOf, contains, inventory, isUnrepeatable, rewriteRelation } from '../../sql/analysis/walk.js';
import { allTrue } from '../../sql/functions/logic.js';
import { writeGoogleQuery, writeRestriction } from '../../sql/render/googlesql.js';
import { fieldName, INT64, settled } from '../../sql/types.js';
import { queryReadable } from '../connectors/bigquery-read.js';
import type { BigQueryTable } from '../connectors/connector.js';
import { isLocalOnly } from '../flink/maps.js';
import { inServiceForm, standsAlone } from './service-form.js';
import { type PushedFilter, type SourceTable, sourceTable, tablesAmong } from './source-table.js';
import { isPlainComparison, timeBounds } from './time-bounds.js';

/** Half of what a restriction may have (R5), which leaves room for the table's own. */
const LONGEST_RESTRICTION_BYTES = 512 * 1024;
const LONGEST_BOUNDS_BYTES = 64 * 1024;

/** True if a read session could give these rows, with a little help. That is far cheaper than a query. */
function isScan(relation: Relation): boolean {
  const { relations, inputs, values } = inventory(relation);
  const isPlain = relations.every((part) => part.kind === 'select' && isRowByRow(part));
  return isPlain && !inputs.some(({ kind }) => kind === 'join') && !values.some(({ kind }) => kind === 'subquery');
}

/** One statement sees a table at one time only. */
function hasOneTimeEach(parts: readonly BigQueryTable[]): boolean {
  const times = new Map(parts.map(({ label, options }) => [label, options.snapshotTimeInMillis]));
  return parts.every(({ label, options }) => times.get(label) === options.snapshotTimeInMillis);
}

function shipped(relation: Relation, shipsRefused: boolean): Relation | undefined {
  const tables = tablesAmong(inventory(relation).inputs);
  const parts = tables.flatMap(({ readable: { bigQuery, isBounded } }) =>
    bigQuery?.isWhole && isBounded ? [bigQuery] : [],
  );
  const [first] = parts;
  if (
    !first ||
    parts.length < tables.length ||
    !parts.every((part) => first.canJoin(part)) ||
    !standsAlone(relation) ||
    inventory(relation).values.some(isLocalOnly) ||
    isScan(relation)
  )
    return undefined;
  const mended = hasOneTimeEach(parts) ? inServiceForm(relation) : undefined;
  if (mended === undefined && !shipsRefused) return undefined;
  const write = (query: Relation): string =>
    writeGoogleQuery(query, (table, alias) => (table as SourceTable).readable.bigQuery?.fromItem(alias) ?? '');
  const sql = { query: write(mended ?? relation), plain: write(relation) };
  const name = [...new Set(tables.map((table) => table.name))].join(', ');
  const { input, columns } = bind(
    sourceTable(name, queryReadable(sql, typesOf(relation).map(settled), parts)),
    undefined,
  );
  return {
    kind: 'select',
    names: relation.names,
    from: input,
    items: visibleColumns(columns).map(({ value }) => value),
  };
}

/**
 * Turns each largest part that reads only bounded BigQuery tables, and needs more than a scan, into one query.
 *
 * @param shipsRefused - true to take also the parts that BigQuery would refuse
 */
export function pushQueries(relation: Relation, shipsRefused: boolean): Relation {
  return rewriteRelation(relation, { enter: (part) => shipped(part, shipsRefused) });
}

/** The tables whose rows a WHERE clause sees as they are stored, and never as the NULLs of an outer join. */
function preservedTables(input: Input | undefined): TableInput[] {
  if (input?.kind !== 'join') return input?.kind === 'table' ? [input] : [];
  const { type, left, right } = input;
  return [
    ...(type === 'RIGHT' || type === 'FULL' ? [] : preservedTables(left)),
    ...(type === 'LEFT' || type === 'FULL' ? [] : preservedTables(right)),
  ];
}

/** A running clock and random numbers stay here: a stream that is opened again must give the same rows (R10). */
function isOnlyAbout(condition: Value, { id }: TableInput): boolean {
  const isForeign = (part: Value): boolean =>
    part.kind === 'subquery' ||
    isLocalOnly(part) ||
    isUnrepeatable(part) ||
    (part.kind === 'column' && part.input !== id);
  return contains(condition, ({ kind }) => kind === 'column') && !contains(condition, isForeign);
}

/** Undefined if there are no conditions, or too many. */
function restrictionOf(conditions: readonly Value[], input: TableInput, room: number): string | undefined {
  const all = allTrue(conditions);
  const text = all && writeRestriction(all, input);
  return text !== undefined && Buffer.byteLength(text) <= room ? text : undefined;
}

function withoutPushedFilters(selection: Selection): Selection {
  let conditions = conjunctsOf(selection.where);
  for (const input of preservedTables(selection.from)) {
    const table = input.table as SourceTable;
    const pushed = new Set(conditions.filter((condition) => isOnlyAbout(condition, input)));
    const rowRestriction = table.readable.bigQuery && restrictionOf([...pushed], input, LONGEST_RESTRICTION_BYTES);
    if (rowRestriction === undefined) continue;
    const bounds = restrictionOf(timeBounds([...pushed]), input, LONGEST_BOUNDS_BYTES);
    table.scan = { ...table.scan, rowRestriction, bounds };
    table.filter = { conditions: [...pushed], input: input.id };
    conditions = conditions.filter((condition) => !pushed.has(condition));
  }
  return { ...selection, where: allTrue(conditions) };
}

export function pushFilters(relation: Relation): Relation {
  return rewriteRelation(relation, {
    relation: (part) => (part.kind === 'select' ? withoutPushedFilters(part) : part),
  });
}

export function toRowCount(limit: bigint | undefined): number | undefined {
  return limit === undefined ? undefined : Math.min(Number(limit), Number.MAX_SAFE_INTEGER);
}

/** A LIMIT with nothing between it and its table ends the read. */
export function pushLimits(relation: Relation): void {
  for (const part of inventory(relation).relations) {
    if (
      part.kind !== 'select' ||
      part.from?.kind !== 'table' ||
      part.where ||
      !isRowByRow(part) ||
      part.limit === undefined
    )
      continue;
    const table = part.from.table as SourceTable;
    table.scan = { ...table.scan, limit: toRowCount(part.limit) };
  }
}

/** Tells each table which of its columns, and which of their fields, the query looks at. */
export function pushColumns(relation: Relation): void {
  const inputs = inventory(relation).inputs.filter((input) => input.kind === 'table');
  const paths = new Map(inputs.map(({ id, table }) => [id, { table: table as SourceTable, names: new Set<string>() }]));
  const pathOf = (value: Value): { id: number; path: string } | undefined => {
    if (value.kind === 'column')
      return { id: value.input, path: paths.get(value.input)?.table.columns[value.index]?.name ?? '' };
    const [owner] = value.args;
    const field = value.kind === 'field' && owner?.type.kind === 'STRUCT' ? owner.type.fields[value.index] : undefined;
    const start = owner && field && pathOf(owner);
    return start && { id: start.id, path: `${start.path}.${fieldName(field, 0)}` };
  };
  rewriteRelation(relation, {
    value(value) {
      const found = pathOf(value);
      if (found) paths.get(found.id)?.names.add(found.path);
      return found && value;
    },
  });
  for (const { table, names } of paths.values()) {
    // An empty list would mean all columns.
    table.scan = {
      ...table.scan,
      columnNames: names.size > 0 ? [...names] : table.readable.fields.slice(0, 1).map(({ name }) => name),
    };
  }
}

/**
 * A scan's filter as a local query, which gives the numbers of the rows that pass. Plain comparisons of the partition
 * column stay in the driver's restriction too, so that partitions are still pruned.
 */
export function filteredHere(
  table: SourceTable,
  { conditions, input: id }: PushedFilter,
): { relation: Selection; driver: SourceTable } {
  const driver = sourceTable(table.name, table.readable, table.at);
  const from: TableInput = { kind: 'table', id, table: driver };
  const items = [columnValue(id, driver.columns.length - 1, INT64)];
  const relation: Selection = { kind: 'select', names: [undefined], items, from, where: allTrue(conditions) };
  pushColumns(relation);
  const partitionColumn = table.readable.bigQuery?.partitionColumn;
  const simple = [...conditions, ...timeBounds(conditions)].filter(
    (condition) =>
      isPlainComparison(condition) &&
      condition.args.some(
        (arg) => arg.kind === 'column' && sameName(partitionColumn, driver.columns[arg.index]?.name ?? ''),
      ),
  );
  driver.scan = {
    columnNames: [...new Set([...(table.scan.columnNames ?? []), ...(driver.scan.columnNames ?? [])])].filter(Boolean),
    rowRestriction: restrictionOf(simple, from, LONGEST_BOUNDS_BYTES),
  };
  return { relation, driver };
}
