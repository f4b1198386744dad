import { checkedCheckpoint } from '../../core/checkpoint-check.js';
import type { Checkpoint, CheckpointStore, Claim } from '../../core/checkpoint.js';
import { abortable } from '../../core/waiting.js';

function checked(found: Checkpoint | null | undefined): Checkpoint | undefined {
  return found ? checkedCheckpoint(found, 'the store') : undefined;
}

/** One run's use of a store. It claims once, and keeps the claim through restarts. */
export class CheckpointLog {
  /** The last checkpoint that this run has read under its claim, or saved. */
  latest: Checkpoint | undefined;
  private claiming: Promise<Claim> | undefined;
  private claim: Claim | undefined;
  private lastSave: Promise<unknown> = Promise.resolve();

  constructor(private readonly store: CheckpointStore) {}

  get isClaimed(): boolean {
    return this.claim !== undefined;
  }

  async peek(): Promise<Checkpoint | undefined> {
    return checked(await this.store.peek());
  }

  /** Claims the job if this run has not yet, and reads where it stands. */
  async load(signal: AbortSignal): Promise<Checkpoint | undefined> {
    // A claim that timed out may still succeed, and a second one would then fence this run.
    this.claiming ??= this.store.claim().catch((error: unknown) => {
      this.claiming = undefined;
      throw error;
    });
    const isFirst = this.claim === undefined;
    this.claim = await abortable(this.claiming, signal);
    // A save that timed out must not land after its outcome was read.
    await abortable(this.lastSave, signal);
    if (this.claim.reload) this.latest = checked(await this.claim.reload(signal));
    else this.latest = isFirst ? checked(this.claim.last) : await this.peek();
    return this.latest;
  }

  async save(next: Checkpoint, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const saving = this.claim!.save(next);
    this.lastSave = saving.catch(() => undefined);
    await saving;
    this.latest = next;
    // An attempt that ended meanwhile must not go on to commit.
    signal.throwIfAborted();
  }

  async release(): Promise<void> {
    await (await this.claiming)?.release?.();
  }
}
