import { isMadeByObject, isMap } from '../../core/built-ins.js';
import type { Row } from '../../core/field.js';
import { suggest } from '../../core/options.js';
import { foldName } from '../column-name.js';
import { locate, notA, ValueError } from './value-error.js';
import { valueClassOf } from './value-objects.js';

const UNKNOWN = -1;
const MOST_REMEMBERED_KEYS = 10_000;

/** True for a name, such as `constructor`, that every object seems to have. */
export function isInheritedName(name: string): boolean {
  return name in Object.prototype;
}

/** A record's value under a column's exact name. */
export function valueOf(record: Row, name: string): unknown {
  return isInheritedName(name) && !Object.hasOwn(record, name) ? undefined : record[name];
}

/** Sets a key as data, even `__proto__`. */
export function setValue(record: Row, name: string, value: unknown): void {
  if (name !== '__proto__') record[name] = value;
  else Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Matches the keys of records to the columns of one level, ignoring case. */
export class RecordKeys {
  private readonly exact: ReadonlyMap<string, number>;
  private readonly folded: ReadonlyMap<string, number>;
  private readonly otherKeys = new Map<string, number>();
  /** For each column, the one that last came after it; the first entry is for the start of a record. */
  private readonly successors: number[];
  private readonly names: readonly string[];

  constructor(
    names: readonly string[],
    private readonly ignoreUnknown: boolean,
  ) {
    // A string that has been a property key is interned, and so compares with other keys by address.
    this.names = names.map((name) => Object.keys({ [name]: true })[0] ?? name);
    this.exact = new Map(this.names.map((name, index) => [name, index]));
    this.folded = new Map(names.map((name, index) => [foldName(name), index]));
    this.successors = [...names.keys(), 0];
  }

  /** True if the record's values can be read under the columns' own names, with none left over. */
  fits(record: object): boolean {
    const { names, successors } = this;
    let previous = -1;
    for (const key in record) {
      // Rows mostly repeat their order of keys, which saves the look-up.
      let index = successors[previous + 1] as number;
      if (key !== names[index]) {
        index = this.exact.get(key) ?? UNKNOWN;
        if (index === UNKNOWN) {
          if (this.ignoreUnknown && this.indexOf(key) === UNKNOWN) continue;
          return false;
        }
        successors[previous + 1] = index;
      }
      previous = index;
    }
    return true;
  }

  /** The record itself if it fits, or else a copy under the columns' own names. Throws a {@link ValueError}. */
  align(value: unknown): Row {
    if (isMap(value)) return this.renamed(value);
    // Arrays, dates and promises have no keys, and would pass as a row of NULLs.
    if (Object.prototype.toString.call(value) !== '[object Object]')
      throw notA('object with a key for each column', value);
    const record = value as Row;
    // With its keys dropped as unknown, it would pass as a record of NULLs.
    if (this.ignoreUnknown && !isMadeByObject(record) && !this.names.some((name) => name in record)) {
      if (valueClassOf(record) !== undefined) throw notA('object with a key for each column', value);
    }
    if (this.fits(record)) return record;
    const entries: [string, unknown][] = [];
    // `for in` also finds the values that a prototype holds, as the reading of a fitting record does.
    for (const key in record) entries.push([key, record[key]]);
    const aligned = this.renamed(entries);
    if (!isMadeByObject(record)) {
      for (const name of this.names)
        if (valueOf(aligned, name) === undefined) setValue(aligned, name, valueOf(record, name));
    }
    return aligned;
  }

  private renamed(entries: Iterable<[unknown, unknown]>): Row {
    const aligned: Row = {};
    for (const [key, value] of entries) {
      if (value === undefined) continue;
      if (typeof key !== 'string') throw notA('column name', key);
      const name = this.names[this.indexOf(key)];
      if (name === undefined) {
        if (this.ignoreUnknown) continue;
        throw locate(this.unknownKey(key, value), key);
      }
      if (Object.hasOwn(aligned, name))
        throw locate(new ValueError('two keys that differ only in case name this column'), name);
      setValue(aligned, name, value);
    }
    return aligned;
  }

  private indexOf(key: string): number {
    let index = this.otherKeys.get(key);
    if (index === undefined) {
      index = this.folded.get(foldName(key)) ?? UNKNOWN;
      if (this.otherKeys.size < MOST_REMEMBERED_KEYS && key.length <= 300) this.otherKeys.set(key, index);
    }
    return index;
  }

  private unknownKey(key: string, value: unknown): ValueError {
    const meant = key.length <= 300 ? suggest(key, this.names) : undefined;
    const hint = meant === undefined ? '' : ` (did you mean ${JSON.stringify(meant)}?)`;
    const kind = valueClassOf(Array.isArray(value) ? value[0] : value);
    const advice =
      kind === undefined
        ? 'add it, or set ignoreUnknownValues'
        : `no column holds an instance of ${kind}, so give a string, a number or a Date in its place`;
    return new ValueError(`the table has no such column${hint}; ${advice}`, 'unknown-key');
  }
}
