import { BqStreamError } from '../../../core/errors.js';
import { readBoolean } from '../../../schema/inference/boolean-spelling.js';
import { readDate } from '../../../schema/inference/date-spelling.js';
import { readNumber } from '../../../schema/inference/number-spelling.js';
import { quoteValue } from '../../../schema/values/value-error.js';
import { type Cell, CSV_FAULTS, type CsvDialect, type CsvFault, CsvScanner, isBlank } from './csv-scanner.js';
import { likelierDelimiter, spellDelimiter } from './other-delimiters.js';

/** Hive writes Ctrl-A. It and the tab are rare in text, so they win a tie. */
const CONTROL_DELIMITERS = ['\x01', '\t'];
const DELIMITERS = [',', ';', '|', ...CONTROL_DELIMITERS];
const SAMPLE_RECORDS = 200;

export interface LayoutHints {
  readonly name: string;
  readonly newline: '\n' | '\r';
  /** The number of the sample's first line. */
  readonly firstLine: number;
  readonly delimiter: string | undefined;
  readonly quote?: CsvDialect['quote'];
  /** The delimiter that the file's name suggests. */
  readonly likelyDelimiter?: string | undefined;
  readonly hasHeader: boolean;
  /** True if the user has said where the table begins. */
  readonly startIsKnown: boolean;
}

export interface CsvLayout {
  readonly dialect: CsvDialect;
  /** The header's cells, or as many empty ones as the first row has. */
  readonly header: readonly Cell[];
  readonly firstDataLine: number;
  /** Says which lines were passed over as a title, or that the one column may be several. */
  readonly note?: string | undefined;
  /** True if every field has quotes, so that the file has no way to write NULL. */
  readonly quotesAll?: boolean;
  /** True if some of those fields are empty. */
  readonly quotesEmptyFields?: boolean;
}

interface SampleRecord {
  readonly cells: Cell[];
  readonly fault?: CsvFault;
  readonly text: string;
  /** Lines before the record, and before the next. */
  readonly start: number;
  readonly end: number;
  readonly filled: number;
  readonly followsBlank: boolean;
}

/** A sample as one delimiter splits it. */
interface Splitting {
  readonly delimiter: string;
  readonly records: readonly SampleRecord[];
  /** How many records are a title. */
  readonly titles: number;
  /** The share of the records that are as wide as the header, or 0 if this is not the delimiter. */
  readonly score: number;
}

function sampleRecords(text: string, dialect: CsvDialect): SampleRecord[] {
  const scanner = new CsvScanner(text, dialect);
  const records: SampleRecord[] = [];
  for (let followsBlank = false; !scanner.isDone && records.length < SAMPLE_RECORDS;) {
    const { at, lines: start } = scanner;
    const result = scanner.next();
    if (typeof result === 'string') scanner.skipLine();
    const split = typeof result === 'string' ? { cells: ['?'], fault: result } : { cells: result };
    const filled = split.cells.filter((cell) => !isBlank(cell)).length;
    if (filled > 0)
      records.push({ ...split, text: scanner.textFrom(at), start, end: scanner.lines, filled, followsBlank });
    followsBlank = filled === 0;
  }
  return records;
}

