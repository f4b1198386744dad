import type { TableField } from '../../core/field.js';
import { suggest } from '../../core/options.js';
import { DECIMAL_DIGITS } from '../../schema/table-schema.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { TypeName } from '../../sql/syntax/ast.js';
import { fieldOfType, isPlain, type PlainKind, type PlainType, type SqlType } from '../../sql/types.js';

const KINDS = new Map(
  Object.entries({
    INT64: 'BIGINT INT INTEGER SMALLINT TINYINT',
    FLOAT64: 'DOUBLE FLOAT REAL',
    NUMERIC: 'DECIMAL DEC NUMERIC',
    STRING: 'STRING VARCHAR CHAR',
    BYTES: 'BYTES VARBINARY BINARY',
    BOOL: 'BOOLEAN',
    DATE: 'DATE',
    TIME: 'TIME',
    TIMESTAMP: 'TIMESTAMP TIMESTAMP_LTZ',
  }).flatMap(([kind, names]) => names.split(' ').map((name) => [name, kind as PlainKind] as const)),
);

/** Flink's TIMESTAMP. Its TIMESTAMP_LTZ is BigQuery's TIMESTAMP. */
export const ZONELESS: PlainType = { kind: 'TIMESTAMP', zoneless: true };

export const NESTED_ARRAYS = 'arrays of arrays or maps, which BigQuery cannot store';

/** The precision and scale of a DECIMAL, with Flink's defaults. */
export function decimalDigits({ parameters: [precision = 10, scale = 0], at }: TypeName): [number, number] {
  if (precision < 1 || precision > 38 || scale > precision)
    throw new SqlError('A DECIMAL has 1 to 38 digits, and no more after the point', at);
  return [precision, scale];
}

function plainType(type: TypeName, kind: PlainKind): PlainType {
  if (kind === 'TIMESTAMP')
    return { kind, zoneless: type.name === 'TIMESTAMP', scale: Math.min(6, type.parameters[0] ?? 6) };
  if (kind !== 'NUMERIC') return { kind };
  const [precision, scale] = decimalDigits(type);
  const most = DECIMAL_DIGITS.NUMERIC;
  return { kind: scale <= most.scale && precision - scale <= most.whole ? kind : 'BIGNUMERIC', scale };
}

/** The members of a ROW, or the key and the value of a MAP, which BigQuery keeps as a list of records. */
function namedMembers({
  name,
  members,
  at,
}: TypeName): { name: string; type: TypeName; description?: string | undefined }[] {
  if (name === 'MAP' && members.length !== 2) throw new SqlError('A MAP has two types: MAP<STRING, INT>', at);
  return members.map((member, index) => {
    const memberName = name === 'MAP' ? ['key', 'value'][index] : member.name;
    if (memberName === undefined) throw new SqlError('Each field of a ROW needs a name: ROW<id INT>', member.type.at);
    return { ...member, name: memberName };
  });
}

/** The BigQuery type that holds a Flink type's values. */
export function typeOfFlink(type: TypeName): SqlType {
  const { name, members, at } = type;
  const kind = KINDS.get(name);
  if (kind) return plainType(type, kind);
  if (name === 'ROW' || name === 'MAP') {
    const struct: SqlType = {
      kind: 'STRUCT',
      fields: namedMembers(type).map((member) => ({ name: member.name, type: typeOfFlink(member.type) })),
    };
    return name === 'ROW' ? struct : { kind: 'ARRAY', element: struct, isMap: true };
  }
  if (name === 'ARRAY' && members[0] && members.length === 1) {
    const element = typeOfFlink(members[0].type);
    if (element.kind === 'ARRAY') throw new UnsupportedSql(NESTED_ARRAYS, at, 'Put a ROW between them');
    return { kind: 'ARRAY', element };
  }
  const meant =
    { INT64: 'BIGINT', FLOAT64: 'DOUBLE', STRUCT: 'ROW', DATETIME: 'TIMESTAMP', JSON: 'STRING' }[name] ??
    suggest(name, KINDS.keys());
  throw new UnsupportedSql(`the type ${name}`, at, meant && `Did you mean ${meant}?`);
}

/** The column that a new table gets for a declared one. */
export function fieldOfFlink(name: string, type: TypeName, description?: string): TableField {
  const item = type.name === 'ARRAY' ? (type.members[0]?.type ?? type) : type;
  const plain = fieldOfType(name, typeOfFlink(type));
  const [precision, scale] = KINDS.get(item.name) === 'NUMERIC' ? decimalDigits(item) : [];
  return {
    ...plain,
    ...(type.notNull && plain.mode === undefined && { mode: 'REQUIRED' }),
    ...(plain.fields && {
      fields: namedMembers(item).map((member) => fieldOfFlink(member.name, member.type, member.description)),
    }),
    ...(precision !== undefined && !(precision === 38 && scale === 9) && { precision, scale }),
    ...(description !== undefined && { description }),
  };
}

/** The way to declare a column of this type. */
export function flinkTypeText(type: SqlType): string {
  if (type.kind === 'STRUCT')
    return `ROW<${type.fields.map((field, index) => `\`${field.name ?? `EXPR$${index}`}\` ${flinkTypeText(field.type)}`).join(', ')}>`;
  if (!isPlain(type)) {
    const element = flinkTypeText(type.element);
    return type.kind === 'ARRAY' ? `ARRAY<${element}>` : `ROW<\`start\` ${element}, \`end\` ${element}>`;
  }
  if (type.kind.endsWith('NUMERIC')) return `DECIMAL(38, ${type.scale ?? (type.kind === 'NUMERIC' ? 9 : 38)})`;
  if (type.kind === 'DATETIME' || type.zoneless) return `TIMESTAMP(${type.scale ?? 6})`;
  if (type.kind.startsWith('TIMESTAMP')) return `TIMESTAMP_LTZ(${type.scale ?? 6})`;
  return type.kind === 'NULL' ? 'NULL' : ([...KINDS].find(([, kind]) => kind === type.kind)?.[0] ?? 'STRING');
}
