import type { SchemaElement } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { isUint8Array } from '../../core/built-ins.js';
import type { TableField } from '../../core/field.js';
import { DECIMAL_DIGITS } from '../../schema/table-schema.js';
import { dateTimeFromMicros } from '../../schema/values/civil-time.js';
import { formatDecimal, unscaledFromBytes } from '../../schema/values/decimal.js';
import { formatInterval } from '../../schema/values/interval.js';
import { ValueError } from '../../schema/values/value-error.js';
import { checkedTimestamp, dateOf, dateTimeOf, timeOf } from '../wire-scalars.js';

/** A Parquet type as a column type, with the function that gives a stored value its form. It may throw a `ValueError`. */
export interface LeafType {
  readonly field: Omit<TableField, 'name'>;
  readonly convert: (stored: unknown) => unknown;
}

const NANOS_PER = { MILLIS: 1_000_000n, MICROS: 1_000n, NANOS: 1n };
const JULIAN_1970 = 2_440_588n;
const WIDEST_DECIMAL_BYTES = 64;

type Unit = keyof typeof NANOS_PER;

const leaf = <Stored>(type: string, convert: (stored: Stored) => unknown, parameters = {}): LeafType => ({
  field: { type, ...parameters },
  convert: convert as (stored: unknown) => unknown,
});

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function textOf(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw new ValueError('the text is not UTF-8');
  }
}

/** A time finer than a microsecond becomes text with all its digits, which only a column that keeps them takes. */
function timeLeaf(
  type: 'TIME' | 'DATETIME' | 'TIMESTAMP',
  unit: Unit,
  countOf = (stored: bigint): bigint => stored,
): LeafType {
  const fromMicros = {
    TIME: (micros: bigint) => timeOf(Number(micros)),
    DATETIME: (micros: bigint) => dateTimeOf(dateTimeFromMicros(micros)),
    TIMESTAMP: checkedTimestamp,
  }[type];
  if (unit === 'MICROS') return leaf(type, fromMicros);
  return leaf(type, (stored: number | bigint) => {
    const nanos = countOf(BigInt(stored)) * NANOS_PER[unit];
    const rest = ((nanos % 1000n) + 1000n) % 1000n;
    const value = fromMicros((nanos - rest) / 1000n);
    if (rest === 0n) return value;
    return String(value).replace(
      /(?:\.(\d+))?(Z?)$/,
      (_, micros: string | undefined, zone: string) => `.${micros ?? '000000'}${String(rest).padStart(3, '0')}${zone}`,
    );
  });
}

function decimalLeaf(precision: number, scale: number): LeafType {
  if (!(scale >= 0 && scale <= 1000)) throw new RangeError(`a decimal has the scale ${scale}`);
  const type = (['NUMERIC', 'BIGNUMERIC'] as const).find(
    (name) =>
      scale <= DECIMAL_DIGITS[name].scale && precision - scale <= DECIMAL_DIGITS[name].whole + Number(scale === 38),
  );
  return leaf(type ?? 'STRING', (stored: number | bigint | Uint8Array) => {
    if (!isUint8Array(stored)) return formatDecimal(BigInt(stored), scale);
    if (stored.length > WIDEST_DECIMAL_BYTES) throw new ValueError(`a decimal of ${stored.length} bytes is too long`);
    return formatDecimal(unscaledFromBytes(stored), scale);
  });
}

function integerLeaf({ type, converted_type: converted, logical_type: logical }: SchemaElement): LeafType {
  const isUnsigned = converted?.startsWith('UINT_') || (logical?.type === 'INTEGER' && !logical.isSigned);
  if (type === 'INT32') return leaf('INT64', (stored: number) => BigInt(isUnsigned ? stored >>> 0 : stored));
  if (!isUnsigned) return leaf('INT64', (stored: bigint) => stored);
  return leaf('NUMERIC', (stored: bigint) => String(BigInt.asUintN(64, stored)));
}

function uuidOf(bytes: Uint8Array): string {
  return Buffer.from(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function intervalOf(bytes: Uint8Array): string {
  const parts = Buffer.from(bytes);
  return formatInterval({
    months: parts.readUInt32LE(0),
    days: parts.readUInt32LE(4),
    micros: BigInt(parts.readUInt32LE(8)) * 1000n,
  });
}

function bytesLeaf(annotation: string | undefined): LeafType {
  switch (annotation) {
    case 'STRING':
    case 'UTF8':
    case 'ENUM':
      return leaf('STRING', textOf);
    case 'JSON':
      return leaf('JSON', textOf);
    case 'UUID':
      return leaf('STRING', uuidOf);
    case 'FLOAT16':
      return leaf('FLOAT64', parseFloat16);
    case 'INTERVAL':
      return leaf('INTERVAL', intervalOf);
    default:
      return leaf('BYTES', (stored: Uint8Array) => Buffer.from(stored));
  }
}

/** Newer writers give a logical type, and older ones only a converted type. */
export function leafTypeOf(element: SchemaElement): LeafType {
  const { type, converted_type: converted, logical_type: logical } = element;
  if (logical?.type === 'DECIMAL') return decimalLeaf(logical.precision, logical.scale);
  if (converted === 'DECIMAL') return decimalLeaf(element.precision ?? 38, element.scale ?? 0);
  switch (type) {
    case 'BOOLEAN':
      return leaf('BOOL', Boolean);
    case 'FLOAT':
    case 'DOUBLE':
      return leaf('FLOAT64', Number);
    case 'INT96':
      return timeLeaf(
        'TIMESTAMP',
        'NANOS',
        (stored) => ((stored >> 64n) - JULIAN_1970) * 86_400_000_000_000n + BigInt.asUintN(64, stored),
      );
    case 'BYTE_ARRAY':
    case 'FIXED_LEN_BYTE_ARRAY':
      return bytesLeaf(logical?.type === 'NULL' ? converted : (logical?.type ?? converted));
    case undefined:
      throw new RangeError('a column has no type');
  }
  if (logical?.type === 'DATE' || converted === 'DATE') return leaf('DATE', (days: number) => dateOf(Number(days)));
  if (logical?.type === 'TIME') return timeLeaf('TIME', logical.unit);
  if (logical?.type === 'TIMESTAMP') return timeLeaf(logical.isAdjustedToUTC ? 'TIMESTAMP' : 'DATETIME', logical.unit);
  const [, kind, unit] = /^(TIME|TIMESTAMP)_(MILLIS|MICROS)$/.exec(converted ?? '') ?? [];
  return kind === undefined ? integerLeaf(element) : timeLeaf(kind as 'TIME' | 'TIMESTAMP', unit as Unit);
}
