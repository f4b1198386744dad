import { formatTableName, type TableName, tablePath } from '../../schema/table-name.js';
import type { Google } from '../connection.js';
import { GoogleError } from '../google-error.js';

export interface SessionRequest {
  readonly table: TableName;
  readonly format: 'AVRO' | 'ARROW';
  /** Empty means all (R4). */
  readonly selectedFields?: readonly string[] | undefined;
  readonly rowRestriction?: string | undefined;
  readonly snapshotMs?: number | undefined;
  readonly maxStreamCount?: number | undefined;
  readonly preferredMinStreamCount?: number | undefined;
  readonly arrowCompression?: 'LZ4_FRAME' | 'ZSTD' | undefined;
  readonly compressResponses?: boolean | undefined;
  readonly timeoutMs?: number | undefined;
}

export interface ReadSession {
  /** None if there is nothing to read (R3). */
  readonly streams: string[];
  /** It can be stale (R15). */
  readonly estimatedRows: number;
}

// Without this, a picosecond column would be cut to microseconds (T24).
const FULL_PRECISION = { picosTimestampPrecision: 'TIMESTAMP_PRECISION_PICOS' };

function timestampOf(epochMs: number): { seconds: number; nanos: number } {
  const seconds = Math.floor(epochMs / 1000);
  return { seconds, nanos: (epochMs - seconds * 1000) * 1e6 };
}

export async function createReadSession(google: Google, request: SessionRequest): Promise<ReadSession> {
  const { selectedFields, rowRestriction, snapshotMs, maxStreamCount, preferredMinStreamCount, timeoutMs } = request;
  const table = tablePath(request.table);
  const formatOptions =
    request.format === 'AVRO'
      ? { avroSerializationOptions: { ...FULL_PRECISION, enableDisplayNameAttribute: true } }
      : { arrowSerializationOptions: { ...FULL_PRECISION, bufferCompression: request.arrowCompression } };
  const responseCompressionCodec = request.compressResponses ? 'RESPONSE_COMPRESSION_CODEC_LZ4' : undefined;
  const session = await google.grpc.unary<{ streams?: { name: string }[]; estimatedRowCount?: string }>(
    'CreateReadSession',
    {
      parent: `projects/${await google.billingProject(request.table)}`,
      maxStreamCount,
      preferredMinStreamCount,
      readSession: {
        table,
        dataFormat: request.format,
        traceId: google.traceId,
        tableModifiers: snapshotMs === undefined ? undefined : { snapshotTime: timestampOf(snapshotMs) },
        readOptions: { selectedFields, rowRestriction, responseCompressionCodec, ...formatOptions },
      },
    },
    { action: `read ${formatTableName(request.table)}`, routing: { 'read_session.table': table }, timeoutMs },
  );
  return {
    streams: (session.streams ?? []).map(({ name }) => name),
    estimatedRows: Number(session.estimatedRowCount ?? 0),
  };
}

/** Undefined if the stream cannot be split. The original stays readable in full (R16). */
export async function splitReadStream(
  google: Google,
  name: string,
  fraction: number,
): Promise<{ primary: string; remainder: string } | undefined> {
  const answer = await google.grpc.unary<Partial<Record<'primaryStream' | 'remainderStream', { name?: string }>>>(
    'SplitReadStream',
    { name, fraction },
    { action: 'split a read stream', routing: { name }, maxRetries: 0 },
  );
  const [primary, remainder] = [answer.primaryStream?.name, answer.remainderStream?.name];
  return primary && remainder ? { primary, remainder } : undefined;
}

/** True for ReadRows' answer once a session has expired (R8), or has been forgotten altogether. */
export function isSessionGone(error: unknown): boolean {
  if (!(error instanceof GoogleError) || error.code === 'UNAUTHENTICATED') return false;
  // Recordings say "session expired", and Google's manual "Stream expired", with no status.
  return error.grpcStatus === 'NOT_FOUND' || /\b(session|stream) (has |is )?expired/i.test(error.detail);
}

/** True for the refusal of a table whose upserts and deletes only a query can merge. */
export function needsMerge(error: unknown): error is GoogleError {
  return error instanceof GoogleError && error.code === 'REQUEST_REFUSED' && /upsert|max_staleness/i.test(error.detail);
}
