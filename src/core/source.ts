import type { Observable } from 'rxjs';
import type { CheckpointStore } from './checkpoint.js';
import type { TaskContext } from './context.js';
import type { TableField } from './field.js';
import type { Origins, Reject } from './rejection.js';
import type { Sink } from './sink.js';

/** What every call into a source receives. */
export interface SourceContext extends TaskContext {
  /** The columns that the sink expects, if it knows them and no operator changes the rows. */
  sinkSchema(): Promise<readonly TableField[] | undefined>;
  /**
   * The same object in each attempt of one run. A job's steps may change the rows that they are given.
   * @internal
   */
  readonly run?: { readonly hasSteps: boolean };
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
  /**
   * True if a batch may carry a `block` in place of its rows.
   * @internal
   */
  readonly acceptsBlocks?: boolean;
}

/**
 * Rows that go from source to sink without becoming objects.
 * @internal
 */
export type RowBlock = {
  readonly rowCount: number;
  readonly bytes: Uint8Array;
  /** The same rows as objects. */
  decode(): unknown[];
} & (
  | /** Bare Avro datums as the Read API sends them, with the session's schema as JSON text. */ {
      readonly avroSchema: string;
    }
  | /** Framed rows for the Write API, with their DescriptorProto. */ { readonly descriptor: Uint8Array }
);

/** One step of a reader. All its parts are recorded together. */
export interface SourceBatch<T, Split> {
  readonly rows: T[];
  /** The split as it stands after these rows. */
  readonly rest: Split;
  /** Work that this reader hands off. */
  readonly spawned?: Split[];
  readonly origins?: Origins;
  /** @internal */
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

/**
 * Where rows come from. Splits and state are plain, immutable data. A source keeps nothing of a
 * run in itself: clients and caches belong in `context.use`.
 */
export interface Source<T, Split = unknown, State = unknown> {
  /** Identifies what selects the rows; never tuning or credentials. */
  readonly fingerprint: string;
  /** False if rows cannot be read again after a crash. Default true. */
  readonly replayable?: boolean;
  /**
   * True if rows come whether or not they are read, so that `run` must start the source at once.
   * @internal
   */
  readonly isHot?: boolean;
  /** Default `'bounded'`. */
  readonly boundedness?: 'bounded' | 'continuous-unbounded';
  /** True if any process can read any split. Temporal needs it. Default false. */
  readonly distributable?: boolean;
  /** How many splits are read at once. Default 1. */
  readonly parallelism?: number;
  /** The input ends after exactly this many rows, counted across splits and restores. */
  readonly limit?: number | undefined;
  /** True if `schema` reads the whole input and guesses the types, so that a sink asks only when it must. */
  readonly infersSchema?: boolean;
  /** The store to use when `run` names none, for a source that keeps positions itself. */
  readonly checkpoints?: CheckpointStore | undefined;

  /**
   * Emits new splits with the state that accounts for them. Completes if the source is bounded.
   * It is subscribed again at each attempt, also if it had completed.
   */
  enumerate(restored: State | undefined, context: EnumeratorContext<Split>): Observable<Discovery<Split, State>>;
  /** Yields rows, the split as it stands after them, and any work that it hands off. */
  read(split: Split, context: ReaderContext): AsyncIterable<SourceBatch<T, Split>>;

  /** The columns of the rows, if they can be known. */
  schema?(context: SourceContext): Promise<readonly TableField[] | undefined>;
  /** Throws if a checkpoint, even a finished one, no longer fits the input. Runs before the claim; changes nothing. */
  verify?(position: SourcePosition<Split, State>, context: TaskContext): Promise<void>;
  /**
   * Rewrites the position before an attempt reads from it, for example to drop an expired session.
   * It also sees the empty position of a new job. The result is saved before any row is read.
   */
  restore?(position: SourcePosition<Split, State>, context: SourceContext): Promise<SourcePosition<Split, State>>;
  /**
   * True while a split stands where no checkpoint may record it. A barrier waits, outside
   * `checkpointTimeoutMs`, until no such split is left; only such splits advance meanwhile.
   */
  holdsBarrier?(split: Split): boolean;
  /**
   * Whether the input has changed since a finished job read it, or undefined if that cannot be seen.
   * @internal
   */
  hasChanged?(
    position: SourcePosition<Split, State>,
    finishedAtMs: number,
    context: TaskContext,
  ): Promise<boolean | undefined>;
  /**
   * Throws if the source cannot keep its promise in this job.
   * @internal
   */
  checkJob?(job: {
    /** The sink, and then the dead-letter sink if there is one. */
    readonly sinks: readonly Sink<never>[];
    readonly stateful: boolean;
    readonly checkpoints: CheckpointStore | undefined;
    readonly fresh: boolean;
  }): void;
}

/** A source that can also be read alone, without a pipeline or checkpoints. */
export interface IterableSource<T> extends Source<T>, AsyncIterable<T> {
  /** The rows as a cold Observable. It has no backpressure; iterate for that. */
  readonly rows$: Observable<T>;
}
