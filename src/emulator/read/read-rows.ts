import { ApiError, invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import { HOUR_MS } from '../control/clock.js';
import { underFault } from '../control/faults.js';
import type { EmulatorCall } from '../control/traffic.js';
import { decode, encode } from '../grpc/messages.js';
import type { Replies } from '../grpc/replies.js';
import { checkRouting } from '../grpc/routing.js';
import { slice } from '../storage/pieces.js';
import { CellError } from '../values/cell.js';
import { encoderOf } from './encoders.js';
import { expiredError } from './sessions.js';

async function* responsesOf(backend: Backend, call: EmulatorCall, offset: number): AsyncGenerator<Buffer> {
  const { session, start, end } = backend.sessions.stream(call.resource);
  backend.access.require('bigquery.readsessions.getData', call.resource);
  checkRouting(call, session.location);
  if (offset < 0) throw invalid('request failed: offset must not be negative');
  if (offset > end - start) {
    throw new ApiError(
      'FAILED_PRECONDITION',
      `there was an error operating on '${call.resource}': offset ${offset} has not been allocated yet`,
    );
  }
  const { format } = session;
  const encoder = await encoderOf(backend, format);
  const compress = format.compression === 'RESPONSE_LZ4' ? (await import('./lz4.js')).lz4Block : undefined;
  const hasSchema = offset === 0 || backend.answers.schemaAtOffset === 'sent';
  let sent = offset;
  for (const { bytes, count } of encoder.batches(slice(backend.sessions.pieces(session), start + offset, end))) {
    const compressed = compress?.(bytes);
    const rows = compressed && compressed.length < bytes.length ? compressed : bytes;
    const offeredMs = backend.clock.peek();
    yield encode('ReadRowsResponse', {
      ...(format.dataFormat === 'AVRO'
        ? { avroRows: { serializedBinaryRows: rows } }
        : { arrowRecordBatch: { serializedRecordBatch: rows } }),
      ...(hasSchema && sent === offset && encoder.schema),
      ...(compressed && { uncompressedByteSize: rows === bytes ? -1 : bytes.length }),
      rowCount: count,
      stats: { progress: { atResponseStart: sent / (end - start), atResponseEnd: (sent + count) / (end - start) } },
    });
    if ((sent += count) === end - start) return;
    // A session can expire in the middle of a stream (R8), and an unread stream is closed (R17).
    if (backend.clock.peek() >= session.expiresMs) throw expiredError(backend, call.resource, session.expiresMs);
    if (backend.clock.peek() - offeredMs >= HOUR_MS)
      throw new ApiError('DEADLINE_EXCEEDED', 'The stream was closed because it was not read for an hour.');
  }
}

export async function serveReadRows(backend: Backend, message: Buffer, replies: Replies): Promise<void> {
  const request = decode<{ readStream?: string; offset?: string }>('ReadRowsRequest', message);
  const call = backend.arrive({
    method: 'ReadRows',
    resource: request.readStream ?? '',
    metadata: replies.metadata,
    request,
  });
  backend.access.authenticate(replies.metadata);
  let isEmpty = true;
  try {
    for await (const response of responsesOf(backend, call, Number(request.offset ?? 0))) {
      if (!replies.isOpen) return;
      isEmpty = false;
      await underFault(backend.faults.take(call), () => replies.send(response));
    }
  } catch (error) {
    throw error instanceof CellError ? invalid(error.message) : error;
  }
  if (isEmpty) await underFault(backend.faults.take(call), () => undefined);
}
