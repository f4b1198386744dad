import { crc32 } from 'node:zlib';
import type { ClientMessage } from '../../membership.js';
import { crc32c } from './crc32c.js';
import { codecOf, decompress } from './decompression.js';
import { WireReader } from './wire-reader.js';

/** A batch as the log holds it, before any filter. */
export interface RecordBatch {
  /** Compaction keeps this when it removes the last message, or all of them. */
  readonly lastOffset: number;
  /** The producer, if the batch belongs to a transaction or ends one. */
  readonly transactionOf?: string | undefined;
  /** True for a transaction's marker. */
  readonly isControl?: boolean;
  readonly messages: readonly ClientMessage[];
}

const FLAG = { logAppendTime: 0x08, transactional: 0x10, control: 0x20 };
/** Where each format has its version, counted from the end of the length. */
const MAGIC_AT = 4;

/** Without a prototype, so that any name is only a name. */
function readHeaders(reader: WireReader): ClientMessage['headers'] {
  let left = reader.varint();
  if (left <= 0) return undefined;
  const headers = Object.create(null) as Record<string, (Buffer | null)[]>;
  for (; left > 0; left--) {
    const name = reader.takeNullable(reader.varint())?.toString() ?? '';
    (headers[name] ??= []).push(reader.takeNullable(reader.varint()));
  }
  return headers;
}

/** Message format 2, which Kafka has written since 0.11. */
async function readCurrent(baseOffset: number, header: WireReader): Promise<RecordBatch> {
  header.advance(MAGIC_AT + 1);
  if (header.int32() !== crc32c(header.bytes.subarray(header.at))) throw new RangeError('it fails its checksum');
  const attributes = header.int16();
  const lastOffset = baseOffset + header.int32();
  const baseTimestamp = header.int64();
  const maxTimestamp = header.int64();
  const producerId = header.id();
  // The producer's epoch and its first sequence number.
  header.advance(6);
  const count = header.int32();
  const messages: ClientMessage[] = [];
  const rest = header.take(header.remaining);
  const reader = new WireReader(count === 0 ? Buffer.alloc(0) : await decompress(attributes, rest));
  while (reader.remaining > 0) {
    const end = reader.varint() + reader.at;
    // A record's own attributes are unused.
    reader.advance(1);
    const createdAt = baseTimestamp + reader.varint();
    messages.push({
      timestamp: String(attributes & FLAG.logAppendTime ? maxTimestamp : createdAt),
      offset: String(baseOffset + reader.varint()),
      key: reader.takeNullable(reader.varint()),
      value: reader.takeNullable(reader.varint()),
      headers: readHeaders(reader),
    });
    if (reader.at !== end) throw new RangeError('a record does not have the length that it states');
  }
  if (messages.length !== count) throw new RangeError(`it holds ${messages.length} records, and states ${count}`);
  return {
    lastOffset,
    transactionOf: attributes & FLAG.transactional ? producerId : undefined,
    isControl: (attributes & FLAG.control) !== 0,
    messages,
  };
}

function readOldMessage(offset: number, reader: WireReader): ClientMessage & { magic: number; attributes: number } {
  if (reader.int32() >>> 0 !== crc32(reader.bytes.subarray(reader.at))) throw new RangeError('it fails its checksum');
  const magic = reader.int8();
  return {
    magic,
    offset: String(offset),
    attributes: reader.int8(),
    timestamp: magic === 0 ? '-1' : String(reader.int64()),
    key: reader.takeNullable(reader.int32()),
    value: reader.takeNullable(reader.int32()),
  };
}

/** Message formats 0 and 1, which old logs still hold: one message, whose value may be others, compressed. */
async function readOld(lastOffset: number, reader: WireReader): Promise<RecordBatch> {
  const outer = readOldMessage(lastOffset, reader);
  if (codecOf(outer.attributes) === 0) return { lastOffset, messages: [outer] };
  const content = new WireReader(await decompress(outer.attributes, outer.value ?? Buffer.alloc(0)));
  const inner = [];
  while (content.remaining > 0)
    inner.push(readOldMessage(content.int64(), new WireReader(content.take(content.int32()))));
  // Format 1 counts the inner offsets from 0, and the outer one is that of the last.
  const shift = outer.magic === 0 ? 0 : lastOffset - Number(inner.at(-1)?.offset);
  const messages = inner.map((message) => ({
    ...message,
    offset: String(Number(message.offset) + shift),
    timestamp: outer.attributes & FLAG.logAppendTime ? outer.timestamp : message.timestamp,
  }));
  return { lastOffset, messages };
}

/**
 * Reads one entry of a log. It throws if the entry is damaged.
 *
 * @param body - what follows the entry's offset and length
 */
export function readBatch(offset: number, body: Buffer): Promise<RecordBatch> {
  const magic = body[MAGIC_AT];
  if (magic === 2) return readCurrent(offset, new WireReader(body));
  if (magic === 0 || magic === 1) return readOld(offset, new WireReader(body));
  return Promise.reject(new RangeError('it has no known message format'));
}
