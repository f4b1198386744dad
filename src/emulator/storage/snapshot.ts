import { createHash } from 'node:crypto';
import { toTableFields, type Column } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import { DAY_MS } from '../control/clock.js';
import type { PartitionSummary, RowBlock, TableSnapshot } from '../sql-engine.js';
import { columnsOf, nameOf, TIME_TRAVEL_MS, typeOf, type Table } from './catalog.js';
import { boundsOf, UNPARTITIONED } from './partitions.js';
import { countBytes, type Piece } from './pieces.js';
import { permittedRows } from './row-policies.js';

const LONG_TERM_AFTER_MS = 90 * DAY_MS;

/** R7 */
export function checkSnapshotTime(table: Table, asOfMs: number, nowMs: number): void {
  const earliestMs = Math.max(table.createdMs, nowMs - TIME_TRAVEL_MS);
  if (asOfMs >= earliestMs) return;
  throw invalid(
    `Invalid snapshot time ${asOfMs} for table ${nameOf(table.reference)}. Cannot read before ${earliestMs}`,
  );
}

/** P5 */
export function partitionTimeOf({ segment, buffered }: Piece): bigint | null {
  const startMs = buffered ? NaN : boundsOf(segment.partitionId ?? '_').startMs;
  return Number.isNaN(startMs) ? null : BigInt(startMs) * 1000n;
}

/** P6 to P8 */
export function summarizePartitions(backend: Backend, table: Table, pieces: readonly Piece[]): PartitionSummary[] {
  const totals = new Map<string, { id: string; rows: number; bytes: number; modifiedMs: number }>();
  for (const piece of pieces) {
    const { segment, buffered, unpartitioned } = piece;
    const counts =
      buffered || unpartitioned
        ? { [buffered ? backend.answers.bufferPartition : UNPARTITIONED]: piece.count }
        : backend.data.partitionCounts(table, piece);
    const waitedMs = unpartitioned || !table.settings.timePartitioning ? 0 : backend.settings.unpartitionedMs;
    const movedMs = buffered ? 0 : (segment.bufferedUntilMs ?? -Infinity) + waitedMs;
    const rowBytes = countBytes([piece]) / piece.count;
    for (const [id, rows] of Object.entries(counts)) {
      const total = totals.get(`${buffered}${id}`) ?? { id, rows: 0, bytes: 0, modifiedMs: 0 };
      const modifiedMs = Math.max(total.modifiedMs, segment.addedMs, movedMs);
      totals.set(`${buffered}${id}`, { id, rows: total.rows + rows, bytes: total.bytes + rows * rowBytes, modifiedMs });
    }
  }
  if (totals.size === 0 && !table.settings.timePartitioning && !table.settings.rangePartitioning) {
    totals.set('', { id: '', rows: 0, bytes: 0, modifiedMs: table.modifiedMs });
  }
  return [...totals.values()].map(({ id, rows, bytes, modifiedMs }) => ({
    partitionId: id || null,
    totalRows: rows,
    totalLogicalBytes: Math.ceil(bytes),
    lastModifiedMs: modifiedMs,
    storageTier: backend.clock.peek() - modifiedMs > LONG_TERM_AFTER_MS ? 'LONG_TERM' : 'ACTIVE',
  }));
}

export class Snapshot implements TableSnapshot {
  readonly reference;
  readonly type;
  readonly settings;
  readonly fields;
  readonly location;
  readonly creationTimeMs;
  readonly underCdc;
  readonly columns: readonly Column[];

  constructor(
    private readonly backend: Backend,
    readonly table: Table,
    readonly pieces: readonly Piece[],
    asOfMs?: number,
  ) {
    ({ reference: this.reference, settings: this.settings, location: this.location, underCdc: this.underCdc } = table);
    this.type = typeOf(table);
    this.creationTimeMs = table.createdMs;
    this.columns = columnsOf(table, asOfMs);
    this.fields = toTableFields(this.columns);
  }

  get version(): string {
    const hash = createHash('sha256').update(JSON.stringify([this.table.uid, this.table.revision, this.fields]));
    for (const { segment, mask, buffered, unpartitioned } of this.pieces)
      hash.update(`/${segment.id}${buffered}${unpartitioned ? '?' : ''}`).update(mask ?? '');
    return hash.digest('hex').slice(0, 32);
  }

  *scan(indexes?: readonly number[]): Iterable<RowBlock> {
    const wanted = indexes
      ? this.columns.map((column, index) => (indexes.includes(index) ? column : undefined))
      : this.columns;
    const { answers, data } = this.backend;
    for (const piece of this.pieces) {
      const lacksTime = piece.unpartitioned && answers.waitingPartitionTime === 'null';
      yield { rows: data.read(piece, wanted), partitionTime: lacksTime ? null : partitionTimeOf(piece) };
    }
  }

  partitions(): PartitionSummary[] {
    const { answers, data, clock, settings } = this.backend;
    if (this.type !== 'TABLE') return [];
    const delayMs = settings.partitionMetadataDelayMs;
    const all = data.visible(this.table, { asOfMs: delayMs > 0 ? clock.peek() - delayMs : undefined });
    const pieces = answers.partitionsUnderPolicy === 'all-rows' ? all : permittedRows(this.backend, this.table, all);
    return summarizePartitions(this.backend, this.table, pieces);
  }
}
