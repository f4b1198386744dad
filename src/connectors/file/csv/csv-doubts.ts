import { quoteValue } from '../../../schema/values/value-error.js';
import type { Warn } from '../source/record-file.js';
import type { CsvDialect, CsvScanner } from './csv-scanner.js';

const QUOTE_ADVICE = `If quotes are plain text in this file, add --quote none (\`quote\`); if they are not, --quote '"' says so.`;

/** Warns of records that are valid CSV, and that their writer may have meant in another way. */
export class CsvDoubts {
  private readonly seen = { quotedField: false, bareQuote: false };
  private isQuotingSettled: boolean;

  constructor(
    private readonly name: string,
    private readonly dialect: CsvDialect,
    private readonly width: number,
    private readonly warn: Warn,
  ) {
    this.isQuotingSettled = dialect.quote !== undefined;
  }

  /** In a file without quoting, two stray quotes make one field of all the rows between them. */
  checkLongRecord(text: string, line: number): void {
    if (this.isQuotingSettled || this.width < 2) return;
    const { delimiter, newline } = this.dialect;
    const lines = text.split(newline);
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
