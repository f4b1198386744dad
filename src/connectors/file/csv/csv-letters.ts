import type { Row } from '../../../core/field.js';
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

/** What stands above a record in its letter. */
export function letterHead(names: readonly string[], { delimiter, quote = '"', skipsSpaces }: CsvDialect): string {
  const needsQuotes = (name: string): boolean =>
    quote !== 'none' && (name.includes(delimiter) || name.startsWith(quote));
  const header = names
    .map((name) => (needsQuotes(name) ? quote + name.replaceAll(quote, quote + quote) + quote : name))
    .join(skipsSpaces ? `${delimiter} ` : delimiter);
  const isShown = delimiterIn(header) === delimiter && !/^(?:sep|quote)=/.test(header);
  return `${isShown ? '' : `sep=${delimiter}\n`}${quote === '"' ? '' : `quote=${quote}\n`}${header}\n`;
}

/** The rows in a letter's text; or why it still has none. */
export function csvRowsOf(letter: string, given: Pick<CsvDialect, 'quote' | 'nullMarkers'>): Row[] | string {
  const [declarations = '', declared, quote = given.quote] = DECLARATIONS.exec(letter) ?? [];
  const text = letter.slice(declarations.length);
  const header = text.slice(0, text.indexOf('\n'));
  const delimiter = declared ?? delimiterIn(header);
  const skipsSpaces = !delimiter.startsWith(' ') && header.replace(/"[^"]*"/g, '').includes(`${delimiter} `);
  const dialect = { delimiter, newline: '\n', skipsSpaces, quote: quote as CsvDialect['quote'] } as const;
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
