import type { Clock } from '../../core/clock.js';
import { BqStreamError } from '../../core/errors.js';
import { abortable, deferred } from '../../core/waiting.js';

/** Enforces `checkpointTimeoutMs` on one step at a time, and stands still during excused waits. */
export class CheckpointTimer {
  private excusedWaits = 0;
  private step: { remainingMs: number; readonly expire: () => void } | undefined;
  private ticking: { readonly since: number; readonly cancel: () => void } | undefined;

  constructor(
    private readonly timeoutMs: number,
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {}

  /** @param what - completes "A checkpoint timed out while …" */
  async limit<R>(what: () => string, work: () => Promise<R>): Promise<R> {
    this.signal.throwIfAborted();
    const result = deferred<R>();
    const expire = (): void => {
      const message = `A checkpoint timed out after ${this.timeoutMs} ms while ${what()}. If that step is slow and not stuck, raise checkpointTimeoutMs.`;
      result.reject(new BqStreamError('CHECKPOINT_TIMEOUT', message, { retryable: true }));
    };
    this.step = { remainingMs: this.timeoutMs, expire };
    this.update();
    try {
      work().then(result.resolve, result.reject);
      return await abortable(result.promise, this.signal);
    } finally {
      this.step = undefined;
      this.update();
    }
  }

  readonly offTheClock = async <R>(wait: Promise<R>): Promise<R> => {
    this.excusedWaits++;
    this.update();
    try {
      return await wait;
    } finally {
      this.excusedWaits--;
      this.update();
    }
  };

  private update(): void {
    if (this.ticking) {
      this.ticking.cancel();
      // Not the job's clock: a test may move that by days while a deadline stays real.
      if (this.step) this.step.remainingMs -= performance.now() - this.ticking.since;
      this.ticking = undefined;
    }
    if (this.step && this.excusedWaits === 0) {
      const cancel = this.clock.timer(Math.max(0, this.step.remainingMs), this.step.expire);
      this.ticking = { since: performance.now(), cancel };
    }
  }
}
