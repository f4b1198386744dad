import type { TaskContext } from '../core/context.js';
import { describeTable, indirectKind } from './described-table.js';
import type { ReadPlan } from './read-plan.js';
import type { SessionState } from './splits.js';

/** Whether a table has changed since it was read. Undefined for a query or a view, and while rows are being streamed in. */
export async function hasChanged(
  { input, settings, connection }: ReadPlan,
  read: SessionState | undefined,
  finishedAtMs: number,
  context: TaskContext,
): Promise<boolean | undefined> {
  if (settings.snapshotTimeInMillis !== undefined) return false;
  if ('query' in input) return undefined;
  const table = await describeTable(await connection.open(context), input.table);
  if (indirectKind(table) !== undefined) return undefined;
  const { lastModifiedTime, streamingBuffer } = table.resource;
  if (Number(lastModifiedTime) > (read?.modifiedMs ?? finishedAtMs)) return true;
  // Streamed rows can be read before the table's metadata counts them (P15).
  return streamingBuffer === undefined ? false : undefined;
}
