import { crc32 } from 'node:zlib';
import type { ColumnMetaData, Encoding, PageHeader, SchemaElement } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { readDataPage } from 'hyparquet/src/datapage.js';
import { BqStreamError } from '../../core/errors.js';
import {
  blockTooLarge,
  DECOMPRESSORS,
  LARGEST_BLOCK_BYTES,
  readBlock,
  type StoredFile,
} from '../row-file/stored-file.js';
import { loadZstd } from '../row-file/zstd.js';
import { checkDeltaBlocks } from './delta-check.js';
import { decodeRuns } from './packed-runs.js';

/** A run of repeats takes a few bytes whatever its length, so the size of a page does not bound this. */
const MOST_PAGE_VALUES = 2 ** 24;
/** Strings, decimals and other values that the library makes an object of, at about 100 bytes each. */
const MOST_PAGE_OBJECTS = 2 ** 21;

/** A column of values as the schema places it. */
export interface LeafLevels {
  readonly element: SchemaElement;
  /** The definition level of a value that is there, and the deepest repetition level. */
  readonly defined: number;
  readonly repeated: number;
}

export interface Page {
  /** Entries, with those for NULLs and empty lists. */
  readonly count: number;
  readonly bytes: number;
  readonly definitions: Uint8Array | undefined;
  readonly repetitions: Uint8Array | undefined;
  /** The values that are there, or the dictionary into which `indexes` point. */
  readonly values: ArrayLike<unknown>;
  readonly indexes: Uint32Array | undefined;
}

/** Hadoop's LZ4 puts two sizes before each block, though some writers left them out. */
function hadoopLz4(bytes: Buffer, size: number): Buffer {
  const blocks: Buffer[] = [];
  let at = 0;
  for (let left = size; at + 8 <= bytes.length;) {
    const [plain, stored] = [bytes.readUInt32BE(at), bytes.readUInt32BE(at + 4)];
    if (plain > left || at + 8 + stored > bytes.length) break;
    blocks.push(DECOMPRESSORS.lz4(bytes.subarray(at + 8, (at += 8 + stored)), plain));
    left -= plain;
  }
  return at === bytes.length ? Buffer.concat(blocks) : DECOMPRESSORS.lz4(bytes, size);
}

const CODECS: Partial<Record<string, (bytes: Buffer, size: number) => Buffer>> = {
  UNCOMPRESSED: DECOMPRESSORS.none,
  SNAPPY: DECOMPRESSORS.snappy,
  GZIP: DECOMPRESSORS.gzip,
  BROTLI: DECOMPRESSORS.brotli,
  ZSTD: DECOMPRESSORS.zstd,
  LZ4: hadoopLz4,
  LZ4_RAW: DECOMPRESSORS.lz4,
};

function checkedCount(count: number | undefined, most = MOST_PAGE_VALUES): number {
  if (count === undefined || !(count >= 0)) throw new RangeError('a page does not say how many values it has');
  if (count <= most) return count;
  throw new BqStreamError(
    'LIMIT_EXCEEDED',
    `A page has over ${most} values, the limit. Write the file again with smaller pages.`,
  );
}

function levelsOf(bytes: Uint8Array, highest: number, count: number): Uint8Array | undefined {
  return highest === 0 ? undefined : decodeRuns(bytes, 32 - Math.clz32(highest), new Uint8Array(count));
}

/** Reads the pages of one column chunk in turn, so that a row group of any size fits in memory. */
export class PageReader {
  private offset: number;
  private entriesLeft: number;
  private dictionary: ArrayLike<unknown> | undefined;

  constructor(
    private readonly file: StoredFile,
    private readonly chunk: ColumnMetaData,
    private readonly leaf: LeafLevels,
  ) {
    const { dictionary_page_offset: dictionary, data_page_offset: data } = chunk;
    this.offset = Number(dictionary && dictionary < data ? dictionary : data);
    this.entriesLeft = Number(chunk.num_values);
  }

  get hasMore(): boolean {
    return this.entriesLeft > 0;
  }

  async next(): Promise<Page> {
    if (this.chunk.codec === 'ZSTD') await loadZstd();
    for (;;) {
      const header = await this.readHeader();
      const stored = await readBlock(this.file, this.offset, header.compressed_page_size, 'a page');
      this.offset += stored.length;
      if (header.crc !== undefined && header.crc >>> 0 !== crc32(stored))
        throw new RangeError('a page fails its checksum');
      if (header.uncompressed_page_size > LARGEST_BLOCK_BYTES) throw blockTooLarge('A decompressed page');
      if (header.type === 'DICTIONARY_PAGE') {
        const bytes = this.decompress(stored, header.uncompressed_page_size);
        this.dictionary = this.decodeValues(bytes, 'PLAIN', checkedCount(header.dictionary_page_header?.num_values));
      } else if (header.type !== 'INDEX_PAGE') {
        const page =
          header.type === 'DATA_PAGE' ? this.firstKindOfPage(stored, header) : this.secondKindOfPage(stored, header);
        this.entriesLeft -= page.count;
        return page;
      }
    }
  }

