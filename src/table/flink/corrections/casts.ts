import { constant, fieldValue, isCall, type Value } from '../../../sql/analysis/tree.js';
import { cast } from '../../../sql/functions/casts.js';
import { arrayOf, structOf } from '../../../sql/functions/constructors.js';
import type { TypeName } from '../../../sql/syntax/ast.js';
import { sameType, type SqlType, STRING } from '../../../sql/types.js';
import { flinkCast } from '../casts.js';
import { asFlinkSees, call, NOTHING, text } from '../terms.js';
import { typeOfFlink } from '../types.js';
import { extracted, rewritten } from './correction.js';
import { double } from './numbers.js';
import { dateText, timeText } from './times.js';

/** BigQuery would read a hexadecimal number, and Flink does not. The addition makes it fail, and says why. */
function withoutHexadecimal(given: Value): Value {
  return rewritten(given, [/^(\s*[+-]?0x[\w.+-]+\s*)$/i, String.raw`\1 (hexadecimal)`]);
}

/** Flink drops a fraction. */
function integerText(given: Value, safe: boolean): Value {
  const whole = rewritten(given, [/^( *[+-]?)(?:(\d+)\.\d*|\.\d+) *$/, String.raw`\10\2`]);
  return safe ? extracted(whole, /^ *([+-]?\d+) *$/) : withoutHexadecimal(whole);
}

/** The text in the form that BigQuery reads as Flink reads the given one. */
function respelt(given: Value, { kind }: SqlType, safe: boolean): Value {
  if (kind === 'INT64') return integerText(given, safe);
  if (kind === 'FLOAT64') return withoutHexadecimal(given);
  if (kind === 'BOOL') return rewritten(given, [/^(?:t|y|yes|1)$/i, 'true'], [/^(?:f|n|no|0)$/i, 'false']);
  return kind === 'DATE' ? dateText(given) : kind === 'TIMESTAMP' || kind === 'TIME' ? timeText(given) : given;
}

/** The digits that a double prints as. One that no decimal can hold gives NULL. */
function digitsOf(value: Value): Value {
  if (value.kind === 'constant' && Math.abs(Number(value.value)) < 1e38) return cast(value, STRING);
  const isHuge = call('BETWEEN', call('ABS', value), double(1e38), double(Number.MAX_VALUE));
  return cast(call('IF', isHuge, NOTHING, value), STRING);
}

/** Each member is cast by Flink's rules too. Undefined if BigQuery's cast of the whole will do. */
function castMembers(value: Value, name: TypeName, each: (member: Value, to: TypeName) => Value): Value | undefined {
  const [type, [first]] = [typeOfFlink(name), name.members];
  if (sameType(value.type, type) || first === undefined) return undefined;
  if (type.kind === 'ARRAY' && name.name === 'ARRAY' && isCall(value, 'ARRAY'))
    return arrayOf(
      value.args.map((item) => each(item, first.type)),
      type.element,
    );
  if (type.kind !== 'STRUCT' || value.type.kind !== 'STRUCT' || value.type.fields.length !== type.fields.length)
    return undefined;
  const members = name.members.map((member, index) => each(fieldValue(value, index), member.type));
  const struct = { ...structOf(members, []), type };
  return isCall(value, 'STRUCT') ? struct : call('IF', call('IS NULL', value), constant(type, null), struct);
}

/** Flink's CAST, or with `safe` its TRY_CAST. */
export function correctedCast(given: Value, name: TypeName, safe: boolean, zone: string): Value {
  const [value, type] = [asFlinkSees(given), typeOfFlink(name)];
  const plain = (from: Value): Value => flinkCast(from, name, safe, zone);
  const isToDecimal = type.kind === 'NUMERIC' || type.kind === 'BIGNUMERIC';
  if (value.type.kind === 'FLOAT64' && isToDecimal) return plain(digitsOf(value));
  if (value.type.kind !== 'STRING')
    return castMembers(value, name, (member, to) => correctedCast(member, to, safe, zone)) ?? plain(value);
  if (!isToDecimal || safe) return plain(respelt(value, type, safe));
  // A text with too many digits is an error, where such a number gives NULL.
  const failure = call('ERROR', call('CONCAT', value, text(' has too many digits for the DECIMAL')));
  return { ...call('CASE', call('IS NULL', value), NOTHING, call('IFNULL', plain(value), failure)), type };
}
