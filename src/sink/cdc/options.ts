import { z } from 'zod';

/** What a row does to the row with its primary key. */
export type ChangeType = 'UPSERT' | 'DELETE';

/**
 * Turns a sink's rows into upserts and deletes.
 *
 * @example
 * ```ts
 * const cdc: CdcOptions<Change> = { primaryKey: ['sku'], changeType: 'op', sequenceNumber: (change) => change.position };
 * ```
 */
export interface CdcOptions<T> {
  /** The columns of the table's primary key; at most 16. A table that the sink creates gets this key. */
  readonly primaryKey: readonly string[];
  /** The key of the row, or a function of it, that gives `'UPSERT'` or `'DELETE'`. Default: every row is an upsert. */
  readonly changeType?: string | ((row: T) => ChangeType) | undefined;
  /**
   * The key of the row, or a function of it, that orders the changes to one primary key: a whole
   * number, a time, or BigQuery's hexadecimal sections. Default: the order in which rows reach the sink.
   */
  readonly sequenceNumber?: string | ((row: T) => bigint | number | Date | string) | undefined;
  /**
   * How a sequence number is read that is a string of digits, as CSV gives it. Default: as hexadecimal, with a
   * warning. With `'decimal'`, `'100'` is the same as `100`.
   */
  readonly sequenceDigits?: 'hexadecimal' | 'decimal' | undefined;
  /** How stale queries may be, for a table that the sink creates, as INTERVAL text: `'0-0 0 0:15:0'` is 15 minutes. */
  readonly maxStaleness?: string | undefined;
}

const keyOrFunction = z.union(
  [z.string().min(1), z.custom<(row: never) => unknown>((value) => typeof value === 'function')],
  {
    error: "must be a column's name or a function of the row",
  },
);

export const cdcOptions = z.strictObject({
  primaryKey: z.array(z.string().min(1)).min(1).max(16).describe("The columns of the table's primary key."),
  changeType: keyOrFunction
    .optional()
    .describe("The key of the row, or a function of it, that gives `'UPSERT'` or `'DELETE'`. Default: all upserts."),
  sequenceNumber: keyOrFunction
    .optional()
    .describe('The key of the row, or a function of it, that orders changes. Default: the order of arrival.'),
  sequenceDigits: z
    .enum(['hexadecimal', 'decimal'])
    .optional()
    .describe(
      "How a sequence number that is a string of digits is read: `'decimal'` or `'hexadecimal'`. Default: hexadecimal, with a warning.",
    ),
  maxStaleness: z
    .string()
    .regex(/^\d+-\d+ \d+ \d+:\d+:\d+(\.\d+)?$/, "must be INTERVAL text, such as '0-0 0 0:15:0' for 15 minutes")
    .optional()
    .describe("How stale queries of a created table may be, as INTERVAL text: `'0-0 0 0:15:0'` is 15 minutes."),
});

export type CdcSettings = z.output<typeof cdcOptions>;
