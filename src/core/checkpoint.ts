import type { RowCounts } from './events.js';

/** The format of a checkpoint that every release reads. */
export const CHECKPOINT_VERSION = 1;
/** The format of one that has `stateNames`. */
export const NAMED_STATE_VERSION = 2;

/** A sink's part of a checkpoint. */
export interface SinkSnapshot {
  readonly state?: unknown;
  /** Prepared, and not known to be committed. */
  readonly committables: readonly unknown[];
}

/** All that a job needs to go on from one barrier. */
export interface Snapshot {
  readonly source: { readonly splits: readonly unknown[]; readonly state?: unknown; readonly rowsEmitted: number };
  /** The state of each `statefulMap`, in pipeline order. */
  readonly operators: readonly unknown[];
  readonly sink: SinkSnapshot;
  readonly deadLetters: SinkSnapshot;
  readonly totals: RowCounts;
}

/** A job's saved position. It is plain JSON: a store keeps it whole and need not look inside. */
export interface Checkpoint extends Snapshot {
  readonly version: number;
  readonly jobId: string;
  /** Counts barriers, from 0 at the start. One id is saved as `'prepared'` and then as `'committed'`. */
  readonly id: number;
  /** Milliseconds since 1970. */
  readonly savedAt: number;
  readonly fingerprint: { readonly source: string; readonly sink: string; readonly deadLetters?: string };
  /** The name of each state in `operators`, if any has one. */
  readonly stateNames?: readonly (string | null)[];
  readonly phase: 'prepared' | 'committed';
  /** True once the input has ended. The job is finished when this checkpoint is committed too. */
  readonly endOfInput: boolean;
  /** While `'prepared'`: the last committed position, to replay from if the commit is lost. */
  readonly previous?: Snapshot;
}

/** The right to save a job's checkpoints. */
export interface Claim {
  /** The last checkpoint at the moment of the claim. */
  readonly last: Checkpoint | undefined;
  /**
   * Resolves once `next` is durable. Throws `CLAIM_LOST` if a later claim exists. After any other
   * error the outcome counts as unknown, and the checkpoint is read back before the next save.
   */
  save(next: Checkpoint): Promise<void>;
  /**
   * Reads the last checkpoint at a restart, and settles any save whose outcome is unknown, so that
   * it cannot land later. Throws `CLAIM_LOST` if a later claim exists. Default: the store's `peek`.
   */
  reload?(signal: AbortSignal): Promise<Checkpoint | undefined>;
  /** Frees connections when the run ends. */
  release?(): Promise<void>;
}

/** Where a job's checkpoints are kept. */
export interface CheckpointStore {
  /** Reads the last checkpoint without disturbing a running job. */
  peek(): Promise<Checkpoint | undefined>;
  /** Takes the job over. `save` is a compare-and-set, so every earlier claim's `save` fails from then on. */
  claim(): Promise<Claim>;
  /** Gives the error that a failed job ends with, for one whose advice cannot be followed with this store. */
  reword?(error: unknown): unknown;
}
