import { isUint8Array } from '../../core/built-ins.js';
import { ValueError } from '../../schema/values/value-error.js';
import { entriesOf } from '../table/row-columns.js';

/** What Debezium sends for a large value that a change left alone, and that the database's log therefore lacks. */
const TEXT = '__debezium_unavailable_value';
const BYTES = Buffer.from(TEXT);
const BASE64 = BYTES.toString('base64');
/** It stands for a whole column, so it lies no deeper than in a list of key-value records. */
const DEEPEST = 2;

/** It comes as text, as bytes, as the numbers of those bytes, or inside an array or a map, by the column's type. */
export function holdsPlaceholder(value: unknown, depth = 0): boolean {
  if (typeof value === 'string') return value === TEXT || value === BASE64;
  if (typeof value !== 'object' || value === null || depth >= DEEPEST) return false;
  if (isUint8Array(value)) return BYTES.equals(value);
  if (!Array.isArray(value)) return entriesOf(value)?.some(([, item]) => holdsPlaceholder(item, depth + 1)) ?? false;
  const isCode = (item: unknown, index: number): boolean => typeof item !== 'object' && Number(item) === BYTES[index];
  if (value.length === BYTES.length && value.every(isCode)) return true;
  return value.some((item) => holdsPlaceholder(item, depth + 1));
}

export function placeholderError(): ValueError {
  return new ValueError(
    `${TEXT} stands for a value that the change did not carry, and an upsert replaces the whole row. ` +
      'Have the source send whole rows, as PostgreSQL does with REPLICA IDENTITY FULL',
  );
}
