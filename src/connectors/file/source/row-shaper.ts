import { isDate, isUint8Array } from '../../../core/built-ins.js';
import type { Row } from '../../../core/field.js';
import { isJsonText } from '../../../core/text.js';
import { foldName } from '../../../schema/column-name.js';
import { ExactNumber } from '../../../schema/inference/exact-number.js';
import { columnMatcher, legalName } from '../../../schema/inference/legal-name.js';
import type { Column } from '../../../schema/table-schema.js';
import { setValue } from '../../../schema/values/record-keys.js';
import { locate, notA, quoteValue, ValueError } from '../../../schema/values/value-error.js';
import { exactJsonText, isJsonObject, parseExactJson, withDecimalText } from '../json/exact-json.js';
import { doubtAbout, mayBeInDoubt } from './cell-doubts.js';
import { withNulls } from './null-markers.js';
import type { FileSourceSettings } from './options.js';
import type { RecordForm, Warn } from './record-file.js';
import { bytesRespelling, type ColumnConventions, respellingFor } from './respelling.js';

type Shape = (value: unknown) => unknown;

interface Slot {
  readonly key: string;
  /** The column's name, if the key is not that. */
  readonly newKey: string | undefined;
  /** True if the key only resembles the column's name. */
  readonly isLoose: boolean;
  readonly shape: Shape;
}

/** What a shaper asks of the input as a whole. `keys` leads from the row to a value, in the file's own spelling. */
export interface InputFacts {
  conventionsOf(keys: readonly string[], column: string): ColumnConventions;
  /** The column for a top-level key that the target lacks, if its values should be typed all the same. */
  extraColumn(key: string): Column | undefined;
  readonly warn: Warn;
  /** True if the input is no file, so that advice names no flag. */
  readonly isMessage?: boolean;
  /** The values that mean NULL in JSON. */
  readonly jsonNulls?: ReadonlySet<unknown> | undefined;
  readonly settings?: Pick<FileSourceSettings, 'jsonStrings' | 'bytesEncoding'>;
}

const MOST_REMEMBERED_KEYS = 20_000;

const hasAllWholeDigits = (value: number): boolean => Math.abs(value) <= Number.MAX_SAFE_INTEGER;

/**
 * Brings the rows of a file into the shape of some columns: their names, and spellings that the sink
 * takes. It copies a record only to change it, and leaves every check that it can to the sink.
 */
export class RowShaper {
  /** The first fault in the last row, whose other values are shaped all the same. */
  problem: ValueError | undefined;
  /** True if a number in the last row needs all the digits that it was written with. */
  needsDigits = false;
  private readonly shapeRow: (row: Row) => Row;
  /** In CSV the scanner applies the markers, since it knows which fields had quotes. */
  private readonly nulls: ReadonlySet<unknown> | undefined;
  private readonly isLetter: boolean;

  constructor(
    columns: readonly Column[],
    form: RecordForm,
    private readonly facts: InputFacts,
  ) {
    this.nulls = form === 'json' || form === 'letter' ? facts.jsonNulls : undefined;
    this.isLetter = form === 'letter';
    this.shapeRow = this.recordShape(columns, [], '', form);
  }

  shape(row: Row): Row {
    this.problem = undefined;
    this.needsDigits = false;
    return this.shapeRow(row);
  }

