import type { PartitionSpan } from './partition-id.js';

/** A table's progress through time, at one look. */
export interface TableClock {
  readonly nowMs: number;
  /** When the oldest row in the streaming buffer arrived. Undefined if the buffer is empty (P3). */
  readonly oldestBufferedEntryMs: number | undefined;
  /** The buffer's report knows nothing of rows that arrived after this. */
  readonly reportedUpToMs?: number | undefined;
  /** Rows that arrived after this may wait in `__UNPARTITIONED__`, where no filter on their partition finds them. */
  readonly placedUpToMs?: number | undefined;
}

/** When the oldest row arrived that is known to be on its way to a partition, or now if there is none. */
function oldestPendingOf({ nowMs, oldestBufferedEntryMs = nowMs, placedUpToMs = nowMs }: TableClock): number {
  return Math.min(nowMs, oldestBufferedEntryMs, placedUpToMs);
}

/** All rows that arrived before this can be read with their partition. */
export function watermarkOf(table: TableClock): number {
  return Math.min(oldestPendingOf(table), table.reportedUpToMs ?? Infinity);
}

/** A partition is complete once every row that arrived by its end, plus the lateness, is in storage. */
export function isComplete({ endMs }: PartitionSpan, table: TableClock, latenessMs: number): boolean {
  return endMs + latenessMs <= watermarkOf(table);
}

/** How long the oldest unread partition has been over, or how long rows have been on their way, whichever is more. */
export function lagOf(oldestUnread: PartitionSpan | undefined, table: TableClock): number {
  return table.nowMs - Math.min(oldestUnread?.endMs ?? Infinity, oldestPendingOf(table));
}
