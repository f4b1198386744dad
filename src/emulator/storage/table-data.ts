import type { Column } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import type { EmulatorAnswers } from '../control/answers.js';
import type { MovableClock } from '../control/clock.js';
import type { Settings } from '../options.js';
import type { Cells } from '../values/cell.js';
import { maskOf, tally, type Block, type Blocks, type Wanted } from './blocks.js';
import { columnsOf, TIME_TRAVEL_MS, type Table } from './catalog.js';
import { applyChanges, keyColumnsOf } from './change-capture.js';
import { isExpired, partitioningOf, partitionKeyOf, timePartitionId } from './partitions.js';
import { narrow, type Piece, type Segment } from './pieces.js';
import type { Collection, Store } from './store.js';
import { stalenessMs } from './table-settings.js';

const HELD = Number.MAX_SAFE_INTEGER;

export interface Visibility {
  readonly asOfMs?: number | undefined;
  /** Which rows of the streaming buffer to leave out. */
  readonly hides?: (segment: Segment) => boolean;
}

/** The rows of all tables: what is added and removed when, and what a reader sees. */
export class TableData {
  private readonly lastIds = new Map<string, number>();
  /** While true, streamed rows stay in the buffer. */
  holding = false;

  constructor(
    private readonly store: Store,
    private readonly clock: MovableClock,
    private readonly blocks: Blocks,
    private readonly answers: EmulatorAnswers,
    private readonly delays: Pick<Settings, 'streamingBufferMs' | 'unpartitionedMs'>,
  ) {}

  segments(table: Table): Collection<Segment> {
    return this.store.collection(`segments/${table.uid}`);
  }

  /** Removes some rows and adds others, at one instant. */
  change(table: Table, change: { add?: readonly Block[]; remove?: readonly Piece[]; via?: 'grpc' | 'rest' }): void {
    const nowMs = this.clock.commitTime();
    const bufferedUntilMs = this.holding ? HELD : nowMs + this.delays.streamingBufferMs;
    const streamed = change.via && { bufferedUntilMs, ...(change.via === 'rest' && { viaRest: true }) };
    const byIngestion = partitioningOf(table.settings) === 'ingestion';
    const today = byIngestion ? timePartitionId(table.settings.timePartitioning?.type ?? 'DAY', nowMs) : undefined;
    this.store.transaction(() => {
      for (const { segment, mask } of change.remove ?? []) {
        this.segments(table).set(String(segment.id), { ...segment, removedMs: nowMs });
        if (mask === undefined) continue;
        const rest = this.blocks.subset(
          table.settings,
          segment,
          mask.map((bit) => 1 - bit),
        );
        this.put(table, { ...segment, ...rest, addedMs: nowMs });
      }
      for (const { layout, count, payload, partitions, partitionId = today, changes } of change.add ?? []) {
        if (count > 0)
          this.put(table, { layout, count, payload, partitions, partitionId, changes, addedMs: nowMs, ...streamed });
      }
    });
  }

  /** Every stored row that is not removed, superseded changes and expired partitions included. */
  stored(table: Table, asOfMs?: number): Piece[] {
    const nowMs = asOfMs ?? this.clock.peek();
    const waitMs = table.settings.timePartitioning ? this.delays.unpartitionedMs : 0;
    return this.segments(table)
      .values()
      .filter(({ addedMs, removedMs }) =>
        asOfMs === undefined ? removedMs === undefined : addedMs <= asOfMs && asOfMs < (removedMs ?? Infinity),
      )
      .map((segment) => {
        // A segment that seems to come from the future was written before the emulator restarted with an earlier clock.
        const { bufferedUntilMs = -Infinity, addedMs, count } = segment;
        const buffered = bufferedUntilMs > Math.max(nowMs, addedMs);
        const unpartitioned = !buffered && bufferedUntilMs + waitMs > Math.max(nowMs, addedMs);
        return { segment, count, buffered, unpartitioned };
      });
  }

