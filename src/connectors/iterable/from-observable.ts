import { isObservable, type Observable, Subscription } from 'rxjs';
import { z } from 'zod';
import type { Resource } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import { parseOptions } from '../../core/options.js';
import { RowGuard } from '../../core/row-guard.js';
import type { ReaderContext, Source } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';
import { batchSizeOption, type CountedBatch, countedSource } from './counted-source.js';
import { RowQueue } from './row-queue.js';

/** The options of {@link fromObservable}. */
export interface FromObservableOptions {
  /** The most rows in one batch. Default 1000. */
  readonly batchSize?: number | undefined;
  /** An Observable cannot be slowed down, so the job fails once this many rows wait. Default 1,000,000. */
  readonly maxBufferedRows?: number | undefined;
}

export const fromObservableOptions = z.strictObject({
  batchSize: batchSizeOption,
  maxBufferedRows: z.int().positive().default(1_000_000),
});

/**
 * A source over an Observable, subscribed when `run` is called. It cannot replay: rows that are not
 * committed when the process dies are lost.
 *
 * @example
 * ```ts
 * pipeline(fromObservable(clicks$)).to(bigQuerySink({ table: 'web.clicks', deliveryGuarantee: 'at-least-once' }));
 * ```
 */
export function fromObservable<T>(rows$: Observable<T>, options: FromObservableOptions = {}): Source<T> {
  const { batchSize, maxBufferedRows } = parseOptions(fromObservableOptions, options, 'fromObservable');
  if (!isObservable(rows$)) throw new BqStreamError('BAD_OPTIONS', 'fromObservable: give an RxJS Observable.');

  const subscribed: Resource<{ queue: RowQueue<T>; subscription: Subscription }> = {
    open({ logger }) {
      const queue = new RowQueue(batchSize, new RowGuard<T>('The Observable given to fromObservable', logger));
      const subscription = new Subscription();
      const take = (row: T): void => {
        if (subscription.closed) return;
        if (queue.size < maxBufferedRows) return queue.push(row);
        subscription.unsubscribe();
        const message = `The Observable is ${maxBufferedRows} rows ahead of the sink, and later rows were not taken. Raise maxBufferedRows, or use fromIterable, which has backpressure.`;
        queue.fail(new BqStreamError('LIMIT_EXCEEDED', message));
      };
      subscription.add(
        rows$.subscribe({ next: take, error: (error: unknown) => queue.fail(error), complete: () => queue.finish() }),
      );
      return { queue, subscription };
    },
    close: ({ subscription }) => subscription.unsubscribe(),
  };

  async function* batches(_from: unknown, context: ReaderContext): AsyncGenerator<CountedBatch<T>> {
    const { queue, subscription } = await context.use(subscribed);
    if (context.signal.aborted) subscription.unsubscribe();
    context.signal.addEventListener('abort', () => subscription.unsubscribe(), { once: true });
    for await (const rows of queue.batches(context.signal)) yield { rows };
  }

  const source = countedSource({ name: 'input', fingerprint: 'observable', replayable: false }, batches);
  return wrapSource(source, {
    isHot: true,
    enumerate(restored, context) {
      // In this very tick, so that a row emitted right after the call to `run` is taken.
      void context.use(subscribed);
      return source.enumerate(restored, context);
    },
  });
}
