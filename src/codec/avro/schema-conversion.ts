import type { TableField } from '../../core/field.js';
import { identifiersFor } from '../../schema/column-name.js';
import { type Column, DECIMAL_DIGITS, parseSchema, type ScalarType, scaleOf } from '../../schema/table-schema.js';
import {
  type AvroRecord,
  type AvroScalar,
  type AvroShape,
  badAvroSchema,
  branchColumnName,
  parseAvroShape,
  type PlainKind,
  valueBranches,
} from './avro-shape.js';

type FieldType = Omit<TableField, 'name'>;

const PLAIN_TYPES: Record<PlainKind, ScalarType> = {
  null: 'INT64',
  boolean: 'BOOL',
  int: 'INT64',
  long: 'INT64',
  float: 'FLOAT64',
  double: 'FLOAT64',
  date: 'DATE',
  'time-millis': 'TIME',
  'time-micros': 'TIME',
  'timestamp-millis': 'TIMESTAMP',
  'timestamp-micros': 'TIMESTAMP',
  'timestamp-nanos': 'TIMESTAMP',
  'timestamp-picos': 'TIMESTAMP',
  'local-timestamp-millis': 'DATETIME',
  'local-timestamp-micros': 'DATETIME',
  datetime: 'DATETIME',
  duration: 'INTERVAL',
  interval: 'INTERVAL',
};

function decimalType(precision: number, scale: number, sqlType: unknown, path: string): FieldType {
  if (precision === 38 && scale === 9 && sqlType !== 'BIGNUMERIC') return { type: 'NUMERIC' };
  if (scale === 38 && (precision === 77 || precision === 76)) return { type: 'BIGNUMERIC' };
  const candidates = sqlType === 'BIGNUMERIC' ? (['BIGNUMERIC'] as const) : (['NUMERIC', 'BIGNUMERIC'] as const);
  const type = candidates.find(
    (name) => scale <= DECIMAL_DIGITS[name].scale && precision - scale <= DECIMAL_DIGITS[name].whole,
  );
  if (type === undefined)
    throw badAvroSchema(path, `is a decimal(${precision}, ${scale}), which is more than a BIGNUMERIC holds`);
  return { type, precision, scale };
}

function scalarType(shape: AvroScalar, path: string): FieldType {
  switch (shape.kind) {
    case 'string':
    case 'bytes':
      return {
        type: shape.kind === 'bytes' ? 'BYTES' : shape.sqlType,
        maxLength: typeof shape.maxLength === 'number' ? shape.maxLength : undefined,
      };
    case 'enum':
      return { type: 'STRING' };
    case 'decimal':
      return decimalType(shape.precision, shape.scale, shape.sqlType, path);
    case 'timestamp-nanos':
    case 'timestamp-picos':
      return { type: 'TIMESTAMP', timestampPrecision: 12 };
    default:
      return { type: PLAIN_TYPES[shape.kind] };
  }
}

function nullable(type: FieldType): FieldType {
  return type.mode === 'REPEATED' ? type : { ...type, mode: 'NULLABLE' };
}

function takesNoBytes(shape: AvroShape): boolean {
  return shape.kind === 'null' || (shape.kind === 'record' && shape.fields.every((field) => takesNoBytes(field.shape)));
}

function fieldType(shape: AvroShape, path: string): FieldType {
  switch (shape.kind) {
    case 'record': {
      const fields = fieldsOf(shape, path);
      const element = shape.isRange ? fields[0]?.type : undefined;
      return {
        mode: 'REQUIRED',
        ...(element ? { type: 'RANGE', rangeElementType: { type: element } } : { type: 'RECORD', fields }),
      };
    }
    case 'array': {
      const items = fieldType(shape.items, path);
      if (items.mode === 'REPEATED')
        throw badAvroSchema(path, 'is an array of arrays or maps; put a record between the two');
      if (takesNoBytes(shape.items)) throw badAvroSchema(path, 'is an array that can hold nothing but nulls');
      return { ...items, mode: 'REPEATED' };
    }
    case 'map': {
      const key = { name: 'key', type: 'STRING', mode: 'REQUIRED' };
      return {
        type: 'RECORD',
        mode: 'REPEATED',
        fields: [key, { name: 'value', ...fieldType(shape.items, `${path}.value`) }],
      };
    }
    case 'union': {
      const branches = valueBranches(shape);
      const [only = { shape: { kind: 'null' } as const }] = branches;
      const fields =
        branches.length > 1 &&
        branches.map((b) => ({ name: branchColumnName(b.name), ...nullable(fieldType(b.shape, path)) }));
      const type = fields ? { type: 'RECORD', mode: 'REQUIRED', fields } : fieldType(only.shape, path);
      return branches.length < shape.branches.length ? nullable(type) : type;
    }
    default:
      return { ...scalarType(shape, path), mode: shape.kind === 'null' ? 'NULLABLE' : 'REQUIRED' };
  }
}

