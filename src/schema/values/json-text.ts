import { isDate, isMap, isSet, isUint8Array } from '../../core/built-ins.js';
import { notA, quoteValue, ValueError } from './value-error.js';

/** BigQuery's limit (T13). It also ends a walk through an object that contains itself. */
const DEEPEST_NESTING = 500;

function entriesOf(value: object): [unknown, unknown][] {
  if (isMap(value)) return [...value];
  if (Object.prototype.toString.call(value) !== '[object Object]') throw notA('JSON value', value);
  return Object.entries(value);
}

function objectText(value: object, depth: number): string {
  if (depth >= DEEPEST_NESTING)
    throw new ValueError(`the JSON value is nested more than ${DEEPEST_NESTING} deep, or contains itself`);
  if (isUint8Array(value)) return `"${Buffer.from(value).toString('base64')}"`;
  if (isDate(value) && Number.isNaN(value.getTime())) throw notA('JSON value', value);
  if ('toJSON' in value && typeof value.toJSON === 'function') {
    return valueText((value as { toJSON(): unknown }).toJSON(), depth + 1);
  }
  if (Array.isArray(value) || isSet(value) || ArrayBuffer.isView(value)) {
    return `[${Array.from(value as Iterable<unknown>, (item) => valueText(item, depth + 1)).join(',')}]`;
  }
  const members = entriesOf(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => {
      if (typeof key !== 'string' && typeof key !== 'number' && typeof key !== 'bigint') throw notA('JSON key', key);
      return `${JSON.stringify(String(key))}:${valueText(member, depth + 1)}`;
    });
  return `{${members.join(',')}}`;
}

function valueText(value: unknown, depth: number): string {
  if (value == null) return 'null';
  if (typeof value === 'object') return objectText(value, depth);
  if (typeof value === 'bigint') return value.toString();
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return JSON.stringify(value);
  throw new ValueError(`JSON cannot hold ${quoteValue(value)}`);
}

/** As `JSON.stringify`, but it keeps a bigint, a Map and a Set, and refuses what that would turn into `null` or `{}`. */
export function jsonTextOf(value: unknown): string {
  return valueText(value, 0);
}
