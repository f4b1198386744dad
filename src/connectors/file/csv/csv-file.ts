import { BqStreamError } from '../../../core/errors.js';
import type { Row } from '../../../core/field.js';
import { quoteValue } from '../../../schema/values/value-error.js';
import { originsAt, type Reading, type RecordBatch, type RecordFile, type Warn } from '../source/record-file.js';
import { DAMAGE_REASON, showDamage } from '../text/code-page.js';
import { type Lines, LineWindow } from '../text/line-window.js';
import type { TextFile } from '../text/text-file.js';
import { CsvDoubts } from './csv-doubts.js';
import { type CsvLayout, layoutOf } from './csv-layout.js';
import { letterHead } from './csv-letters.js';
import { CsvRows } from './csv-rows.js';
import { type Cell, CSV_FAULTS, type CsvDialect, CsvScanner, isBlank } from './csv-scanner.js';
import { unescapeFormula } from './formulas.js';

export interface CsvSettings {
  readonly delimiter: string | undefined;
  readonly likelyDelimiter: string | undefined;
  readonly quote?: CsvDialect['quote'];
  readonly header: boolean;
  /** The columns in order, for a file without a header. */
  readonly columnNames: readonly string[] | undefined;
  /** Those of them that the file's folders fill, and that it may therefore leave out. */
  readonly folderColumns?: readonly string[];
  readonly skipLines?: number | undefined;
  readonly nullMarkers: readonly string[];
  readonly keepBlankRows: boolean;
  readonly unescapeFormulas: boolean;
  readonly warn: Warn;
}

const SAMPLE_LINES = 20;
const TOTAL = /^(?:grand total|total[se]?|totaal|sum|summe|gesamt) ?:?$/i;

async function readLayout(file: TextFile, settings: CsvSettings): Promise<CsvLayout> {
  const firstLine = (settings.skipLines ?? 0) + 1;
  const window = new LineWindow(file, { line: firstLine }, true);
  let shown: Lines | undefined;
  try {
    do shown = await window.show();
    while (
      shown &&
      !shown.isFinal &&
      shown.text.length < 2 ** 21 &&
      shown.text.trim().split(file.newline, SAMPLE_LINES).length < SAMPLE_LINES
    );
  } finally {
    await window.close();
  }
  const { name, newline } = file;
  const hints = { ...settings, name, newline, firstLine, hasHeader: settings.header };
  const layout = layoutOf(shown?.text ?? '', { ...hints, startIsKnown: settings.skipLines !== undefined });
  if (layout.header.some((cell) => cell !== null && showDamage(cell) !== undefined)) {
    throw new BqStreamError('BAD_FILE', `The header of ${name} cannot be read: ${DAMAGE_REASON}.`);
  }
  return layout;
}

function namesWithoutHeader(width: number, { columnNames, folderColumns = [] }: CsvSettings): readonly string[] {
  if (columnNames === undefined) return Array.from({ length: width }, (_, index) => `column_${index + 1}`);
  const own = columnNames.filter((name) => !folderColumns.includes(name));
  return own.length === width ? own : columnNames;
}

class CsvFile implements RecordFile {
  readonly form = 'cells';
  readonly unit = 'line';
  readonly header: readonly string[];
  readonly mayHaveDecimalCommas: boolean;
  private readonly rows: CsvRows;
  private readonly dialect: CsvDialect;
  private readonly letterHead: string;
  private readonly doubts: CsvDoubts;

  constructor(
    private readonly file: TextFile,
    private readonly layout: CsvLayout,
    private readonly settings: CsvSettings,
  ) {
    const { delimiter } = layout.dialect;
    const names = settings.header ? this.unescaped(layout.header) : namesWithoutHeader(layout.header.length, settings);
    this.rows = new CsvRows(names);
    this.header = this.rows.namedKeys;
    this.dialect = { ...layout.dialect, nullMarkers: settings.nullMarkers };
    this.mayHaveDecimalCommas = delimiter !== ',';
    this.letterHead = letterHead(
      this.rows.keys.map((key, index) => (isBlank(names[index]) ? '' : key)),
      this.dialect,
    );
    this.doubts = new CsvDoubts(file.name, this.dialect, settings.header ? layout.header : names, settings.warn);
    if (layout.quotesAll) this.doubts.watchQuotedMarkers();
    this.doubts.checkHeader(layout.header);
    const renamed = this.rows.keys.flatMap((key, index) =>
      isBlank(names[index]) || key === names[index]?.trim().normalize()
        ? []
        : `${quoteValue(names[index])} is read as ${quoteValue(key)}`,
    );
    if (renamed.length > 0) {
      const more = renamed.length > 5 ? `, and ${renamed.length - 5} more are changed` : '';
      settings.warn(
        `BigQuery does not allow every column name of ${file.name}: ${renamed.slice(0, 5).join(', ')}${more}.`,
      );
    }
    if (layout.note !== undefined) settings.warn(layout.note);
    if (layout.quotesEmptyFields && !settings.nullMarkers.includes('""')) {
      settings.warn(
        `${file.name} quotes every field, so "" is read as an empty text. If it means NULL, add --null-marker '""'.`,
      );
    }
  }

