import { quoteValue } from '../../../schema/values/value-error.js';
import type { Warn } from '../source/record-file.js';
import type { Cell, CsvDialect, CsvScanner } from './csv-scanner.js';

const BYTE_ORDER_MARK = 0xfeff;
const ESCAPE = /\\[\\ntr]/;

const QUOTE_ADVICE = `If quotes are plain text in this file, add --quote none (\`quote\`); if they are not, --quote '"' says so.`;

/** Warns of records that are valid CSV, and that their writer may have meant in another way. */
export class CsvDoubts {
  private readonly seen = { quotedField: false, bareQuote: false };
  private isQuotingSettled: boolean;
  private readonly width: number;
  /** Null markers that can match nothing, since they lack the quotes that every field has. */
  private bareMarkers: readonly string[] = [];
  /** Tabs and `\N` are the text format of PostgreSQL and MySQL, which has backslash escapes too. */
  private mayHaveEscapes: boolean;

  constructor(
    private readonly name: string,
    private readonly dialect: CsvDialect,
    private readonly header: readonly Cell[],
    private readonly warn: Warn,
  ) {
    this.isQuotingSettled = dialect.quote !== undefined;
    this.width = header.length;
    this.mayHaveEscapes = dialect.delimiter === '\t' && dialect.nullMarkers?.includes('\\N') === true;
  }

  watchQuotedMarkers(): void {
    const { nullMarkers = [] } = this.dialect;
    this.bareMarkers = nullMarkers.filter((marker) => !marker.startsWith('"') && !nullMarkers.includes(`"${marker}"`));
  }

  /** It runs for each row, and for most it compares one field. */
  checkRow(cells: readonly Cell[], line: number): void {
    if (this.repeatsHeader(cells)) {
      this.warn(
        `${this.name} line ${line} has the names of the columns, and is read as a row. If it is a header, remove it; files that each have one can be loaded together without joining them.`,
        'repeated header',
      );
    }
    if (this.mayHaveEscapes && cells.some((cell) => cell !== null && ESCAPE.test(cell))) {
      this.mayHaveEscapes = false;
      this.warn(
        `${this.name} line ${line} has a backslash, which is read as it stands. If it is an escape, as PostgreSQL and MySQL write tabs, line breaks and backslashes, export the table as CSV.`,
        'escapes',
      );
    }
    for (const marker of this.bareMarkers) {
      if (!cells.includes(marker)) continue;
      this.bareMarkers = this.bareMarkers.filter((other) => other !== marker);
      this.warn(
        `${this.name} quotes every field, and a null marker without quotes does not match "${marker}". If that means NULL, add --null-marker '"${marker}"'.`,
        `quoted marker ${marker}`,
      );
    }
  }

  /** The first field of a file that was joined on may follow a byte-order mark, which also hides its quotes. */
  private repeatsHeader(cells: readonly Cell[]): boolean {
    const { header } = this;
    if (cells[0] !== header[0] && cells[0] !== null && cells[0]?.charCodeAt(0) !== BYTE_ORDER_MARK) return false;
    if (cells[0] === null && header[0] !== 'column_1') return false;
    if (header.length > 1) return header.every((name, index) => index === 0 || name === cells[index]);
    return cells[0]?.replace('\ufeff', '') === header[0];
  }

  /** In a file without quoting, two stray quotes make one field of all the rows between them. */
  checkLongRecord(text: string, line: number): void {
    if (this.isQuotingSettled || this.width < 2) return;
    const { delimiter, newline, skipsSpaces } = this.dialect;
    // A comma before a space is punctuation, as in an address of several lines.
    const isProse = !skipsSpaces && (delimiter === ',' || delimiter === ';');
    const lines = (isProse ? text.replaceAll(`${delimiter} `, ' ') : text).split(newline);
    if (!lines.every((one) => one.trim() === '' || one.split(delimiter, this.width + 1).length === this.width)) return;
    this.isQuotingSettled = true;
    this.warn(
      `${this.name} line ${line}: quotes join ${lines.length} lines into one row, though each line has the fields of a row. ${QUOTE_ADVICE}`,
      'quoting',
    );
  }

  checkScanned({ nullWord, seen }: CsvScanner): void {
    if (nullWord !== undefined) {
      this.warn(
        `${this.name} has fields that say ${nullWord}, which are read as text. If that means NULL, add --null-marker '${nullWord}' (\`nullMarker\`).`,
        `null word ${nullWord}`,
      );
    }
    this.seen.quotedField ||= seen.quotedField;
    this.seen.bareQuote ||= seen.bareQuote;
    // A program that quotes fields leaves no quote bare, and most that write tabs quote nothing.
    if (this.isQuotingSettled || this.dialect.delimiter !== '\t' || !this.seen.quotedField || !this.seen.bareQuote)
      return;
    this.isQuotingSettled = true;
    this.warn(
      `${this.name} has quotes inside some fields, and those around others are removed. ${QUOTE_ADVICE}`,
      'quoting',
    );
  }

  checkHeader(cells: readonly (string | null)[]): void {
    if (this.isQuotingSettled || cells.length === 0 || !cells.every((cell) => /^'.*'$/.test(cell ?? ''))) return;
    this.warn(
      `${this.name} has apostrophes around its fields, such as ${quoteValue(cells[0])}, which are kept. If they are its quotes, add --quote "'" (\`quote\`).`,
      'apostrophes',
    );
  }
}
