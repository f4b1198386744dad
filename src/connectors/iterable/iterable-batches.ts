import { RowGuard } from '../../core/row-guard.js';
import type { ReaderContext } from '../../core/source.js';
import { RowQueue } from './row-queue.js';

export type Rows<T> = Iterable<T> | AsyncIterable<T>;

const MAKER = 'The iterable given to fromIterable';
/** How long a stop waits for a row that was asked for. An idle iterable may never give it. */
const AWAITED_ROW_MS = 1000;

/** No code of the program runs between an array's rows, so they need no guard. */
function* arrayBatches<T>(rows: readonly T[], batchSize: number, signal: AbortSignal): Generator<T[]> {
  for (let at = 0; at < rows.length;) {
    const batch = rows.slice(at, at + batchSize);
    at += batch.length;
    yield batch;
    if (signal.aborted) return;
  }
}

function* syncBatches<T>(rows: Iterable<T>, batchSize: number, { signal, logger }: ReaderContext): Generator<T[]> {
  const batch = new RowGuard<T>(MAKER, logger);
  try {
    for (const row of rows) {
      batch.add(row);
      if (batch.size < batchSize) continue;
      yield batch.take();
      if (signal.aborted) return;
    }
  } catch (error) {
    if (batch.size > 0) yield batch.take();
    throw error;
  }
  if (batch.size > 0) yield batch.take();
}

async function* asyncBatches<T>(
  rows: AsyncIterable<T>,
  batchSize: number,
  canReplay: boolean,
  { signal, logger, clock }: ReaderContext,
): AsyncGenerator<T[]> {
  const queue = new RowQueue(batchSize, new RowGuard<T>(MAKER, logger));
  let isOver = false;
  const pump = async (): Promise<void> => {
    for await (const row of rows) {
      if (isOver) {
        if (!canReplay) logger.warn(`${MAKER} gave a row after the job had stopped. That row is not written.`);
        return;
      }
      queue.push(row);
      if (queue.size >= batchSize) await queue.room(signal).catch(() => undefined);
      if (signal.aborted) return;
    }
  };
  pump().then(
    () => queue.finish(),
    (error: unknown) => queue.fail(error),
  );

  const ended = new AbortController();
  let cancelWait = (): void => undefined;
  const end = (): void => {
    isOver = true;
    ended.abort();
  };
  const onAbort = (): void => {
    if (canReplay) end();
    else cancelWait = clock.timer(AWAITED_ROW_MS, end);
  };
  if (signal.aborted) onAbort();
  else signal.addEventListener('abort', onAbort, { once: true });
  try {
    yield* queue.batches(ended.signal);
  } finally {
    signal.removeEventListener('abort', onAbort);
    cancelWait();
    end();
  }
}

/** @param canReplay - false if a row that this read leaves out is lost */
export function batchesOf<T>(rows: Rows<T>, batchSize: number, canReplay: boolean, context: ReaderContext): Rows<T[]> {
  if (Symbol.asyncIterator in rows) return asyncBatches(rows, batchSize, canReplay, context);
  return Array.isArray(rows)
    ? arrayBatches(rows as T[], batchSize, context.signal)
    : syncBatches(rows, batchSize, context);
}
