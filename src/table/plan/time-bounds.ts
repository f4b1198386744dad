// BigQuery prunes partitions only by a few forms of filter (R22). So a filter on a function of a time is sent
// together with plain bounds on the column. They follow from the filter, and so change no result.
import { isDay } from '../../schema/values/civil-time.js';
import { constant, type Input, isCall, type Selection, type Value } from '../../sql/analysis/tree.js';
import { conjunctsOf } from '../../sql/analysis/walk.js';
import { DAY } from '../../sql/functions/calendar.js';
import { cast } from '../../sql/functions/casts.js';
import { flooredQuotient } from '../../sql/functions/decimals.js';
import { googleCall } from '../../sql/functions/google-functions.js';
import { allTrue } from '../../sql/functions/logic.js';
import { INT64, STRING } from '../../sql/types.js';
import { type ColumnEnd, columnEnd, endOf, isFixed, isTime, type Side } from './time-span.js';

/** Beyond this many alternatives, the bounds would cost more room in a filter than they are worth. */
const MOST_ALTERNATIVES = 400;

const MIRRORED = new Map(Object.entries({ '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' }));
const NEGATED = new Map(Object.entries({ '!=': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' }));
const LIMITS = { lower: '0001-01-01 00:00:00', upper: '9999-12-31 23:59:59.999999' };

function boundOf({ column, side, end: { base, amount } }: ColumnEnd): Value | undefined {
  const [{ type }, isLower] = [column, side === 'lower'];
  if (base === undefined) {
    const at = isLower ? amount : amount + 1n;
    const day = Number(-flooredQuotient(-at, DAY));
    if (!isDay(day) || !isDay(day - 1)) return undefined;
    return googleCall(isLower ? '>=' : '<', [column, constant(type, type.kind === 'DATE' ? day : at)]);
  }
  if (!isTime(base)) return undefined;
  const operator = isLower ? '>=' : '<=';
  if (amount === 0n) return googleCall(operator, [column, cast(base, type)]);
  if (amount > 2n ** 62n || amount < -(2n ** 62n)) return undefined;
  const interval = googleCall('INTERVAL', [constant(INT64, amount), constant({ kind: 'PART' }, 'MICROSECOND')]);
  const instant = { kind: 'TIMESTAMP' } as const;
  // A bound must not fail near the years 1 and 9999, where the filter itself does not.
  const sum = { ...googleCall('TIMESTAMP_ADD', [cast(base, instant), interval]), safe: true };
  const limit = cast(constant(STRING, LIMITS[side]), instant);
  return googleCall(operator, [column, cast(googleCall('IFNULL', [sum, limit]), type)]);
}

function comparisonBounds(operator: string, value: Value, other: Value): Value[] {
  if (isFixed(value)) return isFixed(other) ? [] : comparisonBounds(MIRRORED.get(operator) ?? '', other, value);
  if (!MIRRORED.has(operator) || !isFixed(other)) return [];
  const sides: Side[] = operator === '=' ? ['lower', 'upper'] : [operator.startsWith('>') ? 'lower' : 'upper'];
  const { base, amount } = endOf(other);
  const step = base || operator.endsWith('=') ? 0n : 1n;
  return sides.flatMap((side) => {
    const found = columnEnd(value, { base, amount: side === 'lower' ? amount + step : amount - step }, side);
    return (found && boundOf(found)) ?? [];
  });
}

function anyOf(alternatives: readonly Value[]): Value[] {
  if (alternatives.length > MOST_ALTERNATIVES) return [];
  const each = alternatives.map((alternative) => allTrue(impliedBounds(alternative)));
  if (!each.every((bounds) => bounds !== undefined)) return [];
  return each.length > 1 ? [googleCall('OR', each)] : each;
}

function impliedBounds(condition: Value): Value[] {
  const [first, ...rest] = condition.args;
  if (condition.kind !== 'call' || first === undefined) return [];
  const [second = first, third = first] = rest;
  switch (condition.name) {
    case 'AND':
      return condition.args.flatMap(impliedBounds);
    case 'OR':
      return anyOf(condition.args);
    case 'IN':
      return isFixed(first) ? [] : anyOf(rest.map((item) => ({ ...condition, name: '=', args: [first, item] })));
    case 'BETWEEN':
      return [...comparisonBounds('>=', first, second), ...comparisonBounds('<=', first, third)];
    case 'NOT': {
      const name = first.kind === 'call' && NEGATED.get(first.name);
      return name ? impliedBounds({ ...first, name }) : [];
    }
    default:
      return comparisonBounds(condition.name, first, second);
  }
}

/** True for a comparison of a column itself with fixed values, by which BigQuery prunes as it stands. */
export function isPlainComparison(condition: Value): boolean {
  if (isCall(condition, 'AND', 'OR')) return condition.args.every(isPlainComparison);
  const varying = condition.args.filter((arg) => !isFixed(arg));
  return (
    isCall(condition, 'BETWEEN', 'IN', ...MIRRORED.keys()) && varying.length === 1 && varying[0]?.kind === 'column'
  );
}

/** The bounds on time columns that follow from these conditions, and that they do not state plainly. */
export function timeBounds(conditions: readonly Value[]): Value[] {
  return conditions.filter((condition) => !isPlainComparison(condition)).flatMap(impliedBounds);
}

function bounded(condition: Value | undefined): Value | undefined {
  const conditions = conjunctsOf(condition);
  const bounds = timeBounds(conditions);
  return bounds.length === 0 ? condition : allTrue([...conditions, ...bounds]);
}

function boundedJoins(input: Input): Input {
  if (input.kind !== 'join') return input;
  return { ...input, left: boundedJoins(input.left), right: boundedJoins(input.right), on: bounded(input.on) };
}

export function withTimeBounds(selection: Selection): Selection {
  return { ...selection, from: selection.from && boundedJoins(selection.from), where: bounded(selection.where) };
}
