import { createHash } from 'node:crypto';
import pLimit from 'p-limit';
import { type RowFileDecoder, type StoredFile, UnreadableRow } from '../../codec/row-file/stored-file.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { unlessHttpStatus } from '../../google/google-error.js';
import { objectUri } from '../../google/storage/objects.js';
import { type Column, describeType } from '../../schema/table-schema.js';
import { ValueError } from '../../schema/values/value-error.js';
import type { WriteSettings } from '../shared-options.js';
import type { LoadFile } from '../stored-forms.js';
import { withoutGenerated } from '../table/generated-columns.js';
import { removeFiles } from './folder.js';
import { BLOCK_BYTES, fileEncoders, formatOf } from './load-format.js';

const FILES_AT_ONCE = 2;
const ROWS_AT_ONCE = 1000;

/** The schema that a load's files must have. */
export interface LoadSchema {
  readonly columns: readonly Column[];
  /** Columns that a file may have and the load must not name. */
  readonly generated: readonly string[];
}

/** Equal for columns that give files the same schema. */
export function schemaIdOf(columns: readonly Column[]): string {
  const shape = (list: readonly Column[]): unknown[] =>
    list.map((column) => [column.name, describeType(column), column.mode, shape(column.fields)]);
  return createHash('sha256')
    .update(JSON.stringify(shape(columns)))
    .digest('hex')
    .slice(0, 16);
}

async function decoderOf(file: LoadFile, stored: StoredFile): Promise<RowFileDecoder> {
  return formatOf(file) === 'AVRO'
    ? (await import('../../codec/avro-file/avro-file-decoder.js')).avroFileDecoder(stored)
    : (await import('../../codec/parquet/parquet-file-decoder.js')).parquetFileDecoder(stored);
}

async function reencode(
  file: LoadFile,
  bytes: Buffer,
  { columns, generated }: LoadSchema,
  settings: WriteSettings,
): Promise<Buffer> {
  const intermediateFormat = formatOf(file) === 'AVRO' ? 'avro' : 'parquet';
  const encoder = (await fileEncoders({ ...settings, intermediateFormat, ignoreUnknownValues: false }))(columns);
  const stored: StoredFile = {
    size: bytes.length,
    read: (at, length) => Promise.resolve(bytes.subarray(at, at + length)),
  };
  const chunks: Uint8Array[] = [];
  try {
    for await (const { rows } of (await decoderOf(file, stored)).rows(stored, 0, ROWS_AT_ONCE)) {
      for (const row of rows) {
        if (row instanceof UnreadableRow) throw row.error;
        encoder.add(withoutGenerated(row, generated, columns));
        if (encoder.bufferedBytes >= BLOCK_BYTES) chunks.push(encoder.take());
      }
    }
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    throw new BqStreamError(
      'SCHEMA_MISMATCH',
      `The rows in ${objectUri(file)} no longer fit the table: ${error.message}.`,
    );
  }
  return Buffer.concat([...chunks, encoder.finish()]);
}

/**
 * Runs one load on files that all have the table's schema. BigQuery refuses files that differ, or
 * loses the columns that the last one lacks (J16), and several loads would not be atomic. So a file
 * from before a schema change is replaced by a copy with the present columns.
 */
export async function withOneSchema(
  google: Google,
  files: readonly LoadFile[],
  schema: LoadSchema,
  settings: WriteSettings,
  load: (files: readonly LoadFile[]) => Promise<unknown>,
): Promise<void> {
  const id = schemaIdOf(schema.columns);
  const copies: LoadFile[] = [];
  const loaded = await pLimit(FILES_AT_ONCE).map(files, async (file) => {
    if (file.schema === id) return file;
    const copy = { ...file, name: file.name.replace(/\.\w+$/, `.${id}$&`) };
    if ((await google.objects.find(copy)) === undefined) {
      const found = await google.objects.download(file);
      // The job's id tells whether a missing file was loaded and removed, or is lost.
      if (found === undefined) return file;
      const bytes = await reencode(file, found.bytes, schema, settings);
      // Whoever made it first made it of the same rows.
      await unlessHttpStatus(412, google.objects.upload(copy, bytes, { ifGenerationMatch: '0' }));
    }
    copies.push(copy);
    return copy;
  });
  await load(loaded);
  await removeFiles(google, copies).catch((error: unknown) => {
    google.context.logger.warn(`Copies that were made for a load were not removed: ${messageOf(error)}`);
  });
}
