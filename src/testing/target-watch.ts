import type { Breach } from './promises.js';
import { listed, without } from './row-keys.js';

/** Knows which of a job's rows may be visible in its target, and which must be. */
export class TargetWatch {
  isExactlyOnce = false;
  private rowsAllowed = 0;
  private rowsDue = 0;
  private lastCommit: number | undefined;
  private isRepeat = false;

  /** @param keys - the job's rows, in the order in which they are written */
  constructor(private readonly keys: readonly string[]) {}

  /** @param rows - how many of the first rows the checkpoint covers */
  commitBegins(rows: number, checkpointId: number): void {
    this.rowsAllowed = Math.max(this.rowsAllowed, rows);
    this.isRepeat = checkpointId === this.lastCommit;
    this.lastCommit = checkpointId;
  }

  commitRepeats(): void {
    this.isRepeat = true;
  }

  mustShow(rows: number): void {
    this.rowsDue = Math.max(this.rowsDue, rows);
  }

  /** What is wrong with the rows that `read` finds, if anything. */
  async judge(read: () => Promise<string[]>): Promise<Pick<Breach, 'promise' | 'found'> | undefined> {
    // A commit may go on during the read, so what is due counts as it was before, and what is allowed as it is after.
    const due = this.keys.slice(0, this.rowsDue);
    const visible = await read();
    const known = new Set(this.keys);
    const strange = visible.filter((key) => !known.has(key));
    if (strange.length > 0) return { promise: 'intact', found: listed(strange, 'never written') };
    const missing = without(due, visible);
    if (missing.length > 0)
      return { promise: this.isRepeat ? 'idempotent' : 'durable', found: listed(missing, 'missing') };
    if (!this.isExactlyOnce) return undefined;
    const allowed = this.keys.slice(0, this.rowsAllowed);
    const extra = without(visible, allowed);
    const early = extra.filter((key) => !allowed.includes(key));
    if (early.length > 0) return { promise: 'hidden', found: listed(early, 'visible') };
    if (extra.length === 0) return undefined;
    return { promise: this.isRepeat ? 'idempotent' : 'once', found: listed(extra, 'too many') };
  }
}
