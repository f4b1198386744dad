import { callValue, type Value } from '../analysis/tree.js';
import { duckString } from '../render/duckdb-text.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import { STRING } from '../types.js';
import { cast, unify } from './casts.js';
import { placeholders } from './constructors.js';
import { fail, unless } from './host.js';
import {
  arity,
  constantText,
  type FunctionTable,
  noSignature,
  type Overload,
  overloads,
  type Resolver,
} from './overloads.js';
import { countGroups } from './regular-expressions.js';

/** Unicode's White_Space. */
const BLANKS = duckString(
  '\t\n\v\f\r \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000',
);

/** BigQuery counts a position of 0, or one before the start, as 1. */
const START =
  'CASE WHEN $2 > 0 THEN least($2, 1e9::BIGINT) WHEN $2 < 0 AND $2 >= -length($1) THEN length($1) + $2 + 1 WHEN $2 IS NOT NULL THEN 1 END';

function counted(count: string, result: (count: string) => string): string {
  return unless(
    `${count} < 0`,
    'A length or a count cannot be negative',
    result(`CASE WHEN ${count} > 1e9 THEN 1e9::BIGINT ELSE ${count} END`),
  );
}

function trimming(name: string): Resolver {
  return overloads(['STRING -> STRING', `${name}($1, ${BLANKS})`], ['STRING, STRING -> STRING', `${name}($1, $2)`]);
}

function padding(name: string): Resolver {
  const padded = (pattern: string): string =>
    unless(
      `$2 < 0 OR $2 > 1048576 OR ${pattern} = ''`,
      'The length or the pattern of the padding is out of range',
      `${name}($1, $2::INTEGER, ${pattern})`,
    );
  return overloads(['STRING, INT64 -> STRING', padded("' '")], ['STRING, INT64, STRING -> STRING', padded('$3')]);
}

function hashing(duck: string): Resolver {
  return overloads(...['STRING', 'BYTES'].map((kind): Overload => [`${kind} -> BYTES`, `from_hex(${duck}($1))`]));
}

/** The resolver's call, with other SQL for DuckDB. */
function withDuck(call: Value, duck: string): Value {
  return call.kind === 'call' ? { ...call, duck } : call;
}

const concatenate: Resolver = (given, name) => {
  const kinds = new Set(arity(given, name, 1, Infinity).map(({ type }) => type.kind));
  if (kinds.has('ARRAY') && name === 'CONCAT') throw noSignature(name, given);
  const args =
    kinds.has('BYTES') || kinds.has('ARRAY') ? unify(given, `operator ${name}`) : given.map((arg) => cast(arg, STRING));
  return callValue(name, args, (args[0] as Value).type, `(${placeholders(args).join(' || ')})`);
};

const matchesPattern = overloads(['STRING, STRING -> BOOL', "($1 LIKE $2 ESCAPE '\\')"]);

const like: Resolver = (args, name) => {
  const [, pattern] = args;
  if (
    pattern?.kind === 'constant' &&
    typeof pattern.value === 'string' &&
    pattern.value.replace(/\\[^]/g, '').endsWith('\\')
  ) {
    throw new SqlError('LIKE pattern ends with a backslash');
  }
  return matchesPattern(args, name);
};

function extracting(signature: string, duck: (group: number) => string): Resolver {
  const resolve = overloads([signature, '']);
  return (args, name) => {
    const call = resolve(args, name);
    const groups = countGroups(constantText(args[1], `a pattern in ${name}`));
    if (groups > 1)
      throw new SqlError(
        'Regular expressions passed into extraction functions must not have more than 1 capturing group',
      );
    return withDuck(call, duck(groups));
  };
}

const readsJson = overloads(['STRING, STRING -> STRING', ''], ['JSON, STRING -> STRING', '']);

const JSON_TEXT = String.raw`(?:[^"\\]|\\.)*`;
const TEXTS_AND_NUMBERS = duckString(String.raw`"(${JSON_TEXT})"|(-?\d[\d.eE+-]*)`);

/** DuckDB also takes NaN, the infinities and a last comma for JSON. */
const BEYOND_JSON = duckString(String.raw`^(?:[^"]|"${JSON_TEXT}")*(?:,\s*[}\]]|(?i:nan|inf))`);

const jsonValue: Resolver = (args, name) => {
  const call = readsJson(args, name);
  const path = constantText(args[1], `a path in ${name}`);
  if (!/^\$(\.\w+|\[\d+\])*$/.test(path)) throw new UnsupportedSql(`the JSON path ${JSON.stringify(path)}`);
  // DuckDB would round a number to a double, so such a one is put in quotes first.
  const quoted = `regexp_replace($1, ${TEXTS_AND_NUMBERS}, ${duckString(String.raw`"\1\2"`)}, 'g')`;
  const number = call.args[0]?.type.kind === 'STRING' ? `WHEN 'DOUBLE' THEN json_extract_string(${quoted}, $2)` : '';
  const scalar = `CASE json_type($1, $2) WHEN 'OBJECT' THEN NULL WHEN 'ARRAY' THEN NULL ${number} ELSE json_extract_string($1, $2) END`;
  return withDuck(call, `CASE WHEN json_valid($1) THEN ${scalar} END`);
};

