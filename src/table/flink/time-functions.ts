import { constant, isCall, type Value } from '../../sql/analysis/tree.js';
import { MICROS, MONTHS } from '../../sql/functions/calendar.js';
import { cast } from '../../sql/functions/casts.js';
import { exactDecimal, UNITS } from '../../sql/functions/decimals.js';
import { arity, constantText, noSignature } from '../../sql/functions/overloads.js';
import { invalid } from '../../sql/functions/text-forms.js';
import { UnsupportedSql } from '../../sql/sql-error.js';
import { INT64, type PlainType } from '../../sql/types.js';
import { call, integer, type Lowering, type Lowerings, text, unit, withScale } from './terms.js';
import { alignTimes, isTimestamp, needsZone, onTheWall, toTimeType } from './time-casts.js';
import { ZONELESS } from './types.js';

const FIELDS = new Map(
  Object.entries({ WEEK: 'ISOWEEK', DOW: 'DAYOFWEEK', DOY: 'DAYOFYEAR', DAYOFMONTH: 'DAY' }).concat(
    'YEAR QUARTER MONTH DAY HOUR MINUTE SECOND DAYOFWEEK DAYOFYEAR'.split(' ').map((name) => [name, name]),
  ),
);

const JAVA_ELEMENTS = new Map(
  Object.entries({
    yyyy: '%E4Y',
    yy: '%y',
    MM: '%m',
    dd: '%d',
    HH: '%H',
    mm: '%M',
    ss: '%S',
    'ss.SSS': '%E3S',
    'ss.SSSSSS': '%E6S',
  }),
);

function unitName(part: Value): string {
  return constantText(part, 'a unit').replace(/^SQL_TSI_|S$/g, '');
}

/** A pattern of Java's, such as `yyyy-MM-dd`, as BigQuery's format. */
export function formatOf(pattern: Value | undefined, otherwise = 'yyyy-MM-dd HH:mm:ss'): Value {
  const given = pattern ? constantText(pattern, 'a date pattern') : otherwise;
  const format = given.replace(/'([^']*)'|ss\.S+|([A-Za-z])\2*|%/g, (piece, quoted: string | undefined) => {
    if (quoted !== undefined || piece === '%') return (quoted === '' ? "'" : (quoted ?? piece)).replaceAll('%', '%%');
    const element = JAVA_ELEMENTS.get(piece);
    if (element === undefined)
      throw new UnsupportedSql(
        `${piece} in a date pattern`,
        undefined,
        `It has ${[...JAVA_ELEMENTS.keys()].join(', ')}`,
      );
    return element;
  });
  return text(format);
}

/** A time plus an interval. The result has the time's type, except that hours turn a DATE into a TIMESTAMP. */
export function shift(time: Value, amount: Value, part: Value, zone: string): Value {
  const name = unitName(part);
  const isCalendar = MONTHS.has(name) || name === 'WEEK';
  const add = (kind: string, to: Value): Value => call(`${kind}_ADD`, to, call('INTERVAL', amount, unit(name)));
  const { type } = time;
  if (type.kind === 'TIME' && (isCalendar || name === 'DAY')) throw new UnsupportedSql(`adding a ${name} to a TIME`);
  if (type.kind === 'TIME' || (type.kind === 'DATE' && (isCalendar || name === 'DAY'))) return add(type.kind, time);
  if (!isTimestamp(type)) return shift(toTimeType(time, ZONELESS, zone), amount, part, zone);
  if (type.kind === 'TIMESTAMP' && !isCalendar) return { ...add('TIMESTAMP', time), type };
  return toTimeType(add('DATETIME', onTheWall(time, zone)), type, zone);
}

export function isInterval(value: Value): boolean {
  return isCall(value, 'INTERVAL');
}

/** An interval with its amount changed, as by a minus or a factor. */
export function rescaled(interval: Value, change: (amount: Value) => Value): Value {
  const [amount, part] = arity(interval.args, 'INTERVAL', 2);
  return call('INTERVAL', change(amount), part);
}

export function floorOfTime(time: Value, part: Value, zone: string): Value {
  const { type } = time;
  if (/^(DECADE|CENTURY|MILLENNIUM)$/.test(unitName(part))) throw new UnsupportedSql(`FLOOR to a ${unitName(part)}`);
  if (type.kind === 'DATE' && /HOUR|MINUTE|SECOND/.test(unitName(part))) return time;
  const zoned = needsZone(type, zone) ? [text(zone)] : [];
  return {
    ...call(`${/^(DATE|TIME|DATETIME)$/.test(type.kind) ? type.kind : 'TIMESTAMP'}_TRUNC`, time, part, ...zoned),
    type,
  };
}

function extract(field: string, time: Value, zone: string): Value {
  if (isInterval(time)) throw new UnsupportedSql('the fields of an interval');
  if (field === 'EPOCH') return call('UNIX_SECONDS', cast(time, { kind: 'TIMESTAMP' }));
  const name = FIELDS.get(field);
  if (name === undefined) throw new UnsupportedSql(`EXTRACT(${field})`);
  return call('EXTRACT', unit(name), time.type.kind === 'TIME' ? time : onTheWall(time, zone));
}

