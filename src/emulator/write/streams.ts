import type { Column } from '../../schema/table-schema.js';
import { ApiError, invalid } from '../api-error.js';
import { draw } from '../control/answers.js';
import { DAY_MS, HOUR_MS } from '../control/clock.js';
import { parseTablePath } from '../grpc/routing.js';
import { maskOf, type Block } from '../storage/blocks.js';
import { columnsOf, nameOf, newId, type Table } from '../storage/catalog.js';
import { boundsOf, checkDecorator, partitioningOf } from '../storage/partitions.js';
import { isGrowth } from '../storage/schema-change.js';
import type { Collection } from '../storage/store.js';
import { requireStorage, withoutDecorator } from '../storage/stored-table.js';
import type { TableStorage } from '../storage/table-storage.js';

export type StreamType = 'COMMITTED' | 'BUFFERED' | 'PENDING';

/** A created stream. `_default` has no record. */
export interface WriteStream {
  readonly name: string;
  readonly tableUid: string;
  readonly type: StreamType;
  readonly createdMs: number;
  readonly usedMs: number;
  /** How many rows are appended, and how many of them are visible. */
  readonly end: number;
  readonly published: number;
  readonly finalizedMs?: number;
  readonly committedMs?: number;
}

export interface Destination {
  readonly table: Table;
  readonly partitionId: string | undefined;
}

export interface Target extends Destination {
  readonly stream: WriteStream | undefined;
}

type Waiting = Block & { readonly offset: number };

function hasExpired(stream: WriteStream, nowMs: number): boolean {
  if (stream.type === 'PENDING' && stream.committedMs === undefined) {
    return nowMs >= Math.min(stream.createdMs + DAY_MS, (stream.finalizedMs ?? Infinity) + 4 * HOUR_MS);
  }
  return nowMs >= stream.usedMs + (stream.type === 'BUFFERED' ? 7 : 3) * DAY_MS;
}

/** An id ends in a checksum, which tells an expired stream from a made-up one with no record of either (W3). */
function sealed(parent: string, id: string): string {
  return `${parent}/streams/${id}-${draw(parent, id).toString(36)}`;
}

export function splitStreamName(name: string): { parent: string; id: string } {
  // Google's Java client leaves `streams/` out of the default stream's name.
  const [, parent, id] =
    /^(projects\/[^/]+\/datasets\/[^/]+\/tables\/[^/]+)\/(?:streams\/|(?=_default$))([^/]+)$/.exec(name) ?? [];
  if (parent === undefined || id === undefined) throw invalid(`Invalid stream name. Entity: ${name}`);
  return { parent, id };
}

export function wasIssued(name: string): boolean {
  const { parent, id } = splitStreamName(name);
  return sealed(parent, id.split('-')[0] ?? '') === name;
}

export function finalizedError(name: string): ApiError {
  const details = { storageError: 'STREAM_FINALIZED', entity: name };
  return new ApiError('INVALID_ARGUMENT', `Stream has been finalized and cannot be appended Entity: ${name}`, details);
}

export class WriteStreams {
  private readonly records: Collection<WriteStream>;

  constructor(private readonly storage: TableStorage) {
    this.records = storage.store.collection('write-streams');
  }

  /** A missing table looks like missing rights (W20). */
  destination(parent: string): Destination {
    const { reference, partitionId } = withoutDecorator(parseTablePath(parent));
    const table = this.storage.catalog.findTable(reference);
    if (table === undefined || !this.storage.access.allows('bigquery.tables.updateData', nameOf(reference))) {
      throw new ApiError(
        'PERMISSION_DENIED',
        `Permission 'TABLES_UPDATE_DATA' denied on resource '${parent}' (or it may not exist).`,
      );
    }
    this.storage.access.requireBilling('streaming');
    requireStorage(table);
    if (partitionId !== undefined) checkStreamedDecorator(table, partitionId, this.storage.clock.peek());
    return { table, partitionId };
  }

  /** The columns that the Write API believes the table to have (W30). */
  columns(table: Table): readonly Column[] {
    const delayMs = this.storage.settings.schemaUpdateDelayMs;
    const [current, believed] = [
      columnsOf(table),
      columnsOf(table, delayMs > 0 ? this.storage.clock.peek() - delayMs : undefined),
    ];
    // Rows in columns that were dropped or replaced could not be read back, so only growth is heard of late.
    return believed === current || isGrowth(believed, current) ? believed : current;
  }

