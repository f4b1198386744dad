import { callValue, constant, isCall, type Value } from '../analysis/tree.js';
import { duckString } from '../render/duckdb-text.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import { INT64, type PlainKind, STRING } from '../types.js';
import { addUnits, DAY, dayOf, inRange, instantOf, MICROS, MONTHS, timeOf, wallTime } from './calendar.js';
import { coerce, coercionCost } from './casts.js';
import { host, hostCall, unless } from './host.js';
import { ADD, SUBTRACT } from './numbers.js';
import {
  arity,
  constantText,
  type FunctionTable,
  noSignature,
  type Overload,
  overloads,
  type Resolver,
} from './overloads.js';
import { readDateTime, readTimestamp } from './text-forms.js';

type TimeKind = 'DATE' | 'TIME' | 'DATETIME' | 'TIMESTAMP';

const CLOCK_UNITS = ['MICROSECOND', 'MILLISECOND', 'SECOND', 'MINUTE', 'HOUR'];
const CALENDAR_UNITS = ['DAY', 'WEEK', 'MONTH', 'QUARTER', 'YEAR'];
const UNITS: Record<TimeKind, readonly string[]> = {
  DATE: CALENDAR_UNITS,
  TIME: CLOCK_UNITS,
  DATETIME: [...CLOCK_UNITS, ...CALENDAR_UNITS],
  TIMESTAMP: [...CLOCK_UNITS, 'DAY'],
};

const WALL = host('TIMESTAMP, STRING -> DATETIME', wallTime);
const INSTANT = host('DATETIME, STRING -> TIMESTAMP', instantOf);
const ADD_UNITS = host('DATETIME, INT64, PART -> DATETIME', addUnits);

/** Every kind of time as a DuckDB TIMESTAMP, and back, so that each function is written once. */
function widened(kind: PlainKind, sql: string): string {
  return kind === 'DATE' ? `CAST(${sql} AS TIMESTAMP)` : kind === 'TIME' ? `make_timestamp(${sql})` : sql;
}

function narrowed(kind: PlainKind, sql: string): string {
  return kind === 'DATE'
    ? `CAST(${sql} AS DATE)`
    : kind === 'TIME'
      ? `((epoch_us(${sql}) % ${DAY} + ${DAY}) % ${DAY})`
      : sql;
}

function unitOf(part: Value | undefined, allowed: readonly string[], name: string): string {
  const unit = part?.type.kind === 'PART' ? constantText(part, 'a unit') : undefined;
  if (unit === undefined || !allowed.includes(unit))
    throw new SqlError(`${name} does not support the ${unit ?? 'given'} date part`);
  return unit;
}

/** The DATE, DATETIME and TIMESTAMP forms of a function take each other's types, as in BigQuery. */
function timeArgument(value: Value, name: string, args: readonly Value[]): [Value, TimeKind] {
  const named = (/DATETIME|TIMESTAMP|DATE|TIME/.exec(name)?.[0] ?? 'TIMESTAMP') as TimeKind;
  const { kind } = value.type;
  if (coercionCost(value, { kind: named }) < Infinity) return [coerce(value, { kind: named }), named];
  if (kind in UNITS && (name === 'EXTRACT' || (kind !== 'TIME' && named !== 'TIME'))) return [value, kind as TimeKind];
  throw noSignature(name, args);
}

/** A time as the wall clock of its zone argument, if it has one. */
function onTheWall(kind: TimeKind, time: string, zone: Value | undefined, name: string): string {
  if (zone === undefined) return widened(kind, time);
  if (kind !== 'TIMESTAMP') throw new SqlError(`${name} takes a time zone only with a TIMESTAMP`);
  return hostCall(WALL, time, '$3');
}

function zoneArgument(zone: Value | undefined): Value[] {
  return zone === undefined ? [] : [coerce(zone, STRING)];
}

function truncated(unit: string, sql: string): string {
  if (unit === 'WEEK') return `(date_trunc('week', ${sql} + INTERVAL 1 DAY) - INTERVAL 1 DAY)`;
  return `date_trunc('${unit === 'ISOWEEK' ? 'week' : unit}', ${sql})::TIMESTAMP`;
}