  private recordShape(
    columns: readonly Column[],
    keys: readonly string[],
    prefix: string,
    form: RecordForm,
  ): (record: Row) => Row {
    const match = columnMatcher(columns);
    const known = new Map<string, Slot>();
    const slotOf = (key: string): Slot => {
      let slot = known.get(key);
      if (slot === undefined) {
        const column = match(key) ?? (keys.length === 0 ? this.facts.extraColumn(key) : undefined);
        const name = column?.name ?? legalName(key);
        const own = column ? this.columnShape(column, [...keys, key], prefix + name, form) : this.unknownShape(form);
        const { nulls } = this;
        const shape: Shape = nulls ? (value) => (nulls.has(value) ? null : own(value)) : own;
        const isLoose = ![key, legalName(key)].some((spelling) => foldName(spelling) === foldName(name));
        if (isLoose)
          this.facts.warn(
            `${quoteValue(key)} is read as the column ${quoteValue(prefix + name)}, unless a row has both.`,
          );
        slot = { key, shape, isLoose, newKey: name === key ? undefined : name };
        if (known.size < MOST_REMEMBERED_KEYS) known.set(key, slot);
      }
      return slot;
    };
    // Rows mostly repeat their keys in order, which saves the look-up.
    const lastSlots: Slot[] = [];
    return (record) => {
      let shaped = record;
      let renames = false;
      let index = 0;
      for (const key in record) {
        let slot = lastSlots[index];
        if (slot?.key !== key) lastSlots[index] = slot = slotOf(key);
        index++;
        const given = record[key];
        const value = slot.shape(given);
        if (value !== given) setValue(shaped === record ? (shaped = { ...record }) : shaped, key, value);
        if (slot.newKey !== undefined) renames = true;
      }
      return renames ? this.renamed(record, shaped, lastSlots.slice(0, index), prefix) : shaped;
    };
  }

  private renamed(given: Row, record: Row, slots: readonly Slot[], prefix: string): Row {
    const result: Row = {};
    for (const { key, newKey = key, isLoose } of slots) {
      if (isLoose && slots.some((other) => !other.isLoose && (other.newKey ?? other.key) === newKey)) {
        this.needsDigits = true;
        setValue(result, key, withDecimalText(given[key]));
        continue;
      }
      if (Object.hasOwn(result, newKey)) {
        const keys = slots.filter((slot) => foldName(slot.newKey ?? slot.key) === foldName(newKey));
        this.fault(
          new ValueError(`it is named twice, by ${keys.map((slot) => quoteValue(slot.key)).join(' and ')}`),
          prefix + newKey,
        );
        return record;
      }
      setValue(result, newKey, record[key]);
    }
    return result;
  }

  private unknownShape(form: RecordForm): Shape {
    if (form === 'values' || form === 'cells') return (value) => value;
    return (value) => {
      if (typeof value === 'string' || value === null) return value;
      this.needsDigits = true;
      return withNulls(withDecimalText(value), this.nulls);
    };
  }

  private columnShape(column: Column, keys: readonly string[], path: string, form: RecordForm): Shape {
    const isNested = column.mode === 'REPEATED' || column.type === 'RECORD' || column.type === 'RANGE';
    if (form === 'cells') {
      const shape = isNested ? this.jsonCellShape(column, keys, path) : this.itemShape(column, keys, path, form);
      const keepsBlanks = !isNested && (column.type === 'STRING' || column.type === 'BYTES');
      const watch = this.watchOf(column, path);
      return (cell) => {
        if (cell === null || (!keepsBlanks && (cell as string).trim() === '')) return null;
        if (!isNested && mayBeInDoubt(cell as string)) watch(cell as string);
        return shape(cell);
      };
    }
    const item = this.itemShape(column, keys, path, form);
    if (column.mode !== 'REPEATED') return item;
    const other = this.unknownShape(form);
    return (list) => {
      if (!Array.isArray(list)) return other(list);
      let shaped: unknown[] = list;
      for (let index = 0; index < list.length; index++) {
        const value = item(list[index]);
        if (value !== list[index]) (shaped === list ? (shaped = [...(list as unknown[])]) : shaped)[index] = value;
      }
      return shaped;
    };
  }

  /** Warns of the first text that the column takes, and that may have lost something. */
  private watchOf(column: Column, path: string): (text: string) => void {
    let isSaid = false;
    return (text) => {
      const reason = isSaid ? undefined : doubtAbout(text, column);
      if (reason === undefined) return;
      isSaid = true;
      this.facts.warn(`Column ${quoteValue(path)}: ${reason}`, `cell ${path}`);
    };
  }

