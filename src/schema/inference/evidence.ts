import { isDate, isUint8Array } from '../../core/built-ins.js';
import { BqStreamError } from '../../core/errors.js';
import { foldName } from '../column-name.js';
import { parseTimestamp } from '../values/timestamp-text.js';
import { readBoolean } from './boolean-spelling.js';
import {
  DATE_ORDERS,
  type DateOrder,
  type DayReading,
  readDate,
  readingsDiffer,
  readTime,
  type SpelledDate,
  toIsoText,
} from './date-spelling.js';
import { ExactNumber } from './exact-number.js';
import { NumberRange } from './number-range.js';
import {
  type DecimalSeparator,
  looksLikeCode,
  type NumberReadings,
  readNonFinite,
  readNumber,
} from './number-spelling.js';
import { VersionSigns } from './version-signs.js';

export const MOST_COLUMNS = 10_000;
const DEEPEST_RECORD = 15;
/** An object with more keys than this is a map, whose keys are data. */
const MOST_NESTED_KEYS = 1_000;

/** What one value is. `numeral` is a JSON string that reads as a number, and `code` is digits such as a ZIP code. */
export type ValueKind =
  | 'number'
  | 'non-finite'
  | 'boolean'
  | 'yes'
  | 'no'
  | 'date'
  | 'datetime'
  | 'timestamp'
  | 'time'
  | 'numeral'
  | 'code'
  | 'text'
  | 'record';

/** A value and the place where it stands, for messages. */
export interface Sample {
  readonly text: string;
  readonly place: string;
}

/** What the columns of one survey share. */
export interface Observation {
  /** True while the values are CSV cells, which have no type but what their text shows. */
  cells: boolean;
  /** Names the current row. */
  place: () => string;
  columnCount: number;
  /** The strings that mean NULL in JSON. */
  readonly jsonNulls?: ReadonlySet<unknown> | undefined;
}

/** All that the values of one column have shown, in constant space. */
export class Evidence {
  readonly kinds = new Map<ValueKind, { count: number; readonly first: Sample }>();
  /** By folded key, in order of appearance. */
  readonly children = new Map<string, Evidence>();
  /** Whether the column held lists, and values outside lists. */
  inList = false;
  alone = false;
  /** True once it held what only JSON can: a list of lists, a null in a list, or a map. */
  irregular = false;

  readonly ranges = { '.': new NumberRange(), ',': new NumberRange() };
  /** For each separator, a number that has no reading under the other. */
  readonly separatorProofs: Partial<Record<DecimalSeparator, Sample>> = {};
  /** The first number that reads differently under each separator. */
  doubtfulNumber: Sample | undefined;
  /** True while each number was one such as `(1)`, which alone is more likely a footnote than a debt. */
  allBracketed = true;

  readonly versions = new VersionSigns<Sample>();

  /** The orders under which every date exists. */
  dateOrders: readonly DateOrder[] = DATE_ORDERS;
  doubtfulDate: Sample | undefined;
  shortYear: Sample | undefined;

  constructor(
    readonly key: string,
    private readonly observation: Observation,
    private readonly depth = 0,
  ) {}

  /** The evidence for a key, which is added if it is new. */
  child(key: string): Evidence {
    let child = this.children.get(foldName(key));
    if (child === undefined) {
      child = new Evidence(key, this.observation, this.depth + 1);
      this.children.set(foldName(key), child);
      this.observation.columnCount++;
    }
    return child;
  }

  /** Takes in the keys of a row, or of a record in one. */
  observeKeys(record: Readonly<Record<string, unknown>>): void {
    let respelt = false;
    for (const key in record) {
      const child = this.child(key);
      respelt ||= child.key !== key;
      if (this.children.size > (this.depth === 0 ? MOST_COLUMNS : MOST_NESTED_KEYS)) return this.overflow();
      child.observe(record[key]);
    }
    if (this.depth === 0) return;
    const keys = respelt ? Object.keys(record) : [];
    if (new Set(keys.map(foldName)).size < keys.length || this.observation.columnCount > MOST_COLUMNS) this.collapse();
  }

  private overflow(): void {
    if (this.depth > 0) return this.collapse();
    throw new BqStreamError(
      'LIMIT_EXCEEDED',
      `${this.observation.place()}: the rows have more than ${MOST_COLUMNS} different keys, which is more columns than a table can have. Move them under one key, which then becomes a JSON column.`,
    );
  }

  private collapse(): void {
    for (const child of this.children.values()) child.collapse();
    this.observation.columnCount -= this.children.size;
    this.children.clear();
    this.irregular = true;
  }

  private observe(value: unknown): void {
    if (value === null || value === undefined || this.irregular) return;
    if (!this.observation.cells && this.observation.jsonNulls?.has(value)) return;
    if (!Array.isArray(value)) {
      this.alone = true;
      return this.observeOne(value);
    }
    this.inList = true;
    for (const item of value) {
      if (item === null || Array.isArray(item) || this.irregular) return this.collapse();
      this.observeOne(item);
    }
  }