/** Adds or subtracts an interval. Its amount and unit become arguments of the call. */
const shifted: Resolver = (args, name) => {
  const [given, interval] = arity(args, name, 2);
  const [time, kind] = timeArgument(given, name, args);
  if (!isCall(interval, 'INTERVAL')) throw new UnsupportedSql(`${name} of anything but INTERVAL n UNIT`);
  unitOf(interval.args[1], UNITS[kind], name);
  const amount = /SUB|-/.test(name) ? '(- $2)' : '$2';
  return callValue(
    name,
    [time, ...interval.args],
    { kind },
    narrowed(kind, hostCall(ADD_UNITS, widened(kind, '$1'), amount)),
  );
};

const difference: Resolver = (args, name) => {
  const [first, second, part] = arity(args, name, 3);
  const [end, kind] = timeArgument(
    first.kind === 'constant' && second.kind !== 'constant' ? second : first,
    name,
    args,
  );
  if ([first, second].some((time) => coercionCost(time, end.type) === Infinity)) throw noSignature(name, args);
  const unit = unitOf(part, UNITS[kind], name);
  const months = MONTHS.get(unit);
  // A TIMESTAMP counts whole units, and the others count the boundaries between.
  const count = (time: string): string => {
    const sql = widened(kind, time);
    if (months !== undefined) return `((year(${sql}) * 12 + month(${sql}) - 1) // ${months})`;
    return `epoch_us(${kind === 'TIMESTAMP' ? sql : truncated(unit, sql)})`;
  };
  const duck = `((${count('$1')} - ${count('$2')}) // ${MICROS.get(unit) ?? 1})`;
  return callValue(name, [coerce(first, end.type), coerce(second, end.type), part], INT64, duck);
};

const truncation: Resolver = (args, name) => {
  const [given, part] = arity(args, name, 2, 3);
  const [time, kind] = timeArgument(given, name, args);
  const unit = unitOf(
    part,
    kind === 'TIME' ? CLOCK_UNITS : [...UNITS[kind], ...CALENDAR_UNITS, 'ISOWEEK', 'ISOYEAR'],
    name,
  );
  const wall = onTheWall(kind, '$1', args[2], name);
  let duck = narrowed(kind, truncated(unit, wall));
  // The year 1 begins on a Monday.
  if (unit === 'WEEK') duck = unless(`${wall} < TIMESTAMP '0001-01-07'`, 'The week begins before the year 1', duck);
  // An hour that the clocks repeat must keep its own offset.
  if (args[2])
    duck = CLOCK_UNITS.includes(unit)
      ? `make_timestamp(epoch_us($1) - epoch_us(${wall}) + epoch_us(${duck}))`
      : hostCall(INSTANT, duck, '$3');
  return callValue(name, [time, part, ...zoneArgument(args[2])], { kind }, duck);
};

const CLOCK_FIELDS = {
  MICROSECOND: 'microsecond(#) % 1000000',
  MILLISECOND: 'millisecond(#) % 1000',
  SECOND: 'second(#)',
  MINUTE: 'minute(#)',
  HOUR: 'hour(#)',
};
const CALENDAR_FIELDS = {
  ...Object.fromEntries(
    ['DAY', 'DAYOFYEAR', 'MONTH', 'QUARTER', 'YEAR', 'ISOYEAR'].map((unit) => [unit, `${unit}(#)`]),
  ),
  DAYOFWEEK: 'dayofweek(#) + 1',
  WEEK: '(dayofyear(#) + 6 - dayofweek(#)) // 7',
  ISOWEEK: 'week(#)',
};

const extraction: Resolver = (args, name) => {
  const [part, given] = arity(args, name, 2, 3);
  const [time, kind] = timeArgument(given, name, args);
  const fields: Record<string, string> = {
    ...(kind !== 'DATE' && CLOCK_FIELDS),
    ...(kind !== 'TIME' && CALENDAR_FIELDS),
  };
  const wholes = kind === 'TIMESTAMP' ? ['DATE', 'TIME', 'DATETIME'] : kind === 'DATETIME' ? ['DATE', 'TIME'] : [];
  const unit = unitOf(part, [...Object.keys(fields), ...wholes], name);
  const wall = onTheWall(kind, '$2', args[2], name);
  const field = fields[unit]?.replaceAll('#', () => wall);
  const type = field === undefined ? { kind: unit as TimeKind } : INT64;
  return callValue(
    name,
    [part, time, ...zoneArgument(args[2])],
    type,
    field === undefined ? narrowed(type.kind, wall) : `CAST(${field} AS BIGINT)`,
  );
};