  /** A header does not say how long it is, and its statistics may hold long values. */
  private async readHeader(): Promise<PageHeader> {
    for (let length = 1024; ; length *= 128) {
      const bytes = await readBlock(
        this.file,
        this.offset,
        Math.min(length, this.file.size - this.offset),
        'a page header',
      );
      const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
      try {
        const header = parquetHeader(reader);
        this.offset += reader.offset;
        return header;
      } catch (error) {
        if (length >= 2 ** 24 || bytes.length < length) throw error;
      }
    }
  }

  private decompress(stored: Buffer, size: number): Buffer {
    const decompress = CODECS[this.chunk.codec];
    if (decompress === undefined) {
      throw new BqStreamError(
        'UNSUPPORTED',
        `Its codec is ${this.chunk.codec}. Write it again with Snappy, zstd or gzip.`,
      );
    }
    const bytes = size === 0 ? Buffer.alloc(0) : decompress(stored, size);
    if (bytes.length !== size) throw new RangeError('a page is not as long as its header says');
    return bytes;
  }

  private firstKindOfPage(stored: Buffer, header: PageHeader): Page {
    const info = header.data_page_header;
    const count = checkedCount(info?.num_values);
    let bytes = this.decompress(stored, header.uncompressed_page_size);
    const levels = (highest: number, encoding: Encoding | undefined): Uint8Array | undefined => {
      if (highest === 0) return undefined;
      if (encoding !== 'RLE')
        throw new BqStreamError('UNSUPPORTED', `Its levels are ${encoding}. Write it again with a newer tool.`);
      const end = 4 + bytes.readUInt32LE(0);
      if (end > bytes.length) throw new RangeError('the levels of a page are longer than the page');
      const runs = bytes.subarray(4, end);
      bytes = bytes.subarray(end);
      return levelsOf(runs, highest, count);
    };
    const repetitions = levels(this.leaf.repeated, info?.repetition_level_encoding);
    const definitions = levels(this.leaf.defined, info?.definition_level_encoding);
    return this.pageOf({ count, repetitions, definitions }, bytes, info?.encoding);
  }

  private secondKindOfPage(stored: Buffer, header: PageHeader): Page {
    const info = header.data_page_header_v2;
    const count = checkedCount(info?.num_values);
    const middle = info?.repetition_levels_byte_length ?? 0;
    const end = middle + (info?.definition_levels_byte_length ?? 0);
    const repetitions = levelsOf(stored.subarray(0, middle), this.leaf.repeated, count);
    const definitions = levelsOf(stored.subarray(middle, end), this.leaf.defined, count);
    const values = stored.subarray(end);
    const bytes = info?.is_compressed === false ? values : this.decompress(values, header.uncompressed_page_size - end);
    return this.pageOf({ count, repetitions, definitions }, bytes, info?.encoding);
  }

  private pageOf(
    levels: Pick<Page, 'count' | 'repetitions' | 'definitions'>,
    bytes: Buffer,
    encoding: Encoding | undefined,
  ): Page {
    let present = levels.count;
    for (const level of levels.definitions ?? []) if (level !== this.leaf.defined) present--;
    const page = { ...levels, bytes: bytes.length };
    if (present === 0 || (encoding !== 'RLE_DICTIONARY' && encoding !== 'PLAIN_DICTIONARY')) {
      return { ...page, values: this.decodeValues(bytes, encoding, present), indexes: undefined };
    }
    if (this.dictionary === undefined) throw new RangeError('a page has no dictionary');
    return {
      ...page,
      values: this.dictionary,
      indexes: decodeRuns(bytes.subarray(1), bytes[0] ?? 0, new Uint32Array(present)),
    };
  }

  private decodeValues(bytes: Buffer, encoding: Encoding | undefined, count: number): ArrayLike<unknown> {
    if (count === 0) return [];
    if (encoding === 'RLE') return decodeRuns(bytes.subarray(4), 1, new Uint8Array(count));
    if (encoding?.startsWith('DELTA_')) checkDeltaBlocks(bytes);
    const { element } = this.leaf;
    if (element.type?.endsWith('BYTE_ARRAY') || element.type === 'INT96') checkedCount(count, MOST_PAGE_OBJECTS);
    // The library makes views that may pass the end of a Buffer, unless it has its memory to itself.
    const own = bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
    const [header, column] = [
      { num_values: count, encoding },
      { type: element.type, element, schemaPath: [] },
    ];
    type Arguments = Parameters<typeof readDataPage>;
    return readDataPage(own, header as Arguments[1], column as unknown as Arguments[2]).dataPage;
  }
}
