import { hostname } from 'node:os';
import { CheckpointRemovedError } from '../core/checkpoint-check.js';
import type { Checkpoint, CheckpointStore, Claim } from '../core/checkpoint.js';
import { uniqueId } from '../core/context.js';
import { BqStreamError, messageOf } from '../core/errors.js';
import { type Contents, type Owner, seal, unseal } from './envelope.js';

/** One durable text with a compare-and-set: all that a technology must offer to keep checkpoints. */
export interface Slot {
  /** Where the text is, for messages. It holds no secret. */
  readonly place: string;
  read(): Promise<{ readonly text: string; readonly revision: string } | undefined>;
  /** Stores the text if the revision is still `expected`, and gives the new one. Undefined if it is not. */
  replace(expected: string | undefined, text: string): Promise<string | undefined>;
  close?(): Promise<void>;
}

/** Each round is lost only to another claim's progress, so this many mean a busy rival. */
const MOST_ROUNDS = 100;

async function reporting<R>(slot: Slot, action: string, work: () => Promise<R>): Promise<R> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof BqStreamError) throw cause;
    throw new BqStreamError(
      'CHECKPOINT_IO',
      `Could not ${action} the checkpoint in ${slot.place}: ${messageOf(cause)}. Check that it is reachable, writable and not full.`,
      { cause, retryable: true },
    );
  }
}

class FencedClaim implements Claim {
  last: Checkpoint | undefined;
  private readonly owner: Owner = {
    id: uniqueId(),
    host: hostname(),
    pid: process.pid,
    claimedAt: new Date().toISOString(),
  };
  private revision: string | undefined;
  /** True after a write that may or may not have landed, or may still land. */
  private inDoubt = false;
  private acquired = false;

  constructor(private readonly slot: Slot) {}

  async acquire(): Promise<void> {
    this.last = await this.rewrite(async () => (await this.read())?.checkpoint);
    this.acquired = true;
  }

  save(next: Checkpoint): Promise<void> {
    return reporting(this.slot, 'save', async () => {
      if (await this.write(next)) return;
      // The rival may be this claim itself: a client's retry, or an earlier write that landed late.
      await this.rewrite(() => this.readOwn().then(() => next));
    });
  }

  reload(): Promise<Checkpoint | undefined> {
    // Writing what we read makes it durable, and moves the revision past any write still on its way.
    return reporting(this.slot, 'read', () => (this.inDoubt ? this.rewrite(() => this.readOwn()) : this.readOwn()));
  }

  async release(): Promise<void> {
    await this.slot.close?.();
  }

  private async rewrite(choose: () => Promise<Checkpoint | undefined>): Promise<Checkpoint | undefined> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const checkpoint = await choose();
      if (await this.write(checkpoint)) return checkpoint;
    }
    throw new Error('another process keeps changing it');
  }

  private async write(checkpoint: Checkpoint | undefined): Promise<boolean> {
    this.inDoubt = true;
    const revision = await this.slot.replace(this.revision, seal({ owner: this.owner, checkpoint }));
    if (revision === undefined) return false;
    this.revision = revision;
    this.inDoubt = false;
    return true;
  }

  private async read(): Promise<Contents | undefined> {
    const found = await this.slot.read();
    const contents = found && unseal(found.text, this.slot.place);
    // A claim that adopted a rival's revision could overwrite the rival's checkpoint.
    if (!this.acquired || contents?.owner.id === this.owner.id) this.revision = found?.revision;
    return contents;
  }

  private async readOwn(): Promise<Checkpoint | undefined> {
    const contents = await this.read();
    if (contents?.owner.id === this.owner.id) return contents.checkpoint;
    if (contents === undefined) throw new CheckpointRemovedError(this.slot.place);
    const { pid, host, claimedAt } = contents.owner;
    throw new BqStreamError(
      'CLAIM_LOST',
      `Another process (pid ${pid} on ${host}) took this job over at ${claimedAt}, so this process stops and commits nothing more. Run one process at a time on ${this.slot.place}.`,
    );
  }
}

/** A store on any {@link Slot}. Each peek and each claim opens its own, and closes it. */
export function fencedStore(openSlot: () => Slot): CheckpointStore {
  return {
    async peek() {
      const slot = openSlot();
      try {
        const found = await reporting(slot, 'read', () => slot.read());
        return found && unseal(found.text, slot.place).checkpoint;
      } finally {
        await slot.close?.();
      }
    },
    async claim() {
      const slot = openSlot();
      const claim = new FencedClaim(slot);
      try {
        await reporting(slot, 'claim', () => claim.acquire());
        return claim;
      } catch (error) {
        await claim.release();
        throw error;
      }
    },
  };
}
