import type { TableField } from '../../core/field.js';
import { ApiError, invalid, notFound } from '../api-error.js';
import type { PicosAs } from '../avro/row-writer.js';
import { HOUR_MS } from '../control/clock.js';
import { nameOf, newId } from '../storage/catalog.js';
import { maskOf } from '../storage/blocks.js';
import type { Piece } from '../storage/pieces.js';
import type { TableReference } from '../storage/resources.js';
import type { Collection } from '../storage/store.js';
import type { TableStorage } from '../storage/table-storage.js';

const SESSION_MS = 6 * HOUR_MS;
const STREAM_NAME = /^(projects\/[^/]+\/locations\/[^/]+\/sessions\/(\d+)-\w+)\/streams\/(\d+)-(\d+)$/;

/** How a session's rows are sent. */
export interface SessionFormat {
  readonly dataFormat: 'AVRO' | 'ARROW';
  readonly fields: readonly TableField[];
  readonly picosAs: PicosAs;
  readonly displayNames: boolean;
  readonly compression?: 'LZ4_FRAME' | 'ZSTD' | 'RESPONSE_LZ4' | undefined;
}

/** It is stored, so that a job can resume its streams after the emulator was killed with it. */
export interface ReadSession {
  readonly name: string;
  readonly expiresMs: number;
  readonly table: TableReference;
  readonly tableUid: string;
  readonly location: string;
  readonly format: SessionFormat;
  /** The id of each segment, its number of rows, and a bitmap of them in base64 unless they are all. */
  readonly pieces: readonly (readonly [number, number, string?])[];
}

/** A stream is a range of its session's rows, which its name gives, so that a split needs no record (R16). */
export interface ReadStream {
  readonly session: ReadSession;
  readonly start: number;
  readonly end: number;
}

export function streamName({ session, start, end }: ReadStream): string {
  return `${session.name}/streams/${start}-${end}`;
}

export function expiredError({ answers }: TableStorage, stream: string, expiresMs: number): ApiError {
  const message = `there was an error operating on '${stream}': session expired at ${new Date(expiresMs).toISOString()}`;
  return new ApiError('FAILED_PRECONDITION', answers.expiredSession === 'stream-expired' ? 'Stream expired' : message);
}

function toBitmap(mask: Uint8Array): string {
  const bytes = Buffer.alloc(Math.ceil(mask.length / 8));
  mask.forEach((bit, row) => (bytes[row >> 3] = (bytes[row >> 3] ?? 0) | (bit << (row & 7))));
  return bytes.toString('base64');
}

function fromBitmap(bitmap: string, rows: number): Uint8Array {
  const bytes = Buffer.from(bitmap, 'base64');
  return maskOf(rows, (row) => ((bytes[row >> 3] ?? 0) & (1 << (row & 7))) !== 0);
}

export class ReadSessions {
  private readonly records: Collection<ReadSession>;
  /** Counts sessions, so that a seed gives each the same order in every run. */
  opened = 0;

  constructor(private readonly storage: TableStorage) {
    this.records = storage.store.collection('read-sessions');
  }

  create(
    parent: string,
    session: Pick<ReadSession, 'table' | 'tableUid' | 'location' | 'format'>,
    pieces: readonly Piece[],
  ): ReadSession {
    const expiresMs = this.storage.clock.peek() + SESSION_MS;
    const name = `${parent}/locations/${session.location.toLowerCase()}/sessions/${expiresMs}-${newId()}`;
    const stored = pieces.map(({ segment, count, mask }) =>
      mask ? ([segment.id, count, toBitmap(mask)] as const) : ([segment.id, count] as const),
    );
    return this.records.set(name, { ...session, name, expiresMs, pieces: stored });
  }

  stream(name: string): ReadStream {
    const [, sessionName, expiresMs, start, end] = STREAM_NAME.exec(name) ?? [];
    if (sessionName === undefined) throw invalid(`request failed: invalid stream name: ${name}`);
    const session = this.records.get(sessionName);
    // The name holds the expiry, so the answer stays right after the record has gone (R8).
    if (Number(expiresMs) <= this.storage.clock.peek()) throw expiredError(this.storage, name, Number(expiresMs));
    const rows = session?.pieces.reduce((sum, [, count]) => sum + count, 0) ?? 0;
    if (session === undefined || Number(start) > Number(end) || Number(end) > rows) throw notFound(`Stream ${name}`);
    return { session, start: Number(start), end: Number(end) };
  }

  pieces(session: ReadSession): Piece[] {
    const table = this.storage.catalog.findTable(session.table);
    const segments = table?.uid === session.tableUid ? this.storage.data.segments(table) : undefined;
    return session.pieces.map(([id, count, bitmap]) => {
      const segment = segments?.get(String(id));
      if (segment === undefined) throw notFound(`Table ${nameOf(session.table)}`);
      return {
        segment,
        count,
        mask: bitmap === undefined ? undefined : fromBitmap(bitmap, segment.count),
        buffered: false,
      };
    });
  }

  sweep(): void {
    for (const { name, expiresMs } of this.records.values())
      if (expiresMs <= this.storage.clock.peek()) this.records.delete(name);
  }
}
