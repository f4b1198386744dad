import { BqStreamError } from '../../../core/errors.js';
import { openCsvFile } from '../csv/csv-file.js';
import { delimiterOf, formatOfName, hasOwnSchema } from '../format.js';
import { jsonDocumentFile } from '../json/json-document-file.js';
import { ndjsonFile } from '../json/ndjson-file.js';
import { ByteStream } from '../text/byte-stream.js';
import { TextFile } from '../text/text-file.js';
import { type InputPath, statInput } from './file-identity.js';
import { noticingLoneObject } from './lone-object.js';
import { type FileSourceSettings, nullMarkersOf } from './options.js';
import type { RecordFile, Warn } from './record-file.js';

export interface Opening {
  readonly settings: FileSourceSettings;
  /** The columns in order, for CSV without a header. */
  readonly columnNames: readonly string[] | undefined;
  readonly chunkBytes: number;
  /** Those of them that the file's folders fill. */
  readonly folderColumns: readonly string[];
  readonly signal: AbortSignal;
  readonly warn: Warn;
}

const OTHER_FILES = [
  ['PK\x03\x04', 'is a ZIP archive or a workbook. Unpack it, or save it as CSV'],
  ['\xd0\xcf\x11\xe0', 'is an Excel workbook. Save it as CSV'],
  ['\x28\xb5\x2f\xfd', 'is compressed with zstd. Unpack it, or use gzip'],
  ['\xfd7zXZ', 'is compressed with xz. Unpack it, or use gzip'],
  ['BZh91AY', 'is compressed with bzip2. Unpack it, or use gzip'],
  ['ORC\x08', 'is an ORC file. Convert it to Parquet or Avro'],
  ['ARROW1\0', 'is an Arrow file. Convert it to Parquet or Avro'],
  ['SQLite format 3\0', 'is a SQLite database. Export a table as CSV'],
  ['%PDF-', 'is a PDF document, not a data file'],
] as const;

/** Warns of options that were given, and mean nothing for a file of this format. */
function noteUnused(format: 'CSV' | 'JSON' | 'Avro' | 'Parquet', name: string, { settings, warn }: Opening): void {
  const { delimiter, quote, header, skipLines, keepBlankRows, unescapeFormulas, rowsAt, jsonStrings } = settings;
  const isText = format === 'CSV' || format === 'JSON';
  const unused = Object.entries({
    ...(format !== 'CSV' && {
      '--delimiter': delimiter,
      '--quote': quote,
      '--no-header': !header,
      '--skip-lines': skipLines,
      '--keep-blank-rows': keepBlankRows,
      '--unescape-formulas': unescapeFormulas,
    }),
    ...(format !== 'JSON' && { '--rows-at': rowsAt }),
    ...(!isText && {
      '--encoding': settings.encoding,
      '--null-marker': nullMarkersOf(settings).length,
      '--json-strings': jsonStrings,
    }),
  }).flatMap(([flag, value]) => (value ? [flag] : []));
  if (unused.length > 0)
    warn(`${name} is read as ${format}, where ${unused.join(' and ')} can have no effect.`, `unused ${format}`);
}

async function magicOf(input: InputPath, gzip: boolean, signal: AbortSignal): Promise<string> {
  const stream = new ByteStream({ ...input, gzip }, signal);
  try {
    return (await stream.take(16)).toString('latin1');
  } finally {
    await stream.close();
  }
}

/** People mix up the two JSON extensions, so the first lines outrank the name. */
function holdsLines(head: string, isNamedSo: boolean): boolean {
  const [first = '', second] = head.trim().split(/[\r\n]+/, 2);
  const goesOn = /[[{,:]$/.test(first.trimEnd());
  if (first.startsWith('[')) return isNamedSo && second !== undefined && !goesOn;
  if (isNamedSo) return first.trimEnd() !== '{';
  return first.startsWith('{') && !goesOn && second?.startsWith('{') === true;
}

async function openText(input: InputPath, gzip: boolean, opening: Opening): Promise<RecordFile> {
  const { settings, chunkBytes, signal, warn } = opening;
  const named = formatOfName(input.path);
  const file = await TextFile.open({ ...input, gzip, chunkBytes }, { encoding: settings.encoding, signal, warn });
  const format = settings.format ?? named.format ?? (/^\s*[[{]/.test(file.head) ? 'json' : 'csv');
  noteUnused(format === 'csv' ? 'CSV' : 'JSON', input.name, opening);
  if (format === 'csv') {
    if (settings.quote === "'" && delimiterOf(settings.delimiter)?.includes("'"))
      throw new BqStreamError('BAD_OPTIONS', 'The delimiter holds the quote. Change --delimiter or --quote.');
    const { columnNames, folderColumns } = opening;
    const delimiters = { delimiter: delimiterOf(settings.delimiter), likelyDelimiter: named.delimiter };
    return openCsvFile(file, {
      ...settings,
      ...delimiters,
      nullMarkers: nullMarkersOf(settings),
      columnNames,
      folderColumns,
      warn,
    });
  }
  const isLines =
    settings.rowsAt === undefined && settings.format !== 'json' && holdsLines(file.head, format === 'ndjson');
  if (isLines) return ndjsonFile(file);
  const document = jsonDocumentFile(file, settings.rowsAt, warn);
  const mayBeOneObject = settings.rowsAt !== '.' && /^\s*\{/.test(file.head);
  return mayBeOneObject ? noticingLoneObject(document, input.name, settings.rowsAt, warn) : document;
}

/** Finds out what a file is, from its first bytes, the options and its name, in that order. */
export async function openRecordFile(input: InputPath, opening: Opening): Promise<RecordFile> {
  const { size } = await statInput(input);
  if (size === 0) opening.warn(`${input.name} is empty.`);
  const stored = await magicOf(input, false, opening.signal);
  const gzip = stored.startsWith('\x1f\x8b');
  const magic = gzip ? await magicOf(input, true, opening.signal) : stored;
  const other = OTHER_FILES.find(([start]) => magic.startsWith(start));
  if (other) throw new BqStreamError('UNSUPPORTED', `${input.name} ${other[1]}.`);

  const marked = magic.startsWith('Obj\x01') ? 'avro' : magic.startsWith('PAR1\x15') ? 'parquet' : undefined;
  const format = marked ?? opening.settings.format ?? formatOfName(input.path).format;
  if (!hasOwnSchema(format)) return openText(input, gzip, opening);
  if (gzip) throw new BqStreamError('UNSUPPORTED', `${input.name} is ${format} inside gzip. Unpack it first.`);
  noteUnused(format === 'avro' ? 'Avro' : 'Parquet', input.name, opening);
  const { openBinaryFile } = await import('../binary/binary-file.js');
  return openBinaryFile(input, format, size, opening.signal, opening.warn);
}
