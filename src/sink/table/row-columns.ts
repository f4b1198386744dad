import { isDate, isMadeByObject, isMap, isObjectPrototype, isUint8Array } from '../../core/built-ins.js';
import { hasCode } from '../../core/errors.js';
import type { Row, TableField } from '../../core/field.js';
import { columnNameProblem, foldName } from '../../schema/column-name.js';
import { type Column, type ColumnType, findColumn } from '../../schema/table-schema.js';
import { rowNormalizer } from '../../schema/values/normalize.js';
import { setValue, valueOf } from '../../schema/values/record-keys.js';
import { valueClassOf } from '../../schema/values/value-objects.js';

/** BigQuery's limit (T16). It also ends the walk through a row that holds itself. */
const DEEPEST_RECORD = 15;

/** The keys and values of an object or a Map that can stand for a record. */
export function entriesOf(value: unknown, columns: readonly Column[] = []): [string, unknown][] | undefined {
  if (isMap(value)) return [...value].map(([key, item]) => [String(key), item]);
  if (Object.prototype.toString.call(value) !== '[object Object]') return undefined;
  const record = value as Row;
  const entries = Object.entries(record);
  if (isObjectPrototype(Object.getPrototypeOf(record))) return entries;
  // An instance of a class may give its values through getters.
  for (const { name } of columns) {
    if (!Object.hasOwn(record, name) && valueOf(record, name) !== undefined) entries.push([name, record[name]]);
  }
  return entries;
}

function itemsOf(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  const isTypedArray = ArrayBuffer.isView(value) && !isUint8Array(value) && 'length' in value;
  return isTypedArray ? Array.from(value as Float64Array) : undefined;
}

/** A number is FLOAT64 even if it is whole, since the next row's may not be. */
function typeOf(value: unknown): ColumnType | undefined {
  if (typeof value === 'string') return 'STRING';
  if (typeof value === 'number') return 'FLOAT64';
  if (typeof value === 'bigint') return 'INT64';
  if (typeof value === 'boolean') return 'BOOL';
  if (isDate(value)) return 'TIMESTAMP';
  if (isUint8Array(value)) return 'BYTES';
  return valueClassOf(value) === undefined ? entriesOf(value) && 'RECORD' : undefined;
}

/** What the input has said of some fields' types. */
export type Declared = readonly TableField[] | undefined;

/** The types whose values are text. */
const SPELLED_TYPES: readonly ColumnType[] = [
  'NUMERIC',
  'BIGNUMERIC',
  'DATE',
  'TIME',
  'DATETIME',
  'TIMESTAMP',
  'INTERVAL',
];

const fieldNamed = (declared: Declared, name: string): TableField | undefined =>
  declared?.find((field) => foldName(field.name) === foldName(name));

/** A STRING column with the declared type, unless an operator has put other text in the field. */
function asDeclared(column: Column, value: unknown, declared: TableField | undefined): Column {
  const type = SPELLED_TYPES.find((spelled) => spelled === declared?.type);
  if (column.type !== 'STRING' || type === undefined) return column;
  const typed: Column = { ...column, type, ...(declared?.timestampPrecision === 12 && { timestampPrecision: 12 }) };
  try {
    rowNormalizer([typed], {})({ [column.name]: value });
    return typed;
  } catch (error) {
    if (hasCode(error, 'BAD_ROW')) return column;
    throw error;
  }
}

function newColumn(name: string, value: unknown, depth: number, declared: TableField | undefined): Column | undefined {
  const items = itemsOf(value);
  const type = typeOf(items ? items[0] : value);
  if (type === undefined || columnNameProblem(name) !== undefined) return undefined;
  const mode = items ? 'REPEATED' : 'NULLABLE';
  if (type !== 'RECORD') return asDeclared({ name, type, mode, fields: [] }, value, declared);
  const fields = depth < DEEPEST_RECORD ? columnsFor(items ?? [value], [], declared?.fields, depth + 1) : [];
  return fields.length === 0 ? undefined : { name, type, mode, fields };
}

function fitted(column: Column, value: unknown, depth: number, declared: Declared): Column {
  if (value == null) {
    const takesDefault = value === undefined && depth === 1 && column.defaultValueExpression !== undefined;
    return column.mode === 'REQUIRED' && !takesDefault ? { ...column, mode: 'NULLABLE' } : column;
  }
  if (column.type !== 'RECORD') return column;
  const records = column.mode === 'REPEATED' ? (itemsOf(value) ?? []) : [value];
  return {
    ...column,
    fields: columnsFor(records, column.fields, fieldNamed(declared, column.name)?.fields, depth + 1),
  };
}

/** The columns that would hold these records: the given ones, relaxed where a value is missing, then new ones. */
export function columnsFor(
  records: readonly unknown[],
  columns: readonly Column[],
  declared?: Declared,
  depth = 1,
): Column[] {
  let result = [...columns];
  for (const record of records) {
    const entries = entriesOf(record, columns);
    if (entries === undefined || (depth > 1 && valueClassOf(record) !== undefined)) continue;
    const unused = new Map(entries.map(([key, value]) => [foldName(key), { key, value }]));
    result = result.map((column) => {
      const value = unused.get(foldName(column.name))?.value;
      unused.delete(foldName(column.name));
      return fitted(column, value, depth, declared);
    });
    for (const { key, value } of unused.values()) {
      const column = newColumn(key, value, depth, fieldNamed(declared, key));
      if (column) result.push(column);
    }
  }
  return result;
}

function isEmpty(value: unknown, depth: number): boolean {
  if (value == null || itemsOf(value)?.length === 0) return true;
  const entries = depth < DEEPEST_RECORD && valueClassOf(value) === undefined ? entriesOf(value) : undefined;
  // An instance of a class that shows no keys may hold its values in private fields.
  if (entries?.length === 0) return isMap(value) || value.constructor === undefined || isMadeByObject(value);
  return entries?.every(([, item]) => isEmpty(item, depth + 1)) ?? false;
}

/** A copy without the unknown keys that hold nothing, and so do not tell what type their column should have. */
export function withoutEmptyUnknowns(record: unknown, columns: readonly Column[]): unknown {
  const entries = entriesOf(record, columns);
  if (entries === undefined) return record;
  const copy: Row = {};
  for (const [key, value] of entries) {
    const column = findColumn(columns, key);
    if (column?.type === 'RECORD') {
      const prune = (item: unknown): unknown => withoutEmptyUnknowns(item, column.fields);
      setValue(copy, key, column.mode === 'REPEATED' ? (itemsOf(value)?.map(prune) ?? value) : prune(value));
    } else if (column || !isEmpty(value, 1)) {
      setValue(copy, key, value);
    }
  }
  return copy;
}
