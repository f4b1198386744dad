import type { Resource, TaskContext } from '../../core/context.js';
import type { Row } from '../../core/field.js';
import { warnOnce } from '../../core/logger.js';
import type { ReaderContext, Source } from '../../core/source.js';
import { hasGrpcStatus } from '../../google/google-error.js';
import type { Batch } from '../../runtime/operators/operator.js';
import { valueOf } from '../../schema/values/record-keys.js';
import { project } from '../../source/projection.js';
import type { PartitionSplit } from '../../source/splits.js';
import type { Relation } from '../../sql/analysis/tree.js';
import { LocalQuery } from '../../sql/engine/local-query.js';
import type { SqlValue } from '../../sql/types.js';
import { filteredHere } from '../plan/push-down.js';
import type { PushedFilter, SourceTable } from '../plan/source-table.js';
import { adaptedSource } from './adapted-source.js';
import { BatchEngine, cellMaker } from './batch-engine.js';
import { recordMaker } from './row-values.js';
import { variantSource } from './variant-source.js';
import { readWithin } from './whole-source.js';

/** Reads more rows and columns than the scan has, and applies its filter on this machine. */
function locallyFiltered(table: SourceTable, filter: PushedFilter, inJob: boolean): Source<Row> {
  const { relation, driver } = filteredHere(table, filter);
  const inner = table.readable.open(driver.scan, inJob);
  const wanted = new Set(table.scan.columnNames?.map((path) => path.split('.')[0]));
  const fields = table.readable.fields.filter(({ name }) => wanted.has(name));
  const narrowed = recordMaker(fields.map(({ name }) => ({ name, read: (row: Row) => valueOf(row, name) })));
  const engine: Resource<BatchEngine> = {
    open: () => new BatchEngine((context) => openLoaded(relation, context, driver), driver, false),
    close: (open) => open.close(),
  };
  return adaptedSource(inner, {
    fingerprint: inner.fingerprint,
    limit: table.scan.limit,
    fields,
    async step(batch, context) {
      const { rows, origins } = await (await context.use(engine)).evaluate(batch as Batch<Row>, context);
      return { rows: rows.map(({ row }) => narrowed(row)), origins };
    },
  });
}

/** The rows of a table's scan. A filter that the Read API finds too complex is applied here instead. */
export function openScan(table: SourceTable, inJob: boolean): Source<Row> {
  const { readable, scan, filter, name } = table;
  const plain = readable.open(scan, inJob);
  if (filter === undefined) return plain;
  return variantSource<Row, 'local'>({
    name: 'filter',
    plain,
    sourceOf: () => locallyFiltered(table, filter, inJob),
    // Only a follower's reader opens a session, and its split lists the columns.
    adopt(split) {
      const { selectedFields } = project(readable.fields, filteredHere(table, filter).driver.scan.columnNames, name);
      return { ...(split as PartitionSplit), selectedFields } satisfies PartitionSplit;
    },
    rescue(error: unknown, { logger }: TaskContext) {
      if (!hasGrpcStatus(error, 'INVALID_ARGUMENT') || !/too complex/i.test(error.detail)) return undefined;
      const message = `BigQuery finds the filter on ${name} too complex for a read session, so it is applied here. That reads more rows.`;
      warnOnce(logger, `local filter ${plain.fingerprint}`, message);
      return 'local';
    },
  });
}

/** Opens a query, and loads each of its tables but the one whose rows come in batches. */
export async function openLoaded(
  relation: Relation,
  context: ReaderContext,
  except?: SourceTable,
): Promise<LocalQuery> {
  const query = await LocalQuery.open(relation);
  try {
    for (const needed of query.tables) {
      if (needed.table === except) continue;
      const cellsOf = cellMaker(needed);
      const batches = async function* (): AsyncIterable<SqlValue[][]> {
        for await (const rows of readWithin(openScan(needed.table as SourceTable, false), context))
          yield rows.map(cellsOf);
      };
      await query.load(needed, batches());
    }
    return query;
  } catch (error) {
    query.close();
    throw error;
  }
}