function current(type: PlainType): Lowering {
  return (args, name, zone) => toTimeType(call('CURRENT_TIMESTAMP', ...arity(args, name, 0)), type, zone);
}

/** As in Flink, text that does not fit gives NULL. */
function parsed(type: PlainType): Lowering {
  return (args, name, zone) => {
    const [given] = arity(args, name, 1, 2);
    if (given.type.kind !== 'STRING') throw noSignature(name, args);
    if (args[1] === undefined) return toTimeType(given, type, zone, true);
    const wall = call('PARSE_DATETIME', formatOf(args[1]), given);
    return toTimeType(wall.kind === 'call' ? { ...wall, safe: true } : wall, type, zone);
  };
}

const now = current({ kind: 'TIMESTAMP', scale: 3 });

export const TIME_FUNCTIONS: Lowerings = {
  INTERVAL: (args, name) => {
    const [amount, part] = arity(args, name, 2);
    if (amount.kind !== 'constant' || typeof amount.value !== 'string') return call(name, amount, unit(unitName(part)));
    const scaled = exactDecimal('NUMERIC', amount.value.trim()) ?? invalid('INTERVAL', amount.value);
    if (scaled % UNITS.NUMERIC === 0n)
      return call(name, cast(constant({ kind: 'NUMERIC' }, scaled), INT64), unit(unitName(part)));
    if (unitName(part) !== 'SECOND' || scaled % 1000n !== 0n) invalid('INTERVAL', amount.value);
    return call(name, cast(constant({ kind: 'NUMERIC' }, scaled * 1_000_000n), INT64), unit('MICROSECOND'));
  },
  EXTRACT: (args, name, zone) => {
    const [part, time] = arity(args, name, 2);
    return extract(constantText(part, 'a unit'), time, zone);
  },
  ...Object.fromEntries(
    [...FIELDS.keys()]
      .filter((field) => !/^(DAY|DOW|DOY)$/.test(field))
      .map((field): [string, Lowering] => [field, (args, name, zone) => extract(field, arity(args, name, 1)[0], zone)]),
  ),
  TIMESTAMPADD: (args, name, zone) => {
    const [part, amount, time] = arity(args, name, 3);
    return shift(time, amount, part, zone);
  },
  TIMESTAMPDIFF: (args, name, zone) => {
    const [part, ...times] = arity(args, name, 3);
    const micros = MICROS.get(unitName(part));
    if (micros === undefined)
      throw new UnsupportedSql(
        `TIMESTAMPDIFF in ${unitName(part)}`,
        undefined,
        'Subtract the YEAR and MONTH of each time',
      );
    const instants = alignTimes(times, zone).map((time) => cast(time, { kind: 'TIMESTAMP' }));
    return call('DIV', call('TIMESTAMP_DIFF', ...instants.reverse(), unit('MICROSECOND')), integer(micros));
  },
  DATE_FORMAT: (args, name, zone) => {
    const [time, pattern] = arity(args, name, 2);
    return call('FORMAT_DATETIME', formatOf(pattern), onTheWall(time, zone));
  },
  TO_DATE: parsed({ kind: 'DATE' }),
  TO_TIMESTAMP: parsed(ZONELESS),
  TO_TIMESTAMP_LTZ: (args, name) => {
    const [[count], digits] = [arity(args, name, 1, 3), args[1] ?? integer(3)];
    if (count.type.kind !== 'INT64' && count.type.kind !== 'NULL')
      throw new UnsupportedSql(`${name} of anything but a whole number`, undefined, 'Use CAST');
    arity(args, name, 1, 2);
    const precision = digits.kind === 'constant' ? digits.value : undefined;
    if (precision !== 0n && precision !== 3n) throw new UnsupportedSql(`${name} with a precision other than 0 or 3`);
    return withScale(call(precision === 0n ? 'TIMESTAMP_SECONDS' : 'TIMESTAMP_MILLIS', count), 3);
  },
  FROM_UNIXTIME: (args, name, zone) =>
    call('FORMAT_DATETIME', formatOf(args[1]), onTheWall(call('TIMESTAMP_SECONDS', arity(args, name, 1, 2)[0]), zone)),
  UNIX_TIMESTAMP: (args, name, zone) =>
    call('UNIX_SECONDS', (args.length === 0 ? now : parsed({ kind: 'TIMESTAMP' }))(args, name, zone)),
  CURRENT_TIMESTAMP: now,
  CURRENT_ROW_TIMESTAMP: now,
  NOW: now,
  PROCTIME: now,
  LOCALTIMESTAMP: current({ ...ZONELESS, scale: 3 }),
  CURRENT_DATE: current({ kind: 'DATE' }),
  CURRENT_TIME: current({ kind: 'TIME' }),
  LOCALTIME: current({ kind: 'TIME' }),
};
