// A correction turns the plain GoogleSQL for a function into one that also answers as Flink does at the edges.
// The plain text stays apart and as it is, because the fingerprints in stored checkpoints are made from it.
import { constant, type Value } from '../../../sql/analysis/tree.js';
import { STRING } from '../../../sql/types.js';
import { call, text } from '../terms.js';

/** @param plain - lowers a call of the same function without the correction */
export type Correction = (args: readonly Value[], plain: (...args: Value[]) => Value) => Value;

export type Corrections = Readonly<Record<string, Correction>>;

function patternOf({ source, flags }: RegExp): Value {
  const kept = flags.replace('g', '');
  return text(kept === '' ? source : `(?${kept})${source}`);
}

/**
 * The text after each replacement in turn. A constant stays one, so that BigQuery can prune partitions by it.
 * Patterns must mean the same to RE2 and to JavaScript. In a replacement, `\1` is a group.
 */
export function rewritten(value: Value, ...replacements: readonly (readonly [RegExp, string])[]): Value {
  return replacements.reduce((given, [pattern, replacement]) => {
    if (given.kind !== 'constant') return call('REGEXP_REPLACE', given, patternOf(pattern), text(replacement));
    const inJavaScript = replacement.replace(/\\(.)/g, (_, next: string) => (next === '\\' ? next : `$0${next}`));
    return typeof given.value === 'string' ? text(given.value.replace(pattern, inJavaScript)) : given;
  }, value);
}

/** The pattern's one group, or NULL. A constant stays one. */
export function extracted(value: Value, pattern: RegExp): Value {
  if (value.kind !== 'constant') return call('REGEXP_EXTRACT', value, patternOf(pattern));
  return constant(STRING, typeof value.value === 'string' ? (pattern.exec(value.value)?.[1] ?? null) : null);
}

/** The call, giving NULL where it would fail. */
export function orNull(value: Value): Value {
  return value.kind === 'call' ? { ...value, safe: true } : value;
}