/** How many columns the records of the commonest width use. */
function usedWidth(records: readonly SampleRecord[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  const usual = records.filter(({ cells }) => cells.length === width);
  return Math.max(0, ...usual.map(({ cells }) => cells.findLastIndex((cell) => !isBlank(cell)) + 1));
}

/** A title is narrower than the table: by half, or by less if a blank line or a comment sign sets it apart. */
function countTitles(records: readonly SampleRecord[]): number {
  const used = usedWidth(records);
  const firstFull = records.findIndex(({ filled }) => filled >= used);
  const setApart =
    records[firstFull]?.followsBlank && records.slice(0, firstFull).every(({ cells }) => !isAllNames(cells, used));
  if (setApart) return firstFull;
  const index = records.findIndex(({ cells, filled, text, fault }) => {
    const isComment = text.startsWith('#') && filled < used;
    // A table of one unnamed and one named column is how pandas saves a series.
    return fault === 'too-wide' || (!isComment && (filled > used / 2 || (used === 2 && isBlank(cells[0]))));
  });
  return Math.max(0, index);
}

/** True for a record that names all but one column, as the header over an index column does. */
function isAllNames(cells: readonly Cell[], used: number): boolean {
  return cells.length >= used && isBlank(cells[0]) && cells.slice(1, used).every((cell) => !isBlank(cell));
}

function split(text: string, delimiter: string, hints: LayoutHints): Splitting {
  const { newline, quote } = hints;
  const records = sampleRecords(text, { delimiter, newline, quote, skipsSpaces: !delimiter.startsWith(' ') });
  const titles = hints.startIsKnown || !hints.hasHeader ? 0 : countTitles(records);
  const width = records[titles]?.fault === 'too-wide' ? Infinity : (records[titles]?.cells.length ?? 0);
  const matching = records
    .slice(titles)
    .filter(({ cells, fault }) => cells.length === width || fault === 'too-wide').length;
  const isPlausible = width > 1 && (titles === 0 || (matching > 1 && 2 * matching > records.length - titles));
  const weight = !isPlausible ? 0 : titles === 0 || beginsWithHeader(records.slice(titles)) ? 1 : 0.5;
  return { delimiter, records, titles, score: (weight * matching) / (records.length || 1) };
}

function ambiguous(name: string, problem: string): BqStreamError {
  return new BqStreamError('AMBIGUOUS_INPUT', `${name} ${problem}`);
}

/** No delimiter makes a table. That is right for a list, but not if most of its lines would split. */
function oneColumn(text: string, tried: readonly Splitting[], hints: LayoutHints): Splitting {
  const splitsMost = ({ records }: Splitting): boolean =>
    2 * records.filter(({ cells }) => cells.length > 1).length > records.length;
  const suspect = tried.find(splitsMost);
  if (suspect === undefined) return split(text, hints.likelyDelimiter ?? ',', { ...hints, startIsKnown: true });
  throw ambiguous(
    hints.name,
    `has ${JSON.stringify(suspect.delimiter)} in most lines, but no header that fits them. Say how many lines lie above the header with --skip-lines (\`skipLines\`), or name the delimiter with --delimiter.`,
  );
}

function bestSplitting(text: string, hints: LayoutHints): Splitting {
  if (hints.delimiter !== undefined) return split(text, hints.delimiter, hints);
  const all = DELIMITERS.map((delimiter) => split(text, delimiter, hints));
  const top = Math.max(...all.map(({ score }) => score));
  if (top === 0) return oneColumn(text, all, hints);
  const best = all.filter(({ score }) => score >= 0.9 * top);
  const chosen = best.length === 1 ? best[0] : best.find(({ delimiter }) => CONTROL_DELIMITERS.includes(delimiter));
  if (chosen) return chosen;
  const names = best.map(({ delimiter }) => JSON.stringify(delimiter)).join(' or by ');
  throw ambiguous(hints.name, `can be split by ${names}. Say which with --delimiter (\`delimiter\`).`);
}

function isTyped(cell: Cell | undefined): boolean {
  const text = cell?.trim() ?? '';
  return readNumber(text) !== undefined || readDate(text) !== undefined || readBoolean(text)?.confidence === 'certain';
}

/** Compares a record with those below it: a name over numbers shows a header, and a number over numbers a row. */
function looksLike([first, ...below]: readonly SampleRecord[]): 'header' | 'row' | 'either' {
  const cells = first?.cells ?? [];
  const rows = below.slice(0, 20);
  const typedBelow = cells.map((_, index) => 2 * rows.filter((row) => isTyped(row.cells[index])).length > rows.length);
  if (cells.some((cell, index) => typedBelow[index] && !isBlank(cell) && !isTyped(cell))) return 'header';
  const typed = cells.filter((cell, index) => isTyped(cell) && (typedBelow[index] || rows.length === 0));
  const isRunOfYears =
    typed.length > 1 && typed.every((cell, index) => Number(cell) === Number(typed[0]) + index && Number(cell) > 1800);
  return typed.length === 0 ? 'either' : isRunOfYears ? 'header' : 'row';
}

/** It takes some proof to pass over the lines before these. */
function beginsWithHeader(records: readonly SampleRecord[]): boolean {
  const kind = looksLike(records);
  return kind === 'header' || (kind === 'either' && records[0]?.followsBlank === true);
}

function checkHeader({ records, titles }: Splitting, { name, firstLine }: LayoutHints): void {
  const header = records[titles] as SampleRecord;

  const line = `line ${firstLine + header.start} (${quoteValue(header.text)})`;
  if (titles === 0 && looksLike(records) === 'row') {
    throw ambiguous(
      name,
      `${line} looks like a row, not a header. If the file has no header, add --no-header (\`header: false\`); if this is it, add --skip-lines ${header.start}.`,
    );
  }
  if (titles > 0 && !beginsWithHeader(records.slice(titles))) {
    throw ambiguous(
      name,
      `has fewer fields in its first line than in ${line}, and either may be the header. Say how many lines lie above the header with --skip-lines (\`skipLines\`), and check --delimiter.`,
    );
  }
}

/** Throws if the delimiter that was detected is part of a longer one, and gives a note if one column may be several. */
function questionDelimiter({ delimiter, records, titles }: Splitting, { name }: LayoutHints): string | undefined {
  const lines = records.slice(titles).map(({ text }) => text.replace(/"[^"]*"/g, '""'));
  const other = likelierDelimiter(lines, delimiter);
  if (other === undefined) return undefined;
  const advice = `If that is its delimiter, add --delimiter ${spellDelimiter(other)} (\`delimiter\`); if not, --delimiter ${spellDelimiter(delimiter)}.`;
  if (other.includes(delimiter)) throw ambiguous(name, `has ${JSON.stringify(other)} between its fields. ${advice}`);
  return `${name} is read as one column, though its lines have ${JSON.stringify(other)} in them. ${advice}`;
}

/** Finds the delimiter and the header in the first lines of a file. Throws `AMBIGUOUS_INPUT` rather than guess. */
export function layoutOf(sample: string, given: LayoutHints): CsvLayout {
  // Excel's own way to name the delimiter.
  const [declaration, declared] = /^"?sep=([^"\r\n])"?(?:\r\n?|\n|$)/i.exec(sample) ?? [''];
  const hints = { ...given, delimiter: given.delimiter ?? declared, firstLine: given.firstLine + (declared ? 1 : 0) };
  const splitting = bestSplitting(sample.slice(declaration.length), hints);
  const { delimiter, records, titles } = splitting;
  const { newline, quote } = hints;
  const first = records[titles];
  if (first === undefined)
    return { dialect: { delimiter, newline, quote }, header: [], firstDataLine: hints.firstLine };
  if (first.fault) {
    const place = `${hints.name} line ${hints.firstLine + first.start}`;
    const code = first.fault === 'too-wide' ? 'LIMIT_EXCEEDED' : 'BAD_FILE';
    throw new BqStreamError(
      code,
      `${place} cannot begin a table: ${CSV_FAULTS[first.fault]}. Fix it, or check --delimiter and --skip-lines.`,
    );
  }
  const doubt = hints.delimiter === undefined ? questionDelimiter(splitting, hints) : undefined;
  const bare = quote === 'none' ? first.text : first.text.replace(quote === "'" ? /'[^']*'/g : /"[^"]*"/g, '""');
  const afterDelimiters = bare.split(delimiter).slice(1);
  const skipsSpaces =
    !delimiter.startsWith(' ') && afterDelimiters.length > 0 && afterDelimiters.every((field) => field.startsWith(' '));
  const dialect = { delimiter, newline, quote, skipsSpaces };
  if (!hints.hasHeader)
    return { dialect, header: first.cells.map(() => null), firstDataLine: hints.firstLine, note: doubt };
  if (!hints.startIsKnown) checkHeader(splitting, hints);
  const note = `${hints.name}: the header is taken from line ${hints.firstLine + first.start}, and what stands above it (${quoteValue(records[0]?.text)}) is left out. If that is wrong, use --skip-lines.`;
  // Some programs end each row with a delimiter, but not the header.
  const rows = records.slice(titles + 1).filter(({ fault }) => !fault);
  const endsOpen =
    rows.length > 0 && rows.every(({ cells }) => cells.length === first.cells.length + 1 && cells.at(-1) === null);
  const names = first.cells.map((cell, index) =>
    isBlank(cell) && rows.some(({ cells }) => !isBlank(cells[index])) ? `column_${index + 1}` : cell,
  );
  const header = endsOpen ? [...names, null] : names;
  const quotesAll = ({ cells, text }: SampleRecord): boolean =>
    text === cells.map((cell) => `"${cell?.replaceAll('"', '""')}"`).join(delimiter);
  const isAllQuoted = [first, ...rows].every(quotesAll);
  return {
    dialect,
    header,
    quotesAll: isAllQuoted,
    quotesEmptyFields: isAllQuoted && rows.some(({ cells }) => cells.includes('')),
    firstDataLine: hints.firstLine + first.end,
    note: titles > 0 ? note : doubt,
  };
}
