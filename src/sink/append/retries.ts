import { monotonicMs } from '../../core/clock.js';
import type { TaskContext } from '../../core/context.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import { hasGrpcStatus } from '../../google/google-error.js';
import { backOff, pauseBefore } from '../../google/retry.js';
import { failureKind } from './failure-kind.js';

const NEW_TABLE_MS = 10 * 60_000;

/** How long the Write API may deny a table that `tables.get` shows (W32). */
function patienceWithHiddenTable(error: unknown, tableAgeMs: number): number {
  if (tableAgeMs > NEW_TABLE_MS) return 5000;
  return hasGrpcStatus(error, 'PERMISSION_DENIED') ? 30_000 : 120_000;
}

/** Spaces and bounds the retries of one piece of work on one table. */
export class Retries {
  private count = 0;
  private startedAt = 0;
  /** Counted beside the clock, which a test may hold still. */
  private pausedMs = 0;

  /** @param confirmTable - gives the table's age, and throws if it is gone or replaced */
  constructor(
    private readonly context: TaskContext,
    private readonly timeoutMs: number,
    private readonly confirmTable: () => Promise<number>,
  ) {}

  /** Call when the work has moved on. */
  reset(): void {
    this.count = this.pausedMs = 0;
  }

  /** Resolves when it is time to try again, and throws if it is too late. */
  async pause(error: unknown, kind = failureKind(error)): Promise<void> {
    const { clock, signal } = this.context;
    signal.throwIfAborted();
    if (this.count === 0) this.startedAt = monotonicMs(clock);
    const patienceMs = kind === 'table-hidden' ? patienceWithHiddenTable(error, await this.confirmTable()) : Infinity;
    if (Math.max(this.pausedMs, monotonicMs(clock) - this.startedAt) >= Math.min(patienceMs, this.timeoutMs)) {
      if (kind !== 'schema-lag') throw error;
      const message = `${messageOf(error)} The table's schema was changed to take these rows, but the Write API has not seen that yet.`;
      throw new BqStreamError('SCHEMA_MISMATCH', message, { cause: error, retryable: true });
    }
    const retry = this.count++;
    // The usual first failure is a connection that has just idled out (W21).
    if (retry === 0 && hasGrpcStatus(error, 'ABORTED')) return;
    this.pausedMs += pauseBefore(retry, error);
    await backOff(this.context, retry, error);
  }

  /** Repeats a call that is safe to repeat, while its failure can heal. */
  async call<R>(call: () => Promise<R>): Promise<R> {
    for (;;) {
      try {
        return await call();
      } catch (error) {
        const kind = failureKind(error);
        if (kind !== 'transient' && kind !== 'table-hidden') throw error;
        await this.pause(error);
      }
    }
  }
}
