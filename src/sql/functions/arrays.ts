import { callValue, type Value } from '../analysis/tree.js';
import { UnsupportedSql } from '../sql-error.js';
import { BOOL, INT64, isOrdered, settled, type SqlType } from '../types.js';
import { coerce, coercionCost, unify } from './casts.js';
import { placeholders } from './constructors.js';
import { unless } from './host.js';
import { arity, type FunctionTable, noSignature, overloads, type Resolver } from './overloads.js';

function elementType(array: Value, name: string, args: readonly Value[]): SqlType {
  if (array.type.kind === 'JSON') throw new UnsupportedSql('subscripts on JSON', undefined, 'Use JSON_VALUE');
  if (array.type.kind !== 'ARRAY') throw noSignature(name, args);
  return array.type.element;
}

function subscript(first: 0 | 1, isSafe: boolean): Resolver {
  return (args, name) => {
    const [array, index] = arity(args, name, 2);
    const type = settled(elementType(array, name, args));
    if (coercionCost(index, INT64) > 0) throw noSignature(name, args);
    const isInside = `($2 >= ${first} AND $2 < len($1) + ${first})`;
    const element = `CASE WHEN ${isInside} THEN ($1)[$2 + ${1 - first}] END`;
    const duck = isSafe
      ? element
      : unless(`$1 IS NOT NULL AND NOT ${isInside}`, 'Array index is out of bounds', element);
    return callValue(name, [array, coerce(index, INT64)], type, duck);
  };
}

const isMember: Resolver = (args, name) => {
  const [sought, array] = arity(args, name, 2);
  const element =
    array.args.length === 0 && array.kind === 'call' && array.name === 'ARRAY'
      ? sought.type
      : elementType(array, name, args);
  if (!isOrdered(element) || coercionCost(sought, element) === Infinity) throw noSignature(name, args);
  const found = `list_contains($2, $1)${element.kind === 'FLOAT64' ? ' AND NOT isnan($1)' : ''}`;
  const duck = `CASE WHEN coalesce(len($2), 0) = 0 THEN false WHEN ${found} THEN true WHEN $1 IS NOT NULL AND list_count($2) = len($2) THEN false END`;
  return callValue(name, [coerce(sought, element), coerce(array, { kind: 'ARRAY', element })], BOOL, duck);
};

function ofArray(duck: string, result?: SqlType): Resolver {
  return (args, name) => {
    const [array] = arity(args, name, 1);
    elementType(array, name, args);
    return callValue(name, args, result ?? array.type, duck);
  };
}

function series(step: string): string {
  return unless(
    `${step} = 0 OR ($2::DOUBLE - $1) / ${step} > 1048575`,
    'A sequence needs a step, and at most 1048575 elements',
    `generate_series($1, $2, ${step})`,
  );
}

function bound(index: number): Resolver {
  return (args, name) => {
    const [{ type }] = arity(args, name, 1);
    if (type.kind !== 'RANGE') throw noSignature(name, args);
    return callValue(name, args, type.element, `($1).f${index}`);
  };
}

/** NULL elements are left out, with their separators. */
const joined = (list: string): string =>
  `CASE WHEN $1 IS NOT NULL AND $2 IS NOT NULL THEN substring(coalesce(list_aggr(list_transform(list_zip(${list}, list_resize([$2], len($1), $2)), lambda pair: pair[2] || pair[1]), 'string_agg', ''), ''), length($2) + 1) END`;

export const ARRAYS: FunctionTable = {
  '[OFFSET]': subscript(0, false),
  '[ORDINAL]': subscript(1, false),
  '[SAFE_OFFSET]': subscript(0, true),
  '[SAFE_ORDINAL]': subscript(1, true),
  'IN UNNEST': isMember,
  ARRAY_LENGTH: ofArray('len($1)', INT64),
  ARRAY_REVERSE: ofArray('list_reverse($1)'),
  ARRAY_CONCAT: (given, name) => {
    const args = unify(arity(given, name, 1, Infinity), `function ${name}`) as [Value];
    elementType(args[0], name, args);
    return callValue(name, args, args[0].type, `(${placeholders(args).join(' || ')})`);
  },
  ARRAY_TO_STRING: overloads(
    ['ARRAY<STRING>, STRING -> STRING', joined('$1')],
    [
      'ARRAY<STRING>, STRING, STRING -> STRING',
      `CASE WHEN $3 IS NOT NULL THEN ${joined('list_transform(list_zip($1, list_resize([$3], len($1), $3)), lambda item: coalesce(item[1], item[2]))')} END`,
    ],
  ),
  GENERATE_ARRAY: overloads(
    ['INT64, INT64 -> ARRAY<INT64>', series('1')],
    ['INT64, INT64, INT64 -> ARRAY<INT64>', series('$3')],
  ),
  RANGE_START: bound(0),
  RANGE_END: bound(1),
};
