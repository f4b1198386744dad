import { callValue, isCall, type Value } from '../../sql/analysis/tree.js';
import { coerce, coercionCost } from '../../sql/functions/casts.js';
import { noSignature } from '../../sql/functions/overloads.js';

/** True for a call that has no GoogleSQL, and so is never pushed down. */
export function isLocalOnly(value: Value): boolean {
  return isCall(value, '[KEY]');
}

/** `map[key]`, or undefined if this is the subscript of an array. */
export function lookUp([map, key]: readonly Value[]): Value | undefined {
  if (map?.type.kind !== 'ARRAY' || map.type.element.kind !== 'STRUCT' || key === undefined) return undefined;
  const [keys, values, third] = map.type.element.fields;
  // A table without declared columns has only the list of pairs, which a whole number indexes.
  if (!keys || !values || third || (!map.type.isMap && key.type.kind === 'INT64')) return undefined;
  if (coercionCost(key, keys.type) === Infinity) throw noSignature('[]', [map, key]);
  const member = (index: number): string => `list_transform($1, lambda entry: entry.f${index})`;
  const duck = `CASE WHEN $2 IS NOT NULL THEN ${member(1)}[list_position(${member(0)}, $2)] END`;
  return callValue('[KEY]', [map, coerce(key, keys.type)], values.type, duck);
}
