import { tap } from 'rxjs';
import { textOf } from '../connectors/iterable/row-mark.js';
import { systemClock } from '../core/clock.js';
import { openTaskScope } from '../core/context.js';
import { messageOf } from '../core/errors.js';
import type { TableField } from '../core/field.js';
import { silentLogger } from '../core/logger.js';
import type { Source, SourceContext, SourcePosition } from '../core/source.js';
import { type Delivery, SplitPool, START_OF_INPUT } from '../core/split-pool.js';
import { fromStored, toStored } from '../core/stored-json.js';
import { deferred } from '../core/waiting.js';
import { wrapSource } from '../core/wrap.js';
import type { CheckSettings } from './options.js';
import type { Breach } from './promises.js';
import { keysOf, listed, without } from './row-keys.js';

/** A place where a checkpoint could have been taken. */
export interface Stop {
  readonly step: string;
  /** As text, which is how a store keeps it. Undefined before the first checkpoint. */
  readonly position: string | undefined;
  /** What was read up to here, in all attempts. */
  readonly rows: readonly string[];
  readonly rejected: readonly string[];
}

export interface ReadingPlan {
  readonly settings: CheckSettings & { readonly settleMs: number };
  readonly jobId: string;
  readonly acceptsBlocks: boolean;
  readonly sinkFields?: readonly TableField[] | undefined;
  /** Where an earlier attempt crashed. */
  readonly from?: Stop;
  /** What a read without a crash rejects. */
  readonly rejected?: readonly string[];
}

const positionIn = (text: string): SourcePosition<unknown, unknown> =>
  fromStored(JSON.parse(text)) as SourcePosition<unknown, unknown>;

/** One attempt's read of a source, from its start or from a stop, to the end of the expected rows. */
export class SourceReading {
  readonly stops: Stop[] = [];
  readonly rows: string[];
  readonly rejected: string[];
  hadBlocks = false;
  fields: readonly TableField[] | undefined;
  private readonly expected: string[];
  private readonly isEndless: boolean;
  private readonly watched: { readonly what: string; readonly value: unknown; readonly text: string }[] = [];
  private readonly over = deferred<'ended' | 'overrun' | 'timed out'>();
  private pool: SplitPool<unknown, unknown, unknown> | undefined;
  private breach: Breach | undefined;
  private cancelSettling: (() => void) | undefined;
  private call = 'verify';
  private readers = 0;
  private readonly counts = { discovery: 0, batch: 0, split: 0 };

  constructor(
    private readonly source: Source<unknown>,
    private readonly plan: ReadingPlan,
  ) {
    this.rows = [...(plan.from?.rows ?? [])];
    this.rejected = [...(plan.from?.rejected ?? [])];
    this.expected = keysOf(plan.settings.rows, plan.settings);
    this.isEndless = source.boundedness === 'continuous-unbounded';
  }

  /** Gives the first promise that the source broke. */
  async run(): Promise<Breach | undefined> {
    const { jobId, settings, from, sinkFields } = this.plan;
    const scope = openTaskScope({
      jobId,
      clock: settings.clock,
      logger: silentLogger,
      emit: ({ type }) => {
        if (type === 'split-finished') this.addStop(`the end of split ${++this.counts.split}`);
      },
    });
    const context = {
      ...scope.context,
      sinkSchema: () => Promise.resolve(sinkFields),
      run: { hasSteps: false, hasState: false },
    };
    const cancelTimeout = systemClock.timer(settings.timeoutMs, () => this.over.resolve('timed out'));
    this.read(context).then(() => this.over.resolve('ended'), this.over.reject);
    const outcome = await this.over.promise.then(
      (end) => this.wrongRows(end),
      (cause: unknown) => this.breachOf(from ? 'recovers' : 'runs', `in ${this.call}`, messageOf(cause), cause),
    );
    cancelTimeout();
    this.cancelSettling?.();
    const { pool } = this;
    this.pool = undefined;
    scope.abort();
    await pool?.stopReaders();
    const stuck =
      this.readers > 0 ? this.breachOf('stops', 'when it was told to stop', 'It was still running.') : undefined;
    await scope.close();
    // A split that was changed in place is the cause of whatever else went wrong.
    return this.breach ?? this.changedInPlace() ?? outcome ?? stuck;
  }

