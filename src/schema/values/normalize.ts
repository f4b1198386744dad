import { bufferOf } from '../../core/built-ins.js';
import type { Row } from '../../core/field.js';
import { type Column, isKeyValueList, scaleOf } from '../table-schema.js';
import { formatDate, formatDateTime, formatTime } from './civil-time.js';
import { formatDecimal } from './decimal.js';
import { formatInterval } from './interval.js';
import { mapMaker } from './lists.js';
import type { ReadValueOptions, WriteValueOptions } from './options.js';
import {
  toBool,
  toBytes,
  toFloat64,
  toGeographyText,
  toInt64,
  toInterval,
  toJsonText,
  toSafeNumber,
  toStringValue,
  toUnscaled,
} from './scalars.js';
import { toDateTime, toDays, toInstant, toMicrosOfDay, toTimestamp, zoneOf } from './times.js';
import { formatPicoseconds } from './timestamp-text.js';
import { byColumn, byMode } from './column-walk.js';

export type ValueOptions = ReadValueOptions & WriteValueOptions;

/** Turns any input that a column accepts into the form in which it is read. Throws a `ValueError`. */
export type Normalizer = (value: unknown) => unknown;

/** For one value that is not NULL, whatever the column's mode. */
export function itemNormalizer(column: Column, options: ValueOptions = {}): Normalizer {
  const zone = zoneOf(options);
  switch (column.type) {
    case 'INT64':
      return options.int64 === 'number' ? (value) => toSafeNumber(toInt64(value)) : toInt64;
    case 'FLOAT64':
      return toFloat64;
    case 'BOOL':
      return toBool;
    case 'STRING':
      return (value) => toStringValue(value, column);
    case 'BYTES':
      return (value) => bufferOf(toBytes(value, column));
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return (value) => formatDecimal(toUnscaled(value, column), scaleOf(column));
    case 'DATE':
      return (value) => formatDate(toDays(value, zone));
    case 'TIME':
      return (value) => formatTime(toMicrosOfDay(value, zone));
    case 'DATETIME':
      return (value) => formatDateTime(toDateTime(value, zone));
    case 'TIMESTAMP':
      return column.timestampPrecision
        ? (value) => formatPicoseconds(toInstant(value, options.timestampUnit))
        : (value) => toTimestamp(value, options.timestampUnit);
    case 'GEOGRAPHY':
      return toGeographyText;
    case 'JSON':
      return toJsonText;
    case 'INTERVAL':
      return (value) => formatInterval(toInterval(value));
    case 'RANGE':
      return rowNormalizer(column.fields, { ...options, ignoreUnknownValues: false });
    case 'RECORD':
      return rowNormalizer(column.fields, options);
  }
}

/** For a column's whole value: NULL, an item or an array. An error's path does not begin with the column's name. */
export function valueNormalizer(column: Column, options: ValueOptions = {}): Normalizer {
  const whole = byMode(column, itemNormalizer(column, options));
  if (column.mode !== 'REPEATED' || options.keyValueRecords !== 'map' || !isKeyValueList(column)) return whole;
  const toMap = mapMaker(column);
  return (value) => toMap(whole(value) as Row[]);
}

/** For a row: the result has every column, in order and in the table's spelling. */
export function rowNormalizer(columns: readonly Column[], options: ValueOptions = {}): (row: unknown) => Row {
  return byColumn(columns, options.ignoreUnknownValues, (column) => valueNormalizer(column, options));
}
