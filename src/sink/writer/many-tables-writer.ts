import pLimit from 'p-limit';
import { monotonicMs } from '../../core/clock.js';
import { warnOnce } from '../../core/logger.js';
import type { Origins } from '../../core/rejection.js';
import type { SinkWriter, WriterContext } from '../../core/sink.js';
import { notA } from '../../schema/values/value-error.js';
import type { WriterLoad } from '../append/writer-load.js';
import { asRowFault, type TableWriter } from './table-writer.js';
import type { WriterMetrics } from './writer-metrics.js';

const TABLES_OPENED_AT_ONCE = 8;
/** A table that had a row this recently is likely to be opened again. */
const BUSY_MS = 60_000;

export interface TableRouting<Committable> {
  readonly context: WriterContext;
  readonly load: WriterLoad;
  readonly metrics: WriterMetrics;
  readonly maxOpenTables: number;
  readonly idleTimeoutMs: number;
  readonly tableOf: (row: never) => unknown;
  /** Throws if the text is not a table's name. */
  checkName(table: string): void;
  open(table: string): Promise<TableWriter<Committable>>;
  /** Closes what the tables shared. */
  close(): void;
}

interface Share {
  readonly rows: unknown[];
  readonly indexes: number[];
}

/** A sink's writer for rows that each name their table. */
export class ManyTablesWriter<Committable> implements SinkWriter<unknown, Committable> {
  /** The least recently used comes first. */
  private readonly tables = new Map<string, { readonly writer: TableWriter<Committable>; usedAt: number }>();
  /** Of tables that were closed since the last checkpoint. */
  private readonly committables: Committable[] = [];
  private isClosed = false;

  constructor(private readonly routing: TableRouting<Committable>) {}

  async write(rows: unknown[], origins?: Origins): Promise<void> {
    const { context, metrics, maxOpenTables } = this.routing;
    metrics.seen(rows.length);
    // Open tables come first, so that none is closed to make room just before its own rows are written.
    const shares = [...this.split(rows, origins)].sort(
      ([a], [b]) => Number(this.tables.has(b)) - Number(this.tables.has(a)),
    );
    for (let start = 0; start < shares.length; start += maxOpenTables) {
      const group = shares.slice(start, start + maxOpenTables);
      await this.openAll(group.map(([table]) => table));
      for (const [table, { rows: share, indexes }] of group) {
        context.signal.throwIfAborted();
        await this.tables.get(table)?.writer.write(share, origins && ((index) => origins(indexes[index] ?? 0)));
      }
    }
  }

  async prepareCommit(): Promise<Committable[]> {
    const { context, metrics, idleTimeoutMs } = this.routing;
    const prepared = await Promise.all([...this.tables.values()].map(({ writer }) => writer.output.prepare()));
    const idleSince = monotonicMs(context.clock) - idleTimeoutMs;
    for (const [table, { usedAt }] of this.tables) if (usedAt <= idleSince) this.closeTable(table);
    metrics.reset();
    return [...this.committables.splice(0), ...prepared.flat()];
  }

  close(): Promise<void> {
    this.isClosed = true;
    for (const table of this.tables.keys()) this.closeTable(table);
    this.routing.close();
    this.routing.load.close();
    this.routing.metrics.reset();
    return Promise.resolve();
  }

  private split(rows: unknown[], origins: Origins | undefined): Map<string, Share> {
    const { routing } = this;
    const shares = new Map<string, Share>();
    rows.forEach((row, index) => {
      let share: Share | undefined;
      try {
        const table = routing.tableOf(row as never);
        if (typeof table !== 'string') throw notA('table name', table);
        share = shares.get(table);
        if (share === undefined) {
          if (!this.tables.has(table)) routing.checkName(table);
          shares.set(table, (share = { rows: [], indexes: [] }));
        }
      } catch (error) {
        routing.context.reject(row, asRowFault(error, 'the row names no table').rejection, origins?.(index));
        return;
      }
      share.rows.push(row);
      share.indexes.push(index);
    });
    return shares;
  }

  private async openAll(names: readonly string[]): Promise<void> {
    const { context, maxOpenTables } = this.routing;
    const usedAt = monotonicMs(context.clock);
    const missing: string[] = [];
    for (const name of names) {
      const open = this.tables.get(name);
      this.tables.delete(name);
      if (open) this.tables.set(name, { writer: open.writer, usedAt });
      else missing.push(name);
    }
    if (missing.length === 0) return;
    const evicted = [...this.tables].slice(0, Math.max(0, this.tables.size + missing.length - maxOpenTables));
    if (evicted.some(([, open]) => usedAt - open.usedAt < BUSY_MS)) {
      warnOnce(
        context.logger,
        'maxOpenTables',
        `Rows go to more tables at a time than the ${maxOpenTables} that maxOpenTables lets a writer keep open. Each reopening sends a small ` +
          'append and, exactly once, creates a write stream. Raise maxOpenTables above the number of busy tables.',
      );
    }
    await Promise.all(
      evicted.map(async ([name, { writer }]) => {
        this.committables.push(...(await writer.output.prepare()));
        this.closeTable(name);
      }),
    );
    const opening = pLimit(TABLES_OPENED_AT_ONCE).map(missing, async (name) => {
      this.tables.set(name, { writer: await this.routing.open(name), usedAt });
      context.metrics.adjust('openTables', 1);
      if (this.isClosed) this.closeTable(name);
    });
    await context.offTheClock(opening);
  }

  private closeTable(name: string): void {
    this.tables.get(name)?.writer.output.close();
    if (this.tables.delete(name)) this.routing.context.metrics.adjust('openTables', -1);
  }
}
