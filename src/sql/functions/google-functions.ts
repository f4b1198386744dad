import { distance } from 'fastest-levenshtein';
import type { Modifiers, Value } from '../analysis/tree.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import { AGGREGATE_NAMES, aggregateCall } from './aggregates.js';
import { ARRAYS } from './arrays.js';
import { LOGIC } from './logic.js';
import { NUMBERS } from './numbers.js';
import { STRINGS } from './strings.js';
import { TIMES } from './times.js';

const SCALARS = new Map(Object.entries({ ...LOGIC, ...NUMBERS, ...STRINGS, ...ARRAYS, ...TIMES }));

export const GOOGLE_FUNCTION_NAMES: readonly string[] = [...SCALARS.keys(), ...AGGREGATE_NAMES];

export const NO_MODIFIERS: Modifiers = {
  distinct: false,
  ignoreNulls: false,
  orderBy: [],
  limit: undefined,
  over: undefined,
};

/** Real functions lie close together, as SIN and MIN do, so only one slip in the letters of a longer name counts. */
function isSlipFor(name: string, known: string): boolean {
  if (name.length < 4 || !/^\w{4,}$/.test(known) || name[0] !== known[0]) return false;
  if (name.replace(/\D/g, '') !== known.replace(/\D/g, '')) return false;
  const sorted = (word: string): string => Array.from(word).sort().join('');
  return distance(name, known) <= (sorted(name) === sorted(known) ? 2 : 1);
}

export function unknownFunction(name: string, known: readonly string[]): SqlError {
  const meant = known.find((candidate) => isSlipFor(name, candidate));
  return new UnsupportedSql(`the function ${name}`, undefined, meant && `Did you mean ${meant}?`);
}

export function refuseModifiers(name: string, { distinct, ignoreNulls, orderBy, limit, over }: Modifiers): void {
  if (distinct || ignoreNulls || orderBy.length > 0 || limit !== undefined || over !== undefined) {
    throw new SqlError(`${name} is not an aggregate function, so it takes no DISTINCT, ORDER BY, LIMIT or OVER`);
  }
}

/** A call of one of GoogleSQL's functions or operators, with its arguments checked and coerced. */
export function googleCall(name: string, args: readonly Value[], modifiers = NO_MODIFIERS): Value {
  const scalar = SCALARS.get(name);
  if (scalar === undefined) {
    if (AGGREGATE_NAMES.includes(name)) return aggregateCall(name, args, modifiers);
    throw unknownFunction(name, GOOGLE_FUNCTION_NAMES);
  }
  refuseModifiers(name, modifiers);
  return scalar(args, name);
}
