import { randomBytes } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import type { Row } from '../../core/field.js';
import type { Column } from '../../schema/table-schema.js';
import { unscaledToBytes } from '../../schema/values/decimal.js';
import { toInterval } from '../../schema/values/scalars.js';
import { toAvroSchema } from '../avro/schema-conversion.js';
import { checkLoadable } from '../row-file/load-support.js';
import type { RowFileEncoder, RowFileOptions } from '../row-file/row-file-encoder.js';
import { storedRows } from '../row-file/stored-value.js';
import { AvroOutput } from './avro-output.js';
import { nearNames } from './field-names.js';

/** Small enough for readers to split a file between, large enough to compress well. */
const BLOCK_BYTES = 256 * 1024;

type Write = (output: AvroOutput, value: unknown) => void;

function itemWriter(column: Column): Write {
  switch (column.timestampPrecision ? 'STRING' : column.type) {
    case 'RECORD':
    case 'RANGE':
      return recordWriter(column.fields);
    case 'BOOL':
      return (output, value) => output.byte(value ? 1 : 0);
    case 'FLOAT64':
      return (output, value) => output.double(value as number);
    case 'STRING':
    case 'JSON':
    case 'GEOGRAPHY':
      return (output, value) => output.text(value as string);
    case 'BYTES':
      return (output, value) => output.delimited(value as Uint8Array);
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return (output, value) => output.delimited(unscaledToBytes(value as bigint));
    case 'INTERVAL':
      return (output, value) => {
        const { months, days, micros } = toInterval(value);
        for (const part of [months, days, micros]) output.long(part);
      };
    default:
      return (output, value) => output.long(value as number | bigint);
  }
}

function columnWriter(column: Column): Write {
  const item = itemWriter(column);
  if (column.mode === 'REQUIRED') return item;
  if (column.mode === 'NULLABLE') {
    return (output, value) => {
      output.long(value === null ? 0 : 1);
      if (value !== null) item(output, value);
    };
  }
  return (output, value) => {
    const list = value as unknown[];
    if (list.length > 0) output.long(list.length);
    for (const member of list) item(output, member);
    output.long(0);
  };
}

function recordWriter(columns: readonly Column[]): Write {
  const fields = columns.map((column) => ({ name: column.name, write: columnWriter(column) }));
  return (output, record) => {
    for (const { name, write } of fields) write(output, (record as Row)[name]);
  };
}

export interface AvroFileOptions extends RowFileOptions {
  /** The marker of a file with this schema, to which the blocks are added. No header is written then. */
  readonly continuing?: Uint8Array | undefined;
}

/** @param names - what a column is called if Avro forbids its name: something near it, or the Read API's `col_0` */
export function avroFileSchema(columns: readonly Column[], names: 'near' | 'placeholders' = 'placeholders'): string {
  const namesFor = names === 'near' ? nearNames : undefined;
  return JSON.stringify(toAvroSchema(columns, { datetime: 'local-timestamp-micros' }, namesFor));
}

export function avroFileHeader(schemaJson: string, marker: Uint8Array): Uint8Array {
  const header = new AvroOutput();
  header.fixed(Buffer.from('Obj\x01'));
  header.long(2);
  for (const text of ['avro.schema', schemaJson, 'avro.codec', 'deflate']) header.text(text);
  header.long(0);
  header.fixed(marker);
  return header.take();
}

/** Writes an Avro object container file, with deflate and the logical types that BigQuery loads (J12). */
export class AvroFileEncoder implements RowFileEncoder {
  readonly schemaJson: string;
  /** The 16 bytes that end the header and each block. */
  readonly marker: Uint8Array;
  private readonly toStored: (row: unknown) => Row;
  private readonly writeRow: Write;
  private readonly file = new AvroOutput();
  private readonly block = new AvroOutput();
  private blockRows = 0;

  constructor(columns: readonly Column[], options: AvroFileOptions = {}) {
    if (options.purpose === 'load') checkLoadable(columns, 'avro');
    this.schemaJson = avroFileSchema(columns);
    this.marker = options.continuing ?? randomBytes(16);
    this.toStored = storedRows(columns, options);
    this.writeRow = recordWriter(columns);
    if (!options.continuing) this.file.fixed(avroFileHeader(this.schemaJson, this.marker));
  }

  get bufferedBytes(): number {
    return this.file.length + this.block.length;
  }

  add(row: unknown): void {
    this.writeRow(this.block, this.toStored(row));
    this.blockRows++;
    if (this.block.length >= BLOCK_BYTES) this.endBlock();
  }

  take(): Uint8Array {
    this.endBlock();
    return this.file.take();
  }

  finish(): Uint8Array {
    return this.take();
  }

  private endBlock(): void {
    if (this.blockRows === 0) return;
    this.file.long(this.blockRows);
    this.file.delimited(deflateRawSync(this.block.bytes, { level: 3 }));
    this.file.fixed(this.marker);
    this.block.length = this.blockRows = 0;
  }
}
