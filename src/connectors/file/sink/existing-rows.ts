import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, gunzipSync } from 'node:zlib';
import type { AvroFileHeader } from '../../../codec/avro-file/avro-file-decoder.js';
import type { TaskContext } from '../../../core/context.js';
import { BqStreamError, systemCodeOf } from '../../../core/errors.js';
import { foldName } from '../../../schema/column-name.js';
import { readAt, storedOnDisk } from '../binary/stored-on-disk.js';
import { CsvScanner } from '../csv/csv-scanner.js';
import { unescapeFormula } from '../csv/formulas.js';
import { LineWindow } from '../text/line-window.js';
import { LF, TextFile } from '../text/text-file.js';
import { extended, NO_CONTENT } from './content.js';
import { type OutputFile, withFile } from './output-file.js';
import type { OutputFormat } from './output-format.js';

/** A gzip file shows its end only to one who unpacks it all, which would hold up each start on a larger one. */
const MOST_GZIP_BYTES = 64 * 1024 * 1024;

export function otherColumns(output: OutputFile): BqStreamError {
  return new BqStreamError(
    'SCHEMA_MISMATCH',
    `${output.name} was written with other columns or settings than these rows have. Write to another file, or start over with --fresh and --save-mode overwrite.`,
  );
}

function namesIn(text: string, { delimiter, escapeFormulas }: OutputFormat): string[] {
  const cells = new CsvScanner(text, { delimiter, newline: '\n' }).next();
  const names = typeof cells === 'string' ? [''] : cells.map((cell) => cell ?? '');
  return escapeFormulas ? names.map(unescapeFormula) : names;
}

export function areSameNames(one: readonly string[], other: readonly string[]): boolean {
  return one.length === other.length && one.every((name, index) => foldName(name) === foldName(other[index] ?? ''));
}

/** Checks that more lines can go into a text file, and gives its first record. */
export async function firstRecordOf(
  output: OutputFile,
  format: OutputFormat,
  { signal }: TaskContext,
): Promise<string[]> {
  const { gzip } = format;
  const file = await TextFile.open(
    { path: output.path, name: output.name, gzip },
    { encoding: 'utf-8', signal, warn: () => undefined },
  );
  const window = new LineWindow(file);
  try {
    if (file.newline !== '\n' || (!gzip && !file.isSeekable)) throw otherColumns(output);
    const shown = await window.show();
    return shown ? namesIn(shown.text, format) : [];
  } finally {
    await window.close();
  }
}

export async function avroHeaderOf(output: OutputFile, { signal }: TaskContext): Promise<AvroFileHeader> {
  const { readAvroHeader } = await import('../../../codec/avro-file/avro-file-decoder.js');
  const { decodingError } = await import('../binary/binary-file.js');
  const handle = await open(output.path);
  return readAvroHeader(storedOnDisk(handle, (await handle.stat()).size, signal))
    .catch((error: unknown) => Promise.reject(decodingError(error, output.name, 'avro') as Error))
    .finally(() => handle.close());
}

/** True if rows that were written to follow this header can follow the one that the file has. */
export async function takesRowsUnder(
  opening: Buffer,
  output: OutputFile,
  format: OutputFormat,
  context: TaskContext,
): Promise<boolean> {
  if (await output.beginsWith(extended(NO_CONTENT, opening))) return true;
  if (format.format === 'avro') {
    const { marker, schemaJson, codec } = await avroHeaderOf(output, context);
    return codec === 'deflate' && opening.includes(schemaJson) && opening.subarray(-marker.length).equals(marker);
  }
  const header = (format.gzip ? gunzipSync(opening) : opening).toString();
  return areSameNames(namesIn(header, format), await firstRecordOf(output, format, context));
}

async function endsWhole(
  output: OutputFile,
  size: number,
  format: OutputFormat,
  context: TaskContext,
): Promise<boolean> {
  if (format.format === 'avro') {
    const { marker } = await avroHeaderOf(output, context);
    const last = await withFile(open(output.path), (handle) => readAt(handle, size - marker.length, marker.length));
    return last?.equals(marker) ?? true;
  }
  if (!format.gzip || size > MOST_GZIP_BYTES) return true;
  try {
    const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
    await pipeline(createReadStream(output.path, { end: size - 1 }), createGunzip(), nowhere, {
      signal: context.signal,
    });
    return true;
  } catch (error) {
    if (systemCodeOf(error)?.startsWith('Z_')) return false;
    throw error;
  }
}

/** Throws if the file ends within a compressed block, since no reader would get past that to the rows that follow. */
export async function checkEnd(
  output: OutputFile,
  size: number,
  format: OutputFormat,
  context: TaskContext,
): Promise<void> {
  if (size === 0 || (await endsWhole(output, size, format, context))) return;
  throw new BqStreamError(
    'BAD_FILE',
    `${output.name} is cut short or damaged, so rows that are added to it could not be read. Move it away, and run the job again.`,
  );
}

/** An editor may have saved the file without its last line break. */
export async function lineBreakAfter(
  output: OutputFile,
  size: number,
  { format, gzip }: OutputFormat,
): Promise<Buffer> {
  if (gzip || format === 'avro') return Buffer.alloc(0);
  const last = await withFile(open(output.path), (handle) => readAt(handle, size - 1, 1));
  return Buffer.from(last?.[0] === LF ? '' : '\n');
}
