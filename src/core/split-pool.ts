import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { defer, type Observable, startWith, Subject, type Subscription } from 'rxjs';
import type { Origins, Reject } from './rejection.js';
import type { RowBlock } from './row-block.js';
import type { ReaderContext, Source, SourceBatch, SourceContext, SourcePosition } from './source.js';
import { TurnWatch } from './turn-watch.js';
import { Condition, deferred, withinGrace } from './waiting.js';

/** What a reader hands on at one step. */
export interface Delivery<T> {
  readonly rows: T[];
  readonly origins?: Origins | undefined;
  readonly block?: RowBlock | undefined;
  /** The reader's `reject` calls since its last step. */
  readonly rejected: readonly Parameters<Reject>[];
}

export interface SplitConsumer<T> {
  /** Called for several splits at once, and for each split in order. */
  consume(delivery: Delivery<T>): Promise<void>;
  readonly acceptsBlocks?: boolean;
}

interface Entry<Split> {
  split: Split;
}

export const START_OF_INPUT: SourcePosition<never, never> = { splits: [], state: undefined, rowsEmitted: 0 };

/**
 * Runs a source: subscribes to its enumerator, gives splits to readers, and keeps the position.
 * A batch moves the position at the moment it passes the barrier's gate, so that a position taken
 * when the gate closes accounts for exactly the batches that `drained` then waits for.
 */
export class SplitPool<T, Split, State> {
  /** Grows with each change of the position. */
  revision = 0;
  private readonly entries = new Set<Entry<Split>>();
  private readonly running = new Map<Entry<Split>, Promise<void>>();
  private readonly waiting: Entry<Split>[] = [];
  private readonly changed = new Condition();
  private readonly demand = new Subject<void>();
  private readonly finished = new Subject<Split>();
  private readonly readers = new AbortController();
  private readonly readerSignal: AbortSignal = this.readers.signal;
  private readonly ended = deferred();
  private readonly parallelism: number;
  private subscription: Subscription | undefined;
  private enumerator: 'running' | 'complete' = 'running';
  private gate: 'open' | 'held' | 'closed' = 'open';
  private failure: { readonly error: unknown } | undefined;
  private state: State | undefined;
  private rowsEmitted: number;
  private consuming = 0;
  private readonly turns = new TurnWatch();

  constructor(
    private readonly source: Source<T, Split, State>,
    position: SourcePosition<Split, State>,
    private readonly context: SourceContext,
    private readonly consumer: SplitConsumer<T>,
  ) {
    this.parallelism = source.parallelism ?? 1;
    this.state = position.state;
    this.rowsEmitted = position.rowsEmitted;
    this.add(position.splits, 'last');
    setMaxListeners(0, this.readerSignal);
  }

