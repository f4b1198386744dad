import { brotliDecompressSync, gunzipSync, inflateRawSync } from 'node:zlib';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { BqStreamError } from '../../core/errors.js';
import type { Row, TableField } from '../../core/field.js';
import type { ValueError } from '../../schema/values/value-error.js';
import { decompressLz4Block } from '../compression/lz4.js';
import { decompressZstd } from './zstd.js';

/** An Avro block or a Parquet page, stored or decompressed, and a header or a footer. Writers aim for 1 MiB or less. */
export const LARGEST_BLOCK_BYTES = 128 * 1024 * 1024;

/** Values in the lists of one row. Each may take a byte or less in the file, and dozens in memory. */
export const MOST_ROW_ITEMS = 4_000_000;

/** The bytes of a file, wherever they are. */
export interface StoredFile {
  readonly size: number;
  /** Gives fewer bytes only at the end of the file. */
  read(offset: number, length: number): Promise<Buffer>;
}

export interface DecodedRows {
  /** A row with a value that has no form here is an `UnreadableRow`. */
  readonly rows: (Row | UnreadableRow)[];
  /** About how much of the file lies before the next row. */
  readonly bytesRead: number;
}

export class UnreadableRow {
  constructor(
    /** The row as far as it could be read, or its bytes. */
    readonly content: unknown,
    readonly error: ValueError,
  ) {}
}

/** A column whose values are given as they are stored, without the meaning that the file declares for them. */
export interface RawColumn {
  readonly path: string;
  /** Such as "a duration in seconds". */
  readonly meaning: string;
}

/** Reads the rows of a file that declares its columns. */
export interface RowFileDecoder {
  readonly fields: readonly TableField[];
  readonly rawColumns: readonly RawColumn[];
  rows(file: StoredFile, skip: number, batchSize: number): AsyncIterable<DecodedRows>;
}

export function blockTooLarge(what: string): BqStreamError {
  return new BqStreamError(
    'LIMIT_EXCEEDED',
    `${what} is over ${LARGEST_BLOCK_BYTES >> 20} MiB, the limit. Write the file again with smaller blocks or pages.`,
  );
}

/** Reads exactly this many bytes. */
export async function readBlock(file: StoredFile, offset: number, length: number, what: string): Promise<Buffer> {
  if (!(offset >= 0 && length >= 0 && offset + length <= file.size))
    throw new RangeError(`${what} lies outside the file`);
  if (length > LARGEST_BLOCK_BYTES) throw blockTooLarge(what);
  const bytes = await file.read(offset, length);
  if (bytes.length < length) throw new RangeError(`the file ends inside ${what}`);
  return bytes;
}

function unzstd(bytes: Buffer, most: number): Buffer {
  const content = decompressZstd(bytes, most);
  if (content === undefined) throw new OutputTooLarge();
  return content;
}

function unsnappy(bytes: Uint8Array, most: number): Buffer {
  let length = 0;
  for (let at = 0, byte = 0x80; byte > 0x7f && at < 5; at++) length += ((byte = bytes[at] ?? 0) & 0x7f) * 128 ** at;
  if (length > most) throw new OutputTooLarge();
  const output = Buffer.alloc(length);
  snappyUncompress(bytes, output);
  return output;
}

class OutputTooLarge extends RangeError {
  readonly code = 'ERR_BUFFER_TOO_LARGE';
  override readonly message = 'a block decompresses to more than it should';
}

/** Each stops at `most` bytes of output, with an error whose code is `ERR_BUFFER_TOO_LARGE`. */
export const DECOMPRESSORS = {
  none: (bytes) => bytes,
  deflate: (bytes, most) => inflateRawSync(bytes, { maxOutputLength: most }),
  gzip: (bytes, most) => gunzipSync(bytes, { maxOutputLength: most }),
  brotli: (bytes, most) => brotliDecompressSync(bytes, { maxOutputLength: most }),
  snappy: unsnappy,
  zstd: unzstd,
  lz4: decompressLz4Block,
} satisfies Record<string, (bytes: Buffer, most: number) => Buffer>;