/** The elements of a format that DuckDB has too, by its spelling. */
const ELEMENTS = new Map([
  ...Array.from('YymdHIMSjpbBaA%', (letter) => [letter, `%${letter}`] as const),
  ['F', '%Y-%m-%d'],
  ['T', '%H:%M:%S'],
  ['R', '%H:%M'],
  ['E4Y', '%Y'],
  ['E0S', '%S'],
  ['E3S', '%S.%g'],
  ['E6S', '%S.%f'],
]);

/** BigQuery prints `%Y` without leading zeros, and DuckDB has no such element. A mark shows which to remove. */
const YEAR_MARK = '\uf8fe';
const PRINTED_ELEMENTS = new Map([...ELEMENTS, ['Y', `${YEAR_MARK}%Y`]]);

function formatOf(format: Value, name: string, elements = ELEMENTS): string {
  const translated = constantText(format, `a format in ${name}`).replace(
    /%(E[\d*]*.?|.?)/gs,
    (element, key: string) => {
      const known = elements.get(key);
      if (known === undefined) throw new UnsupportedSql(`the format element ${element}`);
      return known;
    },
  );
  return duckString(translated);
}

const formatting: Resolver = (args, name) => {
  const [format, given] = arity(args, name, 2, 3);
  const [time, kind] = timeArgument(given, name, args);
  const elements = formatOf(format, name, PRINTED_ELEMENTS);
  const printed = `strftime(${onTheWall(kind, '$2', args[2], name)}, ${elements})`;
  const hasYear = /%Y/.test(constantText(format, `a format in ${name}`));
  const duck = hasYear ? `regexp_replace(${printed}, ${duckString(`${YEAR_MARK}0{0,3}`)}, '', 'g')` : printed;
  return callValue(name, [format, time, ...zoneArgument(args[2])], STRING, duck);
};

const parsing: Resolver = (args, name) => {
  const kind = name.slice('PARSE_'.length) as TimeKind;
  const [format, text] = arity(args, name, 2, kind === 'TIMESTAMP' ? 3 : 2);
  if (coercionCost(text, STRING) > 0) throw noSignature(name, args);
  // DuckDB would fill in 1900 where BigQuery fills in 1970.
  if (kind !== 'TIME' && !/%(Y|y|F|E4Y)/.test(constantText(format, `a format in ${name}`)))
    throw new UnsupportedSql(`${name} without a year`);
  const wall = `strptime($2, ${formatOf(format, name)})`;
  const duck = args[2] ? hostCall(INSTANT, wall, '$3') : narrowed(kind, wall);
  return callValue(name, [format, coerce(text, STRING), ...zoneArgument(args[2])], { kind }, duck);
};

/** `+` and `-`, which also take a time with an interval, and a DATE with days. */
function arithmetic(operator: '+' | '-', numbers: Overload[]): Resolver {
  const sign = operator === '+' ? 1n : -1n;
  const addDays = (days: number, count: bigint): number => Number(inRange((BigInt(days) + sign * count) * DAY) / DAY);
  const resolve = overloads(...numbers, ['DATE, INT64 -> DATE', addDays]);
  return (args, name) => {
    const [left, right] = arity(args, name, 2);
    if (!isCall(right, 'INTERVAL')) return resolve(args, name);
    return shifted(
      [left.type.kind === 'DATE' ? coerce(left, { kind: 'DATETIME' }) : left, right],
      left.type.kind.includes('DATE')
        ? `DATETIME_${sign > 0n ? 'ADD' : 'SUB'}`
        : `TIMESTAMP_${sign > 0n ? 'ADD' : 'SUB'}`,
    );
  };
}

