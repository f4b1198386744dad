import { isDate, isUint8Array } from '../../core/built-ins.js';
import { Timestamp } from '../../core/timestamp.js';
import { quoteValue } from '../../schema/values/value-error.js';
import type { Dialect } from '../../sql/analysis/dialect.js';
import { googleDialect } from '../../sql/analysis/google-dialect.js';
import { constant, type Modifiers, type Value } from '../../sql/analysis/tree.js';
import { inRange } from '../../sql/functions/calendar.js';
import { cast, unify } from '../../sql/functions/casts.js';
import { DECIMAL_KINDS, exactDecimal, fits } from '../../sql/functions/decimals.js';
import { googleCall, NO_MODIFIERS, refuseModifiers, unknownFunction } from '../../sql/functions/google-functions.js';
import { searchedCase } from '../../sql/functions/logic.js';
import { invalid } from '../../sql/functions/text-forms.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Literal, TypeName } from '../../sql/syntax/ast.js';
import { BOOL, isNumber, isPlain } from '../../sql/types.js';
import { flinkCast } from './casts.js';
import { correctedCast } from './corrections/casts.js';
import type { Correction } from './corrections/correction.js';
import { NUMBER_CORRECTIONS } from './corrections/numbers.js';
import { STRING_CORRECTIONS } from './corrections/strings.js';
import { TIME_CORRECTIONS } from './corrections/times.js';
import { lookUp } from './maps.js';
import { NUMBER_FUNCTIONS } from './number-functions.js';
import { STRING_FUNCTIONS } from './string-functions.js';
import {
  asFlinkSees,
  call,
  integer,
  isDecimal,
  type Lowering,
  NOTHING,
  same,
  scaleOf,
  text,
  withScale,
} from './terms.js';
import { alignTimes, isTimestamp } from './time-casts.js';
import { TIME_FUNCTIONS } from './time-functions.js';
import { NESTED_ARRAYS, typeOfFlink, ZONELESS } from './types.js';

const AGGREGATES = 'COUNT(*) COUNT SUM AVG MIN MAX LISTAGG ARRAY_AGG STDDEV_POP STDDEV_SAMP VAR_POP VAR_SAMP'.split(
  ' ',
);
const WINDOW_FUNCTIONS = 'ROW_NUMBER RANK DENSE_RANK PERCENT_RANK CUME_DIST NTILE LAG LEAD'.split(' ');

/** A number without an exponent is exact. */
function exactNumber(digits: string): Value {
  if (/^-?\d{1,19}$/.test(digits) && fits('INT64', BigInt(digits))) return integer(BigInt(digits));
  for (const kind of DECIMAL_KINDS) {
    const scaled = exactDecimal(kind, digits);
    if (scaled !== undefined) return constant({ kind, scale: Math.min(38, digits.split('.')[1]?.length ?? 0) }, scaled);
  }
  return invalid('DECIMAL', digits);
}

function literal(node: Literal): Value {
  if (node.type === 'integer' || node.type === 'decimal') return exactNumber(node.text);
  // No literal of Flink's changes its type as GoogleSQL's do.
  const value = googleDialect.literal(node);
  return value.kind === 'constant' ? constant(value.type, value.value) : value;
}

function typedLiteral({ name }: TypeName, written: string): Value {
  if (name === 'DATE' || name === 'TIME') return cast(text(written), { kind: name });
  if (name !== 'TIMESTAMP') throw new UnsupportedSql(`${name} literals`, undefined, 'Use CAST');
  return cast(cast(text(written), { kind: 'DATETIME' }), {
    ...ZONELESS,
    scale: Math.min(6, written.split('.')[1]?.length ?? 0),
  });
}

/** The value that a program gives for a `?`. */
export function parameterOf(value: unknown): Value {
  if (value === null) return NOTHING;
  if (typeof value === 'boolean') return constant(BOOL, value);
  if (typeof value === 'string' && !/\p{Cs}/u.test(value)) return text(value);
  if (typeof value === 'bigint' || (typeof value === 'number' && /^-?[\d.]+$/.test(String(value))))
    return exactNumber(String(value));
  if (typeof value === 'number') return constant({ kind: 'FLOAT64' }, value);
  if (isUint8Array(value)) return constant({ kind: 'BYTES' }, value);
  if (isDate(value) && !Number.isNaN(value.getTime())) {
    return constant(
      { kind: 'TIMESTAMP' },
      inRange((value instanceof Timestamp ? value : new Timestamp(value.getTime())).micros),
    );
  }
  throw new SqlError(
    `${quoteValue(value)} cannot be a parameter. Give a string, a number, a bigint, a boolean, a Date, bytes or null`,
  );
}

/** Each value keeps its digits: the common type has the most that any of them has. */
function unifyValues(values: readonly Value[], what: string, zone: string): Value[] {
  const unified = unify(alignTimes(values.map(asFlinkSees), zone), what);
  const digits = ({ type }: Value): number => (isTimestamp(type) ? (type.scale ?? 6) : 0);
  const scale = values.reduce(
    (most, value) => Math.max(most, scaleOf(value), digits(value), value.type.kind === 'STRING' ? 6 : 0),
    0,
  );
  return unified.map((value) => (isDecimal(value) || isTimestamp(value.type) ? withScale(value, scale) : value));
}

function refuseArrays(values: readonly Value[], feature: string): void {
  if (values.some(({ type }) => type.kind === 'ARRAY')) throw new UnsupportedSql(feature);
}

