import type { Row } from '../../core/field.js';
import type { Column } from '../../schema/table-schema.js';
import { toItems } from '../../schema/values/lists.js';
import type { WriteValueOptions } from '../../schema/values/options.js';
import { RecordKeys, valueOf } from '../../schema/values/record-keys.js';
import { Recent } from '../recent.js';
import { descriptorOf } from './descriptor.js';
import { splitRows } from './framed-rows.js';
import { LateTexts } from './late-texts.js';
import { recordWriter } from './record-writer.js';
import { ROW_TAG, type RowBuffer, type RunBounds } from './row-buffer.js';
import { readRow } from './row-reader.js';
import type { ValueWriter } from './scalar-writers.js';

export interface EncoderOptions extends WriteValueOptions {
  /** A row may leave out a top-level column that has a default, even a REQUIRED one. */
  readonly useDefaults?: boolean | undefined;
}

/** The columns with a default that a row leaves unset on the wire, where the two kinds look the same (W31). */
export interface UnsetDefaults {
  /** Left out, so the request must ask for DEFAULT_VALUE. */
  readonly missing: readonly string[];
  /** Given as NULL or as an empty array, so the request must not. */
  readonly nulls: readonly string[];
}

/** Encodes rows of one schema for AppendRows. It keeps nothing of a row, so writers can share it. */
export interface RowEncoder {
  /** The serialized DescriptorProto. It depends on names and types, not on REQUIRED or the options. */
  readonly descriptor: Uint8Array;
  /** Adds one row, or throws and leaves the buffer as it was. A bad row throws a `ValueError`. */
  append(row: unknown, out: RowBuffer): void;
  /**
   * Adds some of the rows from `start` to before `end`, faster than `append` would, and gives their number.
   * It stops at a row that `append` would refuse, which it leaves to that.
   */
  appendRun(rows: readonly unknown[], start: number, end: number, out: RowBuffer, bounds: RunBounds): number;
  /** For a row that `append` takes. Both lists are empty without `useDefaults`. */
  defaultsIn(row: unknown): UnsetDefaults;
  /** One of the framed rows as an object again. */
  decodeRow(framed: Uint8Array, index: number): Row;
}

const NONE: UnsetDefaults = { missing: [], nulls: [] };
const encoders = new Recent<RowEncoder>();

function writeRun(
  write: ValueWriter,
  rows: readonly unknown[],
  start: number,
  end: number,
  out: RowBuffer,
  { wanted, most }: RunBounds,
): number {
  let index = start;
  let rowStart = out.length;
  try {
    for (; index < end && rowStart < wanted && !out.lateTexts?.isHalfFull; index++) {
      write(out, ROW_TAG, rows[index]);
      if (out.length > most) break;
      out.addRow(rowStart);
      rowStart = out.length;
    }
  } catch {
    // `append` meets the same fault, and reports it.
  }
  out.length = rowStart;
  return index - start;
}

function build(columns: readonly Column[], options: EncoderOptions): RowEncoder {
  const defaulted = options.useDefaults ? columns.filter((column) => column.defaultValueExpression) : [];
  const write = recordWriter(
    columns,
    options,
    defaulted.map(({ name }) => name),
  );
  const keys = new RecordKeys(
    columns.map(({ name }) => name),
    true,
  );
  return {
    descriptor: descriptorOf(columns),
    append(row, out) {
      const start = out.length;
      try {
        write(out, ROW_TAG, row);
      } catch (error) {
        out.length = start;
        throw error;
      }
      out.addRow(start);
    },
    appendRun(rows, start, end, out, bounds) {
      const { length, rowCount } = out;
      const lateTexts = (out.lateTexts = new LateTexts());
      const count = writeRun(write, rows, start, end, out, bounds);
      out.lateTexts = undefined;
      if (lateTexts.writeTo(out.view, out.length)) return count;
      // A text was not ASCII. Written at once, it also teaches its column not to hope again.
      [out.length, out.rowCount] = [length, rowCount];
      return writeRun(write, rows, start, Math.min(end, start + count + 1), out, bounds);
    },
    defaultsIn(row) {
      if (defaulted.length === 0) return NONE;
      const record = keys.align(row);
      const unset = { missing: [] as string[], nulls: [] as string[] };
      for (const column of defaulted) {
        const value = valueOf(record, column.name);
        if (value === undefined) unset.missing.push(column.name);
        else if (value === null || (column.mode === 'REPEATED' && toItems(value, column).length === 0))
          unset.nulls.push(column.name);
      }
      return unset;
    },
    decodeRow(framed, index) {
      const row = splitRows(framed)[index];
      if (row === undefined) throw new RangeError(`The request has no row ${index}.`);
      return readRow(columns, row);
    },
  };
}

export function rowEncoder(columns: readonly Column[], options: EncoderOptions = {}): RowEncoder {
  const { timestampUnit, datetimeZoneId, ignoreUnknownValues, useDefaults } = options;
  const used = { timestampUnit, datetimeZoneId, ignoreUnknownValues, useDefaults };
  return encoders.get(JSON.stringify([columns, used]), () => build(columns, used));
}
