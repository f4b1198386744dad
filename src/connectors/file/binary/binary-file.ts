import { open } from 'node:fs/promises';
import { type RowFileDecoder, type StoredFile, UnreadableRow } from '../../../codec/row-file/stored-file.js';
import { BqStreamError, hasCode, messageOf } from '../../../core/errors.js';
import type { Row } from '../../../core/field.js';
import { fileError, onFile } from '../file-error.js';
import type { InputPath } from '../source/file-identity.js';
import { originsAt, type Reading, type RecordBatch, type RecordFile, type Warn } from '../source/record-file.js';
import { storedOnDisk } from './stored-on-disk.js';

type BinaryFormat = 'avro' | 'parquet';

const DECODERS: Record<BinaryFormat, (file: StoredFile) => Promise<RowFileDecoder>> = {
  avro: async (file) => (await import('../../../codec/avro-file/avro-file-decoder.js')).avroFileDecoder(file),
  parquet: async (file) => (await import('../../../codec/parquet/parquet-file-decoder.js')).parquetFileDecoder(file),
};

/** Decoders fail on damage in many ways, and know no file name. */
export function decodingError(error: unknown, name: string, format: BinaryFormat): unknown {
  const named = fileError(error, 'read', name);
  if (named !== error) return named;
  if (hasCode(error, 'UNSUPPORTED', 'LIMIT_EXCEEDED', 'BAD_SCHEMA')) {
    return new BqStreamError(error.code, `${name} cannot be read. ${error.message}`, { cause: error });
  }
  const kind = format === 'avro' ? 'an Avro' : 'a Parquet';
  const cause = messageOf(error).replace(/\.$/, '');
  return new BqStreamError(
    'BAD_FILE',
    `${name} is damaged, or is not ${kind} file (${cause}). Copy or make it again.`,
    { cause: error },
  );
}

function batchOf(
  rows: readonly (Row | UnreadableRow)[],
  source: string,
  before: number,
  reject: Reading['reject'],
): Pick<RecordBatch, 'records' | 'origins'> {
  const records: Row[] = [];
  const numbers: number[] = [];
  rows.forEach((row, index) => {
    if (row instanceof UnreadableRow)
      return reject(row.content, row.error.rejection, { source, row: before + index + 1 });
    records.push(row);
    numbers.push(before + index + 1);
  });
  return { records, origins: originsAt(source, 'row', numbers) };
}

/** An Avro or Parquet file. */
export async function openBinaryFile(
  { path, name }: InputPath,
  format: BinaryFormat,
  size: number,
  signal: AbortSignal,
  warn: Warn,
): Promise<RecordFile> {
  async function decoding<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      signal.throwIfAborted();
      throw decodingError(error, name, format);
    }
  }

  const first = await onFile('read', name, () => open(path));
  // Only the columns are kept, since the footers of many files would fill the memory.
  const { fields, rawColumns } = await decoding(DECODERS[format](storedOnDisk(first, size, signal))).finally(() =>
    first.close(),
  );
  for (const { path: column, meaning } of rawColumns) {
    warn(
      `${name}: column ${JSON.stringify(column)} is ${meaning}. That meaning is not kept, and its values are read as they are stored. To keep it, convert the column before the file is written.`,
      `raw ${column} ${meaning}`,
    );
  }

  async function* batches({ from, maxRecords, reject }: Reading): AsyncGenerator<RecordBatch> {
    const handle = await onFile('read', name, () => open(path));
    try {
      const file = storedOnDisk(handle, size, signal);
      let row = from?.row ?? 0;
      const steps = (await decoding(DECODERS[format](file))).rows(file, row, maxRecords)[Symbol.asyncIterator]();
      for (let step = await decoding(steps.next()); !step.done; step = await decoding(steps.next())) {
        const { rows, bytesRead } = step.value;
        const batch = batchOf(rows, name, row, reject);
        row += rows.length;
        yield { ...batch, position: { row }, bytesRead };
      }
    } finally {
      await handle.close();
    }
  }
  return { form: 'values', unit: 'row', fields, batches };
}
