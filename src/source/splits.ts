// What the source keeps in checkpoints. Every later release must read these forms.
import { BqStreamError } from '../core/errors.js';
import type { SourcePosition } from '../core/source.js';
import type { StreamPosition } from '../google/read/read-rows-call.js';
import type { TableName } from '../schema/table-name.js';

export const FORMAT_VERSION = 1;

interface Versioned {
  readonly version: typeof FORMAT_VERSION;
}

/** One stream of a bounded read. */
export interface StreamSplit extends Versioned, StreamPosition {}

/** A bounded read has state once its session is open. */
export interface SessionState extends Versioned {
  /** The table that the session reads: for a query or a view, its result. */
  readonly table: string;
  readonly estimatedRows: number;
  /** When that table was last changed before the session, by BigQuery's clock. */
  readonly modifiedMs?: number | undefined;
}

/** One partition of a followed table. Its reader opens the session, so none expires in a queue. */
export interface PartitionSplit extends Versioned {
  readonly table: TableName;
  readonly partitionId: string;
  /** The condition that selects the partition. */
  readonly condition: string;
  readonly selectedFields: readonly string[];
  /** The partition's rows by the table's metadata, before any filter. */
  readonly listedRows: number;
  readonly rowsRead: number;
  /** The streams that are not read to their end. Absent until a session is open. */
  readonly streams?: readonly StreamPosition[];
}

/** The rows in `__UNPARTITIONED__` of a table that is partitioned by ingestion time. */
export interface WaitingRows {
  /** Their number and last change, and the rows of all partitions, at the last look. */
  readonly rows: number;
  readonly modifiedMs: number;
  readonly placedRows: number;
  /** No row that arrived before this still waits. */
  readonly placedUpToMs: number;
  /** Once `rowsToMove` more have reached partitions, the same holds of `roundMs`. */
  readonly roundMs: number;
  readonly rowsToMove: number;
}

/** What a continuous read knows of its table. */
export interface DiscoveryState extends Versioned {
  /** Tells the table from a later one of the same name. */
  readonly tableCreatedMs?: number | undefined;
  /** The partition that is handed out and not finished. */
  readonly reading?: string | undefined;
  /** The partitions that were read, as `PartitionLedger` packs them. */
  readonly ledger: string;
  /** The latest change to any partition that has been looked at. */
  readonly modifiedUpToMs: number;
  /** Absent while no row waits. */
  readonly waiting?: WaitingRows | undefined;
}

export function checkVersions({ splits, state }: SourcePosition<Versioned, Versioned>): void {
  if ([...splits, state].every((part) => part === undefined || part.version === FORMAT_VERSION)) return;
  throw new BqStreamError(
    'CHECKPOINT_TOO_NEW',
    "The checkpoint holds a BigQuery source's position in a newer form. Upgrade bqstream to resume this job.",
  );
}
