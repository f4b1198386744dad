import type { Value } from '../../../sql/analysis/tree.js';
import { constantText } from '../../../sql/functions/overloads.js';
import { call, integer, unit } from '../terms.js';
import { toTimeType } from '../time-casts.js';
import { formatOf, shift } from '../time-functions.js';
import { ZONELESS } from '../types.js';
import { type Correction, type Corrections, extracted, orNull, rewritten } from './correction.js';

/** Flink takes the date of a text that goes on after a space, and the first day of a bare year or month. */
export function dateText(given: Value): Value {
  return rewritten(
    given,
    [/^ *(\d{4}(?:-\d\d?){0,2})(?: .*)?$/, String.raw`\1`],
    [/^(\d{4})$/, String.raw`\1-1`],
    [/^(\d{4}-\d\d?)$/, String.raw`\1-1`],
  );
}

/** A time or a timestamp with its seconds, which BigQuery needs, and without the digits that it has no room for. */
export function timeText(given: Value): Value {
  return rewritten(given, [/(\.\d{6})\d{1,3}$/, String.raw`\1`], [/^((?:[\d-]+[ T])?\d\d?:\d\d?)$/, String.raw`\1:00`]);
}

function formatText(pattern: Value): string {
  return constantText(formatOf(pattern), 'a date pattern');
}

/** The source of a regular expression for the texts that fit a date pattern. */
function shapeOf(pattern: Value): string {
  return formatText(pattern).replace(/%E\d.|%.|[\\^$.*+?()[\]{}|]/g, (piece) => {
    if (piece === '%%') return '%';
    if (piece === '%E4Y') return String.raw`\d{4}`;
    if (piece.startsWith('%E')) return String.raw`\d\d?\.\d+`;
    return piece.startsWith('%') ? String.raw`\d\d?` : `\\${piece}`;
  });
}

/** Corrects the reading of a text: by `standard` if the call has no pattern, and else by `patterned`. */
function reading(
  standard: (given: Value) => Value,
  patterned: (given: Value, pattern: Value, plain: Parameters<Correction>[1]) => Value,
): Correction {
  return (args, plain) => {
    const [result, [given, pattern]] = [plain(...args), args];
    if (given === undefined) return result;
    return pattern === undefined ? plain(standard(given)) : patterned(given, pattern, plain);
  };
}

/** These functions leave aside whatever follows the pattern. */
function byItsStart(given: Value, pattern: Value, plain: Parameters<Correction>[1]): Value {
  return plain(extracted(given, new RegExp(String.raw`^ *(${shapeOf(pattern)})(?:\D|$)`)), pattern);
}

/** To BigQuery, years of two digits begin in 1969. */
function fromYear2000(time: Value): Value {
  const isEarly = call('<', call('EXTRACT', unit('YEAR'), time), integer(2000));
  return shift(time, call('IF', isEarly, integer(100), integer(0)), unit('YEAR'), 'UTC');
}

const STANDARD_TIMESTAMP = /^ *(\d{4}-\d\d?-\d\d?(?: \d\d?:\d\d?:\d\d?(?:\.\d{1,9})?)?) *$/;

export const TIME_CORRECTIONS: Corrections = {
  TO_DATE: reading(dateText, byItsStart),
  UNIX_TIMESTAMP: reading(timeText, byItsStart),
  // A text in SQL's own form is read whatever the pattern.
  TO_TIMESTAMP: reading(timeText, (given, pattern, plain) => {
    const read = plain(extracted(given, new RegExp(`^(${shapeOf(pattern)})$`)), pattern);
    const fitting = /%y/.test(formatText(pattern)) ? fromYear2000(read) : read;
    return { ...call('IFNULL', fitting, plain(timeText(extracted(given, STANDARD_TIMESTAMP)))), type: ZONELESS };
  }),
  DATE_FORMAT: (args, plain) =>
    plain(
      ...args.map((arg, index) =>
        index === 0 && arg.type.kind === 'STRING' ? toTimeType(timeText(arg), ZONELESS, 'UTC', true) : arg,
      ),
    ),
  TO_TIMESTAMP_LTZ: (args, plain) => orNull(plain(...args)),
};
