import type { Row } from '../../core/field.js';
import { type Column, isKeyValueList, scaleOf } from '../../schema/table-schema.js';
import { dateTimeFromMicros } from '../../schema/values/civil-time.js';
import { formatDecimal, formatSmallDecimal, unscaledFromBytes } from '../../schema/values/decimal.js';
import { formatInterval } from '../../schema/values/interval.js';
import { mapMaker } from '../../schema/values/lists.js';
import type { ReadValueOptions } from '../../schema/values/options.js';
import { locate, ValueError } from '../../schema/values/value-error.js';
import { bigintOf, numberOf } from '../int64-halves.js';
import { newList, rowMaker } from '../row-maker.js';
import { dateOf, dateTimeOf, safeNumberOf, timeOf, timestampOf } from '../wire-scalars.js';
import type { ArrowVector } from './arrow-vector.js';

type Reader<T = unknown> = (vector: ArrowVector, index: number) => T;

function longReader(valueOf: (low: number, high: number) => unknown): Reader {
  return (vector, index) => {
    const start = vector.slot(index, 8);
    return valueOf(vector.view.getInt32(start, true), vector.view.getInt32(start + 4, true));
  };
}

function decimalReader(scale: number): Reader {
  return (vector, index) => {
    const { view, width } = vector;
    const start = vector.slot(index, width);
    const high = view.getInt32(start + 4, true);
    const isSmall = width === 16 && view.getInt32(start + 8) === high >> 31 && view.getInt32(start + 12) === high >> 31;
    if (isSmall && scale <= 9 && Math.abs(high) < 2 ** 20)
      return formatSmallDecimal(numberOf(view.getInt32(start, true), high), scale);
    return formatDecimal(unscaledFromBytes(Buffer.from(vector.bytes.subarray(start, start + width)).reverse()), scale);
  };
}

const readInterval: Reader = (vector, index) => {
  const start = vector.slot(index, 16);
  const nanos = vector.view.getBigInt64(start + 8, true);
  if (nanos % 1000n !== 0n) throw new ValueError('the INTERVAL has a fraction of a microsecond');
  return formatInterval({
    months: vector.view.getInt32(start, true),
    days: vector.view.getInt32(start + 4, true),
    micros: nanos / 1000n,
  });
};

function itemReader(column: Column, options: ReadValueOptions): Reader {
  switch (column.type) {
    case 'INT64':
      return longReader(options.int64 === 'number' ? safeNumberOf : bigintOf);
    case 'FLOAT64':
      return (vector, index) => vector.view.getFloat64(vector.slot(index, 8), true);
    case 'BOOL':
      return (vector, index) => (vector.view.getUint8(vector.slot(index >> 3, 1)) & (1 << (index & 7))) !== 0;
    case 'STRING':
    case 'JSON':
    case 'GEOGRAPHY':
      return (vector, index) => {
        const start = vector.offset(index);
        return vector.textBetween(start, vector.offset(index + 1, start));
      };
    case 'BYTES':
      return (vector, index) => {
        const start = vector.offset(index);
        return Buffer.from(vector.bytes.subarray(start, vector.offset(index + 1, start)));
      };
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return decimalReader(scaleOf(column));
    case 'DATE':
      return (vector, index) => dateOf(vector.view.getInt32(vector.slot(index, 4), true));
    case 'TIME':
      return longReader((low, high) => timeOf(numberOf(low, high)));
    case 'DATETIME':
      return longReader((low, high) => dateTimeOf(dateTimeFromMicros(bigintOf(low, high))));
    case 'TIMESTAMP':
      return longReader(timestampOf);
    case 'INTERVAL':
      return readInterval;
    case 'RANGE':
    case 'RECORD':
      return structReader(column.fields, options);
  }
}

function listReader(readItem: Reader): Reader<unknown[]> {
  return (vector, index) => {
    const items = newList();
    if (vector.isNull(index)) return items;
    const child = vector.children[0] as ArrowVector;
    const start = vector.offset(index);
    const end = vector.offset(index + 1, start);
    try {
      for (let at = start; at < end; at++) items.push(child.isNull(at) ? null : readItem(child, at));
    } catch (error) {
      throw locate(error, items.length);
    }
    return items;
  };
}

function valueReader(column: Column, options: ReadValueOptions): Reader {
  const readItem = itemReader(column, options);
  if (column.mode !== 'REPEATED') return (vector, index) => (vector.isNull(index) ? null : readItem(vector, index));
  const readList = listReader(readItem);
  if (options.keyValueRecords !== 'map' || !isKeyValueList(column)) return readList;
  const toMap = mapMaker(column);
  return (vector, index) => toMap(readList(vector, index) as Row[]);
}

/** Reads one row of a struct vector, which a whole batch also is. */
export function structReader(columns: readonly Column[], options: ReadValueOptions): Reader<Row> {
  const makeRow = rowMaker<{ vectors: readonly ArrowVector[]; index: number }>(
    columns.map(({ name }) => name),
    columns.map((column, place) => {
      const read = valueReader(column, options);
      return ({ vectors, index }) => read(vectors[place] as ArrowVector, index);
    }),
  );
  return (vector, index) => makeRow({ vectors: vector.children, index });
}
