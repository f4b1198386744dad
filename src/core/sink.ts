import type { TaskContext } from './context.js';
import type { TableField } from './field.js';
import type { DeadLetter, Origins, Reject } from './rejection.js';
import type { RowBlock } from './row-block.js';

/** How often a row may land. */
export type DeliveryGuarantee = 'at-least-once' | 'exactly-once';

/** What to do with a row that cannot be written: stop the job, count and log it, or send it to a sink. */
export type BadRowPolicy = 'fail' | 'skip' | Sink<DeadLetter>;

/** What to do when prepared rows are gone and nothing tells whether they landed. */
export type LostCommitPolicy = 'fail' | 'assume-committed' | 'replay';

/** What {@link Sink.open} receives. */
export interface SinkContext extends TaskContext {
  /** The columns of the incoming rows, if the source knows them and no operator changes the rows. */
  sourceSchema(): Promise<readonly TableField[] | undefined>;
  /** False if `sourceSchema` is cheap and certain, so that the target can be checked against it. */
  readonly sourceInfersSchema?: boolean;
  /** True if the sink takes a job's dead letters. */
  readonly takesDeadLetters?: boolean;
}

/** What {@link Sink.commit} receives. */
export interface CommitContext<State = unknown> extends TaskContext {
  /** What `open` returned for the attempt that saved the checkpoint. */
  readonly state: State;
  /** The same at each repeat of one commit. */
  readonly checkpointId: number;
  /** Keeps a wait that has its own deadline, such as a quota or a load job, out of `checkpointTimeoutMs`. */
  offTheClock<R>(wait: Promise<R>): Promise<R>;
  /**
   * Takes the place of `stateAfter`, for a state that only the commit can know, such as a checksum. The last
   * call counts, and a repeat of the commit must end with the same. A sink that uses it is not `distributable`.
   */
  setStateAfter?(state: State): void;
}

/** What {@link Sink.createWriter} receives. */
export interface WriterContext<State = unknown> extends SinkContext {
  /** What `open` returned. */
  readonly state: State;
  /** From 0 to `writerCount - 1`. */
  readonly writerIndex: number;
  readonly writerCount: number;
  /** Reports a row that will not be written, at the latest during the `prepareCommit` that follows its `write`. */
  readonly reject: Reject;
  /** Keeps a wait that has its own deadline, such as a quota, out of `checkpointTimeoutMs`. */
  offTheClock<R>(wait: Promise<R>): Promise<R>;
}

/** Takes rows for a sink. Its methods are never called concurrently, except `close`. */
export interface SinkWriter<T, Committable> {
  /** Resolves when there is room for more: this is the backpressure. */
  write(rows: T[], origins?: Origins): Promise<void>;
  /** Resolves when all rows so far are durable or rejected, with what is new to commit. */
  prepareCommit(): Promise<Committable[]>;
  /** Frees the writer and abandons unprepared rows. The context's signal has aborted by then. */
  close(): Promise<void>;
  /** As `write`, with the same result as for `block.decode()`. A writer without it is given objects only. */
  writeBlock?(block: RowBlock, origins?: Origins): Promise<void>;
}

/** A capability of a sink: facts by which a job is planned and checked. Each has a default. */
export interface SinkTraits<T> {
  /**
   * `'exactly-once'` promises that no row shows before its commit, and that a repeated commit adds none.
   * Such a sink refuses a source that cannot replay. Default `'at-least-once'`.
   */
  readonly guarantee?: DeliveryGuarantee;
  /** True if each restart uses up a quota, so that `run` must name a finite, spaced restart strategy. */
  readonly needsRestartStrategy?: boolean;
  /**
   * True if several processes may write at once with one state, and any of them may commit what
   * others prepared. Kafka groups and Temporal need it. Default false.
   */
  readonly distributable?: boolean;
  /** How many writers there are. Default 1. */
  readonly parallelism?: number;
  /** Rows with equal keys go to one writer, in order. Without it, whole batches go to the writers in turn. */
  keyOf?(row: T): string;
}

/** A capability of a sink: its user's choices for what goes wrong. The runtime carries them out. */
export interface SinkPolicies {
  /** Applies to the rows that readers and writers reject. Default `'fail'`. */
  readonly onBadRow?: BadRowPolicy | undefined;
  /** The job fails once it has rejected more rows than this, counted across resumes. */
  readonly maxBadRows?: number | undefined;
  /** Default `'fail'`. The run option of the same name overrides it. */
  readonly onLostCommit?: LostCommitPolicy | undefined;
}

/** A capability of a sink: it readies its target, and keeps a state about it in the checkpoint. */
export interface SinkTarget<Committable = unknown, State = unknown> {
  /** The columns that the target has or will have, if they are known without the source. Changes nothing. */
  schema?(context: TaskContext): Promise<readonly TableField[] | undefined>;
  /** Throws if a checkpoint no longer fits the target. Runs before the claim; changes nothing. */
  verify?(state: State, context: TaskContext): Promise<void>;
  /**
   * Readies the target, once an attempt. The state that it returns is saved before any writer exists.
   * A crash may come before that save, so it must be safe to repeat with the same `restored`.
   */
  open?(restored: State | undefined, context: SinkContext): Promise<State>;
  /** True if `open` decided to write nothing: the job then finishes without reading. */
  skipsInput?(state: State): boolean;
  /** The state to save when these committables are marked committed. A pure function. */
  stateAfter?(state: State, committables: Committable[]): State;
}

/** A capability of a sink: it looks after the place where prepared rows wait. None of it shows or removes a visible row. */
export interface SinkStaging<Committable = unknown, State = unknown> {
  /**
   * For an 'end' sink: runs after each checkpoint but the last is saved, with all committables so
   * far, and returns those that replace them. It may run again as `commit` may.
   */
  stage?(committables: Committable[], context: CommitContext<State>): Promise<Committable[]>;
  /**
   * Removes staging, once a commit is marked or a fresh start gives the committables up. A crash may
   * skip it, and it may run again. A failure is only logged.
   */
  cleanUp?(committables: Committable[], context: CommitContext<State>): Promise<void>;
  /** Removes all that the context's job has staged, prepared or not, when a fresh start replaces that job. */
  discardStaged?(context: TaskContext): Promise<void>;
}

/**
 * Where rows go. It needs four members; those of the capabilities that it extends are optional.
 * An attempt calls `verify`, then `commit` for what the last one left, `open`, and `createWriter`.
 *
 * Committables and state are plain, immutable data. A sink keeps nothing of a run in itself: clients
 * and caches belong in `context.use`. `checkSink` of `bqstream/testing` tests these promises.
 */
export interface Sink<T, Committable = unknown, State = unknown>
  extends SinkTraits<T>, SinkPolicies, SinkTarget<Committable, State>, SinkStaging<Committable, State> {
  /** Identifies the target and the guarantee; never tuning or credentials. */
  readonly fingerprint: string;
  /** With 'end', committables add up across checkpoints and commit at the end of the input, never on a stop. */
  readonly commitAt: 'checkpoint' | 'end';
  /** Makes a writer with staging of its own: what an earlier attempt staged may end in rows that are read again. */
  createWriter(context: WriterContext<State>): Promise<SinkWriter<T, Committable>>;
  /**
   * Makes prepared rows visible. May run again, late, or beside a successor's commit, and must then
   * change nothing. It is skipped when there are no committables, except at the end of an 'end' sink.
   */
  commit(committables: Committable[], context: CommitContext<State>): Promise<void>;
}
