import { isDate } from '../../core/built-ins.js';
import { type Column, DECIMAL_DIGITS, type ScalarType, scaleOf } from '../../schema/table-schema.js';
import { parseSmallDecimal } from '../../schema/values/decimal.js';
import { formatInterval } from '../../schema/values/interval.js';
import type { WriteValueOptions } from '../../schema/values/options.js';
import {
  toBool,
  toBytes,
  toFloat64,
  toGeographyText,
  toInt64,
  toInterval,
  toJsonText,
  toStringValue,
  toUnscaled,
} from '../../schema/values/scalars.js';
import {
  microsOfMilli,
  toDateTime,
  toDays,
  toInstant,
  toMicrosOfDay,
  toTimestamp,
  zoneOf,
} from '../../schema/values/times.js';
import { formatPicoseconds, usualMicros } from '../../schema/values/timestamp-text.js';
import type { RowBuffer } from './row-buffer.js';
import {
  writeBigint,
  writeBytes,
  writeDateTime,
  writeInteger,
  writeSmallUnscaled,
  writeText,
  writeTextLate,
  writeTime,
  writeUnscaled,
} from './wire-values.js';

// A writer takes the usual input by a short path, and leaves all else, with every refusal, to schema/values.

/** Checks a value that is not NULL and writes it as a field. Throws a `ValueError`. */
export type ValueWriter = (out: RowBuffer, tag: number, value: unknown) => void;

/** Up to here, an instant's microseconds are a safe integer. */
const MOST_SAFE_MILLIS = 9e12;

const writeInt64: ValueWriter = (out, tag, value) => {
  if (Number.isSafeInteger(value)) writeInteger(out, tag, value as number);
  else writeBigint(out, tag, typeof value === 'bigint' && BigInt.asIntN(64, value) === value ? value : toInt64(value));
};

const writeFloat64: ValueWriter = (out, tag, value) => {
  const number = typeof value === 'number' ? value : toFloat64(value);
  out.tag(tag);
  out.view.setFloat64(out.length, number, true);
  out.length += 8;
};

const writeBool: ValueWriter = (out, tag, value) => {
  const isTrue = typeof value === 'boolean' ? value : toBool(value);
  out.tag(tag);
  out.bytes[out.length++] = isTrue ? 1 : 0;
};

function stringWriter(column: Column): ValueWriter {
  const longest = column.maxLength ?? 2 ** 30;
  let hasBeenAscii = true;
  return (out, tag, value) => {
    const text = typeof value === 'string' && value.length <= longest ? value : toStringValue(value, column);
    if (hasBeenAscii && writeTextLate(out, tag, text)) return;
    if (writeText(out, tag, text) !== text.length) hasBeenAscii = false;
  };
}

/** The wire has the type's full scale, whatever the column's (T17). */
function decimalWriter(column: Column, wireScale: number): ValueWriter {
  const scale = scaleOf(column);
  const factor = 10n ** BigInt(wireScale - scale);
  return (out, tag, value) => {
    writeUnscaled(out, tag, toUnscaled(value, column) * factor);
  };
}

function numericWriter(column: Column): ValueWriter {
  const wireScale = DECIMAL_DIGITS.NUMERIC.scale;
  const writeAny = decimalWriter(column, wireScale);
  const scale = scaleOf(column);
  const factor = 10 ** (wireScale - scale);
  const bound = Math.min(10 ** (column.precision ?? 38), Math.floor(Number.MAX_SAFE_INTEGER / factor));
  return (out, tag, value) => {
    const text = typeof value === 'number' ? String(value) : value;
    const unscaled = typeof text === 'string' ? parseSmallDecimal(text, scale) : NaN;
    if (Math.abs(unscaled) < bound) writeSmallUnscaled(out, tag, unscaled * factor);
    else writeAny(out, tag, value);
  };
}

function timestampWriter({ timestampUnit }: WriteValueOptions): ValueWriter {
  return (out, tag, value) => {
    const micros = typeof value === 'string' ? usualMicros(value) : undefined;
    if (micros !== undefined) {
      writeInteger(out, tag, micros);
      return;
    }
    const date = isDate(value) ? value : toTimestamp(value, timestampUnit);
    const millis = date.getTime();
    if (Math.abs(millis) < MOST_SAFE_MILLIS) writeInteger(out, tag, millis * 1000 + microsOfMilli(date));
    else writeBigint(out, tag, toTimestamp(date, timestampUnit).micros);
  };
}

function textWriter(toText: (value: unknown) => string): ValueWriter {
  return (out, tag, value) => void writeText(out, tag, toText(value));
}

export function scalarWriter(type: ScalarType, column: Column, options: WriteValueOptions): ValueWriter {
  const zone = zoneOf(options);
  switch (type) {
    case 'INT64':
      return writeInt64;
    case 'FLOAT64':
      return writeFloat64;
    case 'BOOL':
      return writeBool;
    case 'STRING':
      return stringWriter(column);
    case 'BYTES':
      return (out, tag, value) => writeBytes(out, tag, toBytes(value, column));
    case 'NUMERIC':
      return numericWriter(column);
    case 'BIGNUMERIC':
      return decimalWriter(column, DECIMAL_DIGITS.BIGNUMERIC.scale);
    case 'DATE':
      return (out, tag, value) => writeInteger(out, tag, toDays(value, zone));
    case 'TIME':
      return (out, tag, value) => writeTime(out, tag, toMicrosOfDay(value, zone));
    case 'DATETIME':
      return (out, tag, value) => {
        const { days, micros } = toDateTime(value, zone);
        writeDateTime(out, tag, days, micros);
      };
    case 'TIMESTAMP':
      return column.timestampPrecision
        ? textWriter((value) => formatPicoseconds(toInstant(value, options.timestampUnit)))
        : timestampWriter(options);
    case 'GEOGRAPHY':
      return textWriter(toGeographyText);
    case 'JSON':
      return textWriter(toJsonText);
    case 'INTERVAL':
      return textWriter((value) => formatInterval(toInterval(value)));
  }
}
