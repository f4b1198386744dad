import { EMPTY, of } from 'rxjs';
import { BatchImprint } from '../core/batch-imprint.js';
import type { Snapshot } from '../core/checkpoint.js';
import { openTaskScope, type TaskContext, type TaskScope, uniqueId } from '../core/context.js';
import type { Imprint } from '../core/imprint.js';
import { WATCHED_ROWS } from '../core/row-guard.js';
import type { ReaderContext, Source, SourceBatch, SourceRecovery } from '../core/source.js';
import { type Delivery, SplitPool, START_OF_INPUT } from '../core/split-pool.js';
import { Condition } from '../core/waiting.js';
import { wrapSource } from '../core/wrap.js';
import type { JobDefinition } from './job-definition.js';

/** A place in the batches of one run. It means nothing to another run. */
interface RunSplit {
  readonly run: string;
  readonly batch: number;
}

interface Held extends Delivery<unknown> {
  /** The rows as they came, if a step or their maker may change them while they are held. */
  readonly imprints: BatchImprint | undefined;
  /** A maker that reuses objects shows that in its first rows, and its later ones come as copies. */
  readonly isEarly: boolean;
  wasRead: boolean;
}

/** The values that the source gave. An instance of a class that changes before any step has had it does so by itself. */
function rowsOf({ rows, imprints, isEarly, wasRead }: Held): unknown[] {
  if (imprints === undefined || (!isEarly && !wasRead)) return [...rows];
  const needsCopy = (imprint: Imprint): boolean => (wasRead || !imprint.isInstance) && imprint.hasOwnChange();
  return imprints.recall(rows, needsCopy);
}

/** The real source's splits are in no checkpoint, so what it would say of a position does not apply. */
const NO_RECOVERY: Record<keyof SourceRecovery, undefined> = {
  verify: undefined,
  restore: undefined,
  holdsBarrier: undefined,
  hasInputChanged: undefined,
};

/** So many uncommitted rows bring the next checkpoint forward, and hold the source back until then. */
const MOST_ROWS = 100_000;

/**
 * Keeps the uncommitted rows of a source that cannot replay, so that a restart within the process
 * loses none. The source is read once for the whole run; attempts read `source` in its place.
 */
export class ReplayBuffer {
  readonly source: Source<unknown, RunSplit, string>;
  /** True if the input ended because the user stopped the job. */
  wasStopped = false;
  /** What the real source failed with. The job commits the rows before it, unless it is a batch, and then fails. */
  failure: { readonly error: unknown } | undefined;
  /** Rows that were taken from the real source and are not committed. */
  rowsHeld = 0;
  private readonly run = uniqueId();
  private readonly held: Held[] = [];
  private readonly changed = new Condition();
  private readonly original: Source<unknown>;
  private rowsTaken = 0;
  private firstHeld = 0;
  private readUpTo = 0;
  private ended = false;
  private onFull: (() => void) | undefined;
  private reading: { scope: TaskScope; pool: SplitPool<unknown, unknown, unknown> } | undefined;

  constructor(
    private readonly job: JobDefinition,
    private readonly stop: AbortSignal,
    private readonly settings: Pick<TaskContext, 'clock' | 'logger' | 'metrics'>,
  ) {
    const original = (this.original = job.source);
    this.source = wrapSource<unknown, RunSplit, string>(original as Source<unknown, RunSplit, string>, {
      ...NO_RECOVERY,
      // Both apply where the real source is read.
      limit: undefined,
      parallelism: undefined,
      restore: (position) => Promise.resolve(position.state === this.run ? position : START_OF_INPUT),
      enumerate: (restored) => (restored ? EMPTY : of({ splits: [{ run: this.run, batch: 0 }], state: this.run })),
      read: (split, context) => this.read(split, context),
    });
    if (original.isHot) this.reading = this.startOriginal(() => Promise.resolve(undefined));
  }

  /** True if only a checkpoint can make room. */
  get isFull(): boolean {
    return this.rowsHeld >= MOST_ROWS && this.readUpTo === this.firstHeld + this.held.length;
  }

  whenFull(listener: () => void): void {
    this.onFull = listener;
  }

  /** True if this run saved the position. */
  owns({ state }: Snapshot['source']): boolean {
    return state === this.run;
  }

  /** Forgets the batches that a committed position covers. */
  release(position: Snapshot['source']): void {
    if (!this.owns(position)) return;
    const upTo = (position.splits[0] as RunSplit | undefined)?.batch ?? this.firstHeld + this.held.length;
    for (const { rows, rejected } of this.held.splice(0, upTo - this.firstHeld))
      this.rowsHeld -= rows.length + rejected.length;
    this.firstHeld = upTo;
    this.changed.notify();
  }

  async close(): Promise<void> {
    this.reading?.scope.abort();
    await this.reading?.pool.stopReaders();
    await this.reading?.scope.close();
  }

  private async *read(
    { run, batch }: RunSplit,
    context: ReaderContext,
  ): AsyncGenerator<SourceBatch<unknown, RunSplit>> {
    this.reading ??= this.startOriginal(() => context.sinkSchema());
    this.readUpTo = batch;
    for (let next = batch; ; next++) {
      await this.changed.until(() => next < this.firstHeld + this.held.length || this.ended, context.signal);
      const delivery = this.held[next - this.firstHeld];
      // A batch whose input failed must not look as if it was stopped, or the next run would add to it.
      if (delivery === undefined && this.failure && this.job.sink.commitAt === 'end') throw this.failure.error;
      if (delivery === undefined) return;
      for (const rejection of delivery.rejected) context.reject(...rejection);
      const rows = rowsOf(delivery);
      delivery.wasRead = true;
      yield { rows, origins: delivery.origins, rest: { run, batch: next + 1 } };
      context.signal.throwIfAborted();
      this.readUpTo = next + 1;
      this.changed.notify();
      if (this.isFull) this.onFull?.();
    }
  }

  private startOriginal(sinkSchema: ReaderContext['sinkSchema']): NonNullable<ReplayBuffer['reading']> {
    const scope = openTaskScope(this.settings);
    const { signal } = scope.context;
    const hasRoom = (): boolean =>
      this.stop.aborted || (this.rowsHeld < MOST_ROWS && this.readUpTo === this.firstHeld + this.held.length);
    const pool = new SplitPool(
      this.original,
      START_OF_INPUT,
      { ...scope.context, sinkSchema },
      {
        consume: (delivery) => {
          const { rows } = delivery;
          const isEarly = this.rowsTaken < WATCHED_ROWS;
          const imprints = isEarly || this.job.operators.length > 0 ? new BatchImprint(rows) : undefined;
          this.held.push({ ...delivery, rows: [...rows], imprints, isEarly, wasRead: false });
          this.rowsTaken += rows.length;
          this.rowsHeld += delivery.rows.length + delivery.rejected.length;
          this.changed.notify();
          return this.changed.until(hasRoom, signal);
        },
      },
    );
    const end = (): void => {
      this.ended = true;
      this.changed.notify();
    };
    const onStop = (): void => {
      if (this.ended) return;
      this.wasStopped = true;
      this.changed.notify();
      void pool.stopReaders().then(end);
    };
    pool.run().then(end, (error: unknown) => {
      if (signal.aborted) return;
      this.failure = { error };
      this.wasStopped = true;
      end();
    });
    if (this.stop.aborted) onStop();
    else this.stop.addEventListener('abort', onStop, { once: true, signal });
    return { scope, pool };
  }
}