  find(name: string, table: Table): WriteStream | undefined {
    const stream = this.records.get(name);
    return stream?.tableUid === table.uid && !hasExpired(stream, this.storage.clock.peek()) ? stream : undefined;
  }

  target(name: string): Target {
    const { parent, id } = splitStreamName(name);
    const destination = this.destination(parent);
    const stream = this.find(name, destination.table);
    if (stream || id === '_default') return { ...destination, stream };
    if (!wasIssued(name) || this.storage.answers.expiredStream === 'invalid-argument') {
      throw invalid(`Invalid stream name. Entity: ${name}`);
    }
    throw new ApiError('NOT_FOUND', `Stream is not found. Entity: ${name}`, {
      storageError: 'STREAM_NOT_FOUND',
      entity: name,
    });
  }

  create(parent: string, table: Table, type: StreamType): WriteStream {
    const [name, nowMs] = [sealed(parent, newId()), this.storage.clock.peek()];
    return this.records.set(name, {
      name,
      tableUid: table.uid,
      type,
      createdMs: nowMs,
      usedMs: nowMs,
      end: 0,
      published: 0,
    });
  }

  update(stream: WriteStream, change: Partial<WriteStream>): WriteStream {
    return this.records.set(stream.name, { ...stream, ...change, usedMs: this.storage.clock.peek() });
  }

  append({ table, stream }: Target, block: Block): void {
    const { store, data, catalog } = this.storage;
    store.transaction(() => {
      const isVisible = stream === undefined || stream.type === 'COMMITTED';
      if (isVisible) data.change(table, { add: [block], via: 'grpc' });
      else this.waiting(stream).set(String(stream.end), { ...block, offset: stream.end });
      if (block.changes) catalog.markUnderCdc(table);
      if (stream)
        this.update(stream, {
          end: stream.end + block.count,
          ...(isVisible && { published: stream.end + block.count }),
        });
    });
  }

  /** Takes out the waiting rows below `end`. Call it in the transaction that adds them to the table. */
  release(table: Table, stream: WriteStream, end: number, change: Partial<WriteStream> = {}): Block[] {
    const waiting = this.waiting(stream);
    const due = waiting
      .values()
      .filter(({ offset }) => offset < end)
      .sort((a, b) => a.offset - b.offset);
    this.update(stream, { ...change, published: end });
    return due.map((block) => {
      waiting.delete(String(block.offset));
      if (block.offset + block.count <= end) return block;
      const part = (early: boolean): Block =>
        this.storage.blocks.subset(
          table.settings,
          block,
          maskOf(block.count, (row) => block.offset + row < end === early),
        );
      waiting.set(String(end), { ...part(false), offset: end });
      return part(true);
    });
  }

  /** The streams that hold rows which are not yet visible. */
  unpublished(table: Table): WriteStream[] {
    return this.records.values().filter(({ name, end, published }) => end > published && this.find(name, table));
  }

  endAll(how: 'expire' | 'finalize', match: string): void {
    for (const stream of this.records.values().filter(({ name }) => name.includes(match))) {
      if (how === 'expire') this.remove(stream);
      else this.records.set(stream.name, { finalizedMs: this.storage.clock.peek(), ...stream });
    }
  }

  /** For when the rows that they hold no longer fit the table's columns. */
  expireOf(table: Table): void {
    for (const stream of this.records.values()) if (stream.tableUid === table.uid) this.remove(stream);
  }

  sweep(): void {
    for (const stream of this.records.values()) if (hasExpired(stream, this.storage.clock.peek())) this.remove(stream);
  }

  private remove(stream: WriteStream): void {
    this.storage.store.transaction(() => {
      this.records.delete(stream.name);
      this.waiting(stream).clear();
    });
  }

  private waiting(stream: WriteStream): Collection<Waiting> {
    return this.storage.store.collection(`waiting/${splitStreamName(stream.name).id}`);
  }
}

/** W34 */
export function checkStreamedDecorator({ settings }: Table, partitionId: string, nowMs: number): void {
  if (partitioningOf(settings) !== 'ingestion' || settings.timePartitioning?.type !== 'DAY') {
    throw invalid(
      'Streaming to a partition decorator is supported only for tables partitioned daily by ingestion time.',
    );
  }
  checkDecorator(settings, partitionId);
  const days = boundsOf(partitionId).startMs / DAY_MS - Math.floor(nowMs / DAY_MS);
  if (days < -31 || days > 16) {
    throw invalid(
      `The destination table's partition ${partitionId} is outside the allowed bounds. You can only stream to partitions within 31 days in the past and 16 days in the future relative to the current date.`,
    );
  }
}
