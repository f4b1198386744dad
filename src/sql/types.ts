import type { TableField } from '../core/field.js';
import type { Column, ScalarType } from '../schema/table-schema.js';
import type { Interval } from '../schema/values/interval.js';
import { SqlError } from './sql-error.js';

/**
 * NULL is the type of a bare NULL, and PART that of a unit such as DAY. A picosecond TIMESTAMP and a
 * STRING with a collation can be carried along, but no function takes them.
 */
export type PlainKind = ScalarType | 'NULL' | 'PART' | 'TIMESTAMP(12)' | 'COLLATED STRING';

export interface PlainType {
  readonly kind: PlainKind;
  /** Flink's TIMESTAMP: a time on the wall, kept as the instant at which UTC shows it. */
  readonly zoneless?: boolean;
  /** The fraction digits that Flink declares for a decimal or a time. */
  readonly scale?: number | undefined;
}

export interface TypedName {
  readonly name: string | undefined;
  readonly type: SqlType;
}

export type SqlType =
  | PlainType
  /** `isMap` marks a list of keys and values that Flink declares as a MAP. */
  | { readonly kind: 'ARRAY' | 'RANGE'; readonly element: SqlType; readonly isMap?: boolean }
  | { readonly kind: 'STRUCT'; readonly fields: readonly TypedName[] };

/**
 * One value. Decimals are scaled by 10^9 and 10^38, a DATE counts days and the other times count
 * microseconds. A struct, a range and an array are arrays.
 */
export type SqlValue = null | bigint | number | boolean | string | Uint8Array | Interval | SqlValue[];

export const BOOL: PlainType = { kind: 'BOOL' };
export const INT64: PlainType = { kind: 'INT64' };
export const STRING: PlainType = { kind: 'STRING' };
export const NULL: PlainType = { kind: 'NULL' };

export function isPlain(type: SqlType): type is PlainType {
  return type.kind !== 'ARRAY' && type.kind !== 'RANGE' && type.kind !== 'STRUCT';
}

export function isNumber({ kind }: SqlType): boolean {
  return kind === 'INT64' || kind === 'NUMERIC' || kind === 'BIGNUMERIC' || kind === 'FLOAT64';
}

export function isOrdered(type: SqlType): boolean {
  return isPlain(type) && !['JSON', 'GEOGRAPHY', 'PART', 'COLLATED STRING'].includes(type.kind);
}

export function isGroupable(type: SqlType): boolean {
  if (type.kind === 'STRUCT') return type.fields.every((field) => isGroupable(field.type));
  return isPlain(type) ? isOrdered(type) : isGroupable(type.element);
}

/** Field names do not count, as in GoogleSQL. */
export function sameType(a: SqlType, b: SqlType): boolean {
  if (a.kind === 'STRUCT' && b.kind === 'STRUCT') {
    return (
      a.fields.length === b.fields.length &&
      a.fields.every(({ type }, index) => sameType(type, b.fields[index]?.type ?? NULL))
    );
  }
  return a.kind === b.kind && ('element' in a && 'element' in b ? sameType(a.element, b.element) : true);
}

/** The type once nothing else can decide it: a bare NULL is an INT64. */
export function settled(type: SqlType): SqlType {
  if (type.kind === 'STRUCT')
    return { ...type, fields: type.fields.map((field) => ({ ...field, type: settled(field.type) })) };
  if (!isPlain(type)) return { ...type, element: settled(type.element) };
  return type.kind === 'NULL' ? INT64 : type;
}

/** @param quote - how to write a field's name */
export function typeText(type: SqlType, quote: (name: string) => string = String): string {
  if (type.kind !== 'STRUCT') return isPlain(type) ? type.kind : `${type.kind}<${typeText(type.element, quote)}>`;
  const fields = type.fields.map(
    (field) => `${field.name === undefined ? '' : `${quote(field.name)} `}${typeText(field.type, quote)}`,
  );
  return `STRUCT<${fields.join(', ')}>`;
}

export function typeOfColumn(column: Column): SqlType {
  if (column.mode === 'REPEATED') return { kind: 'ARRAY', element: typeOfColumn({ ...column, mode: 'NULLABLE' }) };
  if (column.type === 'RECORD') {
    return { kind: 'STRUCT', fields: column.fields.map((field) => ({ name: field.name, type: typeOfColumn(field) })) };
  }
  if (column.type === 'RANGE') return { kind: 'RANGE', element: { kind: column.rangeElementType?.type ?? 'DATE' } };
  if (column.timestampPrecision === 12) return { kind: 'TIMESTAMP(12)' };
  return { kind: column.collation ? 'COLLATED STRING' : column.type };
}

/** The name that a struct's field has in a result. */
export function fieldName({ name }: TypedName, index: number): string {
  return name ?? `_field_${index + 1}`;
}

/** The column that holds values of a type. */
export function fieldOfType(name: string, type: SqlType): TableField {
  switch (type.kind) {
    case 'ARRAY':
      if (type.element.kind === 'ARRAY')
        throw new SqlError(`Column ${JSON.stringify(name)} cannot be an array of arrays`);
      return { ...fieldOfType(name, type.element), mode: 'REPEATED' };
    case 'STRUCT':
      return {
        name,
        type: 'RECORD',
        fields: type.fields.map((field, index) => fieldOfType(fieldName(field, index), field.type)),
      };
    case 'RANGE':
      return { name, type: 'RANGE', rangeElementType: { type: type.element.kind } };
    case 'TIMESTAMP(12)':
      return { name, type: 'TIMESTAMP', timestampPrecision: 12 };
    case 'COLLATED STRING':
      return { name, type: 'STRING', collation: 'und:ci' };
    default:
      return { name, type: settled(type).kind };
  }
}
