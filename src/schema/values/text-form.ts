import { isDate, isUint8Array } from '../../core/built-ins.js';
import { Timestamp } from '../../core/timestamp.js';
import { jsonTextOf } from './json-text.js';

/**
 * The text of a scalar that is not NULL, which its column takes back unchanged: all digits, base64,
 * UTC with six fraction digits, `NaN`, `Infinity` and `-0`. A record or an array gives JSON.
 */
export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (isDate(value)) return (value instanceof Timestamp ? value : new Timestamp(value.getTime())).toString();
  if (isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64');
  return jsonTextOf(value);
}
