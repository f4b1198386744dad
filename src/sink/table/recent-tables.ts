import { type Clock, monotonicMs } from '../../core/clock.js';
import type { TargetTable } from './target-table.js';

const MOST_TABLES = 20_000;
/** A closed table hears of no new column, so it is read again about as soon as the Write API would tell of one (W30). */
const LONGEST_KEPT_MS = 300_000;

/** Keeps what was read of a table past its writer's close, so that opening it again soon needs no request. */
export class RecentTables {
  /** The one that was read longest ago comes first. */
  private readonly tables = new Map<string, { readonly table: TargetTable; readonly readAt: number }>();
  private readonly keptMs: number;

  /** @param idleTimeoutMs - a table that was closed for being idle may have been dropped, and is always looked up */
  constructor(
    private readonly clock: Clock,
    idleTimeoutMs: number,
  ) {
    this.keptMs = Math.min(LONGEST_KEPT_MS, idleTimeoutMs / 2);
  }

  async get(name: string, read: () => Promise<TargetTable>): Promise<TargetTable> {
    const now = monotonicMs(this.clock);
    for (const [oldest, { readAt }] of this.tables) {
      if (now - readAt < this.keptMs && this.tables.size <= MOST_TABLES) break;
      this.tables.delete(oldest);
    }
    const known = this.tables.get(name);
    if (known) return known.table;
    const table = await read();
    this.tables.set(name, { table, readAt: monotonicMs(this.clock) });
    return table;
  }
}
