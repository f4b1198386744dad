import { monotonicMs } from '../core/clock.js';
import type { Source } from '../core/source.js';
import { wrapSource } from '../core/wrap.js';

/** Batches small enough that a paced job moves, and can checkpoint, ten times a second. */
export function pacedBatchRows(rowsPerSecond: number): number {
  return Math.min(2048, Math.ceil(rowsPerSecond / 10));
}

/** Holds each batch back until the rate allows it. Time spent waiting for input earns no burst later. */
export function paced<T>(source: Source<T>, rowsPerSecond: number): Source<T> {
  let freeAtMs = 0;
  const changes: Partial<Source<T>> = {
    // Each worker would have the whole rate to itself.
    distributable: false,
    async *read(split, context) {
      const { clock, signal } = context;
      for await (const batch of source.read(split, context)) {
        const waitMs = Math.max(0, freeAtMs - monotonicMs(clock));
        freeAtMs = monotonicMs(clock) + waitMs + ((batch.block?.rowCount ?? batch.rows.length) * 1000) / rowsPerSecond;
        if (waitMs > 0) await clock.sleep(waitMs, signal);
        yield batch;
      }
    },
  };
  return wrapSource(source, changes, { passesBlocks: true });
}