function conversions(kind: TimeKind, ...more: Overload[]): Resolver {
  const sources = (['DATE', 'DATETIME', 'TIMESTAMP'] as const).filter((from) => kind !== 'TIME' || from !== 'DATE');
  return overloads(
    ...more,
    ...sources.map((from): Overload => [`${from} -> ${kind}`, narrowed(kind, widened(from, '$1'))]),
    ...(kind === 'TIMESTAMP' ? [] : [[`TIMESTAMP, STRING -> ${kind}`, narrowed(kind, hostCall(WALL))] as const]),
  );
}

function current(kind: TimeKind): Resolver {
  const zoned: Overload = [`STRING -> ${kind}`, narrowed(kind, hostCall(WALL, '$now', '$1'))];
  return overloads([`-> ${kind}`, narrowed(kind, '$now')], ...(kind === 'TIMESTAMP' ? [] : [zoned]));
}

const EPOCH_UNITS = Object.entries({ SECONDS: 1_000_000n, MILLIS: 1000n, MICROS: 1n });

export const TIMES: FunctionTable = {
  '+': arithmetic('+', ADD),
  '-': arithmetic('-', SUBTRACT),
  INTERVAL: (args, name) => {
    const [amount, part] = arity(args, name, 2);
    if (coercionCost(amount, INT64) > 0 && amount.kind !== 'constant') throw noSignature(name, args);
    const unit = unitOf(part, UNITS.DATETIME, name);
    const duck = MONTHS.has(unit)
      ? `to_months(($1 * ${MONTHS.get(unit)})::INTEGER)`
      : CLOCK_UNITS.includes(unit)
        ? `to_microseconds($1 * ${MICROS.get(unit)})`
        : `to_${unit}s($1::INTEGER)`;
    return callValue(name, [coerce(amount, INT64), constant(part.type, unit)], { kind: 'INTERVAL' }, duck);
  },
  EXTRACT: extraction,
  ...Object.fromEntries(
    (Object.keys(UNITS) as TimeKind[]).flatMap((kind) => [
      [`${kind}_ADD`, shifted],
      [`${kind}_SUB`, shifted],
      [`${kind}_DIFF`, difference],
      [`${kind}_TRUNC`, truncation],
      [`FORMAT_${kind}`, formatting],
      [`PARSE_${kind}`, parsing],
      [`CURRENT_${kind}`, current(kind)],
    ]),
  ),
  DATE: conversions('DATE', ['INT64, INT64, INT64 -> DATE', dayOf]),
  TIME: conversions('TIME', ['INT64, INT64, INT64 -> TIME', timeOf]),
  DATETIME: conversions(
    'DATETIME',
    ['STRING -> DATETIME', readDateTime],
    ['DATE, TIME -> DATETIME', 'make_timestamp(epoch_us(CAST($1 AS TIMESTAMP)) + $2)'],
    [
      'INT64, INT64, INT64, INT64, INT64, INT64 -> DATETIME',
      (year: bigint, month: bigint, day: bigint, ...time: [bigint, bigint, bigint]) =>
        BigInt(dayOf(year, month, day)) * DAY + timeOf(...time),
    ],
  ),
  TIMESTAMP: conversions(
    'TIMESTAMP',
    ['STRING -> TIMESTAMP', readTimestamp],
    ['STRING, STRING -> TIMESTAMP', (text: string, zone: string) => instantOf(readDateTime(text), zone)],
    ['DATETIME, STRING -> TIMESTAMP', hostCall(INSTANT)],
  ),
  UNIX_DATE: overloads(['DATE -> INT64', "($1 - DATE '1970-01-01')"]),
  DATE_FROM_UNIX_DATE: overloads(['INT64 -> DATE', (days: bigint) => Number(inRange(days * DAY) / DAY)]),
  ...Object.fromEntries(
    EPOCH_UNITS.flatMap(([unit, micros]) => [
      [
        `UNIX_${unit}`,
        overloads([
          'TIMESTAMP -> INT64',
          `((epoch_us($1) - (epoch_us($1) % ${micros} + ${micros}) % ${micros}) // ${micros})`,
        ]),
      ],
      [`TIMESTAMP_${unit}`, overloads(['INT64 -> TIMESTAMP', (count: bigint) => inRange(count * micros)])],
    ]),
  ),
};
