import type { Resource } from '../../core/context.js';
import type { Row, TableField } from '../../core/field.js';
import type { ReaderContext, Source } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';
import type { Batch } from '../../runtime/operators/operator.js';
import { valueOf } from '../../schema/values/record-keys.js';
import type { Selection, Value } from '../../sql/analysis/tree.js';
import { UnsupportedSql } from '../../sql/sql-error.js';
import { fieldName, type SqlType, type SqlValue, typeText } from '../../sql/types.js';
import { isPicked, type QueryPlan, type QueryPlans } from '../plan/query-plan.js';
import type { SourceTable } from '../plan/source-table.js';
import { adaptedSource, keptRows } from './adapted-source.js';
import { BatchEngine, type RowResult } from './batch-engine.js';
import { fromEngine, recordMaker, renaming } from './row-values.js';
import { openLoaded, openScan } from './scan-source.js';
import { variantSource } from './variant-source.js';
import { wholeSource } from './whole-source.js';

/** One column of the rows that a statement gives. */
export interface OutputColumn {
  readonly field: TableField;
  /** That of its values, with the field names that they should have. */
  readonly type: SqlType;
  /** True if the statement must reject a NULL, because nothing after it would. */
  readonly refusesNull?: boolean;
}

export interface Output {
  readonly columns: readonly OutputColumn[];
  /** Tells this statement from others in a checkpoint. */
  readonly digest: string;
  /** True if the rows go to a sink, and positions are kept. */
  readonly inJob: boolean;
  readonly failsFast: boolean;
}

/** Reads a constant, a column or a field from a source's row. */
function picker(value: Value, table: SourceTable): (row: Row) => unknown {
  if (value.kind === 'constant') return () => fromEngine(value.type)(value.value);
  if (value.kind === 'column') {
    const name = table.columns[value.index]?.name ?? '';
    return (row) => valueOf(row, name);
  }
  const [owner] = value.args as [Value];
  const field = value.kind === 'field' && owner.type.kind === 'STRUCT' ? owner.type.fields[value.index] : undefined;
  const [name, pickOwner] = [field ? fieldName(field, 0) : '', picker(owner, table)];
  return (row) => {
    const record = pickOwner(row) as Row | null | undefined;
    return record && valueOf(record, name);
  };
}

/** True if the source's rows are the output as they are, which lets a copy pass them on undecoded. */
function changesNothing(items: readonly Value[], table: SourceTable, { columns }: Output): boolean {
  return columns.every(({ field, type, refusesNull }, index) => {
    const item = items[index];
    const stored = item?.kind === 'column' ? table.readable.fields[item.index] : undefined;
    const isSameShape = typeText(type) === typeText(item?.type ?? type) && stored?.type === field.type;
    return table.readable.bigQuery?.isWhole && stored?.name === field.name && isSameShape && !refusesNull;
  });
}

function withoutNulls(batch: Batch<Row>, { columns }: Output, { reject }: ReaderContext): Batch<Row> {
  const names = columns.flatMap(({ field, refusesNull }) => (refusesNull ? [field.name] : []));
  if (names.length === 0) return batch;
  return keptRows(batch, (row, index) => {
    const column = names.find((name) => (row as Row)[name] === null);
    if (column === undefined) return row as Row;
    reject(row, { column, message: 'the column is NOT NULL, but has no value' }, batch.origins?.(index));
    return undefined;
  });
}

function resultMaker({ columns }: Output): (values: SqlValue[]) => Row {
  return recordMaker(
    columns.map(({ field, type }, index) => {
      const read = fromEngine(type);
      return { name: field.name, read: (values: SqlValue[]) => read(values[index] ?? null) };
    }),
  );
}

/**
 * Builds output rows. What is only picked from the driver's row never crosses into DuckDB, which is
 * most of the cost of a batch. `computed` is the query for the other columns and the row's number.
 */
