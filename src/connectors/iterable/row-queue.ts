import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RowGuard } from '../../core/row-guard.js';
import { Condition } from '../../core/waiting.js';

/** Gathers rows that arrive one by one into batches, without holding a lone row back. */
export class RowQueue<T> {
  private end: { readonly failed: boolean; readonly error?: unknown } | undefined;
  private readonly changed = new Condition();

  constructor(
    private readonly batchSize: number,
    private readonly rows: RowGuard<T>,
  ) {}

  get size(): number {
    return this.rows.size;
  }

  push(row: T): void {
    this.rows.add(row);
    if (this.rows.size === 1) this.changed.notify();
  }

  finish(): void {
    this.end ??= { failed: false };
    this.changed.notify();
  }

  fail(error: unknown): void {
    this.end ??= { failed: true, error };
    this.changed.notify();
  }

  room(signal: AbortSignal): Promise<void> {
    return this.changed.until(() => this.rows.size < this.batchSize, signal);
  }

  /** Gives every row that was pushed, also those that came just before a failure or an abort. */
  async *batches(signal: AbortSignal): AsyncGenerator<T[]> {
    for (;;) {
      await this.changed.until(() => this.rows.size > 0 || !!this.end, signal).catch(() => this.finish());
      if (this.rows.size < this.batchSize && !this.end) await nextTurn();
      if (this.rows.size === 0) break;
      const taken = this.rows.take();
      this.changed.notify();
      for (let at = 0; at < taken.length; at += this.batchSize) yield taken.slice(at, at + this.batchSize);
    }
    if (this.end?.failed) throw this.end.error;
  }
}
