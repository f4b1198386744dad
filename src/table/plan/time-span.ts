// Works back from the values that a function of a time column may have to those that the column may have.
import { daysOf, dateTimeFromMicros, FIRST_DAY, LAST_DAY, packDate } from '../../schema/values/civil-time.js';
import { findTimeZone } from '../../schema/values/time-zone.js';
import { type CallValue, type ColumnValue, constant, isCall, type Value } from '../../sql/analysis/tree.js';
import { contains, isRandom, sameValue } from '../../sql/analysis/walk.js';
import { DAY, MICROS, MONTHS } from '../../sql/functions/calendar.js';
import { flooredQuotient } from '../../sql/functions/decimals.js';
import { googleCall } from '../../sql/functions/google-functions.js';
import { INT64 } from '../../sql/types.js';

/** One end of a span, which includes it: `base + amount`. Times of every kind count in microseconds, as on UTC's clock. */
export interface End {
  /** What only BigQuery can compute, such as the current time. */
  readonly base?: Value | undefined;
  readonly amount: bigint;
}

export type Side = 'lower' | 'upper';

/** No zone has been further from UTC. */
const FURTHEST_ZONE = 16n * 3_600_000_000n;
/** This machine's zone rules may be older than BigQuery's. They vouch for the time before the year of their release. */
const ZONES_KNOWN_UNTIL = BigInt(Date.UTC(parseInt(process.versions.tz ?? '') || 1970, 0)) * 1000n;
/** What a new rule moves a zone's clocks by. */
const ZONE_CHANGE = 3_600_000_000n;
const MEAN_MONTH = 2_629_746_000_000n;
/** Any number of months is within this of as many mean ones, also where the day is cut to the month's last. */
const MONTH_SLACK = 7n * DAY;

const EPOCH_UNITS = new Map(Object.entries({ UNIX_SECONDS: 1_000_000n, UNIX_MILLIS: 1000n, UNIX_MICROS: 1n }));

/** The elements of a format whose texts sort as their times do, each with its unit and its digits. */
const SORTED_ELEMENTS = [
  ['%E4Y', 'YEAR', 4],
  ['%m', 'MONTH', 2],
  ['%d', 'DAY', 2],
  ['%H', 'HOUR', 2],
  ['%M', 'MINUTE', 2],
  ['%S', 'SECOND', 2],
] as const;

export function isTime({ type }: Value): boolean {
  return type.kind === 'DATE' || type.kind === 'DATETIME' || type.kind === 'TIMESTAMP';
}

/** True if it has one value for the whole statement. */
export function isFixed(value: Value): boolean {
  return !contains(value, (part) => part.kind === 'column' || part.kind === 'subquery' || isRandom(part));
}

function textOf(value: Value | undefined): string | undefined {
  return value?.kind === 'constant' && typeof value.value === 'string' ? value.value : undefined;
}

function integerOf(value: Value | undefined): bigint | undefined {
  if (value && isCall(value, 'UNARY -')) {
    const negated = integerOf(value.args[0]);
    return negated && -negated;
  }
  return value?.kind === 'constant' && value.type.kind === 'INT64'
    ? ((value.value as bigint | null) ?? undefined)
    : undefined;
}

export function endOf(value: Value): End {
  if (value.kind !== 'constant' || value.value === null) return { base: value, amount: 0n };
  if (value.type.kind === 'DATE') return { amount: BigInt(value.value as number) * DAY };
  return isTime(value) || value.type.kind === 'INT64' ? { amount: value.value as bigint } : { base: value, amount: 0n };
}

function moved({ base, amount }: End, by: bigint): End {
  return { base, amount: amount + by };
}

function widened(end: End, side: Side, slack: bigint): End {
  return moved(end, side === 'lower' ? -slack : slack);
}

/** The start of a month, counted from the year 0. */
function startOfMonth(months: number): bigint | undefined {
  const days = daysOf(Math.floor(months / 12), (months % 12) + 1, 1);
  return days === undefined ? undefined : BigInt(days) * DAY;
}