const characterCount = overloads(['STRING -> INT64', 'length($1)']);
const byteCount = overloads(['STRING -> INT64', 'strlen($1)'], ['BYTES -> INT64', 'octet_length($1)']);
const substring = overloads(
  ['STRING, INT64 -> STRING', `substring($1, ${START})`],
  ['STRING, INT64, INT64 -> STRING', counted('$3', (count) => `substring($1, ${START}, ${count})`)],
);

export const STRINGS: FunctionTable = {
  '||': concatenate,
  CONCAT: concatenate,
  LIKE: like,
  LENGTH: overloads(['STRING -> INT64', 'length($1)'], ['BYTES -> INT64', 'octet_length($1)']),
  CHAR_LENGTH: characterCount,
  CHARACTER_LENGTH: characterCount,
  BYTE_LENGTH: byteCount,
  OCTET_LENGTH: byteCount,
  // DuckDB maps one character to one, so it would not turn ß into SS.
  UPPER: overloads(['STRING -> STRING', (text: string) => text.toUpperCase()]),
  LOWER: overloads(['STRING -> STRING', (text: string) => text.toLowerCase()]),
  SUBSTR: substring,
  SUBSTRING: substring,
  LEFT: overloads(['STRING, INT64 -> STRING', counted('$2', (count) => `left($1, ${count})`)]),
  RIGHT: overloads(['STRING, INT64 -> STRING', counted('$2', (count) => `right($1, ${count})`)]),
  TRIM: trimming('trim'),
  LTRIM: trimming('ltrim'),
  RTRIM: trimming('rtrim'),
  LPAD: padding('lpad'),
  RPAD: padding('rpad'),
  REPEAT: overloads([
    'STRING, INT64 -> STRING',
    unless(
      '$2 < 0 OR strlen($1) * $2::DOUBLE > 1048576',
      'The output of REPEAT must be from 0 to 1 MB long',
      'repeat($1, $2)',
    ),
  ]),
  REVERSE: overloads(['STRING -> STRING', (text: string) => Array.from(text).reverse().join('')]),
  REPLACE: overloads(['STRING, STRING, STRING -> STRING', 'replace($1, $2, $3)']),
  STARTS_WITH: overloads(['STRING, STRING -> BOOL', 'prefix($1, $2)']),
  ENDS_WITH: overloads(['STRING, STRING -> BOOL', 'suffix($1, $2)']),
  STRPOS: overloads(['STRING, STRING -> INT64', 'strpos($1, $2)']),
  SPLIT: overloads(
    ['STRING -> ARRAY<STRING>', "string_split($1, ',')"],
    ['STRING, STRING -> ARRAY<STRING>', 'CASE WHEN $2 IS NOT NULL THEN string_split($1, $2) END'],
  ),
  REGEXP_CONTAINS: overloads(['STRING, STRING -> BOOL', 'regexp_matches($1, $2)']),
  REGEXP_REPLACE: overloads(['STRING, STRING, STRING -> STRING', "regexp_replace($1, $2, $3, 'g')"]),
  REGEXP_EXTRACT: extracting('STRING, STRING -> STRING', (group) => `regexp_extract_all($1, $2, ${group})[1]`),
  REGEXP_EXTRACT_ALL: extracting('STRING, STRING -> ARRAY<STRING>', (group) => `regexp_extract_all($1, $2, ${group})`),
  TO_HEX: overloads(['BYTES -> STRING', 'lower(hex($1))']),
  FROM_HEX: overloads(['STRING -> BYTES', 'from_hex($1)']),
  TO_BASE64: overloads(['BYTES -> STRING', 'to_base64($1)']),
  FROM_BASE64: overloads([
    'STRING -> BYTES',
    (text: string) =>
      /^[\w+/-]*={0,2}$/.test(text) ? Buffer.from(text, 'base64') : fail('Failed to decode invalid base64 string'),
  ]),
  MD5: hashing('md5'),
  SHA1: hashing('sha1'),
  SHA256: hashing('sha256'),
  GENERATE_UUID: overloads(['-> STRING', 'uuid()::VARCHAR']),
  JSON_VALUE: jsonValue,
  JSON_EXTRACT_SCALAR: jsonValue,
  PARSE_JSON: overloads([
    'STRING -> JSON',
    unless(`regexp_matches($1, ${BEYOND_JSON})`, 'Invalid JSON', 'json($1)::VARCHAR'),
  ]),
  TO_JSON_STRING: (args, name) => {
    if (arity(args, name, 1)[0].type.kind !== 'JSON') throw new UnsupportedSql('TO_JSON_STRING of anything but JSON');
    return callValue(name, args, STRING, "coalesce($1, 'null')");
  },
  ST_ASTEXT: overloads(['GEOGRAPHY -> STRING', '$1']),
};
