import { MOST_COLUMNS } from '../../../schema/inference/evidence.js';

/** Null is a field that is empty and has no quotes. */
export type Cell = string | null;

export interface CsvDialect {
  /** One character or several, none of them a quote or a line end. */
  readonly delimiter: string;
  /** Default `"`. */
  readonly quote?: '"' | "'" | 'none' | undefined;
  readonly newline: '\n' | '\r';
  /** True if the spaces after a delimiter are no part of the field. */
  readonly skipsSpaces?: boolean;
  /** Fields that mean NULL, as they are written: `NA` is not `"NA"`. */
  readonly nullMarkers?: readonly string[];
}

/** Why a line begins no record. The first may only mean that the text ends too soon. */
export const CSV_FAULTS = {
  'open-quote': 'a quote opens and never closes (if quotes are plain text here, add --quote none)',
  'stray-quote':
    'text follows a closing quote; inside quotes, a quote is written twice (if quotes are plain text here, add --quote none)',
  'too-wide': `it has more than ${MOST_COLUMNS} fields, the limit for a table`,
} as const;

export type CsvFault = keyof typeof CSV_FAULTS;

const [SPACE, CR] = [0x20, 0x0d];

/** How MySQL and Hive, SQL Server and Excel write NULL. `NA` and `None` are as often real text. */
const isNullWord = (text: string): boolean => text === '\\N' || text === 'NULL' || text === '#N/A';

/** Splits text into RFC 4180 records. A quote counts only at the start of a field, so `5" nail` is plain text. */
export class CsvScanner {
  /** Where the next record begins. */
  at = 0;
  /** How many lines lie before it. */
  lines = 0;
  /** The first field without quotes that other programs write for NULL, and that is no marker. */
  nullWord: string | undefined;
  /** Whether a field stood in quotes, and whether one that did not held a quote. */
  readonly seen = { quotedField: false, bareQuote: false };
  private nextQuote: number;
  private readonly quote: string;
  private readonly nullMarkers: readonly string[] | undefined;
  private readonly hasQuotedMarker: boolean;

  constructor(
    private readonly text: string,
    private readonly dialect: CsvDialect,
  ) {
    this.quote = dialect.quote ?? '"';
    this.nextQuote = dialect.quote === 'none' ? Infinity : -1;
    this.nullMarkers = dialect.nullMarkers?.length ? dialect.nullMarkers : undefined;
    this.hasQuotedMarker = this.nullMarkers?.some((marker) => marker.startsWith(this.quote)) ?? false;
  }

  get isDone(): boolean {
    return this.at >= this.text.length;
  }

  /** After a fault the scanner has not moved. */
  next(): Cell[] | CsvFault {
    const { text, at } = this;
    const end = this.endOfLine(at);
    if (this.nextQuote < at) this.nextQuote = indexOrEnd(text, this.quote, at);
    if (this.nextQuote < end) return this.nextWithQuotes();
    const fields = text.slice(at, this.beforeReturns(at, end)).split(this.dialect.delimiter, MOST_COLUMNS + 1);
    if (fields.length > MOST_COLUMNS) return 'too-wide';
    this.at = end + 1;
    this.lines++;
    return fields.map((field) => this.bareCell(field));
  }

  /** False if there is none. */
  skipEmptyLines(): boolean {
    const { at } = this;
    while (this.text[this.at] === this.dialect.newline) this.at++;
    this.lines += this.at - at;
    return this.at > at;
  }

  skipLine(): void {
    this.at = this.endOfLine(this.at) + 1;
    this.lines++;
  }

  /** The text from `start` to the scanner, without the line end. */
  textFrom(start: number): string {
    return this.text.slice(start, this.beforeReturns(start, this.at - 1));
  }

  private nextWithQuotes(): Cell[] | CsvFault {
    const { text, quote } = this;
    const { delimiter, skipsSpaces } = this.dialect;
    const [quoteCode, twoQuotes, first] = [quote.charCodeAt(0), quote + quote, delimiter.charCodeAt(0)];
    const isDelimiter = (index: number): boolean =>
      text.charCodeAt(index) === first && (delimiter.length === 1 || text.startsWith(delimiter, index));
    const cells: Cell[] = [];
    let at = this.at;
    let lines = 1;
    for (let end = this.endOfLine(at); at <= end; at += at < end ? delimiter.length : 1) {
      if (cells.length === MOST_COLUMNS) return 'too-wide';
      if (skipsSpaces) while (text.charCodeAt(at) === SPACE) at++;
      const start = at;
      if (text.charCodeAt(at) !== quoteCode) {
        for (; at < end && !isDelimiter(at); at++) if (text.charCodeAt(at) === quoteCode) this.seen.bareQuote = true;
        cells.push(this.bareCell(text.slice(start, at === end ? this.beforeReturns(start, at) : at)));
        continue;
      }
      at = text.indexOf(quote, at + 1);
      while (at >= 0 && text.charCodeAt(at + 1) === quoteCode) at = text.indexOf(quote, at + 2);
      if (at < 0) return 'open-quote';
      for (; end < at; lines++) end = this.endOfLine(end + 1);
      const isNull = this.hasQuotedMarker && this.nullMarkers?.includes(text.slice(start, at + 1));
      this.seen.quotedField = true;
      cells.push(isNull ? null : text.slice(start + 1, at).replaceAll(twoQuotes, quote));
      at++;
      while (at < end && !isDelimiter(at) && (text.charCodeAt(at) === SPACE || text.charCodeAt(at) === CR)) at++;
      if (at < end && !isDelimiter(at)) return 'stray-quote';
    }
    this.at = at;
    this.lines += lines;
    return cells;
  }

  private bareCell(field: string): Cell {
    const text = this.dialect.skipsSpaces ? field.trimStart() : field;
    if (text === '' || this.nullMarkers?.includes(text)) return null;
    if (text.length <= 4 && isNullWord(text)) this.nullWord ??= text;
    return text;
  }

  private endOfLine(from: number): number {
    return indexOrEnd(this.text, this.dialect.newline, from);
  }

  /** A program that writes CRLF through a text stream on Windows ends its lines with two CRs. */
  private beforeReturns(start: number, end: number): number {
    let at = end;
    while (at > start && this.text.charCodeAt(at - 1) === CR) at--;
    return at;
  }
}

function indexOrEnd(text: string, wanted: string, from: number): number {
  const index = text.indexOf(wanted, from);
  return index < 0 ? text.length : index;
}

export function isBlank(cell: Cell | undefined): boolean {
  return cell == null || cell.trim() === '';
}