const comparing: Lowering = (args, name, zone) => {
  if (name !== 'IS DISTINCT FROM') refuseArrays(args, 'comparing whole arrays or maps');
  if (!/^!?=$/.test(name) && args.some(({ type }) => type.kind === 'STRING') && args.some(({ type }) => isNumber(type)))
    throw new UnsupportedSql('comparing a string with a number', undefined, 'CAST one of them');
  return call(name, ...alignTimes(args, zone));
};

const choosing: Lowering = (args, name, zone) => {
  if (name === 'NULLIF') refuseArrays(args, 'comparing whole arrays or maps');
  return call(name, ...unifyValues(args, `function ${name}`, zone));
};

const branching: Lowering = (args, name, zone) => {
  const isResult = (index: number): boolean => index % 2 === 1 || index === args.length - 1;
  const results = unifyValues(
    args.filter((_, index) => isResult(index)),
    name,
    zone,
  );
  return call(name, ...args.map((arg, index) => (isResult(index) ? (results[index >> 1] as Value) : arg)));
};

const FUNCTIONS = new Map(
  Object.entries<Lowering>({
    ...Object.fromEntries(
      ['=', '!=', '<', '<=', '>', '>=', 'IN', 'BETWEEN', 'IS DISTINCT FROM'].map((name) => [name, comparing]),
    ),
    ...Object.fromEntries(['AND', 'OR', 'NOT', 'IS NULL', 'IS TRUE', 'IS FALSE'].map((name) => [name, same()])),
    ...Object.fromEntries(['COALESCE', 'IFNULL', 'NULLIF', 'GREATEST', 'LEAST'].map((name) => [name, choosing])),
    CASE: branching,
    'CASE OF': (args, _, zone) =>
      branching(
        searchedCase(args, (a, b) => comparing([a, b], '=', zone)),
        'CASE',
        zone,
      ),
    IF: branching,
    '[OFFSET]': same('[SAFE_ORDINAL]'),
    CARDINALITY: same('ARRAY_LENGTH'),
    ...NUMBER_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...TIME_FUNCTIONS,
  }),
);

const CORRECTIONS = new Map(
  Object.entries<Correction>({
    '[OFFSET]': (args, plain) => lookUp(args) ?? plain(...args),
    ...NUMBER_CORRECTIONS,
    ...STRING_CORRECTIONS,
    ...TIME_CORRECTIONS,
  }),
);

export const FLINK_FUNCTION_NAMES: readonly string[] = [...FUNCTIONS.keys(), ...AGGREGATES, ...WINDOW_FUNCTIONS];

function aggregate(name: string, given: readonly Value[], modifiers: Modifiers, filter: Value | undefined): Value {
  const [first = integer(1), ...rest] = given;
  if (filter) {
    if (!AGGREGATES.includes(name)) throw new SqlError(`${name} takes no FILTER`);
    const kept = { ...call('IF', filter, first, NOTHING), type: first.type };
    return aggregate(name === 'COUNT(*)' ? 'COUNT' : name, [kept, ...rest], modifiers, undefined);
  }
  if (name === 'AVG' && first.type.kind === 'INT64') {
    return call('DIV', googleCall('SUM', given, modifiers), googleCall('COUNT', given, modifiers));
  }
  // A BigQuery array cannot hold NULL.
  if (name === 'ARRAY_AGG') {
    refuseArrays(given, NESTED_ARRAYS);
    return googleCall(name, given, { ...modifiers, ignoreNulls: true });
  }
  const result = googleCall(name === 'LISTAGG' ? 'STRING_AGG' : name, given, modifiers);
  if (name === 'SUM' && isPlain(first.type)) return withScale(result, first.type.scale);
  return given.length > 2 ? withScale(result, undefined) : result;
}

/**
 * Flink SQL, said in GoogleSQL's terms.
 *
 * @param zone - the session's time zone, `'UTC'` for any name of UTC
 * @param corrects - false for the plain text, which gives a job its fingerprint
 */
export function flinkDialect(zone: string, corrects = true): Dialect {
  return {
    name: 'flink',
    typeOf: typeOfFlink,
    literal,
    typedLiteral,
    cast: (value, type, safe) => (corrects ? correctedCast : flinkCast)(value, type, safe, zone),
    unify(values, what) {
      if (what === 'the array') refuseArrays(values, NESTED_ARRAYS);
      return unifyValues(values, what, zone);
    },
    call(name, given, modifiers = NO_MODIFIERS, filter) {
      const args = name === 'IS NULL' || name === 'COUNT' ? given : given.map(asFlinkSees);
      if (AGGREGATES.includes(name) || WINDOW_FUNCTIONS.includes(name)) return aggregate(name, args, modifiers, filter);
      const lower = FUNCTIONS.get(name);
      if (/^(TUMBLE|HOP|SESSION|CUMULATE)/.test(name))
        throw new UnsupportedSql('time windows', undefined, 'Over a bounded table, GROUP BY FLOOR(time TO HOUR)');
      if (lower === undefined) throw unknownFunction(name, FLINK_FUNCTION_NAMES);
      if (filter) throw new SqlError(`${name} takes no FILTER`);
      refuseModifiers(name, modifiers);
      if (STRING_FUNCTIONS[name] && name !== 'TO_BASE64' && args.some(({ type }) => type.kind === 'BYTES'))
        throw new UnsupportedSql(`${name} of bytes`, undefined, 'Cast them to STRING');
      const correct = corrects ? CORRECTIONS.get(name) : undefined;
      return correct ? correct(args, (...changed) => lower(changed, name, zone)) : lower(args, name, zone);
    },
  };
}
