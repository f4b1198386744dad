import type { Value } from '../../sql/analysis/tree.js';
import { cast } from '../../sql/functions/casts.js';
import { SCALES } from '../../sql/functions/decimals.js';
import { arity } from '../../sql/functions/overloads.js';
import { UnsupportedSql } from '../../sql/sql-error.js';
import { INT64, isNumber } from '../../sql/types.js';
import { call, isDecimal, type Lowering, type Lowerings, same, scaleOf, withScale } from './terms.js';
import { floorOfTime, isInterval, rescaled, shift } from './time-functions.js';

function negated(value: Value): Value {
  return isInterval(value)
    ? rescaled(value, negated)
    : withScale(call('UNARY -', value), isDecimal(value) ? scaleOf(value) : undefined);
}

function exactly(result: Value, scale: number): Value {
  return isDecimal(result) ? withScale(result, Math.min(scale, SCALES.BIGNUMERIC)) : result;
}

const additive: Lowering = (args, name, zone) => {
  const [left, right] = arity(args, name, 2);
  if (name === '+' && isInterval(left) && !isInterval(right)) return additive([right, left], name, zone);
  if (isInterval(left))
    throw new UnsupportedSql(`${name} on intervals`, undefined, 'Add them to the time one after another');
  if (isInterval(right)) {
    const [amount, part] = arity((name === '-' ? negated(right) : right).args, name, 2);
    return shift(left, amount, part, zone);
  }
  if (/DATE|TIME/.test(left.type.kind))
    throw new UnsupportedSql(`${name} on a time without an INTERVAL`, undefined, 'Use TIMESTAMPADD or TIMESTAMPDIFF');
  return exactly(call(name, left, right), Math.max(scaleOf(left), scaleOf(right)));
};

/** Flink keeps every digit of a product, which a NUMERIC would round to nine. */
const multiply: Lowering = (args, name) => {
  const [left, right] = arity(args, name, 2);
  if (isInterval(left)) return rescaled(left, (amount) => call(name, amount, right));
  if (isInterval(right)) return rescaled(right, (amount) => call(name, left, amount));
  const scale = scaleOf(left) + scaleOf(right);
  const mustWiden = scale > SCALES.NUMERIC && isDecimal(left) && isDecimal(right);
  return exactly(call(name, mustWiden ? cast(left, { kind: 'BIGNUMERIC' }) : left, right), scale);
};

/** Whole numbers divide to a whole number, and a DOUBLE divided by zero is infinite. */
const divide: Lowering = (args, name) => {
  if (args.every(({ type }) => type.kind === 'INT64' || type.kind === 'NULL')) return call('DIV', ...args);
  return call(args.some(({ type }) => type.kind === 'FLOAT64') ? 'IEEE_DIVIDE' : name, ...args);
};

/** A whole number stays one, where BigQuery would make it a FLOAT64. */
function rounding(googleName: string): Lowering {
  return (args, name, zone) => {
    const [value, detail] = arity(args, name, 1, 2) as readonly Value[] as [Value, Value | undefined];
    if (detail?.type.kind === 'PART') {
      if (googleName !== 'FLOOR') throw new UnsupportedSql(`${name} of a time`, undefined, 'Use FLOOR');
      return floorOfTime(value, detail, zone);
    }
    if (value.type.kind !== 'INT64') return call(googleName, ...args);
    return detail ? cast(call(googleName, cast(value, { kind: 'NUMERIC' }), detail), INT64) : value;
  };
}

const onDoubles: Lowering = (args, name) =>
  call(name, ...args.map((arg) => (isNumber(arg.type) ? cast(arg, { kind: 'FLOAT64' }) : arg)));

export const NUMBER_FUNCTIONS: Lowerings = {
  '+': additive,
  '-': additive,
  '*': multiply,
  '/': divide,
  '%': same('MOD'),
  'UNARY -': (args, name) => negated(arity(args, name, 1)[0]),
  'UNARY +': same(),
  ...Object.fromEntries(['MOD', 'ABS', 'SIGN'].map((name) => [name, same()])),
  RAND: (args, name) => {
    if (args.length > 0) throw new UnsupportedSql('RAND with a seed');
    return call(name);
  },
  ...Object.fromEntries(['POWER', 'SQRT', 'EXP', 'LN', 'LOG10'].map((name) => [name, onDoubles])),
  ROUND: rounding('ROUND'),
  TRUNCATE: rounding('TRUNC'),
  FLOOR: rounding('FLOOR'),
  CEIL: rounding('CEIL'),
  CEILING: rounding('CEIL'),
};
