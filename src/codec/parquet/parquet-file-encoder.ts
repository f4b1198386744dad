import type { FileMetaData, RowGroup } from 'hyparquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { isUint8Array } from '../../core/built-ins.js';
import type { Row } from '../../core/field.js';
import { type Column, toTableFields } from '../../schema/table-schema.js';
import { ValueError } from '../../schema/values/value-error.js';
import { checkLoadable } from '../row-file/load-support.js';
import type { RowFileEncoder, RowFileOptions } from '../row-file/row-file-encoder.js';
import { readBlock, type StoredFile } from '../row-file/stored-file.js';
import { type Adaptation, storedRows } from '../row-file/stored-value.js';
import { readFooter } from './footer.js';
import { COLUMNS_KEY, toParquetSchema, WIDEST_PRECISION, WRITER_NAME } from './parquet-schema.js';

// The writer brings its own release of the reader, whose types lack some names that are not written here.
type WriterSchema = ParquetWriter['schema'];
type WriterGroup = ParquetWriter['row_groups'][number];

const MAGIC_BYTES = 4;
/** About what a value costs in memory while it waits for its row group. */
const VALUE_BYTES = 16;
const DECIMAL_BOUND = 10n ** BigInt(WIDEST_PRECISION);

function drain(bytes: ByteWriter): Uint8Array {
  const taken = bytes.getBytes().slice();
  bytes.index = 0;
  return taken;
}

function sizeOf(value: unknown): number {
  if (typeof value === 'string' || isUint8Array(value)) return VALUE_BYTES + value.length;
  if (typeof value !== 'object' || value === null) return VALUE_BYTES;
  return Object.values(value).reduce<number>((sum, member) => sum + sizeOf(member), VALUE_BYTES);
}

function hasFloats({ type, fields }: Column): boolean {
  return type === 'FLOAT64' || fields.some(hasFloats);
}

function hasNegativeZero(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || isUint8Array(value)) return Object.is(value, -0);
  return (Array.isArray(value) ? value : Object.values(value)).some(hasNegativeZero);
}

function withinPrecision(unscaled: unknown): unknown {
  if ((unscaled as bigint) < DECIMAL_BOUND && (unscaled as bigint) > -DECIMAL_BOUND) return unscaled;
  throw new ValueError(`a Parquet load takes ${WIDEST_PRECISION} digits at most; load it through Avro`);
}

function adaptation({ purpose }: RowFileOptions): Adaptation {
  return ({ type }) => {
    if (type === 'BIGNUMERIC' && purpose === 'load') return withinPrecision;
    // A copy, since the row waits for its group while its owner may fill the buffer again.
    return type === 'JSON' || type === 'BYTES' ? (value) => Buffer.from(value as string) : undefined;
  };
}

/** Writes a Parquet file with Snappy. The rows of a group wait in memory until `take`. */
export class ParquetFileEncoder implements RowFileEncoder {
  bufferedBytes = 0;
  private readonly bytes = new ByteWriter();
  private readonly writer: ParquetWriter;
  private readonly toStored: (row: unknown) => Row;
  private readonly group: { readonly name: string; readonly hasFloats: boolean; data: unknown[] }[];

  constructor(columns: readonly Column[], options: RowFileOptions = {}) {
    if (options.purpose === 'load') checkLoadable(columns, 'parquet');
    this.toStored = storedRows(columns, options, adaptation(options));
    this.group = columns.map((column) => ({ name: column.name, hasFloats: hasFloats(column), data: [] }));
    this.writer = new ParquetWriter({
      writer: this.bytes,
      schema: toParquetSchema(columns) as WriterSchema,
      // The library reads decimal statistics back as doubles, so they would not survive `joinParquetFiles`.
      statistics: false,
      createdBy: WRITER_NAME,
      kvMetadata: [{ key: COLUMNS_KEY, value: JSON.stringify(toTableFields(columns)) }],
    });
  }

  add(row: unknown): void {
    const stored = this.toStored(row);
    for (const { name, data } of this.group) {
      data.push(stored[name]);
      this.bufferedBytes += sizeOf(stored[name]);
    }
  }

  take(): Uint8Array {
    this.endGroup();
    return drain(this.bytes);
  }

  finish(): Uint8Array {
    this.endGroup();
    void this.writer.finish();
    return drain(this.bytes);
  }

  private endGroup(): void {
    if (this.bufferedBytes === 0) return;
    const columnData = this.group.map(({ name, data, hasFloats }) => ({
      name,
      data,
      offsetIndex: false,
      // The library's dictionary is a Map, in which 0 and -0 are one key.
      ...(hasFloats && hasNegativeZero(data) && { encoding: 'PLAIN' as const }),
    }));
    // It returns a promise only if the byte writer flushes.
    void this.writer.write({ columnData, rowGroupSize: columnData[0]?.data.length ?? 1 });
    for (const column of this.group) column.data = [];
    this.bufferedBytes = 0;
  }
}

function shifted(group: RowGroup, by: bigint): WriterGroup {
  const columns = group.columns.map(({ meta_data: chunk, ...column }) => ({
    ...column,
    file_offset: column.file_offset + by,
    meta_data: chunk && {
      ...chunk,
      data_page_offset: chunk.data_page_offset + by,
      dictionary_page_offset: chunk.dictionary_page_offset && chunk.dictionary_page_offset + by,
    },
  }));
  return { ...group, columns } as WriterGroup;
}

/** Joins at least one file that {@link ParquetFileEncoder} wrote, without decoding a row. The same files give the same bytes. */
export async function* joinParquetFiles(files: AsyncIterable<StoredFile>): AsyncGenerator<Uint8Array> {
  const bytes = new ByteWriter();
  let joined: { writer: ParquetWriter; first: FileMetaData } | undefined;
  for await (const file of files) {
    const footer = await readFooter(file);
    const { schema, key_value_metadata: kvMetadata } = footer;
    joined ??= {
      writer: new ParquetWriter({ writer: bytes, schema: schema as WriterSchema, kvMetadata, createdBy: WRITER_NAME }),
      first: footer,
    };
    if (JSON.stringify(schema) !== JSON.stringify(joined.first.schema))
      throw new RangeError('the columns changed while the job ran');
    yield drain(bytes);
    joined.writer.row_groups.push(
      ...footer.row_groups.map((group) => shifted(group, BigInt(bytes.offset - MAGIC_BYTES))),
    );
    joined.writer.num_rows += footer.num_rows;
    const end = file.size - footer.metadata_length - 8;
    for (let at = MAGIC_BYTES; at < end; at += 2 ** 20)
      yield await readBlock(file, at, Math.min(2 ** 20, end - at), 'a row group');
    bytes.offset += end - MAGIC_BYTES;
  }
  void joined?.writer.finish();
  yield drain(bytes);
}
