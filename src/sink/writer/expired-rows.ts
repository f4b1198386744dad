import protobuf from 'protobufjs/minimal.js';
import { readHalves } from '../../codec/proto/read-int64.js';
import type { Resource, TaskContext } from '../../core/context.js';
import { splitDecorator } from '../../schema/table-name.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import type { TargetTable } from '../table/target-table.js';

const DAY_MS = 86_400_000;
/** Earlier keys belong to no time partition, and so never expire (P4). */
const FIRST_MS = Date.UTC(1960, 0);
const FIRST_REPORT_MS = 10_000;
const LATER_REPORTS_MS = 600_000;
const TABLES_NAMED = 10;
const ID_LENGTHS: Readonly<Record<string, number>> = { YEAR: 4, MONTH: 6, DAY: 8, HOUR: 10 };

function startOf(partitionId: string): number {
  const [month = 1, day = 1, hour = 0] = (partitionId.slice(4).match(/../g) ?? []).map(Number);
  return Date.UTC(Number(partitionId.slice(0, 4)), month - 1, day, hour);
}

/** A partition expires counted from its end, so this is the start of the oldest one that the table keeps. */
function oldestKeptMs({ resource }: TargetTable, nowMs: number): number | undefined {
  const { expirationMs, type = 'DAY' } = resource.timePartitioning ?? {};
  const edgeMs = nowMs - Number(expirationMs ?? Infinity);
  if (!(edgeMs > FIRST_MS)) return undefined;
  return startOf(new Date(edgeMs).toISOString().replace(/\D/g, '').slice(0, ID_LENGTHS[type]));
}

/** Exact to the hour, which is the shortest partition. */
function readTimeMs({ type, timestampPrecision }: Column, reader: protobuf.Reader): number {
  if (type === 'DATE') return reader.int32() * DAY_MS;
  if (timestampPrecision) return Date.parse(`${reader.string().slice(0, 13).replace(' ', 'T')}:00Z`);
  const { low, high } = readHalves(reader);
  if (type === 'TIMESTAMP') return (high * 2 ** 32 + (low >>> 0)) / 1000;
  // The upper half of a packed DATETIME holds its day and hour (T19). Date.UTC would take the year 70 for 1970.
  return Date.UTC(Math.max(high >>> 14, 100), ((high >>> 10) & 15) - 1, (high >>> 5) & 31, high & 31);
}

function countBefore(endMs: number, framed: Uint8Array, columns: readonly Column[], key: Column): number {
  const [reader, number] = [protobuf.Reader.create(framed), columns.indexOf(key) + 1];
  let count = 0;
  while (reader.pos < reader.len) {
    reader.skip(1);
    const end = reader.uint32() + reader.pos;
    while (reader.pos < end) {
      const tag = reader.uint32();
      if (tag >>> 3 === number) {
        const ms = readTimeMs(key, reader);
        if (ms < endMs && ms >= FIRST_MS) count++;
        break;
      }
      reader.skipType(tag & 7);
    }
    reader.pos = end;
  }
  return count;
}

/** Counts the rows that BigQuery accepts and drops at once because their partition has expired, and warns of them. */
export class ExpiredRows {
  private readonly counts = new Map<string, number>();
  private cancelReport: (() => void) | undefined;
  private delayMs = FIRST_REPORT_MS;

  constructor(private readonly context: TaskContext) {}

  /**
   * Reads the encoded rows, since some never exist as objects. It costs nothing for a table whose partitions do not expire.
   *
   * @param columns - those that the rows were encoded with
   */
  note(table: TargetTable, framed: Uint8Array, columns: readonly Column[], rowCount: number): void {
    const keptMs = oldestKeptMs(table, this.context.clock.now());
    if (keptMs === undefined) return;
    const key = findColumn(columns, table.resource.timePartitioning?.field ?? '');
    const { partitionId } = splitDecorator(table.destination.tableId);
    const isExpired = partitionId !== undefined && startOf(partitionId) < keptMs;
    const count = key ? countBefore(keptMs, framed, columns, key) : Number(isExpired) * rowCount;
    if (count === 0) return;
    this.counts.set(table.label, (this.counts.get(table.label) ?? 0) + count);
    this.cancelReport ??= this.context.clock.timer(this.delayMs, () => this.report());
  }

  report(): void {
    this.cancelReport?.();
    this.cancelReport = undefined;
    if (this.counts.size === 0) return;
    const named = [...this.counts]
      .slice(0, TABLES_NAMED)
      .map(([table, count]) => `${count.toLocaleString('en-US')} ${count === 1 ? 'row' : 'rows'} for ${table}`);
    const more = this.counts.size > TABLES_NAMED ? `, and rows for ${this.counts.size - TABLES_NAMED} more tables` : '';
    this.context.logger.warn(
      `BigQuery will not keep ${named.join(', ')}${more}: older than the table's partition expiration. ` +
        "To keep such rows, raise the table's partition_expiration_days and write them again.",
    );
    this.counts.clear();
    this.delayMs = LATER_REPORTS_MS;
  }
}

/** One for all the writers of an attempt. */
export const expiredRows: Resource<ExpiredRows> = {
  open: (context) => new ExpiredRows(context),
  close: (rows) => rows.report(),
};
