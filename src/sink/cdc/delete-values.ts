import { isDate } from '../../core/built-ins.js';
import type { Column, ColumnType } from '../../schema/table-schema.js';
import { valueNormalizer } from '../../schema/values/normalize.js';
import type { WriteValueOptions } from '../../schema/values/options.js';
import { ValueError } from '../../schema/values/value-error.js';
import type { TargetTable } from '../table/target-table.js';

const YEAR_MS = 365 * 86_400_000;

const STAND_INS: Partial<Record<ColumnType, unknown>> = {
  INT64: 0,
  FLOAT64: 0,
  NUMERIC: 0,
  BIGNUMERIC: 0,
  BOOL: false,
  STRING: '',
  BYTES: new Uint8Array(),
  GEOGRAPHY: 'POINT(0 0)',
  JSON: '{}',
  INTERVAL: '0-0 0 0:0:0',
};

function isRequired({ mode }: Column): boolean {
  return mode === 'REQUIRED';
}

/** A time is the present, which suits a partitioning column too. */
function standIn({ type, fields }: Column, now: Date): unknown {
  if (type !== 'RECORD' && type !== 'RANGE') return STAND_INS[type] ?? now;
  return new Map(fields.filter(isRequired).map((field) => [field.name, standIn(field, now)]));
}

/** The Write API refuses a row whose partition lies more than ten years back or one ahead (W34). */
function isStreamable(time: unknown, nowMs: number): boolean {
  const ms = isDate(time) ? time.getTime() : Date.parse(String(time).slice(0, 10));
  return ms > nowMs - 10 * YEAR_MS && ms < nowMs + YEAR_MS;
}

/** Gives a column's value in a delete, from the one that the row has. */
export type DeleteValue = readonly [name: string, choose: (given: unknown, nowMs: number) => unknown];

/**
 * BigQuery may hold a delete to the table's REQUIRED columns (W52), though it stores none of its values.
 * Each gets the row's own value, or a stand-in if the row has none that would be accepted.
 */
export function deleteValues({ columns, resource }: TargetTable, options: WriteValueOptions): DeleteValue[] {
  return columns.filter(isRequired).map((column) => {
    const normalize = valueNormalizer(column, options);
    const isPartitioning = column.name.toLowerCase() === resource.timePartitioning?.field?.toLowerCase();
    const choose = (given: unknown, nowMs: number): unknown => {
      try {
        const value = given == null ? undefined : normalize(given);
        if (value !== undefined && (!isPartitioning || isStreamable(value, nowMs))) return value;
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
      }
      return standIn(column, new Date(nowMs));
    };
    return [column.name, choose];
  });
}