  async *batches(reading: Reading): AsyncGenerator<RecordBatch> {
    const { from } = reading;
    const window = new LineWindow(this.file, { ...from, line: from?.line ?? this.layout.firstDataLine });
    let last: Row | undefined;
    try {
      for (let shown = await window.show(); shown; shown = await window.show()) {
        const scanner = new CsvScanner(shown.text, this.dialect);
        for (let needsMore = false; !scanner.isDone && !needsMore;) {
          const linesBefore = scanner.lines;
          const batch = { records: [] as Row[], lines: [] as number[] };
          needsMore = !this.fill(batch, scanner, shown, window.line - linesBefore, reading);
          if (scanner.lines === linesBefore) break;
          this.doubts.checkScanned(scanner);
          if (scanner.isDone) window.advanceAll(scanner.lines - linesBefore);
          else window.advance(scanner.lines - linesBefore);
          last = batch.records.at(-1) ?? last;
          const origins = originsAt(this.file.name, 'line', batch.lines);
          yield { records: batch.records, origins, position: window.position, bytesRead: window.fileOffset };
        }
      }
    } finally {
      await window.close();
    }
    const label = Object.values(last ?? {}).find((cell) => cell !== null);
    if (typeof label === 'string' && TOTAL.test(label.trim())) {
      this.settings.warn(
        `The last row of ${this.file.name} begins with ${quoteValue(label)}. It is read like any other; remove it if it is a total.`,
      );
    }
  }

  /** Returns false if it stopped at a record that goes on beyond the lines shown. */
  private fill(
    batch: { records: Row[]; lines: number[] },
    scanner: CsvScanner,
    shown: Lines,
    firstLine: number,
    { maxRecords, reject }: Reading,
  ): boolean {
    while (!scanner.isDone && batch.records.length < maxRecords) {
      if (this.rows.keys.length > 1 && scanner.skipEmptyLines()) continue;
      const start = scanner.at;
      const line = firstLine + scanner.lines;
      const cells = scanner.next();
      if (cells === 'open-quote' && !(shown.isFinal && start === 0)) return false;
      // Only the first line is given up, so that one stray quote does not take the rows after it along.
      if (typeof cells === 'string') scanner.skipLine();
      else if (cells.every(isBlank) && !this.keepsBlank(cells, scanner.textFrom(start))) continue;
      if (firstLine + scanner.lines > line + 1) this.doubts.checkLongRecord(scanner.textFrom(start), line);
      const broken = shown.damaged ? showDamage(scanner.textFrom(start)) : undefined;
      const problem =
        typeof cells === 'string' ? CSV_FAULTS[cells] : broken ? DAMAGE_REASON : this.rows.problemOf(cells);
      if (problem === undefined) {
        this.doubts.checkRow(cells as Cell[], line);
        batch.records.push(this.rows.rowOf(this.unescaped(cells as Cell[])));
        batch.lines.push(line);
      } else {
        reject(this.letterHead + (broken ?? scanner.textFrom(start)), problem, { source: this.file.name, line });
      }
    }
    return true;
  }

  /** A row of NULLs is written just as a spreadsheet writes a row that nobody used. */
  private keepsBlank(cells: readonly Cell[], text: string): boolean {
    if (this.rows.problemOf(cells) !== undefined || (cells.length === 1 && this.rows.keys.length > 1)) return false;
    const { keepBlankRows, nullMarkers, quote, warn } = this.settings;
    const isSpeltOut =
      (cells.length === 1 && text.includes(quote ?? '"')) ||
      nullMarkers.some((marker) => marker !== '""' && text.includes(marker));
    if (keepBlankRows || isSpeltOut) return true;
    warn(
      `${this.file.name} has rows without any value, which are left out. To read them as rows of NULLs, add --keep-blank-rows.`,
    );
    return false;
  }

  private unescaped(cells: readonly Cell[]): readonly Cell[] {
    return this.settings.unescapeFormulas ? cells.map((cell) => cell && unescapeFormula(cell)) : cells;
  }
}

/** Reads the first lines, to find the delimiter and the header. */
export async function openCsvFile(file: TextFile, settings: CsvSettings): Promise<RecordFile> {
  return new CsvFile(file, await readLayout(file, settings), settings);
}
