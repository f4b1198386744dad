import type { Row } from '../../../core/field.js';
import type { Origin, Reject } from '../../../core/rejection.js';
import { ValueError } from '../../../schema/values/value-error.js';
import { csvRowsOf } from '../csv/csv-letters.js';
import type { CsvDialect } from '../csv/csv-scanner.js';
import { unescapeFormula } from '../csv/formulas.js';
import { asRow, exactJsonText, parseExactJson } from '../json/exact-json.js';
import type { Reading, RecordBatch, RecordFile, RecordForm } from './record-file.js';

const LETTER_KEYS = ['row', 'column', 'reason', 'origin', 'rejectedAt'];

export function areLetterKeys(keys: readonly string[]): boolean {
  return keys.length === LETTER_KEYS.length && LETTER_KEYS.every((key) => keys.includes(key));
}

/** Undefined for a record that is no object. */
function parsed(record: string | Row): Row | undefined {
  try {
    return typeof record === 'string' ? asRow(parseExactJson(record)) : record;
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

type CsvSpelling = Pick<CsvDialect, 'quote' | 'nullMarkers'>;

function unwrap(batch: RecordBatch, form: RecordForm, spelling: CsvSpelling, reject: Reject): RecordBatch {
  const found: { record: string | Row; form: RecordForm; origin: Origin | undefined }[] = [];
  batch.records.forEach((record, index) => {
    const origin = batch.origins(index);
    const letter = parsed(record);
    if (letter === undefined || !('row' in letter && 'reason' in letter)) return found.push({ record, form, origin });
    // Whoever repairs a letter may well put an object in place of the text.
    const given = typeof letter.row === 'string' ? letter.row : exactJsonText(letter.row);
    const text = form === 'cells' ? unescapeFormula(given) : given;
    if (/^\s*[[{]/.test(text) || !text.includes('\n')) return found.push({ record: text, form: 'letter', origin });
    const rows = csvRowsOf(text, spelling);
    if (typeof rows === 'string') return reject(text, rows, origin);
    for (const row of rows) found.push({ record: row, form: 'cells', origin });
  });
  const origins = found.map(({ origin }) => origin);
  return {
    ...batch,
    records: found.map(({ record }) => record),
    forms: found.map((entry) => entry.form),
    origins: (index) => origins[index],
  };
}

async function holdsLetters(file: RecordFile): Promise<boolean> {
  const keys = file.header ?? file.fields?.map(({ name }) => name);
  if (keys) return areLetterKeys(keys);
  for await (const { records } of file.batches({ from: undefined, maxRecords: 10, reject: () => undefined })) {
    const rows = records.filter((record) => (record as string).includes('"rejectedAt"')).map(parsed);
    return rows.some((row) => row !== undefined && areLetterKeys(Object.keys(row)));
  }
  return false;
}

/** For a file of dead letters, a file of the rows in them. Any other file is returned as it is. */
export async function unwrapLetters(file: RecordFile, spelling: CsvSpelling): Promise<RecordFile> {
  if (!(await holdsLetters(file))) return file;
  return {
    form: 'letter',
    unit: file.unit,
    mayHaveDecimalCommas: true,
    async *batches(reading: Reading) {
      for await (const batch of file.batches(reading)) yield unwrap(batch, file.form, spelling, reading.reject);
    },
  };
}
