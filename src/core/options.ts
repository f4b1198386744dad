import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { BqStreamError } from './errors.js';
import { folded } from './text.js';

/** The known name that a misspelt one most likely means. */
export function suggest(name: string, known: Iterable<string>): string | undefined {
  const given = folded(name);
  let best: string | undefined;
  let bestScore = Math.max(2, Math.floor(given.length / 3)) + 1;
  for (const candidate of known) {
    const wanted = folded(candidate);
    const isPart = given.length >= 5 && wanted.length >= 5 && (wanted.includes(given) || given.includes(wanted));
    const score = Math.min(distance(given, wanted), isPart ? 2.5 : Infinity);
    if (score < bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') {
    const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
    return issue.keys
      .map((key) => {
        const meant = suggest(key, known);
        return `unknown option ${JSON.stringify(key)}${meant === undefined ? '' : ` (did you mean "${meant}"?)`}`;
      })
      .join('; ');
  }
  if (issue.input !== undefined) return undefined;
  if (issue.code === 'invalid_value')
    return `is required; give ${issue.values.map((v) => `'${String(v)}'`).join(' or ')}`;
  return issue.code === 'invalid_type' ? 'is required' : undefined;
}

/** One thing that is wrong with an options object. */
export interface OptionProblem {
  /** The keys that lead to the option; for an unknown one, its name comes last. */
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** A `BAD_OPTIONS` error that also says which keys are at fault, so that a job file can name their lines. */
export class OptionsError extends BqStreamError {
  constructor(
    subject: string,
    readonly problems: readonly OptionProblem[],
  ) {
    super('BAD_OPTIONS', `${subject}: ${problems.map(({ message }) => message.replace(/\.$/, '')).join('; ')}.`);
  }
}

/**
 * Checks options against their schema, which should be a `z.strictObject` with a `.describe()` on
 * each key. Messages never repeat a value, since it may be a secret.
 *
 * @param subject - the function that was given the options
 */
export function parseOptions<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  subject: string,
): z.output<Schema> {
  const result = schema.safeParse(input ?? {}, { error: describeIssue });
  if (result.success) return result.data;
  const problems = result.error.issues.map((issue): OptionProblem => {
    const place = issue.path.map(String).join('.');
    const separator = issue.message.startsWith('is ') ? ' ' : ': ';
    return {
      path: issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path,
      message: place === '' ? issue.message : place + separator + issue.message,
    };
  });
  throw new OptionsError(subject, problems);
}

/** An option whose value is an object with the given methods, such as a store or a client. It is not copied. */
export function objectWith<T>(expected: string, ...methods: string[]): z.ZodCustom<T, T> {
  return z.custom<T>(
    (value) =>
      typeof value === 'object' &&
      value !== null &&
      methods.every((method) => typeof (value as Record<string, unknown>)[method] === 'function'),
    { error: (issue) => (issue.input === undefined ? `is required; give ${expected}` : `must be ${expected}`) },
  );
}
