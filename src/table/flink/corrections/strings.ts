import type { Value } from '../../../sql/analysis/tree.js';
import { isNatural } from '../string-functions.js';
import { call, integer, NOTHING, text } from '../terms.js';
import { type Correction, type Corrections, orNull, rewritten } from './correction.js';

/** Flink reads a backslash as an escape only in a pattern that has an underscore. */
const like: Correction = (args, plain) => {
  const result = plain(...args);
  const [[, given, escape], [value, unescaped]] = [args, result.args] as [[Value, Value, Value?], [Value, Value]];
  if (escape !== undefined) return result;
  const escaped = rewritten(given, [/\\([\\%_])|(\\)/g, String.raw`\\\1\2`]);
  if (given.kind === 'constant')
    return typeof given.value === 'string' && given.value.includes('_') ? call('LIKE', value, escaped) : result;
  return call('LIKE', value, call('IF', call('>', call('STRPOS', given, text('_')), integer(0)), escaped, unescaped));
};

/** NULL for a negative length, or for nothing to pad with. */
const padding: Correction = (args, plain) => {
  const [value, length, filler] = plain(...args).args as [Value, Value, Value?];
  const natural = isNatural(length) ? length : call('IF', call('<', length, integer(0)), NOTHING, length);
  if (filler === undefined) return plain(value, natural);
  return plain(value, natural, filler.kind === 'constant' && filler.value ? filler : call('NULLIF', filler, text('')));
};

/** BigQuery stops reading at the value that it looks for, where Flink gives NULL for any text that is not JSON. */
const wholeJson: Correction = (args, plain) => {
  const result = plain(...args);
  // PARSE_JSON also refuses a number that it would round.
  const shortened = rewritten(result.args[0] as Value, [/(\d{4})\d+/g, String.raw`\1`]);
  return call('IF', call('IS NULL', orNull(call('PARSE_JSON', shortened))), NOTHING, result);
};

export const STRING_CORRECTIONS: Corrections = { JSON_VALUE: wholeJson, LIKE: like, LPAD: padding, RPAD: padding };
