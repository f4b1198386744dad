import { Observable } from 'rxjs';
import { openTaskScope, type TaskContext } from './context.js';
import { BqStreamError } from './errors.js';
import { describeRejection, type Reject } from './rejection.js';
import type { IterableSource, Source } from './source.js';
import { type Delivery, SplitPool, START_OF_INPUT } from './split-pool.js';
import { abortable, Condition, deferred } from './waiting.js';

/** What a read without checkpoints takes from its caller. */
export type ReadSettings = Partial<Pick<TaskContext, 'signal' | 'clock' | 'logger' | 'metrics' | 'emit'>>;

/** Without a sink there is no policy for bad rows. */
export const refuseRow: Reject = (_row, reason, origin) => {
  const way = 'Fix the row, or read through a pipeline whose sink sets onBadRow.';
  throw new BqStreamError('BAD_ROW', `${describeRejection(reason, origin)} ${way}`);
};

/** Reads a source from its start, without checkpoints. A row that it rejects is an error. */
export async function* readBatches<T>(source: Source<T>, settings: ReadSettings = {}): AsyncGenerator<Delivery<T>> {
  const scope = openTaskScope(settings);
  const { signal } = scope.context;
  const offers: { delivery: Delivery<T>; taken: () => void }[] = [];
  const changed = new Condition();
  let ended = false;
  const context = { ...scope.context, sinkSchema: () => Promise.resolve(undefined) };
  const pool = new SplitPool(source, START_OF_INPUT, context, {
    consume(delivery) {
      const taken = deferred();
      offers.push({ delivery, taken: taken.resolve });
      changed.notify();
      return abortable(taken.promise, signal);
    },
  });
  const reading = pool.run();
  const onEnd = (): void => {
    ended = true;
    changed.notify();
  };
  reading.then(onEnd, onEnd);
  try {
    for (;;) {
      await changed.until(() => offers.length > 0 || ended, signal);
      const offer = offers.shift();
      if (offer === undefined) return await reading;
      for (const rejection of offer.delivery.rejected) refuseRow(...rejection);
      if (offer.delivery.rows.length > 0) yield offer.delivery;
      offer.taken();
    }
  } finally {
    scope.abort();
    await pool.stopReaders();
    await scope.close();
  }
}

type Read<T> = (signal?: AbortSignal) => AsyncIterable<{ readonly rows: T[] }>;

/** A generator takes `return` only after the row that it waits for, which a followed table may never have. */
function rowIterator<T>(read: Read<T>): AsyncGenerator<T> {
  const left = new AbortController();
  async function* rows(): AsyncGenerator<T> {
    try {
      for await (const batch of read(left.signal)) for (const row of batch.rows) yield row;
    } catch (error) {
      if (error !== left.signal.reason || !left.signal.aborted) throw error;
    }
  }
  const iterator = rows();
  const [finish, fail] = [iterator.return.bind(iterator), iterator.throw.bind(iterator)];
  iterator.return = (value) => {
    left.abort();
    return finish(value);
  };
  iterator.throw = (error) => {
    left.abort();
    return fail(error);
  };
  return iterator;
}

/** Both ways to read rows alone, from a function that starts a read. */
export function rowReaders<T>(read: Read<T>): AsyncIterable<T> & { readonly rows$: Observable<T> } {
  const rows$ = new Observable<T>((subscriber) => {
    const controller = new AbortController();
    const pump = async (): Promise<void> => {
      for await (const { rows } of read(controller.signal)) for (const row of rows) subscriber.next(row);
    };
    pump().then(
      () => subscriber.complete(),
      (error: unknown) => subscriber.error(error),
    );
    return () => controller.abort();
  });
  // RxJS's `from` takes this before the iterator, which it would leave only at the next row.
  const interop = { [(Symbol as { observable?: symbol }).observable ?? '@@observable']: () => rows$ };
  return { ...interop, [Symbol.asyncIterator]: () => rowIterator(read), rows$ };
}

/** Lets a source be read alone, as an async iterable or through `rows$`. */
export function iterableSource<T, Split, State, Members = unknown>(
  source: Source<T, Split, State> & Members,
): IterableSource<T> & Members {
  return Object.assign(
    source,
    rowReaders((signal) => readBatches(source as Source<T>, { signal })),
  );
}
