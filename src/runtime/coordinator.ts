import type { Checkpoint } from '../core/checkpoint.js';
import type { TaskContext } from '../core/context.js';
import { BqStreamError } from '../core/errors.js';
import type { SourcePosition } from '../core/source.js';
import type { SplitPool } from '../core/split-pool.js';
import { Condition } from '../core/waiting.js';
import type { Dataflow } from './dataflow.js';
import type { ReplayBuffer } from './replay-buffer.js';
import type { CheckpointTimer } from './protocol/checkpoint-timer.js';
import type { Committer } from './protocol/committer.js';
import { prepare, PREPARING } from './protocol/prepare.js';

export interface CoordinatorParts {
  readonly pool: SplitPool<unknown, unknown, unknown>;
  readonly flow: Dataflow;
  readonly timer: CheckpointTimer;
  readonly committer: Committer;
  readonly replay: ReplayBuffer | undefined;
  readonly context: TaskContext;
  readonly intervalMs: number;
  /** Aborts when the user asks for a clean stop. */
  readonly stop: AbortSignal;
  /** Ends the attempt, from whatever it waits for. */
  abort(reason: unknown): void;
  onCommitted(checkpoint: Checkpoint, durationMs: number): void;
}

/** Takes an attempt's checkpoints, one after the other, until the input ends or the user stops it. */
export class Coordinator {
  private readonly changed = new Condition();
  private inputEnded = false;
  /** At the last barrier. If that checkpoint fails, so does the attempt. */
  private savedRevision = 0;

  constructor(
    private readonly parts: CoordinatorParts,
    private last: Checkpoint,
  ) {}

  async run(): Promise<'finished' | 'stopped'> {
    const { pool, flow, replay, stop } = this.parts;
    const notify = (): void => this.changed.notify();
    stop.addEventListener('abort', notify, { once: true, signal: this.parts.context.signal });
    replay?.whenFull(notify);
    flow.runTimers(this.fail);
    pool.run().then(() => {
      this.inputEnded = true;
      notify();
    }, this.fail);

    for (let startedAt = performance.now(); ;) {
      await this.untilDue(startedAt);
      startedAt = performance.now();
      if (this.inputEnded) {
        const status = replay?.wasStopped ? 'stopped' : 'finished';
        if (status === 'finished') await flow.end();
        await this.checkpoint(status === 'finished' ? 'end' : 'stop');
        return status;
      }
      const stopping = this.isStopping();
      if (stopping && pool.isHeld()) return 'stopped';
      if (pool.revision + flow.revision !== this.savedRevision) await this.checkpoint(stopping ? 'stop' : 'interval');
      if (stopping) return 'stopped';
    }
  }

  private readonly fail = (error: unknown): void => this.parts.abort(error);

  /** With a source that cannot replay, a stop ends the input instead, so that no row that was taken is left out. */
  private isStopping(): boolean {
    return this.parts.stop.aborted && this.parts.replay === undefined;
  }

  private async untilDue(lastStartedAt: number): Promise<void> {
    const { context, intervalMs, replay } = this.parts;
    let elapsed = false;
    // Slow checkpoints must still leave time for rows between them.
    const waitMs = Math.max(intervalMs - (performance.now() - lastStartedAt), intervalMs / 10);
    const cancel = context.clock.timer(waitMs, () => {
      elapsed = true;
      this.changed.notify();
    });
    const isDue = (): boolean => elapsed || this.inputEnded || this.isStopping() || replay?.isFull === true;
    await this.changed.until(isDue, context.signal).finally(cancel);
  }

  private async checkpoint(occasion: 'interval' | 'stop' | 'end'): Promise<void> {
    const { pool, flow, timer, committer, context } = this.parts;
    const barrier = await this.closeGate();
    if (barrier === undefined) return;
    const startedAt = performance.now();
    let step = PREPARING;
    await timer.limit(
      () => step,
      async () => {
        const endOfInput = occasion === 'end';
        const next = await prepare(this.last, { pool, position: barrier.position, endOfInput }, flow, context.clock);
        this.savedRevision = barrier.revision + flow.revision;
        if (occasion === 'interval') {
          pool.openGate();
          flow.runTimers(this.fail);
        }

        // Save first: a commit without a saved checkpoint would be repeated as new rows after a crash.
        step = 'it was saved';
        const saved = await committer.save(next, this.last);
        step = 'it was committed';
        const { checkpoint, lost } = await committer.complete(saved);
        if (lost) throw new BqStreamError('COMMIT_LOST', lost.message, { cause: lost, retryable: true });
        this.last = checkpoint;
      },
    );
    this.parts.onCommitted(this.last, performance.now() - startedAt);
  }

  /** Undefined if a stop came while the source held the barrier back. */
  private async closeGate(): Promise<{ position: SourcePosition<unknown, unknown>; revision: number } | undefined> {
    const { pool, stop, context } = this.parts;
    try {
      return await pool.closeGate(stop);
    } catch (error) {
      context.signal.throwIfAborted();
      if (stop.aborted && error === stop.reason) return undefined;
      throw error;
    }
  }
}