function fieldsOf(record: AvroRecord, parent: string): TableField[] {
  return record.fields.map(({ name, doc, shape }) => ({
    name,
    description: doc,
    ...fieldType(shape, parent === '' ? name : `${parent}.${name}`),
  }));
}

export function columnsOfShape(record: AvroRecord): Column[] {
  return parseSchema(fieldsOf(record, ''), { checkNames: false });
}

/** The columns that hold the records of an Avro schema, given as JSON text or parsed. Throws `BAD_SCHEMA`. */
export function fromAvroSchema(schema: unknown): Column[] {
  return columnsOfShape(parseAvroShape(schema));
}

/** An Avro record schema, as plain JSON. */
export interface AvroSchema {
  readonly type: 'record';
  readonly name: string;
  readonly fields: readonly { readonly name: string; readonly type: unknown; readonly [attribute: string]: unknown }[];
}

export interface AvroSchemaOptions {
  /** The root record's name. Default `Row`. */
  readonly name?: string;
  /** DATETIME as the Read API's `'string'` (default), or as the `'local-timestamp-micros'` that a load job needs (J12). */
  readonly datetime?: 'string' | 'local-timestamp-micros';
}

const INTERVAL_FIELDS = [
  { name: 'months', type: 'int' },
  { name: 'days', type: 'int' },
  { name: 'microseconds', type: 'long' },
];

function avroScalar(type: Exclude<ScalarType, 'INTERVAL'>, column: Column, options: AvroSchemaOptions): unknown {
  const { maxLength, precision } = column;
  switch (type) {
    case 'INT64':
      return 'long';
    case 'FLOAT64':
      return 'double';
    case 'BOOL':
      return 'boolean';
    case 'STRING':
    case 'BYTES':
      return maxLength === undefined ? type.toLowerCase() : { type: type.toLowerCase(), maxLength };
    case 'NUMERIC':
      return { type: 'bytes', logicalType: 'decimal', precision: precision ?? 38, scale: scaleOf(column) };
    case 'BIGNUMERIC':
      return {
        type: 'bytes',
        logicalType: 'decimal',
        precision: precision ?? 77,
        scale: scaleOf(column),
        ...(precision && { sqlType: type }),
      };
    case 'DATE':
      return { type: 'int', logicalType: 'date' };
    case 'TIME':
      return { type: 'long', logicalType: 'time-micros' };
    case 'DATETIME':
      return options.datetime === 'local-timestamp-micros'
        ? { type: 'long', logicalType: options.datetime }
        : { type: 'string', logicalType: 'datetime' };
    case 'TIMESTAMP':
      return column.timestampPrecision
        ? { type: 'string', logicalType: 'timestamp-picos' }
        : { type: 'long', logicalType: 'timestamp-micros' };
    case 'GEOGRAPHY':
    case 'JSON':
      return { type: 'string', sqlType: type };
  }
}

/** The Avro schema for rows of these columns, in the Read API's style (T20, R13). */
export function toAvroSchema(
  columns: readonly Column[],
  options: AvroSchemaOptions = {},
  namesFor = identifiersFor,
): AvroSchema {
  const defined = new Set<string>();
  let structs = 0;

  /** Avro wants a named type defined once, and referred to after that. */
  function sqlRecord(name: string, definition: object): unknown {
    if (defined.has(name)) return `google.sqlType.${name}`;
    defined.add(name);
    return { type: 'record', namespace: 'google.sqlType', name, ...definition };
  }

  function itemType(column: Column): unknown {
    const { type, fields, rangeElementType } = column;
    if (type === 'RECORD') return { type: 'record', name: `__s_${structs++}`, fields: avroFields(fields) };
    if (type === 'RANGE')
      return sqlRecord(`RANGE_${rangeElementType?.type}`, { sqlType: type, fields: avroFields(fields) });
    return type === 'INTERVAL' ? sqlRecord(type, { fields: INTERVAL_FIELDS }) : avroScalar(type, column, options);
  }

  function avroFields(level: readonly Column[]): AvroSchema['fields'] {
    return namesFor(level.map(({ name }) => name)).map((name, index) => {
      const column = level[index] as Column;
      const item = itemType(column);
      return {
        name,
        type: { REQUIRED: item, NULLABLE: ['null', item], REPEATED: { type: 'array', items: item } }[column.mode],
        ...(column.mode === 'NULLABLE' && { default: null }),
        ...(name !== column.name && { displayName: column.name }),
        ...(column.description !== undefined && { doc: column.description }),
      };
    });
  }

  return { type: 'record', name: options.name ?? 'Row', fields: avroFields(columns) };
}
