import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import type { RowFileEncoder } from '../../../codec/row-file/row-file-encoder.js';
import type { TaskContext } from '../../../core/context.js';
import type { TableField } from '../../../core/field.js';
import { warnOnce } from '../../../core/logger.js';
import { type Column, parseSchema } from '../../../schema/table-schema.js';
import { hasOwnSchema } from '../format.js';
import { areSameNames, avroHeaderOf, firstRecordOf, otherColumns } from './existing-rows.js';
import type { OutputFile } from './output-file.js';
import type { OutputFormat } from './output-format.js';
import { type TextFormat, textFormat } from './text-format.js';

/** Makes the bytes of one output. */
export interface PartEncoders {
  /** An encoder for the next part. */
  next(): RowFileEncoder;
  /** The header that an empty file needs before these parts. The first row may settle it. */
  opening(): Uint8Array;
}

const NO_BYTES = Buffer.alloc(0);
const RENAMES_SHOWN = 5;

/** Gzip members can follow one another, so each piece is compressed by itself. */
export function packText(text: string, gzip: boolean): Buffer {
  return gzip ? gzipSync(text) : Buffer.from(text);
}

class TextEncoder implements RowFileEncoder {
  private text = '';
  private before = '';

  /** @param separator - replaces the line break between the elements of a JSON array */
  constructor(
    private readonly lines: TextFormat,
    private readonly gzip: boolean,
    private readonly separator?: string,
  ) {}

  get bufferedBytes(): number {
    return this.text.length;
  }

  add(row: unknown): void {
    const line = this.lines.line(row);
    this.text += this.separator === undefined ? line : this.before + line.slice(0, -1);
    this.before = this.separator ?? '';
  }

  take(): Uint8Array {
    const { text } = this;
    this.text = '';
    return text === '' ? NO_BYTES : packText(text, this.gzip);
  }

  finish(): Uint8Array {
    return this.take();
  }
}

async function lineEncoders(
  output: OutputFile,
  size: number,
  settings: OutputFormat,
  fields: readonly TableField[] | undefined,
  context: TaskContext,
): Promise<PartEncoders> {
  const { format, gzip, header } = settings;
  const first = size > 0 ? await firstRecordOf(output, settings, context) : [];
  const existingHeader = format === 'csv' && header && first.length > 0 ? first : undefined;
  const names = fields?.map(({ name }) => name);
  if (existingHeader && names && !areSameNames(existingHeader, names)) throw otherColumns(output);

  const lines = textFormat(format === 'csv' ? 'csv' : 'ndjson', fields, {
    ...settings,
    existingHeader,
    logger: context.logger,
  });
  return {
    next: () => new TextEncoder(lines, gzip),
    opening() {
      const text = header ? lines.header() : '';
      return text === '' ? NO_BYTES : packText(text, gzip);
    },
  };
}

async function warnOfAvroNames(output: OutputFile, columns: readonly Column[], { logger }: TaskContext): Promise<void> {
  const { renamedColumns } = await import('../../../codec/avro-file/field-names.js');
  const renamed = renamedColumns(columns).map(([path, name]) => `${JSON.stringify(path)} is ${name}`);
  if (renamed.length === 0) return;
  const more = renamed.length > RENAMES_SHOWN ? `, and ${renamed.length - RENAMES_SHOWN} more are renamed` : '';
  warnOnce(
    logger,
    `avro-names ${output.path}`,
    `Avro names have only ASCII letters, digits and _, so in ${output.name} ${renamed.slice(0, RENAMES_SHOWN).join(', ')}${more}. bqstream reads the original names back. For other readers to see them, write Parquet.`,
  );
}

async function avroEncoders(
  output: OutputFile,
  size: number,
  columns: readonly Column[],
  context: TaskContext,
): Promise<PartEncoders> {
  const { AvroFileEncoder, avroFileHeader, avroFileSchema } =
    await import('../../../codec/avro-file/avro-file-encoder.js');
  const near = avroFileSchema(columns, 'near');
  // The marker follows from the schema, so that jobs which begin one file at the same time agree on it.
  const { schemaJson, marker, codec } =
    size > 0
      ? await avroHeaderOf(output, context)
      : { schemaJson: near, marker: createHash('sha256').update(near).digest().subarray(0, 16), codec: 'deflate' };
  // The first release wrote placeholders.
  if (codec !== 'deflate' || (schemaJson !== near && schemaJson !== avroFileSchema(columns, 'placeholders')))
    throw otherColumns(output);
  if (schemaJson === near) await warnOfAvroNames(output, columns, context);
  const encoder = new AvroFileEncoder(columns, { continuing: marker });
  return { next: () => encoder, opening: () => avroFileHeader(schemaJson, marker) };
}

export function needsColumns({ format, header }: OutputFormat): boolean {
  return hasOwnSchema(format) || (format === 'csv' && !header);
}

/** @param size - how much the output holds, if the parts are appended to it */
export async function partEncoders(
  output: OutputFile,
  size: number,
  settings: OutputFormat,
  fields: readonly TableField[] | undefined,
  context: TaskContext,
): Promise<PartEncoders> {
  const columns = parseSchema(fields ?? [], { checkNames: false });
  switch (settings.format) {
    case 'avro':
      return avroEncoders(output, size, columns, context);
    case 'parquet': {
      const { ParquetFileEncoder } = await import('../../../codec/parquet/parquet-file-encoder.js');
      return { next: () => new ParquetFileEncoder(columns), opening: () => NO_BYTES };
    }
    case 'json': {
      const lines = textFormat('ndjson', fields, { logger: context.logger });
      return { next: () => new TextEncoder(lines, settings.gzip, ',\n'), opening: () => NO_BYTES };
    }
    default:
      return lineEncoders(output, size, settings, fields, context);
  }
}
