// How Flink's formats read a value into its declared column.
import type { Row } from '../../core/field.js';
import { exactJsonText } from '../../connectors/file/json/exact-json.js';
import { isPlainObject } from '../../core/built-ins.js';
import { survivesDouble } from '../../schema/inference/exact-number.js';
import { type Column, isKeyValueList } from '../../schema/table-schema.js';
import { byColumn, byMode, type Convert } from '../../schema/values/column-walk.js';
import { itemNormalizer } from '../../schema/values/normalize.js';
import { ValueError } from '../../schema/values/value-error.js';

/** Is told of a value that becomes NULL. @param column - its path in the row */
export type OnBadValue = (column: string, error: ValueError) => void;

/** Readers hand over a long fraction as its text, so such a text may have had quotes or not. */
function hasOneJsonText(value: unknown): boolean {
  if (typeof value === 'string') return !/^-?\d+[.eE][\d.eE+-]+$/.test(value) || survivesDouble(value);
  if (typeof value === 'number') return Number.isFinite(value);
  if (Array.isArray(value) || isPlainObject(value)) return Object.values(value).every(hasOneJsonText);
  return value === null || typeof value !== 'object';
}

function itemReader(column: Column, path: string, onBadValue: OnBadValue | undefined): Convert {
  if (column.type === 'RECORD') return recordReader(column.fields, `${path}.`, onBadValue);
  const normalize = itemNormalizer(column, { ignoreUnknownValues: true });
  if (column.type !== 'STRING') return normalize;
  return (value) => normalize(typeof value === 'object' && hasOneJsonText(value) ? exactJsonText(value) : value);
}

function valueReader(column: Column, path: string, onBadValue: OnBadValue | undefined): Convert {
  const list = byMode(column, itemReader(column, path, onBadValue));
  const read: Convert =
    column.mode === 'REPEATED' && isKeyValueList(column)
      ? (value) => list(isPlainObject(value) ? new Map(Object.entries(value)) : value)
      : list;
  if (onBadValue === undefined || column.mode === 'REQUIRED') return read;
  return (value) => {
    try {
      return read(value);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      onBadValue(path, error);
      return read(null);
    }
  };
}

function recordReader(columns: readonly Column[], prefix: string, onBadValue?: OnBadValue): (row: unknown) => Row {
  return byColumn(columns, true, (column) => valueReader(column, prefix + column.name, onBadValue));
}

/**
 * Gives a row the declared columns, in the form that BigQuery's rows have. As in Flink, other keys are left out,
 * an object fits a MAP, and an object or an array is its JSON text to a STRING. Throws a `ValueError`.
 *
 * @param onBadValue - makes a value that does not fit NULL, where its column allows that
 */
export function declaredRowReader(columns: readonly Column[], onBadValue?: OnBadValue): (row: unknown) => Row {
  return recordReader(columns, '', onBadValue);
}