  /** A dead letter spells BYTES in base64, whatever its file did. */
  private bytesEncodingOf(path: string): FileSourceSettings['bytesEncoding'] {
    const given = this.facts.settings?.bytesEncoding;
    if (!this.isLetter || given === undefined || given === 'base64') return given;
    this.facts.warn(
      `Column ${quoteValue(path)} is read as base64, and not as ${given}, since that is how the JSON in a dead letter holds BYTES.`,
      `letter bytes ${path}`,
    );
    return undefined;
  }

  /** CSV holds a record or a list as JSON text. */
  private jsonCellShape(column: Column, keys: readonly string[], path: string): Shape {
    const shape = this.columnShape(column, keys, path, 'letter');
    return (cell) => {
      let value: unknown;
      try {
        value = parseExactJson(cell as string);
      } catch {
        this.fault(
          notA(column.mode === 'REPEATED' ? 'array' : column.type, cell, 'in CSV it is written as JSON'),
          path,
        );
        return cell;
      }
      return shape(value);
    };
  }

  private itemShape(column: Column, keys: readonly string[], path: string, form: RecordForm): Shape {
    const isJson = form === 'json' || form === 'letter';
    const other = this.unknownShape(form);
    if (column.type === 'RECORD' || column.type === 'RANGE') {
      const record = this.recordShape(column.fields, keys, `${path}.`, form);
      return (value) => (isJsonObject(value) && !isUint8Array(value) && !isDate(value) ? record(value) : other(value));
    }
    if (isJson && column.type === 'JSON') return this.jsonShape(path);
    if (isJson && column.type === 'GEOGRAPHY')
      return (value) => (isJsonObject(value) ? this.jsonText(value) : other(value));
    const respell =
      column.type === 'BYTES'
        ? bytesRespelling(this.bytesEncodingOf(path), column)
        : respellingFor(column, this.facts.conventionsOf(keys, path), form);
    const keepsNumber = column.type === 'FLOAT64' ? hasAllWholeDigits : Number.isSafeInteger;
    const watch = isJson && respell ? this.watchOf(column, path) : undefined;
    return (value) => {
      if (typeof value === 'string') {
        if (watch && mayBeInDoubt(value)) watch(value);
        try {
          return respell ? respell(value) : value;
        } catch (error) {
          this.fault(error, path);
          return value;
        }
      }
      if (typeof value === 'number' ? keepsNumber(value) : typeof value === 'boolean') return value;
      // The sink rounds a long fraction to a double, and refuses a whole number that this would change.
      if (column.type === 'FLOAT64' && isJson && (typeof value === 'bigint' || value instanceof ExactNumber)) {
        return typeof value === 'bigint' ? String(value) : value.text;
      }
      return other(value);
    };
  }

  /** In a file a JSON column is a value, even a string or null. To a sink, a string is its text. */
  private jsonShape(path: string): Shape {
    const strings = this.facts.settings?.jsonStrings;
    const advice = this.facts.isMessage
      ? "set jsonStrings: 'text' ('json.strings' in SQL); 'value'"
      : 'add --json-strings text (`jsonStrings`); --json-strings value';
    const option = this.facts.isMessage ? 'jsonStrings' : '--json-strings';
    let isSettled = strings !== undefined;
    return (value) => {
      if (typeof value !== 'string') return this.jsonText(value);
      if (strings === 'text') {
        if (!isJsonText(value)) this.fault(notA('JSON text', value, `see ${option}`), path);
        return value;
      }
      if (!isSettled && /^\s*[[{]/.test(value) && isJsonText(value)) {
        isSettled = true;
        this.facts.warn(
          `Column ${quoteValue(path)} is JSON, and ${quoteValue(value)} is stored as a JSON string, whose members no query can reach. To store what it spells, ${advice} keeps it a string.`,
          `json string ${path}`,
        );
      }
      return this.jsonText(value);
    };
  }

  private jsonText(value: unknown): string {
    const text = exactJsonText(value);
    this.needsDigits ||= typeof value !== 'string';
    return text;
  }

  private fault(error: unknown, path: string): void {
    if (!(error instanceof ValueError)) throw error;
    this.problem ??= locate(error, path);
  }
}