/** From an end of a time that is cut to a unit, to that of the time. */
function uncut(end: End, side: Side, unit: string | undefined): End | undefined {
  const [micros, months] = [MICROS.get(unit ?? ''), MONTHS.get(unit ?? '')];
  if (micros === undefined && months === undefined) return undefined;
  // Weeks do not begin with the epoch.
  if (end.base || unit === 'WEEK')
    return side === 'lower' ? end : moved(end, (micros ?? (months ?? 0n) * 31n * DAY) - 1n);
  // The least time is the start of the unit after the last that is too early.
  const within = side === 'lower' ? end.amount - 1n : end.amount;
  let next = micros && (flooredQuotient(within, micros) + 1n) * micros;
  if (months) {
    const packed = packDate(dateTimeFromMicros(within).days);
    const count = (packed >> 9) * 12 + ((packed >> 5) & 15) - 1;
    next = startOfMonth(count - (count % Number(months)) + Number(months));
  }
  return next === undefined ? undefined : { amount: side === 'lower' ? next : next - 1n };
}

/** @param sign - 1n from a zone's clock to UTC's, and -1n back */
function rezoned(end: End, side: Side, zone: Value | undefined, sign: bigint): End {
  if (zone === undefined) return end;
  const name = textOf(zone) ?? '';
  const [offsetAt, hasRules] = [findTimeZone(name), name.includes('/')];
  // Builds of the zone database disagree on the time before 1970.
  if (end.base || offsetAt === undefined || end.amount < (hasRules ? 0n : -(2n ** 56n)) || end.amount > 2n ** 58n)
    return widened(end, side, FURTHEST_ZONE);
  // Where the clocks change nearby, either offset may hold.
  const ends = [-DAY, 0n, DAY]
    .map((step) => end.amount - sign * BigInt(offsetAt(Number((end.amount + step) / 1000n))) * 1000n)
    .sort((a, b) => Number(a - b));
  const slack = hasRules && end.amount >= ZONES_KNOWN_UNTIL ? ZONE_CHANGE : 0n;
  return widened({ amount: ends.at(side === 'lower' ? 0 : -1) as bigint }, side, slack);
}

function unextracted(end: End, side: Side): End | undefined {
  if (end.base === undefined) {
    const start = startOfMonth(Number(end.amount) * 12);
    return start === undefined ? undefined : uncut({ amount: start }, side, 'YEAR');
  }
  const one = constant(INT64, 1n);
  const first = { ...googleCall('DATE', [end.base, one, one]), safe: true };
  // A year that no date has gives NULL, and a comparison with that would leave out every row.
  const base = googleCall('IFNULL', [first, constant(first.type, side === 'lower' ? FIRST_DAY : LAST_DAY)]);
  return uncut({ base, amount: 0n }, side, 'YEAR');
}

function unformatted(end: End, side: Side, { args: [format, , zone], name }: CallValue): End | undefined {
  const pieces = textOf(format)?.split(/(%E4Y|%.)/) ?? [];
  const elements = SORTED_ELEMENTS.slice(0, pieces.length >> 1);
  const unit = elements.at(-1)?.[1];
  const { base } = end;
  if (!base || !unit || pieces.some((piece, at) => at % 2 === 1 && piece !== elements[at >> 1]?.[0])) return undefined;
  if (isCall(base, name) && !zone && base.args.length === 2 && sameValue(base.args[0] as Value, format as Value)) {
    const length = MICROS.get(unit) ?? (MONTHS.get(unit) ?? 0n) * 31n * DAY;
    return widened(endOf(base.args[1] as Value), side, length);
  }
  const pattern = pieces.map((piece, at) =>
    at % 2 === 1 ? `(\\d{${elements[at >> 1]?.[2]}})` : piece.replace(/[^\w ]/g, '\\$&'),
  );
  const digits = new RegExp(`^${pattern.join('')}$`).exec(textOf(base) ?? '');
  const [year = 0, month = 1, day = 1, hour = 0, minute = 0, second = 0] = digits?.slice(1).map(Number) ?? [];
  const days = daysOf(year, month, day);
  if (days === undefined || hour > 23 || minute > 59 || second > 59) return undefined;
  const amount = BigInt(days) * DAY + BigInt((hour * 60 + minute) * 60 + second) * 1_000_000n;
  const wall = uncut({ amount }, side, unit);
  return wall && rezoned(wall, side, zone, 1n);
}

