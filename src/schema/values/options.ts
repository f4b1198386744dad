import { z } from 'zod';
import { findTimeZone } from './time-zone.js';

/** How values are read. */
export interface ReadValueOptions {
  /** `'bigint'` (default), or `'number'`, which fails on a value beyond 2^53. */
  readonly int64?: 'bigint' | 'number' | undefined;
  /** How a repeated record of `key` and `value` is read: `'array'` (default) or `'map'`. */
  readonly keyValueRecords?: 'array' | 'map' | undefined;
}

/** How values are written. */
export interface WriteValueOptions {
  /** What a number in a TIMESTAMP column counts since 1970. Without it, a number is a row error. */
  readonly timestampUnit?: 'seconds' | 'millis' | 'micros' | 'nanos' | undefined;
  /** The time zone in which a `Date` is read for a DATE, TIME or DATETIME column. Default `'UTC'`. */
  readonly datetimeZoneId?: string | undefined;
  /** Drop keys that match no column, instead of rejecting the row. Default false. */
  readonly ignoreUnknownValues?: boolean | undefined;
}

export const readValueOptions = {
  int64: z
    .enum(['bigint', 'number'])
    .default('bigint')
    .describe("How INT64 is read. `'number'` fails on a value beyond 2^53."),
  keyValueRecords: z
    .enum(['array', 'map'])
    .default('array')
    .describe(
      "How a repeated record of `key` and `value` is read. `'map'` gives a `Map`, and fails on a repeated key.",
    ),
};

export const writeValueOptions = {
  timestampUnit: z
    .enum(['seconds', 'millis', 'micros', 'nanos'])
    .optional()
    .describe('What a number in a TIMESTAMP column counts since 1970. Without it, a number is a row error.'),
  datetimeZoneId: z
    .string()
    .refine((id) => findTimeZone(id) !== undefined, "must be a time zone, such as 'Europe/Oslo' or '+05:30'")
    .optional()
    .describe('The time zone in which a `Date` is read for a DATE, TIME or DATETIME column. By default UTC.'),
  ignoreUnknownValues: z
    .boolean()
    .default(false)
    .describe('Drop keys that match no column, instead of rejecting the row.'),
};
