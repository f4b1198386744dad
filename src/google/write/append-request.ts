import { encodeMessage } from '../grpc/messages.js';

/** Under both limits that Google states (W11). */
const LARGEST_REQUEST_BYTES = 10_000_000;
/** Covers the longest stream name, the trace id, the offset and the framing. */
const LARGEST_ENVELOPE_BYTES = 4096;
/** Enough for the envelope of nearly every request that carries no descriptor. */
export const HEADROOM_BYTES = 384;
const PROTO_ROWS_FIELD = 4;
const ROWS_FIELD = 2;

/** How many bytes of rows one request may carry. Any request may have to carry the descriptor too. */
export function roomForRows(descriptor: Uint8Array, columnsWithDefaults: readonly string[]): number {
  const names = columnsWithDefaults.reduce((sum, name) => sum + Buffer.byteLength(name) + 8, 0);
  return LARGEST_REQUEST_BYTES - LARGEST_ENVELOPE_BYTES - descriptor.length - names;
}

/** Some `serialized_rows` entries, with room in front so that sending them needs no copy. */
export class RowPayload {
  readonly rows: Buffer;
  private timesSent = 0;

  /** @param headroom - how many bytes at the start of `buffer` are free */
  constructor(
    private readonly buffer: Buffer,
    private headroom = 0,
  ) {
    this.rows = buffer.subarray(headroom);
  }

  behind(envelope: Buffer): Buffer {
    this.timesSent++;
    if (envelope.length > this.headroom) return Buffer.concat([envelope, this.rows]);
    const request = this.buffer.subarray(this.headroom - envelope.length);
    envelope.copy(request);
    // The room is used once: the transport may still hold the earlier request, whose offset must not change.
    this.headroom = 0;
    return request;
  }

  /** Once the rows are acknowledged: their buffer, unless the transport may still hold it for an unanswered request. */
  get spentBuffer(): Buffer | undefined {
    return this.timesSent === 1 ? this.buffer : undefined;
  }
}

export interface Append {
  readonly stream: string;
  /** Undefined on the default stream. */
  readonly offset: number | undefined;
  /** A serialized DescriptorProto (W45). Connections compare it by identity. */
  readonly descriptor: Uint8Array;
  /** The columns that take their default where a row leaves them unset (W31). */
  readonly defaults: readonly string[];
  readonly payload: RowPayload;
}

/** The tag and length of a field whose content follows. */
function fieldHead(field: number, length: number): Buffer {
  const bytes = [(field << 3) | 2];
  for (; length > 127; length >>>= 7) bytes.push((length & 127) | 128);
  return Buffer.from([...bytes, length]);
}

function lengthDelimited(field: number, content: Uint8Array): Buffer {
  return Buffer.concat([fieldHead(field, content.length), content]);
}

/**
 * An AppendRowsRequest, with the rows as its last bytes.
 *
 * @param introduction - given for a connection's first request, and when its table or schema changes (W6, W28)
 */
export function encodeAppend(append: Append, introduction?: { readonly traceId: string }): Buffer {
  const { stream, offset, descriptor, defaults, payload } = append;
  const rest = encodeMessage('AppendRowsRequest', {
    writeStream: stream,
    offset: offset === undefined ? undefined : { value: offset },
    traceId: introduction?.traceId,
    missingValueInterpretations: Object.fromEntries(defaults.map((name) => [name, 'DEFAULT_VALUE'])),
  });
  const writerSchema = introduction ? lengthDelimited(1, lengthDelimited(1, descriptor)) : Buffer.alloc(0);
  const rowsHead = fieldHead(ROWS_FIELD, payload.rows.length);
  const dataHead = fieldHead(PROTO_ROWS_FIELD, writerSchema.length + rowsHead.length + payload.rows.length);
  return payload.behind(Buffer.concat([rest, dataHead, writerSchema, rowsHead]));
}
