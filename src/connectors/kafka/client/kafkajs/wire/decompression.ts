import { decompressLz4Frame } from '../../../../../codec/compression/lz4.js';
import { DECOMPRESSORS } from '../../../../../codec/row-file/stored-file.js';
import { loadZstd } from '../../../../../codec/row-file/zstd.js';
import { BqStreamError, systemCodeOf } from '../../../../../core/errors.js';
import { WireReader } from './wire-reader.js';

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;
const LARGEST_BATCH_BYTES = 256 * 2 ** 20;

const isTooLarge = (error: unknown): boolean => systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE';

/** Java's producers frame their snappy blocks; librdkafka sends one bare block. */
function snappy(input: Buffer): Buffer {
  if (!input.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC))
    return DECOMPRESSORS.snappy(input, LARGEST_BATCH_BYTES);
  const reader = new WireReader(input.subarray(XERIAL_HEADER_BYTES));
  const blocks = [];
  for (let room = LARGEST_BATCH_BYTES; reader.remaining > 0;) {
    const block = DECOMPRESSORS.snappy(reader.take(reader.int32()), room);
    room -= block.length;
    blocks.push(block);
  }
  return Buffer.concat(blocks);
}

function lz4(input: Buffer): Buffer {
  const { buffer, byteOffset, byteLength } = decompressLz4Frame(input);
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** Producers do not state a batch's size, so the buffer grows until it fits. */
async function zstd(input: Buffer): Promise<Buffer> {
  await loadZstd();
  for (let most = input.length * 16; ; most *= 4) {
    try {
      return DECOMPRESSORS.zstd(input, Math.min(most, LARGEST_BATCH_BYTES));
    } catch (error) {
      if (!isTooLarge(error) || most >= LARGEST_BATCH_BYTES) throw error;
    }
  }
}

/** In the order of their numbers. */
const CODECS: readonly ((input: Buffer) => Buffer | Promise<Buffer>)[] = [
  (input) => input,
  (input) => DECOMPRESSORS.gzip(input, LARGEST_BATCH_BYTES),
  snappy,
  lz4,
  zstd,
];

/** The number of the codec that a batch's attributes name; 0 for none. */
export const codecOf = (attributes: number): number => attributes & 7;

export async function decompress(attributes: number, input: Buffer): Promise<Buffer> {
  const codec = CODECS[codecOf(attributes)];
  if (!codec) throw new RangeError(`it has the unknown compression type ${codecOf(attributes)}`);
  try {
    return await codec(input);
  } catch (cause) {
    if (!isTooLarge(cause)) throw cause;
    const message = `A Kafka batch unpacks to more than ${LARGEST_BATCH_BYTES} bytes. Lower the producer's batch.size.`;
    throw new BqStreamError('LIMIT_EXCEEDED', message, { cause });
  }
}
