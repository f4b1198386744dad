import { SqlError } from '../../sql/sql-error.js';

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

/** Flink writes "not set" as an empty string, or as a number that cannot be meant. */
export function unless<Value>(unset: string, parse: Parser<Value>): Parser<Value | undefined> {
  return (text) => (text.trim() === unset ? undefined : parse(text));
}