  private observeOne(value: unknown): void {
    if (typeof value === 'string') this.observeText(value);
    else if (typeof value === 'boolean') this.count('boolean', String(value));
    else if (typeof value === 'bigint') this.observeNumber(String(value));
    else if (typeof value === 'number') this.observeNumber(numberText(value));
    else if (value instanceof ExactNumber) this.observeNumber(value.text);
    else if (isDate(value) || isUint8Array(value)) this.count('text', '');
    else if (this.depth >= DEEPEST_RECORD) this.collapse();
    else {
      this.count('record', '{…}');
      this.observeKeys(value as Record<string, unknown>);
    }
  }

  private observeNumber(text: string): void {
    this.count('number', text);
    this.allBracketed = false;
    this.ranges['.'].add(text);
    this.ranges[','].add(text);
  }

  private observeText(given: string): void {
    const { cells } = this.observation;
    const text = given.trim();
    if (text === '' && cells) return;
    const kind = /\p{Nd}/u.test(text) ? this.kindOfDigits(text) : cells ? kindOfWord(text) : kindOfJsonWord(given);
    if (kind === 'non-finite') for (const range of Object.values(this.ranges)) range.addNonFinite();
    this.count(kind, given);
  }

  private kindOfDigits(text: string): ValueKind {
    const readings = readNumber(text);
    if (readings) {
      if (looksLikeCode(text)) return 'code';
      this.noteNumber(text, readings);
      return this.observation.cells ? 'number' : 'numeral';
    }
    const date = readDate(text);
    if (date) {
      this.noteDate(text, date);
      if (date.time === undefined) return 'date';
      if (hasNanoseconds(date.time) || leavesCalendar(date)) return 'text';
      return date.zone === undefined ? 'datetime' : 'timestamp';
    }
    // Two parts alone may be a score, or minutes and seconds.
    const time = /:.*[:m]/i.test(text.slice(0, 16)) ? readTime(text) : undefined;
    return time === undefined || hasNanoseconds(time) ? 'text' : 'time';
  }

  private noteNumber(text: string, readings: NumberReadings): void {
    const { '.': point, ',': comma } = readings;
    this.allBracketed &&= text.startsWith('(');
    if (this.versions.arePossible) this.versions.add(text, () => this.sample(text));
    if (point === undefined) this.separatorProofs[','] ??= this.sample(text);
    else this.ranges['.'].add(point);
    if (comma === undefined) this.separatorProofs['.'] ??= this.sample(text);
    else this.ranges[','].add(comma);
    if (point !== undefined && comma !== undefined && point !== comma) this.doubtfulNumber ??= this.sample(text);
  }

  private noteDate(text: string, { readings, lacksCentury }: SpelledDate): void {
    if (lacksCentury) this.shortYear ??= this.sample(text);
    if (readings[0]?.order === undefined) return;
    this.dateOrders = this.dateOrders.filter((order) => readings.some((reading) => reading.order === order));
    if (readingsDiffer(readings)) this.doubtfulDate ??= this.sample(text);
  }

  private count(kind: ValueKind, text: string): void {
    const seen = this.kinds.get(kind);
    if (seen) seen.count++;
    else this.kinds.set(kind, { count: 1, first: this.sample(text) });
  }

  private sample(text: string): Sample {
    return { text: text.length > 60 ? `${text.slice(0, 60)}…` : text, place: this.observation.place() };
  }
}

/** A double past 2^53 was written with an exponent or a point, or it would have become a bigint. */
function numberText(value: number): string {
  if (Object.is(value, -0)) return '-0';
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

function hasNanoseconds(time: string): boolean {
  return time.length > 'HH:MM:SS.ffffff'.length;
}

/** The least and the greatest date, which programs use for "none", may pass the range of a TIMESTAMP by their zone. */
function leavesCalendar(date: SpelledDate): boolean {
  const isEdge = (reading: DayReading): boolean => !date.lacksCentury && (reading.year === 1 || reading.year === 9999);
  return date.readings.some((reading) => isEdge(reading) && parseTimestamp(toIsoText(date, reading)) === undefined);
}

function kindOfWord(text: string): ValueKind {
  const truth = readBoolean(text);
  if (truth?.confidence === 'certain') return 'boolean';
  if (truth?.confidence === 'likely') return truth.value ? 'yes' : 'no';
  return readNonFinite(text) === undefined ? 'text' : 'non-finite';
}

/** JSON has its own truth values, so a word in quotes is text. It lacks only these three numbers. */
function kindOfJsonWord(text: string): ValueKind {
  return readNonFinite(text) === text ? 'non-finite' : 'text';
}
