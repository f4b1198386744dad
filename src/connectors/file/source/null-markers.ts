import { PLAIN_NUMBER } from '../../../schema/inference/number-spelling.js';
import { setValue } from '../../../schema/values/record-keys.js';
import { isJsonObject } from '../json/exact-json.js';
import { type FileSourceSettings, nullMarkersOf } from './options.js';

/** A marker in quotes means the string alone, and `-999` means the number too. */
function valuesOf(marker: string): unknown[] {
  if (/^".*"$/s.test(marker)) return [marker.slice(1, -1)];
  return PLAIN_NUMBER.test(marker) && Math.abs(Number(marker)) < 1e15 ? [marker, Number(marker)] : [marker];
}

/** The values that mean NULL in JSON. Undefined if there are none. */
export function jsonNullsOf(settings: Pick<FileSourceSettings, 'nullMarker'>): ReadonlySet<unknown> | undefined {
  const markers = nullMarkersOf(settings);
  return markers.length === 0 ? undefined : new Set(markers.flatMap(valuesOf));
}

/** Turns the marked members of parsed objects into null, in place. The items of a list stay, since none can be NULL. */
export function withNulls<T>(value: T, nulls: ReadonlySet<unknown> | undefined): T {
  if (nulls === undefined) return value;
  if (Array.isArray(value)) for (const item of value) withNulls(item, nulls);
  else if (isJsonObject(value)) {
    for (const key in value) setValue(value, key, nulls.has(value[key]) ? null : withNulls(value[key], nulls));
  }
  return value;
}
