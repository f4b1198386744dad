import { isUtf8 } from 'node:buffer';
import { inspect } from 'node:util';
import { bufferOf, isDate, isMap, isUint8Array } from '../../core/built-ins.js';
import type { TableField } from '../../core/field.js';
import { isJsonText } from '../../core/text.js';

type Columns = readonly TableField[] | undefined;

const DEEPEST = 600;

function recordJson(record: object, columns: Columns, depth: number): string {
  const members = Object.entries(record).flatMap(([key, value]) => {
    if (value === undefined) return [];
    const column = columns?.find(({ name }) => name.toLowerCase() === key.toLowerCase());
    // In a file, `null` under a JSON column is JSON null, and SQL NULL is a missing key.
    if (value === null && column?.type.toUpperCase() === 'JSON') return [];
    return [`${JSON.stringify(key)}:${valueJson(value, column, depth + 1)}`];
  });
  return `{${members.join(',')}}`;
}

function valueJson(value: unknown, column: Pick<TableField, 'type' | 'fields'> | undefined, depth: number): string {
  if (depth > DEEPEST) throw new RangeError('The row contains itself.');
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return '-0.0';
    return Number.isFinite(value) ? String(value) : `"${value}"`;
  }
  if (typeof value === 'string') {
    // A file embeds a JSON column as a value; quoted, it would load again as a JSON string.
    const embed = column?.type.toUpperCase() === 'JSON' && isJsonText(value);
    return embed ? value.replace(/[\r\n]/g, ' ') : JSON.stringify(value);
  }
  if (typeof value !== 'object') return JSON.stringify(inspect(value));
  if (isDate(value)) return JSON.stringify(Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString());
  if (isUint8Array(value)) return `"${bufferOf(value).toString('base64')}"`;
  if (Symbol.iterator in value) {
    const items = isMap(value)
      ? Array.from(value, ([key, item]) => ({ key, value: item }))
      : Array.from(value as Iterable<unknown>);
    return `[${items.map((item) => valueJson(item, column, depth + 1)).join(',')}]`;
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') {
    return valueJson((value.toJSON as () => unknown)(), column, depth + 1);
  }
  return recordJson(value, column?.fields, depth);
}

/** A rejected row as a line of NDJSON, or as the input that it was. `note` says if it is neither. */
export function rowText(row: unknown, columns: Columns): { text: string; note?: string } {
  if (typeof row === 'string') return { text: row };
  if (isUint8Array(row)) {
    return isUtf8(row)
      ? { text: bufferOf(row).toString() }
      : { text: bufferOf(row).toString('base64'), note: 'the row is given in base64' };
  }
  try {
    return { text: valueJson(row, { type: 'RECORD', fields: columns }, 0) };
  } catch {
    const text = inspect(row, { depth: 20, maxArrayLength: null, maxStringLength: null, breakLength: Infinity });
    return { text, note: 'the row has no JSON form' };
  }
}
