import type { z } from 'zod';
import { OptionsError, suggest } from '../../core/options.js';
import { type Keys, type Parsed, type Parser, wrong } from '../../jobs/spellings/sql-values.js';
import { located, SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';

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
