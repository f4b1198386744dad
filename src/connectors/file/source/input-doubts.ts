import { foldName } from '../../../schema/column-name.js';
import type { Column, ColumnType } from '../../../schema/table-schema.js';
import { quoteValue } from '../../../schema/values/value-error.js';
import type { FileIdentity, InputPath } from './file-identity.js';
import type { FileSourceSettings } from './options.js';
import type { RecordFile, Warn } from './record-file.js';

/** Overlapping patterns, or a link, name one file twice. A copy is not suspect, since parts may well be alike. */
export function noteRepeatedFiles(paths: readonly InputPath[], files: readonly FileIdentity[], warn: Warn): void {
  const names = new Map<string, string>();
  for (const [index, { stamp, crc32 }] of files.entries()) {
    const { name } = paths[index] as InputPath;
    const earlier = names.get(`${stamp} ${crc32}`);
    if (earlier !== undefined)
      return warn(`${earlier} and ${name} are the same file, so its rows are read twice. Name each file once.`);
    names.set(`${stamp} ${crc32}`, name);
  }
}

/** Of a file that was split, only the first part has the header, and the first row of the others would name columns. */
export function noteStrangeHeaders(paths: readonly InputPath[], files: readonly RecordFile[], warn: Warn): void {
  const known = new Set<string>();
  for (const [index, { header = [] }] of files.entries()) {
    if (known.size > 0 && header.length > 0 && !header.some((name) => known.has(foldName(name)))) {
      warn(
        `The header of ${paths[index]?.name} (${quoteValue(header.join(', '))}) shares no name with the files before it, so it adds columns of its own. If that line is a row, give the file its header.`,
        'strange header',
      );
    }
    for (const name of header) known.add(foldName(name));
  }
}

function hasType(columns: readonly Column[], type: ColumnType): boolean {
  return columns.some((column) => column.type === type || hasType(column.fields, type));
}

/** Text never becomes BYTES or JSON by inference, so these options do nothing without such a column. */
export function noteIdleOptions(settings: FileSourceSettings, columns: readonly Column[], warn: Warn): void {
  for (const [flag, value, type] of [
    ['--bytes-encoding', settings.bytesEncoding, 'BYTES'],
    ['--json-strings', settings.jsonStrings, 'JSON'],
  ] as const) {
    if (value === undefined || hasType(columns, type)) continue;
    warn(
      `${flag} has no effect, since no column is known to be ${type}. Give the column that type with --schema.`,
      `idle ${flag}`,
    );
  }
}
