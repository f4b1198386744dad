import { constant, type Value } from '../../../sql/analysis/tree.js';
import { cast } from '../../../sql/functions/casts.js';
import { SCALES } from '../../../sql/functions/decimals.js';
import { STRING } from '../../../sql/types.js';
import { call, integer, NOTHING } from '../terms.js';
import { type Correction, type Corrections, orNull } from './correction.js';

export function double(value: number): Value {
  return constant({ kind: 'FLOAT64' }, value);
}

/** Where BigQuery's function fails, Flink's gives NaN or an infinity. @param beyond - that answer, from the arguments as doubles */
function unbounded(beyond: (x: Value, y: Value) => Value): Correction {
  return (args, plain) => {
    const result = plain(...args);
    return call('IFNULL', orNull(result), beyond(...(result.args as [Value, Value])));
  };
}

const isNegative = (x: Value): Value => call('<', x, double(0));

const logarithm = unbounded((x) =>
  call('CASE', call('=', x, double(0)), double(-Infinity), isNegative(x), double(NaN), NOTHING),
);

const power = unbounded((x, y) => {
  const hasFraction = (value: Value): Value => call('!=', value, call('TRUNC', value));
  return call(
    'CASE',
    ...[call('OR', call('IS NULL', x), call('IS NULL', y)), NOTHING],
    ...[call('AND', isNegative(x), hasFraction(y)), double(NaN)],
    ...[call('AND', isNegative(x), hasFraction(call('/', y, double(2)))), double(-Infinity)],
    double(Infinity),
  );
});

/** Flink rounds the digits that a double prints as, so 1.005 goes up although the double lies just below. */
const byItsDigits: Correction = (args, plain) => {
  const result = plain(...args);
  const [value, digits] = args as [Value, Value | undefined];
  if (value.type.kind !== 'FLOAT64') return result;
  // A decimal has no negative zero, and adding zero removes that of a double.
  if (digits === undefined) return call('+', result, double(0));
  if (digits.kind === 'constant' && Number(digits.value) >= SCALES.BIGNUMERIC) return result;
  const decimal = cast(cast(value, STRING), { kind: 'BIGNUMERIC' }, true);
  // What no decimal holds has no fraction.
  return call('IFNULL', cast(plain(decimal, digits), value.type), result);
};

export const NUMBER_CORRECTIONS: Corrections = {
  SQRT: unbounded((x) => call('IF', isNegative(x), double(NaN), NOTHING)),
  EXP: unbounded((x) => call('IF', call('>', x, integer(0)), double(Infinity), NOTHING)),
  LN: logarithm,
  LOG10: logarithm,
  POWER: power,
  ROUND: byItsDigits,
  TRUNCATE: byItsDigits,
};
