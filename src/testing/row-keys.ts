import { textOf } from '../connectors/iterable/row-mark.js';
import type { CheckSettings } from './options.js';

const MOST_LISTED = 5;
const LONGEST_KEY = 200;

/** Rows as texts, which are equal whatever the order of their members and the class of their objects. */
export function keysOf(rows: readonly unknown[], { keyOf }: CheckSettings): string[] {
  return rows.map((row) => textOf(keyOf(row)));
}

/** The keys that are left when each of the others has taken away one that equals it. */
export function without(keys: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const key of others) counts.set(key, (counts.get(key) ?? 0) + 1);
  return keys.filter((key) => {
    const count = counts.get(key) ?? 0;
    counts.set(key, count - 1);
    return count <= 0;
  });
}

/** For example `2 rows missing: 4, 5.` */
export function listed(keys: readonly string[], what: string): string {
  const shown = keys
    .slice(0, MOST_LISTED)
    .map((key) => (key.length > LONGEST_KEY ? `${key.slice(0, LONGEST_KEY)}…` : key));
  return `${keys.length} ${keys.length === 1 ? 'row' : 'rows'} ${what}: ${shown.join(', ')}${keys.length > MOST_LISTED ? ', …' : '.'}`;
}
