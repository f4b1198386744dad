import type { Value } from '../../sql/analysis/tree.js';
import { cast, coerce } from '../../sql/functions/casts.js';
import { arrayOf } from '../../sql/functions/constructors.js';
import { arity, constantText, noSignature } from '../../sql/functions/overloads.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import { STRING } from '../../sql/types.js';
import { asRe2, withOnlyGroup } from './regular-expressions.js';
import { call, integer, type Lowering, type Lowerings, NOTHING, same, text } from './terms.js';

function strings(args: readonly Value[], name: string): Value[] {
  if (args.some(({ type }) => type.kind !== 'STRING' && type.kind !== 'NULL')) throw noSignature(name, args);
  return args.map((arg) => coerce(arg, STRING));
}

export function isNatural(value: Value): boolean {
  return value.kind === 'constant' && typeof value.value === 'bigint' && value.value >= 0n;
}

/** To Flink a backslash is just a character, and to BigQuery an escape. */
function withPlainBackslashes(value: Value): Value {
  if (value.kind === 'constant' && typeof value.value === 'string') return text(value.value.replaceAll('\\', '\\\\'));
  return call('REPLACE', value, text('\\'), text('\\\\'));
}

function withEscape(pattern: string, escape: string): string {
  if (Array.from(escape).length !== 1) throw new SqlError('ESCAPE takes one character');
  const characters = Array.from(pattern);
  let translated = '';
  for (let index = 0; index < characters.length; index++) {
    const isEscaped = characters[index] === escape;
    const character = characters[isEscaped ? ++index : index] ?? '';
    if (isEscaped && ![escape, '%', '_'].includes(character))
      throw new SqlError('In the pattern, the ESCAPE character must come before %, _ or itself');
    translated += character === '\\' || (isEscaped && '%_'.includes(character)) ? `\\${character}` : character;
  }
  return translated;
}

const like: Lowering = (args, name) => {
  const [value, pattern] = arity(strings(args, name), name, 2, 3);
  if (args[2] === undefined) return call(name, value, withPlainBackslashes(pattern));
  return call(
    name,
    value,
    text(withEscape(constantText(pattern, 'ESCAPE with a pattern'), constantText(args[2], 'an ESCAPE character'))),
  );
};

/** Flink gives NULL for a negative length, and nothing for a start before the text. */
const substring: Lowering = (args, name) => {
  const [value, start] = arity(args, name, 2, 3);
  const length = args[2];
  let result = call('SUBSTR', ...args);
  if (!isNatural(start))
    result = call(
      'IF',
      call('<', start, call('UNARY -', call('LENGTH', value))),
      call('LEFT', result, integer(0)),
      result,
    );
  return length && !isNatural(length) ? call('IF', call('<', length, integer(0)), NOTHING, result) : result;
};

const counted: Lowering = (args, name) => {
  const [value, count] = arity(args, name, 2);
  return call(name, value, isNatural(count) ? count : call('GREATEST', count, integer(0)));
};

/** Only spaces, where BigQuery trims all white space. */
const trim: Lowering = (args, name) => call(name, arity(args, name, 1, 2)[0], args[1] ?? text(' '));

const position: Lowering = (args, name) => {
  const [sought, value] = arity(args, name, 2, 3);
  if (args[2] === undefined) return call('STRPOS', value, sought);
  const start = call('GREATEST', args[2], integer(1));
  const found = call('STRPOS', call('SUBSTR', value, start), sought);
  // Flink finds an empty text at 1, wherever it starts to look.
  const isFinal = call('OR', call('=', found, integer(0)), call('=', sought, text('')));
  return call('IF', isFinal, found, call('+', found, call('-', start, integer(1))));
};

/** A number stands for the character with that code. */
function separatorOf(given: Value): Value {
  if (given.type.kind !== 'INT64') return given;
  if (given.kind !== 'constant' || !isNatural(given) || Number(given.value) > 127)
    throw new UnsupportedSql('a number as a separator, unless it is the literal code of an ASCII character');
  return text(String.fromCharCode(Number(given.value)));
}

const hash: Lowering = (args, name) => call('TO_HEX', call(name, ...strings(args, name)));

export const STRING_FUNCTIONS: Lowerings = {
  ...Object.fromEntries(
    ['UPPER', 'LOWER', 'CHAR_LENGTH', 'CHARACTER_LENGTH', 'REPLACE', 'REVERSE', 'LPAD', 'RPAD'].map((name) => [
      name,
      same(),
    ]),
  ),
  ...Object.fromEntries(['TRIM', 'LTRIM', 'RTRIM'].map((name) => [name, trim])),
  ...Object.fromEntries(['LEFT', 'RIGHT', 'REPEAT'].map((name) => [name, counted])),
  ...Object.fromEntries(['MD5', 'SHA1', 'SHA256'].map((name) => [name, hash])),
  LIKE: like,
  '||': (args, name) => call(name, ...strings(args, name)),
  CONCAT: (args, name) => call(name, ...strings(args, name)),
  CONCAT_WS: (args, name) => {
    const [separator, ...parts] = arity(strings(args, name), name, 1, Infinity);
    return call('ARRAY_TO_STRING', arrayOf(parts, STRING), separator);
  },
  SUBSTRING: substring,
  SUBSTR: substring,
  POSITION: position,
  LOCATE: position,
  INSTR: (args, name) => {
    if (args.length > 2) throw new UnsupportedSql(`${name} with a start`, undefined, 'Use LOCATE');
    return call('STRPOS', ...args);
  },
  STARTSWITH: same('STARTS_WITH'),
  ENDSWITH: same('ENDS_WITH'),
  SPLIT_INDEX: (args, name) => {
    const [value, separator, index] = arity(args, name, 3);
    return call('[SAFE_OFFSET]', call('SPLIT', call('NULLIF', value, text('')), separatorOf(separator)), index);
  },
  REGEXP: (args, name) => {
    const [value, pattern] = arity(args, name, 2);
    return call('REGEXP_CONTAINS', value, asRe2(pattern));
  },
  REGEXP_REPLACE: (args, name) => {
    const [value, pattern, replacement] = arity(args, name, 3);
    return call(name, value, asRe2(pattern), withPlainBackslashes(replacement));
  },
  REGEXP_EXTRACT: (args, name) => {
    const [value, pattern] = arity(args, name, 2, 3);
    const group = args[2] ?? integer(0);
    if (group.kind !== 'constant' || group.type.kind !== 'INT64')
      throw new UnsupportedSql(`a group in ${name} that is not a number literal`);
    const only = withOnlyGroup(constantText(asRe2(pattern), `a pattern in ${name}`), Number(group.value ?? -1));
    return only === undefined ? coerce(NOTHING, STRING) : call(name, value, text(only));
  },
  JSON_VALUE: (args, name) => {
    const [value, path] = arity(args, name, 2);
    return call(name, value, text(constantText(path, `a path in ${name}`).replace(/^(lax|strict) +/i, '')));
  },
  TO_BASE64: (args, name) => call(name, cast(arity(args, name, 1)[0], { kind: 'BYTES' })),
  UUID: same('GENERATE_UUID'),
};
