import { suggest } from '../../core/options.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import { SqlError } from '../../sql/sql-error.js';
import { isPlain, type SqlType, typeOfColumn, typeText } from '../../sql/types.js';
import { flinkTypeText } from '../flink/types.js';
import type { Declaration, DeclaredColumn } from './connector.js';

/** For a declared kind, the other stored kinds that Flink reads as it. */
const ALSO_STORED_AS: Partial<Record<SqlType['kind'], RegExp>> = {
  STRING: /^(JSON|GEOGRAPHY|INTERVAL|COLLATED STRING)$/,
  NUMERIC: /^BIGNUMERIC$/,
  BIGNUMERIC: /^NUMERIC$/,
  TIMESTAMP: /^(DATETIME|TIMESTAMP\(12\))$/,
};

/** A stored column as it is declared. */
export interface Fit {
  readonly column: Column;
  readonly type: SqlType;
  /** False if a record has fields that the declaration leaves out or puts in another order. */
  readonly isWhole: boolean;
}

function misfit(problem: string): never {
  throw new SqlError(problem, undefined, 'SCHEMA_MISMATCH');
}

/** The stored type, with the digits that its column allows. */
export function storedType(column: Column): SqlType {
  const type = typeOfColumn(column);
  return isPlain(type) && column.scale !== undefined ? { ...type, scale: column.scale } : type;
}

function fitType(declared: SqlType, column: Column, path: string): Fit {
  const stored = storedType(column);
  if (declared.kind === 'ARRAY' && stored.kind === 'ARRAY') {
    const item = fitType(declared.element, { ...column, mode: 'NULLABLE' }, path);
    return { ...item, column: { ...item.column, mode: 'REPEATED' }, type: { ...declared, element: item.type } };
  }
  if (declared.kind === 'STRUCT' && (stored.kind === 'STRUCT' || stored.kind === 'RANGE')) {
    const fits = declared.fields.map(({ name = '', type }) => fitNamed(name, type, column.fields, `${path}.`));
    if (stored.kind === 'RANGE') return { column, type: stored, isWhole: true };
    const isWhole = column.fields.every(({ name }, index) => fits[index]?.isWhole && fits[index].column.name === name);
    const fields = fits.map((fit) => ({ name: fit.column.name, type: fit.type }));
    return { column: { ...column, fields: fits.map((fit) => fit.column) }, type: { kind: 'STRUCT', fields }, isWhole };
  }
  if (declared.kind !== stored.kind && !ALSO_STORED_AS[declared.kind]?.test(stored.kind)) {
    misfit(
      `column ${path} is declared as ${flinkTypeText(declared)}, but is ${typeText(stored)} there. Declare it as ${flinkTypeText(stored)}`,
    );
  }
  // A decimal keeps the stored digits, since the declared ones are no promise about the stored values.
  const isTimestamp = isPlain(declared) && (stored.kind === 'TIMESTAMP' || stored.kind === 'DATETIME');
  return { column, type: isTimestamp ? { ...declared, kind: stored.kind } : stored, isWhole: true };
}

function fitNamed(name: string, type: SqlType, columns: readonly Column[], prefix: string): Fit {
  const column = findColumn(columns, name);
  if (column) return fitType(type, column, prefix + name);
  const meant = suggest(
    name,
    columns.map((other) => other.name),
  );
  return misfit(`it has no column ${prefix}${name}${meant === undefined ? '' : `. Did you mean ${meant}?`}`);
}

/** Finds a declared column among the stored ones, or fails with its position. */
export function fitColumn(
  { column, type, at }: DeclaredColumn,
  stored: readonly Column[],
  table: Declaration,
  label: string,
): Fit {
  try {
    return fitNamed(column.name, type, stored, '');
  } catch (error) {
    throw error instanceof SqlError
      ? new SqlError(`Table ${table.name} does not fit ${label}: ${error.reason}`, at, 'SCHEMA_MISMATCH')
      : error;
  }
}

export function undeclared(column: Column): Fit {
  return { column, type: storedType(column), isWhole: true };
}
