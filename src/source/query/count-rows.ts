import { hasCode } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { type DescribedTable, indirectKind } from '../described-table.js';
import type { SourceSettings } from '../options.js';
import { everyPartitionCondition } from '../partitions/partition-column.js';
import { rowsOfQuery } from './mandatory-keys.js';
import { fromClause, jobOnTable, whereClause } from './statements.js';

/** Counts by a query, which BigQuery does not bill if it has no condition. */
export async function countRows(
  google: Google,
  table: DescribedTable,
  condition: string | undefined,
  settings: SourceSettings,
): Promise<number> {
  const where = whereClause(condition || everyPartitionCondition(table));
  const query = `SELECT COUNT(*) AS n${fromClause(table, settings.snapshotTimeInMillis)}${where}`;
  const job = await jobOnTable(google, table, settings, `count ${table.label}`, { query });
  const [row] = await rowsOfQuery(google, job, settings);
  return Number(row?.n);
}

/** Nothing is streamed to a query's result, so its metadata is exact. */
export async function countResult(google: Google, result: DescribedTable, settings: SourceSettings): Promise<number> {
  const { numRows } = result.resource;
  if (numRows !== undefined && !settings.rowRestriction) return Number(numRows);
  return countRows(google, result, settings.rowRestriction, settings);
}

/**
 * `numRows` leaves out the streaming buffer, which is reported late, and knows no row access policy.
 * So it serves only a caller who may run no query, and only where it is not known to be wrong.
 */
export async function countTable(google: Google, table: DescribedTable, settings: SourceSettings): Promise<number> {
  const { rowRestriction, snapshotTimeInMillis } = settings;
  try {
    return await countRows(google, table, rowRestriction, settings);
  } catch (error) {
    const { numRows, streamingBuffer, tableConstraints } = table.resource;
    const isWhole = !rowRestriction && snapshotTimeInMillis === undefined && indirectKind(table) === undefined;
    const looksExact = numRows !== undefined && !streamingBuffer && !tableConstraints?.primaryKey;
    if (!(hasCode(error, 'PERMISSION_DENIED') && isWhole && looksExact)) throw error;
    google.context.logger.warn(
      `The count of ${table.label} comes from its metadata, which can lack rows that were just streamed. For an exact one, grant roles/bigquery.jobUser and read access to the table.`,
    );
    return Number(numRows);
  }
}
