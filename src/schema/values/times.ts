import { isDate } from '../../core/built-ins.js';
import { BqStreamError } from '../../core/errors.js';
import { Timestamp } from '../../core/timestamp.js';
import { type DateTime, isDay, MILLIS_PER_DAY, parseDate, parseDateTime, parseTime } from './civil-time.js';
import { parseDecimal } from './decimal.js';
import type { WriteValueOptions } from './options.js';
import { findTimeZone, type TimeZone } from './time-zone.js';
import { type Instant, isTimestampMillis, parseInstant, timestampOfMicros, usualMicros } from './timestamp-text.js';
import { notA, outOfRange, quoteValue, ValueError } from './value-error.js';

// Each `to` function takes every input that its type accepts, and throws a ValueError for any other.

type TimestampUnit = WriteValueOptions['timestampUnit'];

/** How many decimal places lie between each unit and a picosecond. */
const PICO_PLACES = { seconds: 12, millis: 9, micros: 6, nanos: 3 };

export function zoneOf({ datetimeZoneId = 'UTC' }: WriteValueOptions): TimeZone {
  const zone = findTimeZone(datetimeZoneId);
  if (zone === undefined)
    throw new BqStreamError('BAD_OPTIONS', "datetimeZoneId must be a time zone, such as 'Europe/Oslo'.");
  return zone;
}

/** A `Timestamp`, perhaps of another copy of this package, or the `PreciseDate` of Google's clients. */
interface FineDate extends Date {
  readonly microsOfMilli?: number;
  getMicroseconds?(): number;
  getNanoseconds?(): number;
}

export function microsOfMilli(date: FineDate): number {
  if (date.getMicroseconds === undefined) return date.microsOfMilli ?? 0;
  if (date.getNanoseconds?.())
    throw new ValueError(`${date.toISOString()} has nanoseconds; round it, or give its text to a picosecond column`);
  return date.getMicroseconds();
}

function onWallClock(date: Date, zone: TimeZone, type: string): DateTime {
  const millis = date.getTime();
  if (Number.isNaN(millis)) throw notA(type, date);
  // Far outside the range, Intl would throw.
  const wall = Math.abs(millis) < 1e15 ? millis + zone(millis) : millis;
  const days = Math.floor(wall / MILLIS_PER_DAY);
  if (!isDay(days)) throw outOfRange(type, date);
  return { days, micros: (wall - days * MILLIS_PER_DAY) * 1000 + microsOfMilli(date) };
}

/** A DATE as days since 1970. */
export function toDays(value: unknown, zone: TimeZone): number {
  const days = typeof value === 'string' ? parseDate(value) : undefined;
  if (days !== undefined) return days;
  if (isDate(value)) return onWallClock(value, zone, 'DATE').days;
  throw notA('DATE', value, 'give a day of the calendar as YYYY-MM-DD');
}

/** A TIME as microseconds since midnight. */
export function toMicrosOfDay(value: unknown, zone: TimeZone): number {
  const micros = typeof value === 'string' ? parseTime(value) : undefined;
  if (micros !== undefined) return micros;
  if (isDate(value)) return onWallClock(value, zone, 'TIME').micros;
  throw notA('TIME', value, 'give HH:MM:SS with at most 6 fraction digits');
}

export function toDateTime(value: unknown, zone: TimeZone): DateTime {
  const dateTime = typeof value === 'string' ? parseDateTime(value) : undefined;
  if (dateTime !== undefined) return dateTime;
  if (isDate(value)) return onWallClock(value, zone, 'DATETIME');
  throw notA('DATETIME', value, 'give YYYY-MM-DDTHH:MM:SS with at most 6 fraction digits and no zone');
}

function tooFine(value: unknown): ValueError {
  return new ValueError(
    `${quoteValue(value)} has more fraction digits than the TIMESTAMP column keeps; round it first`,
  );
}

function instantOfCount(value: string | number | bigint, unit: TimestampUnit): Instant {
  const picos = parseDecimal(String(value), PICO_PLACES[unit ?? 'seconds']);
  if (picos === 'not-a-number') throw notA('TIMESTAMP', value, 'give a Date, or text such as 2024-03-05T01:02:03Z');
  if (unit === undefined) throw notA('TIMESTAMP', value, 'set timestampUnit to say what the number counts');
  if (picos === 'too-fine') throw tooFine(value);
  if (picos === 'too-large') throw outOfRange('TIMESTAMP', value);
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new ValueError(`${value} is beyond 2^53, where a number loses digits; give a bigint or a string`);
  }
  const rest = ((picos % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  return { millis: Number((picos - rest) / 1_000_000_000n), picos: Number(rest) };
}

function instantOf(value: unknown, unit: TimestampUnit): Instant {
  if (isDate(value) && !Number.isNaN(value.getTime()))
    return { millis: value.getTime(), picos: microsOfMilli(value) * 1e6 };
  if (typeof value === 'string') return parseInstant(value) ?? instantOfCount(value, unit);
  if (unit === 'millis' && Number.isSafeInteger(value)) return { millis: value as number, picos: 0 };
  if (typeof value === 'number' || typeof value === 'bigint') return instantOfCount(value, unit);
  throw notA('TIMESTAMP', value);
}

/** The value of a picosecond TIMESTAMP column. */
export function toInstant(value: unknown, unit: TimestampUnit): Instant {
  const instant = instantOf(value, unit);
  if (!isTimestampMillis(instant.millis)) throw outOfRange('TIMESTAMP', value);
  return instant;
}

export function toTimestamp(value: unknown, unit: TimestampUnit): Timestamp {
  if (value instanceof Timestamp && isTimestampMillis(value.getTime())) return value;
  const micros = typeof value === 'string' ? usualMicros(value) : undefined;
  if (micros !== undefined) return timestampOfMicros(micros);
  const { millis, picos } = toInstant(value, unit);
  if (picos % 1e6 !== 0) throw tooFine(value);
  return new Timestamp(millis, (picos / 1e6) | 0);
}
