import { isArrayBuffer, isUint8Array } from '../../core/built-ins.js';
import { type Column, describeType, scaleOf } from '../table-schema.js';
import { parseDecimal } from './decimal.js';
import { type Interval, parseInterval } from './interval.js';
import { jsonTextOf } from './json-text.js';
import { notA, outOfRange, quoteValue, ValueError } from './value-error.js';

// Each function here takes every input that its type accepts, and throws a ValueError for any other.

const FLOAT_TEXT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INFINITY_TEXT = /^[+-]?inf(?:inity)?$/i;
const TRUE_TEXT = /^(?:true|t|yes|y|1)$/i;
const FALSE_TEXT = /^(?:false|f|no|n|0)$/i;
const NOT_BASE64 = /[^\w+/-]/;

export function toInt64(value: unknown): bigint {
  if (typeof value === 'number' && Number.isInteger(value)) {
    if (Number.isSafeInteger(value)) return BigInt(value);
    throw new ValueError(`${value} is beyond 2^53, where a number loses digits; give a bigint or a string`);
  }
  const isDigits = typeof value === 'string' && value.length < 100 && /^[+-]?\d+$/.test(value);
  const integer = isDigits ? BigInt(value) : value;
  if (typeof integer !== 'bigint') throw notA('INT64', value);
  if (BigInt.asIntN(64, integer) !== integer) throw outOfRange('INT64', value);
  return integer;
}

/** An INT64 for `int64: 'number'`. */
export function toSafeNumber(integer: bigint): number {
  const number = Number(integer);
  if (Number.isSafeInteger(number)) return number;
  throw new ValueError(`${integer} is beyond 2^53, where a number loses digits; read it with int64: 'bigint'`);
}

export function toFloat64(value: unknown): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') {
    const number = Number(value);
    // A large double prints as digits that are not its exact value, and a JSON reader may make a bigint of those.
    if (Number.isFinite(number) && (BigInt(number) === value || parseDecimal(String(number), 0) === value))
      return number;
    throw new ValueError(`${quoteValue(value)} has more digits than a FLOAT64 keeps`);
  }
  if (typeof value === 'string') {
    if (FLOAT_TEXT.test(value)) {
      const number = Number(value);
      if (!Number.isFinite(number)) throw outOfRange('FLOAT64', value);
      // A long whole number is an identifier or a count, whose last digits matter.
      return Math.abs(number) > Number.MAX_SAFE_INTEGER && /^[+-]?\d+$/.test(value) ? toFloat64(BigInt(value)) : number;
    }
    if (INFINITY_TEXT.test(value)) return value.startsWith('-') ? -Infinity : Infinity;
    if (/^[+-]?nan$/i.test(value)) return NaN;
  }
  throw notA('FLOAT64', value);
}

export function toBool(value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') {
    if (TRUE_TEXT.test(String(value))) return true;
    if (FALSE_TEXT.test(String(value))) return false;
  }
  throw notA('BOOL', value);
}

export function brokenText(text: string): ValueError {
  return new ValueError(`${quoteValue(text)} has half of a surrogate pair, which UTF-8 cannot hold`);
}

function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw brokenText(text);
}

export function toStringValue(value: unknown, column: Column): string {
  const isPrintable = typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
  const text = isPrintable ? String(value) : value;
  if (typeof text !== 'string') throw notA('STRING', value);
  if (column.maxLength !== undefined && text.length > column.maxLength) {
    const characters = text.replace(/[\udc00-\udfff]/g, '').length;
    if (characters > column.maxLength) {
      throw new ValueError(`${quoteValue(text)} has ${characters} characters, too many for ${describeType(column)}`);
    }
  }
  return wellFormed(text);
}

/** Node's own decoder skips what it does not understand. */
function fromBase64(text: string): Buffer | undefined {
  const bare =
    text.length % 4 === 0 ? text.slice(0, text.endsWith('==') ? -2 : text.endsWith('=') ? -1 : undefined) : text;
  return bare.length % 4 === 1 || NOT_BASE64.test(bare) ? undefined : Buffer.from(bare, 'base64');
}

export function toBytes(value: unknown, column: Column): Uint8Array {
  const bytes = typeof value === 'string' ? fromBase64(value) : isArrayBuffer(value) ? new Uint8Array(value) : value;
  if (!isUint8Array(bytes)) throw notA('BYTES value', value, 'give a Buffer or base64 text');
  if (column.maxLength !== undefined && bytes.length > column.maxLength) {
    throw new ValueError(`${bytes.length} bytes are too many for ${describeType(column)}`);
  }
  return bytes;
}

const DECIMAL_BOUNDS = Array.from({ length: 77 }, (_, digits) => 10n ** BigInt(digits));

/** A NUMERIC or BIGNUMERIC times 10 to the column's scale. */
export function toUnscaled(value: unknown, column: Column): bigint {
  const isPrintable = typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';
  const scale = scaleOf(column);
  const unscaled = isPrintable ? parseDecimal(String(value), scale) : 'not-a-number';
  if (unscaled === 'not-a-number') throw notA(column.type, value);
  if (unscaled === 'too-fine') {
    throw new ValueError(
      `${quoteValue(value)} has more than the ${scale} fraction digits of ${describeType(column)}; round it first`,
    );
  }
  if (unscaled !== 'too-large') {
    const bound = DECIMAL_BOUNDS[column.precision ?? (column.type === 'NUMERIC' ? 38 : 77)];
    if (bound === undefined ? BigInt.asIntN(256, unscaled) === unscaled : unscaled < bound && unscaled > -bound)
      return unscaled;
  }
  throw outOfRange(describeType(column), value);
}

export function toJsonText(value: unknown): string {
  if (typeof value !== 'string') return jsonTextOf(value);
  try {
    JSON.parse(value);
  } catch {
    throw new ValueError(`${quoteValue(value)} is not JSON text; to store a string, pass it through JSON.stringify`);
  }
  return wellFormed(value);
}

/** The service checks the geometry itself. */
export function toGeographyText(value: unknown): string {
  if (typeof value === 'string') return wellFormed(value);
  if (typeof value === 'object' && value !== null && 'type' in value && typeof value.type === 'string')
    return jsonTextOf(value);
  throw notA('GEOGRAPHY', value, 'give WKT or GeoJSON');
}

export function toInterval(value: unknown): Interval {
  const interval = typeof value === 'string' ? parseInterval(value) : undefined;
  if (interval === undefined) throw notA('INTERVAL', value, 'write it as Y-M D H:M:S, within 10,000 years');
  return interval;
}
