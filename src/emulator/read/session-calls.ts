import { toTableFields } from '../../schema/table-schema.js';
import { invalid, unsupported } from '../api-error.js';
import type { PicosAs } from '../avro/row-writer.js';
import type { Backend } from '../backend.js';
import { draw } from '../control/answers.js';
import type { EmulatorCall } from '../control/traffic.js';
import { fromTimestamp, toTimestamp, type ProtoTimestamp } from '../grpc/messages.js';
import { checkRouting, parseTablePath } from '../grpc/routing.js';
import { nameOf, typeOf } from '../storage/catalog.js';
import { checkDecorator } from '../storage/partitions.js';
import { countBytes, countRows, pick, type Piece } from '../storage/pieces.js';
import { selectColumns } from '../storage/schema-change.js';
import { permittedRows } from '../storage/row-policies.js';
import { checkSnapshotTime, Snapshot } from '../storage/snapshot.js';
import { withoutDecorator } from '../storage/stored-table.js';
import { encoderOf } from './encoders.js';
import { streamName, type SessionFormat } from './sessions.js';

interface ReadOptions {
  readonly selectedFields?: string[];
  readonly rowRestriction?: string;
  readonly arrowSerializationOptions?: {
    readonly bufferCompression?: string;
    readonly picosTimestampPrecision?: string;
  };
  readonly avroSerializationOptions?: {
    readonly enableDisplayNameAttribute?: boolean;
    readonly picosTimestampPrecision?: string;
  };
  readonly samplePercentage?: number;
  readonly responseCompressionCodec?: string;
}

interface SessionRequest {
  readonly parent?: string;
  readonly readSession?: {
    readonly table?: string;
    readonly dataFormat?: string;
    readonly tableModifiers?: { readonly snapshotTime?: ProtoTimestamp };
    readonly readOptions?: ReadOptions;
  };
  readonly maxStreamCount?: number;
  readonly preferredMinStreamCount?: number;
}

const MOST_STREAMS = 1000;
const LONGEST_RESTRICTION = 1 << 20;
const PICOS: Record<string, PicosAs> = { TIMESTAMP_PRECISION_NANOS: 'nanos', TIMESTAMP_PRECISION_PICOS: 'text' };

function formatOf(dataFormat: string | undefined, options: ReadOptions, snapshot: Snapshot): SessionFormat {
  const { arrowSerializationOptions: arrow, avroSerializationOptions: avro } = options;
  if (dataFormat !== 'AVRO' && dataFormat !== 'ARROW')
    throw invalid('request failed: data_format must be AVRO or ARROW');
  if (dataFormat === 'AVRO' ? arrow : avro)
    throw invalid(`request failed: the serialization options are not for ${dataFormat}`);
  if (options.samplePercentage !== undefined) throw unsupported('sample_percentage');
  const buffers = (['LZ4_FRAME', 'ZSTD'] as const).find((codec) => codec === arrow?.bufferCompression);
  const responses = options.responseCompressionCodec === 'RESPONSE_COMPRESSION_CODEC_LZ4';
  if (buffers && responses)
    throw invalid('request failed: response_compression_codec cannot be used with Arrow buffer_compression');
  return {
    dataFormat,
    fields: toTableFields(selectColumns(snapshot.columns, options.selectedFields ?? [])),
    picosAs: PICOS[(arrow ?? avro)?.picosTimestampPrecision ?? ''] ?? 'micros',
    displayNames: avro?.enableDisplayNameAttribute ?? false,
    compression: responses ? 'RESPONSE_LZ4' : buffers,
  };
}

function snapshotOf(backend: Backend, { readSession }: SessionRequest, call: EmulatorCall): Snapshot {
  const { reference, partitionId } = withoutDecorator(parseTablePath(call.resource));
  backend.access.require('bigquery.tables.getData', nameOf(reference));
  const table = backend.catalog.table(reference);
  checkRouting(call, table.location);
  if (typeOf(table) !== 'TABLE')
    throw invalid('request failed: non-table entities cannot be read with the storage API');
  const snapshotTime = readSession?.tableModifiers?.snapshotTime;
  const asOfMs = snapshotTime && fromTimestamp(snapshotTime);
  if (asOfMs !== undefined) checkSnapshotTime(table, asOfMs, backend.clock.peek());
  const hides = (): boolean => backend.answers.bufferInSessions === 'missed';
  const pieces = permittedRows(backend, table, backend.data.baseline(table, { asOfMs, hides }));
  if (partitionId === undefined) return new Snapshot(backend, table, pieces, asOfMs);
  checkDecorator(table.settings, partitionId);
  return new Snapshot(
    backend,
    table,
    backend.data.inPartitions(
      table,
      pieces.filter(({ buffered, unpartitioned }) => !buffered && !unpartitioned),
      (id) => id === partitionId,
    ),
    asOfMs,
  );
}