  private async read(context: SourceContext): Promise<void> {
    const { source, plan } = this;
    const stored = plan.from?.position;
    if (stored) await source.verify?.(positionIn(stored), context);
    this.call = 'schema';
    if (!plan.from) this.fields = await source.schema?.(context);
    this.call = 'restore';
    const saved = stored ? positionIn(stored) : { ...START_OF_INPUT, splits: [] };
    const position = (await source.restore?.(saved, context)) ?? saved;
    this.watch('the position that it started from', position);
    this.call = 'enumerate or read';
    this.pool = new SplitPool(this.observed(), position, context, {
      acceptsBlocks: plan.acceptsBlocks,
      consume: (delivery) => Promise.resolve(this.take(delivery)),
    });
    if (source.restore) this.addStop('restore');
    this.noticeEnd();
    await this.pool.run();
  }

  private observed(): Source<unknown> {
    const changes: Partial<Source<unknown>> = {
      enumerate: (restored, context) =>
        this.source.enumerate(restored, context).pipe(
          tap(({ splits, state }) => {
            const step = `discovery ${++this.counts.discovery}`;
            this.watch(`the splits and state of ${step}`, [...splits, state]);
            // The pool has the discovery by then.
            queueMicrotask(() => this.addStop(step));
          }),
        ),
      read: (split, context) => this.batches(this.source.read(split, context)),
    };
    return wrapSource(this.source, changes, { passesBlocks: true });
  }

  private async *batches(batches: ReturnType<Source<unknown>['read']>): ReturnType<Source<unknown>['read']> {
    this.readers++;
    try {
      for await (const batch of batches) {
        this.watch(`the splits of batch ${this.counts.batch + 1}`, [batch.rest, ...(batch.spawned ?? [])]);
        yield batch;
      }
    } finally {
      this.readers--;
    }
  }

  private take({ rows, block, rejected }: Delivery<unknown>): void {
    this.hadBlocks ||= block !== undefined;
    for (const key of keysOf(block?.decode() ?? rows, this.plan.settings)) this.rows.push(key);
    for (const [row] of rejected) this.rejected.push(textOf(row));
    this.addStop(`batch ${++this.counts.batch}`);
    this.noticeEnd();
  }

  /** A source without an end is given a moment more, in which a row too many would show. */
  private noticeEnd(): void {
    if (this.rows.length > this.expected.length) this.over.resolve('overrun');
    if (!this.isEndless || this.rows.length < this.expected.length || !this.pool) return;
    this.cancelSettling ??= systemClock.timer(this.plan.settings.settleMs, () => this.over.resolve('ended'));
  }

  private addStop(step: string): void {
    if (this.pool === undefined || this.breach || this.pool.isHeld()) return;
    const position = JSON.stringify(toStored(this.pool.position()));
    this.stops.push({ step: `after ${step}`, position, rows: [...this.rows], rejected: [...this.rejected] });
  }

  private watch(what: string, value: unknown): void {
    try {
      toStored(value);
    } catch (cause) {
      this.breach ??= this.breachOf('plainData', `at ${what}`, messageOf(cause), cause);
      throw cause;
    }
    this.watched.push({ what, value, text: textOf(value) });
  }

  private changedInPlace(): Breach | undefined {
    const changed = this.watched.find(({ value, text }) => textOf(value) !== text);
    return (
      changed && this.breachOf('immutable', `at ${changed.what}`, `${changed.text} became ${textOf(changed.value)}.`)
    );
  }

  private wrongRows(end: 'ended' | 'overrun' | 'timed out'): Breach | undefined {
    const { from, rejected, settings } = this.plan;
    const step = end === 'timed out' ? `in ${this.call}, after ${settings.timeoutMs} ms` : 'reading on to the end';
    const [tooMany, tooFew] = from ? (['noRepeat', 'noSkip'] as const) : (['allRows', 'allRows'] as const);
    const [extra, missing] = [without(this.rows, this.expected), without(this.expected, this.rows)];
    if (extra.length > 0) return this.breachOf(tooMany, step, listed(extra, 'too many'));
    if (missing.length > 0) return this.breachOf(tooFew, step, listed(missing, 'missing'));
    if (this.isEndless) return undefined;
    if (end === 'timed out')
      return this.breachOf('ends', step, 'It gave every row, but `enumerate` or `read` goes on.');
    if (rejected === undefined) return undefined;
    const [again, unreported] = [without(this.rejected, rejected), without(rejected, this.rejected)];
    if (again.length > 0) return this.breachOf(tooMany, step, listed(again, 'rejected again'));
    return unreported.length > 0 ? this.breachOf(tooFew, step, listed(unreported, 'never rejected')) : undefined;
  }

  private breachOf(promise: Breach['promise'], step: string, found: string, cause?: unknown): Breach {
    const { from, acceptsBlocks } = this.plan;
    const context = from ? `resumed from a crash ${from.step}` : 'without a crash';
    return { promise, step: `${context}${acceptsBlocks ? ', with blocks' : ''}, ${step}`, found, cause };
  }
}
