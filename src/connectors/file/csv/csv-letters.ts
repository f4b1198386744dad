import type { Row } from '../../../core/field.js';
import { toText } from '../../../schema/values/text-form.js';
import type { FolderValues } from '../source/folder-values.js';
import { CsvRows } from './csv-rows.js';
import { type Cell, CSV_FAULTS, type CsvDialect, CsvScanner } from './csv-scanner.js';

// A record that could not be split goes into its dead letter under its header, so that it can be loaded again
// wherever it ends up. Lines above the header say what the header does not show.

const DECLARATIONS = /^(?:sep=([^\n]+)\n)?(?:quote=('|none)\n)?/;

/** A header has only legal names, which leaves few characters that can be its delimiter. */
function delimiterIn(headerLine: string): string {
  const bare = headerLine.replace(/"[^"]*"/g, '');
  return /[,;\t]/.exec(bare)?.[0] ?? /[|~^!*/\\\p{Cc}]/u.exec(bare)?.[0] ?? ',';
}

const quoted = (text: string, quote: string): string => quote + text.replaceAll(quote, quote + quote) + quote;

/** What stands above a record in its letter. */
export function letterHead(names: readonly string[], { delimiter, quote = '"', skipsSpaces }: CsvDialect): string {
  const needsQuotes = (name: string): boolean =>
    quote !== 'none' && (name.includes(delimiter) || name.startsWith(quote));
  const header = names
    .map((name) => (needsQuotes(name) ? quoted(name, quote) : name))
    .join(skipsSpaces ? `${delimiter} ` : delimiter);
  const isShown = delimiterIn(header) === delimiter && !/^(?:sep|quote)=/.test(header);
  return `${isShown ? '' : `sep=${delimiter}\n`}${quote === '"' ? '' : `quote=${quote}\n`}${header}\n`;
}

function partsOf(letter: string, usualQuote: CsvDialect['quote']): { text: string; dialect: CsvDialect } {
  const [declarations = '', declared, quote = usualQuote] = DECLARATIONS.exec(letter) ?? [];
  const text = letter.slice(declarations.length);
  const header = text.slice(0, text.indexOf('\n'));
  const delimiter = declared ?? delimiterIn(header);
  const skipsSpaces = !delimiter.startsWith(' ') && header.replace(/"[^"]*"/g, '').includes(`${delimiter} `);
  return { text, dialect: { delimiter, newline: '\n', skipsSpaces, quote: quote as CsvDialect['quote'] } };
}

/** The letter with these columns before its own. Undefined if a value needs quotes, and the file has none. */
export function csvLetterWith(letter: string, values: FolderValues): string | undefined {
  const { text, dialect } = partsOf(letter, undefined);
  const { delimiter, quote = '"', skipsSpaces } = dialect;
  const rows = [values.map(([name]) => name), values.map(([, value]) => (value === null ? '' : toText(value)))];
  const needsQuotes = (cell: string): boolean =>
    /^[\s"']|[\r\n]/.test(cell) || [...delimiter].some((sign) => cell.includes(sign));
  if (quote === 'none' && rows.flat().some(needsQuotes)) return undefined;
  const [names, cells] = rows.map((row) =>
    row.map((cell) => (needsQuotes(cell) ? quoted(cell, quote) : cell) + delimiter + (skipsSpaces ? ' ' : '')).join(''),
  );
  const record = text.indexOf('\n') + 1;
  return `${letter.slice(0, -text.length)}${names}${text.slice(0, record)}${cells}${text.slice(record)}`;
}

/** The rows in a letter's text; or why it still has none. */
export function csvRowsOf(letter: string, given: Pick<CsvDialect, 'quote' | 'nullMarkers'>): Row[] | string {
  const { text, dialect } = partsOf(letter, given.quote);
  const scanner = new CsvScanner(text, { ...given, ...dialect });
  const records: Cell[][] = [];
  while (!scanner.isDone) {
    const cells = scanner.next();
    if (typeof cells === 'string') return CSV_FAULTS[cells];
    records.push(cells);
  }
  const rows = new CsvRows(records.shift() ?? []);
  if (records.length === 0) return 'it has a header and no row';
  const problem = records.map((cells) => rows.problemOf(cells)).find((found) => found !== undefined);
  return problem ?? records.map((cells) => rows.rowOf(cells));
}
