import { z } from 'zod';
import { type Clock, systemClock } from '../core/clock.js';
import { objectWith } from '../core/options.js';

/** The options that {@link checkSource} and {@link checkSink} share. */
export interface CheckOptions<T> {
  /** A few rows: all that the source's input holds, or those to give the sink. Their order is not checked. */
  readonly rows: readonly T[];
  /** What rows are compared by. Default: the whole row. */
  readonly keyOf?: ((row: T) => unknown) | undefined;
  /** How long one run of the connector may take. Default 30 seconds. */
  readonly timeoutMs?: number | undefined;
  /** The clock in the connector's contexts, for one that skips pauses. */
  readonly clock?: Clock | undefined;
}

/** What a connector that kept its promises went through. */
export interface CheckResult {
  /** Each step at which a crash was placed. The wording is for people, and may change. */
  readonly crashes: readonly string[];
}

export const functionOption = <F>(): z.ZodCustom<F, F> =>
  z.custom<F>((value) => typeof value === 'function', 'must be a function');

export const checkOptions = z.strictObject({
  rows: z.array(z.unknown()).min(2, 'give at least two, so that a crash can come between them'),
  keyOf: functionOption<(row: unknown) => unknown>().default(() => (row: unknown) => row),
  timeoutMs: z.number().positive().default(30_000),
  clock: objectWith<Clock>('a clock with now, sleep and timer', 'now', 'sleep', 'timer').default(() => systemClock),
});

export type CheckSettings = z.output<typeof checkOptions>;