function rowMaker(
  relation: Selection,
  driver: SourceTable,
  { columns }: Output,
): { make: (result: RowResult) => Row; computed: Selection } {
  const items: Value[] = [];
  const members = columns.map(({ field: { name }, type }, index) => {
    const item = relation.items[index] as Value;
    if (isPicked(item, relation, driver)) {
      const [take, rename] = [picker(item, driver), renaming(item.type, type)];
      return { name, read: ({ row }: RowResult) => rename(take(row)) };
    }
    const [place, read] = [items.push(item) - 1, fromEngine(type)];
    return { name, read: ({ values }: RowResult) => read(values[place] ?? null) };
  });
  return { make: recordMaker(members), computed: { ...relation, items: [...items, ...relation.items.slice(-1)] } };
}

function planSource(plan: QueryPlan, output: Output): Source<Row> {
  const fields = output.columns.map(({ field }) => field);

  if (plan.mode === 'whole') {
    const makeResult = resultMaker(output);
    const replayable = plan.tables.every((table) => openScan(table, false).replayable !== false);
    const source = wholeSource({ fingerprint: `sql ${output.digest}`, replayable }, async function* (context) {
      const query = await openLoaded(plan.relation, context);
      const batches = await query.run(context.clock.now(), context.signal).finally(() => query.close());
      for (const batch of batches) yield withoutNulls({ rows: batch.map(makeResult) }, output, context).rows;
    });
    return wrapSource(source, { schema: () => Promise.resolve(fields) });
  }

  const { driver, relation, limit } = plan;
  const inner = openScan(driver, output.inJob);
  if (inner.checkpoints && limit !== undefined) {
    throw new UnsupportedSql(
      'LIMIT on a Kafka group, whose members cannot share a count',
      driver.at,
      "Leave out 'properties.group.id'",
    );
  }
  const adapt = (step: (batch: Batch<Row>, context: ReaderContext) => Batch<Row> | Promise<Batch<Row>>): Source<Row> =>
    adaptedSource(inner, {
      fingerprint: `${inner.fingerprint} sql ${output.digest}`,
      limit,
      fields,
      step: async (batch, context) => withoutNulls(await step(batch as Batch<Row>, context), output, context),
    });
  if (plan.mode === 'pick' && changesNothing(relation.items, driver, output)) return inner;
  const { make, computed } = rowMaker(relation, driver, output);
  if (plan.mode === 'pick')
    return adapt(({ rows, origins }) => ({ rows: rows.map((row) => make({ row, values: [] })), origins }));
  const engine: Resource<BatchEngine> = {
    open: () => new BatchEngine((context) => openLoaded(computed, context, driver), driver, output.failsFast),
    close: (open) => open.close(),
  };
  return adapt(async (batch, context) => {
    const { rows, origins } = await (await context.use(engine)).evaluate(batch, context);
    return { rows: rows.map(make), origins };
  });
}

function sourceOfPlans(plans: QueryPlans, output: Output): Source<Row> {
  const sourceAt = (nowMs: number): Source<Row> => planSource(plans.startingAt(nowMs), output);
  const [plain, current] = [planSource(plans.plain, output), sourceAt(0)];
  if (!plans.fixesTime && current.fingerprint === plain.fingerprint) return current;
  const source = variantSource<Row, { readonly nowMs: number }>({
    name: 'plan',
    plain,
    start: ({ clock }) => ({ nowMs: clock.now() }),
    sourceOf: ({ nowMs }) => sourceAt(nowMs),
  });
  return wrapSource(source, { limit: current.limit });
}

/** The rows of a planned query, as a source that any pipeline can take. */
export function querySource(plans: QueryPlans, output: Output): Source<Row> {
  const source = sourceOfPlans(plans, output);
  // The time is an input too, so a table that has not changed does not mean the same rows.
  return plans.asksTime ? wrapSource(source, { hasInputChanged: () => Promise.resolve(undefined) }) : source;
}
