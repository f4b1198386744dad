import type { Observable } from 'rxjs';
import type { CheckpointStore } from './checkpoint.js';
import type { TaskContext } from './context.js';
import type { TableField } from './field.js';
import type { Origins, Reject } from './rejection.js';
import type { RowBlock } from './row-block.js';
import type { Sink } from './sink.js';

/** What every call into a source receives. */
export interface SourceContext extends TaskContext {
  /** The columns that the sink expects, if it knows them and no operator changes the rows. */
  sinkSchema(): Promise<readonly TableField[] | undefined>;
  /**
   * Given to `enumerate` and `read` in a job that one process runs. It is the same object in each attempt
   * of one run, and so can key what must outlive a restart. With `hasSteps`, rows may be changed in place;
   * with `hasState`, also after their batch has gone by.
   */
  readonly run?: { readonly hasSteps: boolean; readonly hasState: boolean };
}

/** What {@link Source.enumerate} receives. */
export interface EnumeratorContext<Split = unknown> extends SourceContext {
  /** Fires when a reader is idle and no split waits: after subscribing, and whenever a split ends or is taken. */
  readonly demand$: Observable<void>;
  /** Emits each split that was read to its end. State emitted in the same tick is checkpointed with that fact. */
  readonly finished$: Observable<Split>;
}

/** What {@link Source.read} receives. */
export interface ReaderContext extends SourceContext {
  /** Reports input that cannot become a row. It is recorded together with the next batch. */
  readonly reject: Reject;
  /** How many readers have nothing to do, so that a reader knows when to hand off work. */
  idleReaders(): number;
  /** True if a batch may carry a `block` in place of its rows. */
  readonly acceptsBlocks?: boolean;
}

/** One step of a reader. All its parts are recorded together. */
export interface SourceBatch<T, Split> {
  readonly rows: T[];
  /** The split as it stands after these rows: reading it gives every later row, and no earlier one. */
  readonly rest: Split;
  /** Work that this reader hands off, and that `rest` leaves out. */
  readonly spawned?: Split[];
  readonly origins?: Origins;
  /** The rows in encoded form, only if the context `acceptsBlocks`. `rows` must then be empty. */
  readonly block?: RowBlock;
}

/** New splits, with the enumerator's state that accounts for them. */
export interface Discovery<Split, State> {
  readonly splits: Split[];
  readonly state: State;
}

/** A source's part of a checkpoint. */
export interface SourcePosition<Split, State> {
  /** The splits that are not read to their end, oldest first. */
  readonly splits: Split[];
  /** Undefined until the enumerator has emitted. */
  readonly state: State | undefined;
  /** Rows emitted so far. */
  readonly rowsEmitted: number;
}

/** A capability of a source: facts by which a job is planned and checked. Each has a default. */
export interface SourceTraits {
  /** False if rows cannot be read again after a crash. Default true: a stored split gives the same rows again. */
  readonly replayable?: boolean;
  /**
   * True if rows come whether or not they are read. If the source is not `replayable`, `run` then
   * subscribes to `enumerate` before it returns, so that no row is missed. Default false.
   */
  readonly isHot?: boolean;
  /** Default `'bounded'`, which promises that `enumerate` completes and that every split ends. */
  readonly boundedness?: 'bounded' | 'continuous-unbounded';
  /** True if any process can read any split. Temporal needs it. Default false. */
  readonly distributable?: boolean;
  /** How many splits are read at once. Default 1. */
  readonly parallelism?: number;
  /** The input ends after exactly this many rows, counted across splits and restores. The runtime does the counting. */
  readonly limit?: number | undefined;
}

/** A capability of a source: it knows its columns, so that a sink can create or check its target. */
export interface SourceSchema {
  /** The columns that every row has, if they can be known. It takes no row from the input. */
  schema?(context: SourceContext): Promise<readonly TableField[] | undefined>;
  /** True if `schema` reads the whole input and guesses the types, so that a sink asks only when it must. */
  readonly infersSchema?: boolean;
}

/** A capability of a source: it has a say in where a job may stop and go on. Each member is given splits or state. */
export interface SourceRecovery<Split = unknown, State = unknown> {
  /** Throws if a checkpoint, even a finished one, no longer fits the input. Runs before the claim; changes nothing. */
  verify?(position: SourcePosition<Split, State>, context: TaskContext): Promise<void>;
  /**
   * Rewrites the position before an attempt reads from it, for example to drop an expired session.
   * It also sees the empty position of a new job. The result is saved before any row is read.
   */
  restore?(position: SourcePosition<Split, State>, context: SourceContext): Promise<SourcePosition<Split, State>>;
  /**
   * True while a split stands where no checkpoint may record it. A pure function. A barrier waits, outside
   * `checkpointTimeoutMs`, until no such split is left; only such splits advance meanwhile.
   */
  holdsBarrier?(split: Split): boolean;
  /**
   * Whether the input has changed since a finished job read it, or undefined if that cannot be seen.
   * Unless it is false, running that job again warns that nothing new is read. Changes nothing.
   */
  hasInputChanged?(
    position: SourcePosition<Split, State>,
    finishedAtMs: number,
    context: TaskContext,
  ): Promise<boolean | undefined>;
}

/**
 * A capability of a source: it sets terms for its job, as a Kafka group does. To give up its work to
 * another process, it throws `REBALANCED`; a new attempt then starts at once, and counts as no restart.
 */
export interface SourceCoordination {
  /** The store to use when `run` names none, for a source that keeps positions itself. */
  readonly checkpoints?: CheckpointStore | undefined;
  /** Throws if the source cannot keep its promise in this job. `run` calls it before anything is read or claimed. */
  checkJob?(job: {
    /** Every sink of the job, those for dead letters last. */
    readonly sinks: readonly Sink<never>[];
    /** True if a step keeps state in the checkpoint. */
    readonly stateful: boolean;
    /** The store that `run` was given, if any. */
    readonly checkpoints: CheckpointStore | undefined;
    /** True if the job is told to start over. */
    readonly fresh: boolean;
  }): void;
}

/**
 * Where rows come from. It needs three members; those of the capabilities that it extends are optional.
 *
 * Splits and state are plain, immutable data. A source keeps nothing of a run in itself: clients and
 * caches belong in `context.use`. `checkSource` of `bqstream/testing` tests these promises.
 */
export interface Source<T, Split = unknown, State = unknown>
  extends SourceTraits, SourceSchema, SourceRecovery<Split, State>, SourceCoordination {
  /** Identifies what selects the rows; never tuning or credentials. */
  readonly fingerprint: string;
  /**
   * Emits new splits with the state that accounts for them, and none that `restored` accounts for.
   * Completes if the source is bounded. It is subscribed again at each attempt, also if it had completed.
   */
  enumerate(restored: State | undefined, context: EnumeratorContext<Split>): Observable<Discovery<Split, State>>;
  /** Yields rows, the split as it stands after them, and any work that it hands off. Ends when the signal aborts. */
  read(split: Split, context: ReaderContext): AsyncIterable<SourceBatch<T, Split>>;
}

/** A source that can also be read alone, without a pipeline or checkpoints. */
export interface IterableSource<T> extends Source<T>, AsyncIterable<T> {
  /** The rows as a cold Observable. It has no backpressure; iterate for that. */
  readonly rows$: Observable<T>;
}