  visible(table: Table, { asOfMs, hides }: Visibility = {}): Piece[] {
    let pieces = this.stored(table, asOfMs).filter(({ buffered, segment }) => !(buffered && hides?.(segment)));
    if (table.underCdc) {
      const keys = keyColumnsOf(columnsOf(table), table.settings.tableConstraints?.primaryKey?.columns);
      pieces = applyChanges(pieces, keys, (piece) => this.read(piece, keys), this.answers.shorterSequenceNumber);
    }
    if (table.settings.timePartitioning?.expirationMs === undefined) return pieces;
    const nowMs = this.clock.peek();
    return this.inPartitions(table, pieces, (id) => !isExpired(table.settings, id, nowMs));
  }

  /** What the Read API and copy jobs see, which cannot merge the changes that are still in the buffer (W51). */
  baseline(table: Table, { asOfMs, hides }: Visibility): Piece[] {
    const oldest = table.underCdc
      ? this.stored(table, asOfMs).find(({ buffered, segment }) => buffered && segment.changes)
      : undefined;
    if (oldest && this.clock.peek() - oldest.segment.addedMs >= stalenessMs(table.settings)) {
      throw invalid(
        "request failed: The table has un-applied upsert data that is not fresh enough to meet table's max_staleness.",
      );
    }
    return this.visible(table, {
      asOfMs,
      hides: (segment) => segment.changes !== undefined || (hides?.(segment) ?? false),
    });
  }

  read(piece: Piece, wanted: Wanted): Cells[] {
    return this.blocks.read(piece.segment, wanted, piece.mask);
  }

  inPartitions(table: Table, pieces: readonly Piece[], accepts: (partitionId: string) => boolean): Piece[] {
    return pieces.flatMap((piece) => {
      const ids = Object.keys(piece.segment.partitions ?? { [piece.segment.partitionId ?? '']: 0 });
      if (ids.every(accepts)) return [piece];
      if (!ids.some(accepts)) return [];
      const rowIds = this.partitionIds(table, piece);
      return narrow(piece, (position) => accepts(rowIds[position] ?? ''));
    });
  }

  /** Rows for each partition; under the empty key if the table has none. */
  partitionCounts(table: Table, piece: Piece): Readonly<Record<string, number>> {
    const { partitions, partitionId = '' } = piece.segment;
    if (partitions === undefined) return { [partitionId]: piece.count };
    return piece.mask ? tally(this.partitionIds(table, piece)) : partitions;
  }

  /** Stores all rows again with fewer columns, so that a dropped column's values cannot return with its name. */
  rewrite(table: Table, columns: readonly Column[]): void {
    const remove = this.stored(table);
    const add = remove.map(({ segment }) =>
      this.blocks.subset(
        table.settings,
        segment,
        maskOf(segment.count, () => true),
        segment.changes ? relaxed(columns) : columns,
      ),
    );
    this.change(table, { remove, add });
  }

  emptyBuffer(table: Table): void {
    const bufferedUntilMs = this.clock.commitTime();
    for (const { segment, buffered } of this.stored(table)) {
      if (buffered)
        this.segments(table).set(String(segment.id), {
          ...segment,
          bufferedUntilMs: Math.min(bufferedUntilMs, segment.bufferedUntilMs ?? 0),
        });
    }
  }

  /** Forgets rows that time travel no longer reaches. */
  sweep(table: Table): void {
    for (const { id, removedMs = Infinity } of this.segments(table).values()) {
      if (removedMs < this.clock.peek() - TIME_TRAVEL_MS) this.segments(table).delete(String(id));
    }
  }

  drop(table: Table): void {
    this.segments(table).clear();
    this.lastIds.delete(table.uid);
  }

  private partitionIds(table: Table, piece: Piece): string[] {
    const key = partitionKeyOf(table.settings, columnsOf(table));
    return key ? this.read(piece, [key.column]).map(([cell = null]) => key.idOf(cell)) : [];
  }

  private put(table: Table, segment: Omit<Segment, 'id'>): void {
    const id = (this.lastIds.get(table.uid) ?? this.segments(table).values().at(-1)?.id ?? 0) + 1;
    this.lastIds.set(table.uid, id);
    this.segments(table).set(String(id), { ...segment, id });
  }
}

/** The columns of a block of changes, in which a delete has only its key (W49). */
export function relaxed(columns: readonly Column[]): readonly Column[] {
  if (columns.every(({ mode }) => mode !== 'REQUIRED')) return columns;
  return columns.map((column) => (column.mode === 'REQUIRED' ? { ...column, mode: 'NULLABLE' } : column));
}
