import type { z } from 'zod';
import { OptionsError, suggest } from '../../core/options.js';
import { located, SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';

/** Reads the text of a `'key' = 'value'` pair. It throws what is wrong, and never the text, which may be a secret. */
export type Parser<Parsed> = (text: string) => Parsed;

/** The keys that a table or a session has. */
export type Keys = Readonly<Record<string, Parser<unknown>>>;

export type Parsed<Known extends Keys> = { readonly [Key in keyof Known]?: ReturnType<Known[Key]> };

export function wrong(problem: string): never {
  throw new SqlError(problem);
}

export const anyText: Parser<string> = (text) => text;

export const list =
  (separator: string): Parser<string[]> =>
  (text) =>
    text.split(separator).flatMap((item) => item.trim().replace(/^`(.*)`$/, '$1') || []);

export const flag: Parser<boolean> = (text) =>
  /^(true|false)$/i.test(text) ? text.length === 4 : wrong("must be 'true' or 'false'");

export const number: Parser<number> = (text) =>
  /^-?\d+(\.\d+)?$/.test(text.trim()) ? Number(text) : wrong('must be a number');

/** As in Flink, neither the case nor the choice between `-` and `_` counts. */
export function choice<const Meaning>(meanings: Readonly<Record<string, Meaning>>): Parser<Meaning> {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  return (text) => {
    const found = Object.entries(meanings).find(([name]) => plain(name) === plain(text));
    return found ? found[1] : wrong(`must be one of '${Object.keys(meanings).join("', '")}'`);
  };
}

export function oneOf<const Name extends string>(...names: Name[]): Parser<Name> {
  return choice(Object.fromEntries(names.map((name) => [name, name])));
}

const UNITS: readonly [RegExp, number][] = [
  [/^(|ms|millis?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** Flink's durations, such as `10 s` or `5min`, in milliseconds. A bare number counts milliseconds. */
export const duration: Parser<number> = (text) => {
  const [, amount, unit = '?'] = /^(\d+(?:\.\d+)?) *([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  return (
    Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? wrong("must be a duration, such as '30 s'"))
  );
};

/** Also holds the value to the rule of the option that it becomes. */
export function checkedBy<Value>(rule: z.ZodType, parse: Parser<Value>): Parser<Value> {
  return (text) => {
    const value = parse(text);
    const problem = value === undefined ? undefined : rule.safeParse(value).error?.issues[0]?.message;
    return problem === undefined ? value : wrong(`is not valid: ${problem}`);
  };
}

export function badProperty(
  { key, at }: Pick<Property, 'key'> & { at?: Property['at'] | undefined },
  problem: string,
): SqlError {
  return new SqlError(`'${key.slice(0, 100)}' ${problem}`, at, 'BAD_OPTIONS');
}

/** A later pair wins over an earlier one, as a hint does over WITH. @param owner - such as `the kafka connector` */
export function parseProperties<Known extends Keys>(
  properties: readonly Property[],
  known: Known,
  owner: string,
): Parsed<Known> {
  const parsed: Record<string, unknown> = {};
  for (const property of properties) {
    const parse = Object.hasOwn(known, property.key) ? known[property.key] : undefined;
    if (parse === undefined) {
      const meant = suggest(property.key, Object.keys(known));
      throw badProperty(
        property,
        `is not an option of ${owner}${meant === undefined ? '' : `. Did you mean '${meant}'?`}`,
      );
    }
    try {
      parsed[property.key] = parse(property.value);
    } catch (error) {
      if (error instanceof UnsupportedSql) throw property.at ? located(error, property.at) : error;
      throw error instanceof SqlError ? badProperty(property, error.reason) : error;
    }
  }
  return parsed as Parsed<Known>;
}

/** The options that have a value. */
export function given<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}

/** Makes a source or a sink, and words a fault in its options by the keys that the user wrote. */
export function inTermsOf<Made>(
  keysByOption: Readonly<Record<string, string>>,
  table: { name: string; at?: Property['at'] | undefined },
  make: () => Made,
): Made {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof OptionsError) || table.at === undefined) throw error;
    const problems = error.problems.map(({ message }) =>
      message.replace(/\b[a-z]\w*\b/g, (word, place) => {
        const isOption = Object.hasOwn(keysByOption, word) && (place === 0 || /[A-Z]/.test(word));
        return isOption ? `'${keysByOption[word]}'` : word;
      }),
    );
    throw new SqlError(`Table ${table.name}: ${problems.join('; ')}`, table.at, 'BAD_OPTIONS');
  }
}
