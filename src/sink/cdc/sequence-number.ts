import { isDate } from '../../core/built-ins.js';
import { type Logger, warnOnce } from '../../core/logger.js';
import { toTimestamp } from '../../schema/values/times.js';
import { ValueError, quoteValue } from '../../schema/values/value-error.js';
import type { CdcSettings } from './options.js';

const SECTIONS = /^[\da-f]{1,16}(?:\/[\da-f]{1,16}){0,3}$/i;
const LARGEST_SECTION = 2n ** 64n - 1n;

/** The number that a job's attempt puts first in the sequence numbers it derives. It grows even if the clock goes back. */
export function nextEpoch(restored: number | undefined, nowMs: number): number {
  return Math.max(Math.floor(nowMs), (restored ?? 0) + 1);
}

/**
 * Gives sequence numbers (W50) that grow with each call, and lie above those of every earlier attempt.
 *
 * @param startedAt - tells apart the writers that an engine restarts under one epoch
 */
export function arrivalOrder(epoch: number, startedAt: number): () => string {
  const prefix = `${epoch.toString(16)}/${Math.floor(startedAt).toString(16)}/`;
  let count = 0;
  return () => prefix + (count++).toString(16);
}

function wholeNumberOf(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : undefined;
  if (typeof value !== 'string' && !isDate(value)) return undefined;
  try {
    return toTimestamp(value, undefined).micros;
  } catch {
    return undefined;
  }
}

/**
 * A user's sequence number as BigQuery takes it. A retry can reorder appends, so `arrival` breaks
 * ties where there is room for its three sections.
 */
export function sequenceNumberOf(value: unknown, arrival: string): string {
  if (typeof value === 'string' && SECTIONS.test(value)) return value.includes('/') ? value : `${value}/${arrival}`;
  const number = wholeNumberOf(value);
  if (number !== undefined && number >= 0n && number <= LARGEST_SECTION) return `${number.toString(16)}/${arrival}`;
  throw new ValueError(
    `${quoteValue(value)} is not a sequence number; give a whole number from 0, a time from 1970, or hexadecimal sections such as "16/B374D848"`,
  );
}

/** As {@link sequenceNumberOf}, with strings of digits read as the options say. */
export function sequenceNumbers(digits: CdcSettings['sequenceDigits'], logger: Logger): typeof sequenceNumberOf {
  if (digits === 'hexadecimal') return sequenceNumberOf;
  if (digits === 'decimal') {
    return (value, arrival) => {
      if (typeof value !== 'string') return sequenceNumberOf(value, arrival);
      if (/^\d{1,20}$/.test(value)) return sequenceNumberOf(BigInt(value), arrival);
      if (!/^[\da-f]+$/i.test(value)) return sequenceNumberOf(value, arrival);
      throw new ValueError(
        `${quoteValue(value)} is not a sequence number in decimal digits, as cdc.sequenceDigits says`,
      );
    };
  }
  let hasWarned = false;
  return (value, arrival) => {
    if (!hasWarned && typeof value === 'string' && /^\d{2,}$/.test(value)) {
      hasWarned = true;
      warnOnce(
        logger,
        'sequence digits',
        `The sequence number ${quoteValue(value)} is text, so it is read as hexadecimal and can outrank a later change that gives its own as a number. ` +
          "Set cdc.sequenceDigits to 'decimal' for a table that has taken no such changes yet, or to 'hexadecimal' to keep this reading.",
      );
    }
    return sequenceNumberOf(value, arrival);
  };
}
