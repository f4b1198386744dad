import { columnTypeOf } from '../../schema/table-schema.js';
import { cast, unify } from '../functions/casts.js';
import { GOOGLE_FUNCTION_NAMES, googleCall, unknownFunction } from '../functions/google-functions.js';
import { invalid, readInteger } from '../functions/text-forms.js';
import { SqlError } from '../sql-error.js';
import type { Literal, TypeName } from '../syntax/ast.js';
import { BOOL, INT64, NULL, type SqlType, STRING } from '../types.js';
import type { Dialect } from './dialect.js';
import { constant, type Value } from './tree.js';

function typeOf({ name, members, at }: TypeName): SqlType {
  const fields = members.map((member) => ({ name: member.name, type: typeOf(member.type) }));
  const element = fields.length === 1 ? fields[0]?.type : undefined;
  if (name === 'STRUCT') return { kind: name, fields };
  if (name === 'ARRAY' && element && element.kind !== 'ARRAY') return { kind: name, element };
  if (name === 'RANGE' && element && ['DATE', 'DATETIME', 'TIMESTAMP'].includes(element.kind))
    return { kind: name, element };
  const kind = name === 'FLOAT' || name === 'DOUBLE' ? undefined : columnTypeOf(name);
  if (kind === undefined || kind === 'RECORD' || kind === 'RANGE') throw new SqlError(`Type not found: ${name}`, at);
  return { kind };
}

function literal({ type, text }: Literal): Value {
  switch (type) {
    case 'null':
      return constant(NULL, null);
    case 'boolean':
      return constant(BOOL, text === 'TRUE');
    case 'integer':
      return constant(INT64, readInteger(text));
    case 'decimal':
    case 'float':
      return constant(
        { kind: 'FLOAT64' },
        Number.isFinite(Number(text)) ? Number(text) : invalid('FLOAT64', text),
        text,
      );
    case 'string':
      return constant(STRING, text, text);
    case 'bytes':
      return constant({ kind: 'BYTES' }, Buffer.from(text, 'latin1'));
    case 'part':
      return constant({ kind: 'PART' }, text);
  }
}

export const googleDialect: Dialect = {
  name: 'google',
  typeOf,
  literal,
  typedLiteral(type, text) {
    return type.name === 'JSON'
      ? googleCall('PARSE_JSON', [constant(STRING, text)])
      : cast(constant(STRING, text), typeOf(type));
  },
  cast(value, type, safe) {
    if (type.parameters.length > 0) throw new SqlError('Parameterized types are not allowed in CAST expressions');
    return cast(value, typeOf(type), safe);
  },
  checkName(name) {
    if (!GOOGLE_FUNCTION_NAMES.includes(name)) throw unknownFunction(name, GOOGLE_FUNCTION_NAMES);
  },
  call(name, args, modifiers) {
    const value = googleCall(name, args, modifiers);
    // Only NULL itself and ERROR() have no type. What is computed from them is an INT64.
    return value.kind === 'call' && value.type.kind === 'NULL' && name !== 'ERROR' ? cast(value, INT64) : value;
  },
  unify,
};