  /** Resolves when every row of the input is consumed. Rejects at the first failure. */
  run(): Promise<void> {
    const { signal } = this.context;
    const onAbort = (): void => this.fail(signal.reason);
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort, { once: true });
    if (!this.failure && this.rowsAllowed() > 0) this.enumerate();
    this.advance();
    return this.ended.promise;
  }

  position(): SourcePosition<Split, State> {
    return { splits: [...this.entries].map(({ split }) => split), state: this.state, rowsEmitted: this.rowsEmitted };
  }

  /** True while the source stands where no checkpoint may record it. */
  isHeld(): boolean {
    if (this.source.holdsBarrier === undefined || this.rowsAllowed() === 0) return false;
    for (const entry of this.entries) if (this.holds(entry)) return true;
    return false;
  }

  /** Stops batches at the gate, as soon as the source allows it, and gives the position there. */
  async closeGate(signal: AbortSignal): Promise<{ position: SourcePosition<Split, State>; revision: number }> {
    this.gate = 'held';
    this.advance();
    while (this.isHeld() && !this.failure) await this.changed.until(() => !this.isHeld() || !!this.failure, signal);
    this.throwIfFailed();
    this.gate = 'closed';
    return { position: this.position(), revision: this.revision };
  }

  /** Resolves when every batch that passed the gate is consumed. */
  async drained(): Promise<void> {
    await this.changed.until(() => this.consuming === 0 || !!this.failure, this.context.signal);
    this.throwIfFailed();
  }

  openGate(): void {
    this.gate = 'open';
    this.advance();
  }

  /** Tells the readers to end, and waits for them. Batches that they still yield pass if the gate is open. */
  async stopReaders(): Promise<void> {
    this.subscription?.unsubscribe();
    this.readers.abort();
    await withinGrace(Promise.all(this.running.values()), this.context.clock);
  }

  private enumerate(): void {
    const demand$: Observable<void> = defer(() =>
      this.wantsSplits() ? this.demand.pipe(startWith(undefined)) : this.demand,
    );
    const context = { ...this.context, signal: this.readerSignal, demand$, finished$: this.finished.asObservable() };
    this.subscription = defer(() => this.source.enumerate(this.state, context)).subscribe({
      next: ({ splits, state }) => {
        if (splits.length > 0 || state !== this.state) this.revision++;
        this.state = state;
        this.add(splits, 'last');
        // Later, so that an enumerator that answers demand at once is not re-entered.
        if (splits.length > 0) queueMicrotask(() => this.advance());
      },
      error: (error: unknown) => this.fail(error),
      complete: () => {
        this.enumerator = 'complete';
        queueMicrotask(() => this.advance());
      },
    });
  }

  private add(splits: readonly Split[], place: 'first' | 'last'): void {
    for (const [index, split] of splits.entries()) {
      const entry = { split };
      this.entries.add(entry);
      this.waiting.splice(place === 'first' ? index : this.waiting.length, 0, entry);
    }
  }

  /** Starts the readers that may start, asks for splits, and notices the end. */
  private advance(): void {
    this.changed.notify();
    if (this.failure) return;
    const exhausted = this.rowsAllowed() === 0 || (this.enumerator === 'complete' && this.entries.size === 0);
    if (exhausted) {
      if (this.consuming === 0) this.ended.resolve();
      return;
    }
    if (this.readerSignal.aborted) return;
    for (let entry = this.takeNext(); entry; entry = this.takeNext()) this.start(entry);
    if (this.wantsSplits()) this.demand.next();
  }

  private takeNext(): Entry<Split> | undefined {
    if (this.gate === 'open') return this.running.size < this.parallelism ? this.waiting.shift() : undefined;
    if (this.gate === 'closed') return undefined;
    // Readers that wait at the gate must not keep out the splits that the gate waits for.
    const advancing = [...this.running.keys()].filter((entry) => this.holds(entry)).length;
    const index = advancing < this.parallelism ? this.waiting.findIndex((entry) => this.holds(entry)) : -1;
    return index < 0 ? undefined : this.waiting.splice(index, 1)[0];
  }

  private start(entry: Entry<Split>): void {
    const reading = Promise.resolve()
      .then(() => this.read(entry))
      .catch((error: unknown) => {
        if (!this.readerSignal.aborted) this.fail(error);
      })
      .then(() => {
        this.running.delete(entry);
        this.advance();
      });
    this.running.set(entry, reading);
  }

  private async read(entry: Entry<Split>): Promise<void> {
    const rejected: Parameters<Reject>[] = [];
    const context: ReaderContext = {
      ...this.context,
      signal: this.readerSignal,
      reject: (...rejection) => void rejected.push(rejection),
      idleReaders: () => (this.wantsSplits() ? this.parallelism - this.running.size : 0),
      acceptsBlocks: this.consumer.acceptsBlocks === true && this.source.limit === undefined,
    };
    this.context.emit({ type: 'split-started', split: entry.split });
    for await (const batch of this.source.read(entry.split, context)) {
      if (!(await this.pass(entry, batch, rejected.splice(0)))) return;
    }
    // A reader that ends because it was told to has not reached the end of its split, and will reject those rows again.
    if (this.readerSignal.aborted && this.source.replayable !== false) return;
    if (rejected.length === 0) return this.finish(entry);
    // No position lies between the last batch and the end, so these rejections are recorded with the end itself.
    await this.pass(entry, { rows: [], rest: entry.split }, rejected, () => this.finish(entry));
  }

  private finish(entry: Entry<Split>): void {
    if (this.readerSignal.aborted) return;
    this.entries.delete(entry);
    this.revision++;
    this.finished.next(entry.split);
    this.context.emit({ type: 'split-finished', split: entry.split });
  }

  /** Takes one batch through the gate. False if the reader should go no further. */
  private async pass(
    entry: Entry<Split>,
    batch: SourceBatch<T, Split>,
    rejected: Delivery<T>['rejected'],
    onRecorded?: () => void,
  ): Promise<boolean> {
    const mayPass = (): boolean => this.gate === 'open' || (this.gate === 'held' && this.holds(entry));
    while (!mayPass()) await this.changed.until(mayPass, this.readerSignal);
    const allowed = this.rowsAllowed();
    if (this.failure || allowed === 0) return false;

    const rows = batch.rows.length > allowed ? batch.rows.slice(0, allowed) : batch.rows;
    this.rowsEmitted += batch.block?.rowCount ?? rows.length;
    entry.split = batch.rest;
    this.add(batch.spawned ?? [], 'first');
    this.revision++;
    this.consuming++;
    onRecorded?.();
    try {
      await this.consumer.consume({ rows, origins: batch.origins, block: batch.block, rejected });
    } catch (error) {
      this.fail(error);
    }
    this.consuming--;
    if (batch.spawned?.length || this.gate !== 'open' || this.rowsAllowed() === 0) this.advance();

    if (this.turns.isOverdue()) await nextTurn();
    return !this.failure && this.rowsAllowed() > 0;
  }

  private wantsSplits(): boolean {
    return this.gate === 'open' && this.waiting.length === 0 && this.running.size < this.parallelism;
  }

  private holds(entry: Entry<Split>): boolean {
    return this.source.holdsBarrier?.(entry.split) ?? false;
  }

  private rowsAllowed(): number {
    return Math.max(0, (this.source.limit ?? Infinity) - this.rowsEmitted);
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
    this.ended.reject(error);
    this.readers.abort(error);
    this.changed.notify();
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }
}
