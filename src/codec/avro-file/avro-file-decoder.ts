import { crc32 } from 'node:zlib';
import { BqStreamError, hasCode, systemCodeOf } from '../../core/errors.js';
import type { Row } from '../../core/field.js';
import { toTableFields } from '../../schema/table-schema.js';
import { quoteValue, ValueError } from '../../schema/values/value-error.js';
import { AvroInput } from '../avro/avro-input.js';
import { type AvroCursor, avroDecoder } from '../avro/block-decoder.js';
import {
  blockTooLarge,
  DECOMPRESSORS,
  type DecodedRows,
  LARGEST_BLOCK_BYTES,
  MOST_ROW_ITEMS,
  readBlock,
  type RowFileDecoder,
  type StoredFile,
  UnreadableRow,
} from '../row-file/stored-file.js';
import { loadZstd } from '../row-file/zstd.js';
import { rawColumnsOf } from './raw-columns.js';

const MARKER_BYTES = 16;
const LARGEST_HEADER_BYTES = 16 * 1024 * 1024;
/** Rows are given out at about this much Avro data a time, however few that makes them. */
const BATCH_BYTES = 1024 * 1024;

export interface AvroFileHeader {
  readonly schemaJson: string;
  readonly codec: string;
  readonly marker: Buffer;
  readonly length: number;
}

function checkedSnappy(bytes: Buffer, most: number): Buffer {
  const content = DECOMPRESSORS.snappy(bytes.subarray(0, -4), most);
  if (crc32(content) !== bytes.readUInt32BE(bytes.length - 4)) throw new RangeError('a block fails its checksum');
  return content;
}

const CODECS = new Map<string, (bytes: Buffer, most: number) => Buffer>([
  ['null', DECOMPRESSORS.none],
  ['deflate', DECOMPRESSORS.deflate],
  ['snappy', checkedSnappy],
  ['zstandard', DECOMPRESSORS.zstd],
]);

function parseHeader(bytes: Buffer): AvroFileHeader {
  const input = new AvroInput(bytes);
  input.advance(4);
  const metadata = new Map<string, Buffer>();
  for (let count = input.blockCount(); count > 0; count = input.blockCount()) {
    for (; count > 0; count--) metadata.set(input.text(), bytes.subarray(input.delimited(), input.at));
  }
  const marker = bytes.subarray(input.advance(MARKER_BYTES), input.at);
  const text = (key: string): string | undefined => metadata.get(key)?.toString();
  return { schemaJson: text('avro.schema') ?? '', codec: text('avro.codec') || 'null', marker, length: input.at };
}

export async function readAvroHeader(file: StoredFile): Promise<AvroFileHeader> {
  const start = await file.read(0, 65_536);
  if (start.toString('latin1', 0, 4) !== 'Obj\x01') throw new RangeError('it does not begin as one');
  try {
    return parseHeader(start);
  } catch (error) {
    if (!hasCode(error, 'BAD_RESPONSE')) throw error;
    // The header does not say how long it is.
    return parseHeader(await file.read(0, LARGEST_HEADER_BYTES));
  }
}

function readRows(cursor: AvroCursor, count: number): DecodedRows['rows'] {
  try {
    return cursor.read(count);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    if (count === 1) return [new UnreadableRow(cursor.slice(1), error)];
    return Array.from({ length: Math.min(count, cursor.remaining) }, () => readRows(cursor, 1)[0] as Row);
  }
}

/** Opens an Avro object container file. Damage shows as errors of many kinds, which the caller names. */
export async function avroFileDecoder(opened: StoredFile): Promise<RowFileDecoder> {
  const header = await readAvroHeader(opened);
  const decompress = CODECS.get(header.codec);
  if (decompress === undefined) {
    const known = [...CODECS.keys()].join(', ');
    throw new BqStreamError(
      'UNSUPPORTED',
      `Its codec is ${quoteValue(header.codec)}. Write it again with one of ${known}.`,
    );
  }
  if (header.codec === 'zstandard') await loadZstd();
  const decoder = avroDecoder(header.schemaJson);
  const contentOf = (stored: Buffer): Buffer => {
    try {
      return decompress(stored, LARGEST_BLOCK_BYTES);
    } catch (error) {
      throw systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? blockTooLarge('A decompressed block') : error;
    }
  };

  async function* rows(file: StoredFile, skip: number, batchSize: number): AsyncGenerator<DecodedRows> {
    for (let offset = header.length; offset < file.size;) {
      const sizes = new AvroInput(await file.read(offset, 20));
      const [count, length] = [sizes.number(), sizes.number()];
      if (count < 0 || length < 0) throw new RangeError('a block has a negative size');
      const start = offset + sizes.at;
      offset = start + length + MARKER_BYTES;
      if (skip >= count && offset <= file.size) {
        skip -= count;
        if (count > 0) continue;
      }
      const block = await readBlock(file, start, length + MARKER_BYTES, 'a block');
      if (!header.marker.equals(block.subarray(length))) throw new RangeError('a block does not end in the marker');
      const content = contentOf(block.subarray(0, length));
      // Also bounds the rows that a few bytes can claim, when a row takes none.
      if (count > content.length + 1_000_000 || (count === 0 && content.length > 0))
        throw new RangeError('a block has a wrong row count');
      const cursor = decoder.open(content, count, { mostItemsPerRow: MOST_ROW_ITEMS });
      if (skip > 0) cursor.skip(skip);
      skip = 0;
      const step = Math.min(batchSize, Math.ceil((count * BATCH_BYTES) / (content.length + 1)));
      while (cursor.remaining > 0) yield { rows: readRows(cursor, step), bytesRead: offset };
    }
  }
  return { fields: toTableFields(decoder.columns), rawColumns: rawColumnsOf(JSON.parse(header.schemaJson)), rows };
}
