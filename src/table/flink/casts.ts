import { constant, isCall, type Value } from '../../sql/analysis/tree.js';
import { cast } from '../../sql/functions/casts.js';
import { UNITS } from '../../sql/functions/decimals.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { TypeName } from '../../sql/syntax/ast.js';
import { INT64, isNumber, isPlain, type PlainType, sameType, type SqlType, STRING } from '../../sql/types.js';
import { asFlinkSees, call, integer, isDecimal, NOTHING, scaleOf, text, unit, withScale } from './terms.js';
import { isTimestamp, onTheWall, toTimeType } from './time-casts.js';
import { decimalDigits, flinkTypeText, typeOfFlink } from './types.js';

/** The number with at most this many fraction digits. A half goes away from zero, as in Flink. */
export function roundedTo(value: Value, scale: number): Value {
  return scaleOf(value) <= scale ? value : withScale(call('ROUND', value, integer(scale)), scale);
}

/** Flink gives NULL for a number with too many whole digits. */
function toDecimal(value: Value, name: TypeName, type: PlainType, safe: boolean): Value {
  const [precision, scale] = decimalDigits(name);
  const wide = withScale(
    cast(value, { kind: 'BIGNUMERIC' }, safe),
    isDecimal(value) || value.type.kind === 'INT64' ? scaleOf(value) : undefined,
  );
  const rounded = roundedTo(wide, scale);
  const limit = constant({ kind: 'BIGNUMERIC' }, 10n ** BigInt(precision - scale) * UNITS.BIGNUMERIC);
  return cast(call('IF', call('<', call('ABS', rounded), limit), rounded, NOTHING), type);
}

function toText(value: Value, zone: string, safe: boolean): Value {
  const { type } = value;
  if (type.kind === 'BOOL') return call('UPPER', cast(value, STRING));
  if (!isTimestamp(type)) return cast(value, STRING, safe);
  const digits = type.scale ?? 6;
  const full = call('FORMAT_DATETIME', text('%E4Y-%m-%d %H:%M:%E6S'), onTheWall(value, zone));
  return digits === 6 ? full : call('LEFT', full, integer(digits === 0 ? 19 : 20 + digits));
}

function toTimestamp(value: Value, type: PlainType, zone: string, safe: boolean): Value {
  const converted = toTimeType(value, type, zone, safe);
  if (type.scale === 6 || value.type.kind === 'DATE' || value.type.kind === 'NULL') return converted;
  if (type.scale !== 0 && type.scale !== 3)
    throw new UnsupportedSql(`a cast to ${flinkTypeText(type)}`, undefined, 'Use 0, 3 or 6 digits');
  return { ...call('TIMESTAMP_TRUNC', converted, unit(type.scale === 0 ? 'SECOND' : 'MILLISECOND')), type };
}

/** True for a cast that Flink has and BigQuery lacks. */
function isLacking(value: Value, to: SqlType): boolean {
  const from = value.type;
  if (from.kind === 'ARRAY' && to.kind === 'ARRAY') return !sameType(from, to) && !isCall(value, 'ARRAY');
  return isPlain(from) ? from.kind === 'TIME' && to.kind === 'TIMESTAMP' : to.kind === 'STRING';
}

/** The plain form of Flink's CAST, or with `safe` of its TRY_CAST. */
export function flinkCast(given: Value, name: TypeName, safe: boolean, zone: string): Value {
  const [value, type] = [asFlinkSees(given), typeOfFlink(name)];
  if (isLacking(value, type))
    throw new UnsupportedSql(`a cast from ${flinkTypeText(value.type)} to ${flinkTypeText(type)}`);
  if (value.type.kind === 'BOOL' && isNumber(type) && type.kind !== 'INT64')
    return flinkCast(cast(value, INT64), name, safe, zone);
  if (type.kind === 'BOOL' && isNumber(value.type) && value.type.kind !== 'INT64') return call('!=', value, integer(0));
  if (!isPlain(type) || value.type.kind === 'NULL') return cast(value, type, safe);
  const [length] = name.parameters;
  switch (type.kind) {
    case 'INT64':
      return cast(isNumber(value.type) && value.type.kind !== 'INT64' ? call('TRUNC', value) : value, INT64, safe);
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return toDecimal(value, name, type, safe);
    case 'STRING': {
      const whole = toText(value, zone, safe);
      return name.name === 'CHAR'
        ? call('RPAD', whole, integer(length ?? 1))
        : length === undefined
          ? whole
          : call('LEFT', whole, integer(length));
    }
    case 'BYTES':
      if (length !== undefined) throw new UnsupportedSql(`a cast to ${name.name}(n)`, undefined, 'Cast to BYTES');
      return cast(value, type, safe);
    case 'TIMESTAMP':
      if (isNumber(value.type))
        throw new SqlError('A number cannot be cast to a timestamp. Use TO_TIMESTAMP_LTZ(number, 0 or 3)');
      return toTimestamp(value, type, zone, safe);
    case 'DATE':
    case 'TIME':
      return toTimeType(value, type, zone, safe);
    default:
      return cast(value, type, safe);
  }
}
