// Under ingestion time, a row that waits in `__UNPARTITIONED__` may have no `_PARTITIONTIME`, so nothing
// tells its partition. All that can be seen is how many rows wait, and how many have reached partitions.
import type { WaitingRows } from '../splits.js';
import type { ListedPartition } from './partition-listing.js';

/** One look at a table that is partitioned by ingestion time. */
export interface WaitingLook {
  /** Undefined if no row waits. */
  readonly waiting: ListedPartition | undefined;
  /** The rows of all time partitions. */
  readonly placedRows: number;
  /** Every row that arrived before this has left the streaming buffer. */
  readonly watermarkMs: number;
  /** The time before which, as far as the partitions tell, no waiting row arrived. */
  readonly earliestMs: number;
}

/** Takes the rows that waited at one look for placed when as many have moved since, as the oldest move first. */
export function afterLook(before: WaitingRows | undefined, look: WaitingLook): WaitingRows | undefined {
  const { waiting, placedRows, watermarkMs, earliestMs } = look;
  if (waiting === undefined) return undefined;
  const seen = { rows: waiting.rows, modifiedMs: waiting.modifiedMs, placedRows };
  const newRound = { ...seen, roundMs: watermarkMs, rowsToMove: waiting.rows };
  if (before === undefined) return { ...newRound, placedUpToMs: earliestMs };
  // Partitions that grow while the waiting rows stay the same were loaded into.
  if (waiting.rows === before.rows && waiting.modifiedMs === before.modifiedMs)
    return placedRows === before.placedRows ? before : { ...before, placedRows };
  const rowsToMove = before.rowsToMove - Math.max(0, placedRows - before.placedRows, before.rows - waiting.rows);
  if (rowsToMove > 0) return { ...before, ...seen, rowsToMove };
  return { ...newRound, placedUpToMs: Math.max(before.placedUpToMs, before.roundMs) };
}
