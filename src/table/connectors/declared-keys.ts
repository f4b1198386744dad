// The WITH keys of a kind of table, from the declarations of its source and sinks.
import type { z } from 'zod';
import type { Connector } from '../../jobs/connector.js';
import type { Options } from '../../jobs/description.js';
import { CONNECTORS } from '../../jobs/registry.js';
import { setOption } from '../../jobs/spellings/flag.js';
import { namesIn } from '../../jobs/spellings/spelling.js';
import { anyText, type Keys, type Parser } from '../../jobs/spellings/sql-values.js';
import { checkedBy, given } from './properties.js';

/** The values that `'connector'` may have. */
export const SQL_NAMES = [...new Set(CONNECTORS.flatMap(({ sql }) => sql?.name ?? []))];

export function connectorsNamed(name: string): Connector[] {
  return CONNECTORS.filter(({ sql }) => sql?.name === name);
}

/** The keys that are one option each. */
export function plainKeysOf(
  connectors: readonly Connector[],
): { key: string; option: string; parse: Parser<unknown> }[] {
  return namesIn(connectors.flatMap(({ groups }) => groups)).flatMap(({ name, option, parse }) =>
    parse ? [{ key: name, option, parse }] : [],
  );
}

/** @param rules - by option; with them, a wrong value is refused at its own place in the statement */
export function keysOf(connectors: readonly Connector[], rules: Readonly<Record<string, z.ZodType>> = {}): Keys {
  const plain = plainKeysOf(connectors).map(({ key, option, parse }) => {
    const rule = rules[option];
    return [key, rule ? checkedBy(rule, parse) : parse] as const;
  });
  const others = connectors.flatMap(({ sql }) => Object.entries(sql?.keys ?? {}));
  return Object.fromEntries([['connector', anyText] as const, ...plain, ...others]);
}

/** Of two keys for one option, the one that is declared later wins. */
export function optionsOfKeys(connectors: readonly Connector[], keys: Options): Options {
  const options: Options = {};
  for (const { key, option } of plainKeysOf(connectors)) {
    if (keys[key] !== undefined) setOption(options, option, keys[key]);
  }
  for (const { sql } of connectors) Object.assign(options, given(sql?.combine?.(keys) ?? {}));
  return options;
}

/** For errors, which should name what the user wrote. */
export function keysByOption(connectors: readonly Connector[]): Record<string, string> {
  return Object.fromEntries(plainKeysOf(connectors).map(({ key, option }) => [option, key]));
}