function unshifted(end: End, side: Side, { name, args: [, given, part] }: CallValue): End | undefined {
  const [count, unit] = [integerOf(given), textOf(part) ?? ''];
  if (count === undefined) return undefined;
  const [back, months] = [name.endsWith('_ADD') ? -count : count, MONTHS.get(unit)];
  return months === undefined
    ? moved(end, back * (MICROS.get(unit) ?? 0n))
    : widened(moved(end, back * months * MEAN_MONTH), side, MONTH_SLACK);
}

interface Step {
  readonly value: Value | undefined;
  readonly end: End | undefined;
  readonly side?: Side;
}

function undifferenced(end: End, side: Side, [later, earlier, part]: readonly Value[]): Step | undefined {
  if (!later || !earlier || end.base || textOf(part) !== 'MICROSECOND') return undefined;
  if (isFixed(earlier)) return { value: later, end: moved(endOf(earlier), end.amount) };
  if (!isFixed(later)) return undefined;
  return { value: earlier, end: moved(endOf(later), -end.amount), side: side === 'lower' ? 'upper' : 'lower' };
}

/** The end of the call's argument. It may lie too far out, but never too far in. */
function stepInto(call: CallValue, end: End, side: Side): Step | undefined {
  const { name, args } = call;
  const [first, second, third] = args;
  if (/^(CAST|DATE|DATETIME|TIMESTAMP)$/.test(name) && isTime(call) && first && isTime(first)) {
    if (second && second.type.kind !== 'STRING') return undefined;
    const wall = call.type.kind === 'DATE' ? uncut(end, side, 'DAY') : end;
    return { value: first, end: wall && rezoned(wall, side, second, name === 'TIMESTAMP' ? -1n : 1n) };
  }
  if (/^(DATE|DATETIME|TIMESTAMP)_TRUNC$/.test(name)) {
    if (third === undefined || side === 'lower')
      return { value: first, end: third ? end : uncut(end, side, textOf(second)) };
    // A zone's day may be longer than 24 hours.
    const wall = uncut(rezoned(end, side, third, -1n), side, textOf(second));
    return { value: first, end: wall && rezoned(wall, side, third, 1n) };
  }
  if (/^(DATE|DATETIME|TIMESTAMP)_(ADD|SUB)$/.test(name)) return { value: first, end: unshifted(end, side, call) };
  if (/^FORMAT_(DATE|DATETIME|TIMESTAMP)$/.test(name)) return { value: second, end: unformatted(end, side, call) };
  if (name === 'EXTRACT' && textOf(first) === 'YEAR' && !third) return { value: second, end: unextracted(end, side) };
  if (name === 'TIMESTAMP_DIFF') return undifferenced(end, side, args);
  const factor = name === 'DIV' ? integerOf(second) : EPOCH_UNITS.get(name);
  if (factor === undefined || factor <= 0n || end.base) return undefined;
  // DIV rounds toward zero.
  const isExact = side === 'lower' && (name !== 'DIV' || end.amount > 0n);
  return { value: first, end: widened({ amount: end.amount * factor }, side, isExact ? 0n : factor - 1n) };
}

export interface ColumnEnd {
  readonly column: ColumnValue;
  readonly side: Side;
  readonly end: End;
}

/** What follows for a time column, if the value is a function of one and does not pass this end. */
export function columnEnd(value: Value, end: End, side: Side): ColumnEnd | undefined {
  if (value.kind === 'column') return isTime(value) ? { column: value, side, end } : undefined;
  const step = value.kind === 'call' ? stepInto(value, end, side) : undefined;
  return step?.value && step.end && columnEnd(step.value, step.end, step.side ?? side);
}