async function restrict(backend: Backend, snapshot: Snapshot, restriction: string): Promise<readonly Piece[]> {
  if (Buffer.byteLength(restriction) > LONGEST_RESTRICTION)
    throw invalid(`request failed: row_restriction is longer than ${LONGEST_RESTRICTION} bytes`);
  if (restriction.trim() === '' && !snapshot.settings.requirePartitionFilter) return snapshot.pieces;
  return pick(snapshot.pieces, await (await backend.sql()).restrict(snapshot, restriction, backend.clock.peek()));
}

/** A wish for more streams is met only as far as each gets a full response (R2). */
function streamCount(
  backend: Backend,
  { maxStreamCount, preferredMinStreamCount = 0 }: SessionRequest,
  rows: number,
): number {
  const { rowsPerStream, rowsPerResponse } = backend.settings;
  const wished = Math.min(preferredMinStreamCount, Math.ceil(rows / rowsPerResponse));
  return Math.min(maxStreamCount || MOST_STREAMS, MOST_STREAMS, Math.max(wished, Math.ceil(rows / rowsPerStream)));
}

export async function createReadSession(
  backend: Backend,
  request: SessionRequest,
  call: EmulatorCall,
): Promise<object> {
  const { parent = '', readSession = {}, maxStreamCount = 0, preferredMinStreamCount = 0 } = request;
  if (!/^projects\/[^/]+$/.test(parent))
    throw invalid(`request failed: parent must be projects/{project_id}, not '${parent}'`);
  if (maxStreamCount < 0 || preferredMinStreamCount < 0 || preferredMinStreamCount > (maxStreamCount || Infinity)) {
    throw invalid('request failed: preferred_min_stream_count must lie between 0 and max_stream_count');
  }
  backend.access.require('bigquery.readsessions.create', parent.slice('projects/'.length));
  const snapshot = snapshotOf(backend, request, call);
  const format = formatOf(readSession.dataFormat, readSession.readOptions ?? {}, snapshot);
  const { schema } = await encoderOf(backend, format);
  let pieces = await restrict(backend, snapshot, readSession.readOptions?.rowRestriction ?? '');
  if (backend.answers.sessionOrder === 'shuffled') {
    const turn = backend.sessions.opened++;
    const places = new Map(pieces.map((piece) => [piece, draw(backend.settings.seed ?? 0, turn, piece.segment.id)]));
    pieces = pieces.toSorted((a, b) => (places.get(a) ?? 0) - (places.get(b) ?? 0));
  }
  const { reference, uid, location } = snapshot.table;
  const session = backend.sessions.create(parent, { table: reference, tableUid: uid, location, format }, pieces);
  const rows = countRows(pieces);
  const keepsEmptyStream = snapshot.pieces.length > 0 && backend.answers.emptyMatch === 'empty-stream';
  const length = streamCount(backend, request, rows) || Number(keepsEmptyStream);
  const boundary = (index: number): number => Math.floor((rows * index) / length);
  return {
    ...readSession,
    ...schema,
    name: session.name,
    expireTime: toTimestamp(session.expiresMs),
    streams: Array.from({ length }, (_, index) => ({
      name: streamName({ session, start: boundary(index), end: boundary(index + 1) }),
    })),
    // The service estimates from metadata, before any restriction (R15).
    estimatedRowCount: countRows(snapshot.pieces),
    estimatedTotalBytesScanned: countBytes(snapshot.pieces),
  };
}

export function splitReadStream(
  backend: Backend,
  { name = '', fraction = 0 }: { name?: string; fraction?: number },
  call: EmulatorCall,
): object {
  const { session, start, end } = backend.sessions.stream(name);
  backend.access.require('bigquery.readsessions.update', name);
  checkRouting(call, session.location);
  if (!(fraction > 0 && fraction < 1)) throw invalid('request failed: fraction must lie strictly between 0 and 1');
  const middle = start + Math.round((end - start) * fraction);
  if (middle === start || middle === end) return {};
  return {
    primaryStream: { name: streamName({ session, start, end: middle }) },
    remainderStream: { name: streamName({ session, start: middle, end }) },
  };
}
