import type { TaskContext } from '../../core/context.js';
import { Condition } from '../../core/waiting.js';

/** The steps' timers, taken together. */
export interface Timers {
  /** By the job's clock, or Infinity. */
  dueAt(): number;
  /** Resolves when what the timers emitted is with the writers. */
  fire(): Promise<void>;
}

/** Fires timers in a job, between its batches and never inside a barrier. */
export class StepTimer {
  /** Grows with each firing, which a checkpoint must then record. */
  revision = 0;
  private readonly changed = new Condition();
  private batches = 0;
  /** A failed firing stays here: its state has changed and its rows are missing, so no checkpoint may follow. */
  private firing: Promise<void> | undefined;
  private armed: { readonly dueAt: number; readonly cancel: () => void } | undefined;
  /** Undefined while the timers are paused. */
  private onFailure: ((error: unknown) => void) | undefined;

  constructor(
    private readonly timers: Timers,
    private readonly context: Pick<TaskContext, 'clock' | 'signal'>,
  ) {
    context.signal.addEventListener('abort', () => this.disarm(), { once: true });
  }

  /** Runs a batch while no timer fires, so that the rows of neither overtake the other's in a later step. */
  async between(batch: () => Promise<void>): Promise<void> {
    while (this.firing) await this.firing;
    this.batches++;
    try {
      await batch();
    } finally {
      this.batches--;
      this.changed.notify();
    }
    this.arm();
  }

  resume(onFailure: (error: unknown) => void): void {
    this.onFailure = onFailure;
    this.arm();
  }

  /** Resolves when no timer fires, and none does until `resume`. */
  async pause(): Promise<void> {
    this.onFailure = undefined;
    this.disarm();
    await this.firing;
  }

  private arm(): void {
    const { onFailure } = this;
    const { clock, signal } = this.context;
    if (onFailure === undefined || this.firing || signal.aborted) return;
    const dueAt = this.timers.dueAt();
    if (dueAt === this.armed?.dueAt) return;
    this.disarm();
    if (dueAt === Infinity) return;
    const cancel = clock.timer(Math.max(0, dueAt - clock.now()), () => {
      this.armed = undefined;
      this.firing = this.fire();
      this.firing.catch(onFailure);
    });
    this.armed = { dueAt, cancel };
  }

  private disarm(): void {
    this.armed?.cancel();
    this.armed = undefined;
  }

  private async fire(): Promise<void> {
    const { clock, signal } = this.context;
    await this.changed.until(() => this.batches === 0, signal);
    if (this.timers.dueAt() <= clock.now()) {
      this.revision++;
      await this.timers.fire();
    }
    this.firing = undefined;
    this.arm();
  }
}
