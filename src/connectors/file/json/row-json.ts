import { isDate, isMap, isUint8Array } from '../../../core/built-ins.js';
import type { Row } from '../../../core/field.js';
import type { Column } from '../../../schema/table-schema.js';
import { toText } from '../../../schema/values/text-form.js';
import { locate, notA, ValueError } from '../../../schema/values/value-error.js';
import { DEEPEST_JSON } from '../limits.js';

type Format = (value: unknown) => string;

function scalarJson(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  // Without the fraction, some parsers read an integer, which has no sign at zero.
  if (Object.is(value, -0)) return '-0.0';
  const isBare = typeof value === 'bigint' || typeof value === 'boolean' || Number.isFinite(value);
  return isBare ? toText(value) : `"${toText(value)}"`;
}

/** For a value in the form in which it is read, and not NULL. */
export function columnJson(column: Column): Format {
  // Valid JSON has line breaks only between its tokens.
  const embed: Format = (text) => (text as string).replace(/[\r\n]/g, ' ');
  const item = column.fields.length > 0 ? recordJson(column.fields) : column.type === 'JSON' ? embed : scalarJson;
  return column.mode === 'REPEATED' ? (list) => `[${(list as unknown[]).map(item).join(',')}]` : item;
}

/** For a row as `rowNormalizer` gives it. A JSON column that is NULL is left out, since `null` is one of its values. */
export function recordJson(columns: readonly Column[]): Format {
  const fields = columns.map((column) => ({
    column,
    key: `${JSON.stringify(column.name)}:`,
    format: columnJson(column),
  }));
  return (record) => {
    let members = '';
    for (const { column, key, format } of fields) {
      const value = (record as Row)[column.name];
      if (value === null && column.type === 'JSON') continue;
      members += `${members && ','}${key}${value === null ? 'null' : format(value)}`;
    }
    return `{${members}}`;
  };
}

export function isScalar(value: unknown): boolean {
  if (isDate(value) && Number.isNaN(value.getTime())) throw notA('TIMESTAMP', value);
  if (typeof value === 'function' || typeof value === 'symbol') throw notA('value that a file can hold', value);
  return typeof value !== 'object' || isDate(value) || isUint8Array(value);
}

/** For a value whose column is not known. Throws a `ValueError`. */
export function untypedJson(value: unknown, depth = 0): string {
  if (value == null) return 'null';
  if (isScalar(value)) return scalarJson(value);
  if (depth > DEEPEST_JSON)
    throw new ValueError(`the row is nested more than ${DEEPEST_JSON} deep, or contains itself`);
  const object: object = value;
  if ('toJSON' in object && typeof object.toJSON === 'function')
    return untypedJson((object.toJSON as () => unknown)(), depth + 1);
  if (Symbol.iterator in object) {
    const items = Array.from(object as Iterable<unknown>, (item) =>
      isMap(object) ? { key: (item as unknown[])[0], value: (item as unknown[])[1] } : item,
    );
    return `[${items.map((item) => untypedJson(item, depth + 1)).join(',')}]`;
  }
  const members = Object.entries(asRecord(object)).flatMap(([key, member]) => {
    try {
      return member === undefined ? [] : `${JSON.stringify(key)}:${untypedJson(member, depth + 1)}`;
    } catch (error) {
      throw depth === 0 ? locate(error, key) : error;
    }
  });
  return `{${members.join(',')}}`;
}

/** Throws a `ValueError` for an array, a promise or anything else that has no keys to write. */
export function asRecord(value: unknown): Row {
  if (Object.prototype.toString.call(value) === '[object Object]') return value as Row;
  throw notA('object with a key for each column', value);
}
