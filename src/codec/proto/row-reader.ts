import protobuf from 'protobufjs/minimal.js';
import type { Row } from '../../core/field.js';
import { Timestamp } from '../../core/timestamp.js';
import { type Column, DECIMAL_DIGITS } from '../../schema/table-schema.js';
import { daysOf, formatDate, formatDateTime, formatTime } from '../../schema/values/civil-time.js';
import { formatDecimal, unscaledFromBytes } from '../../schema/values/decimal.js';
import { setValue } from '../../schema/values/record-keys.js';
import { bigintOf } from '../int64-halves.js';
import { readHalves } from './read-int64.js';

function readInt64(reader: protobuf.Reader): bigint {
  const { low, high } = readHalves(reader);
  return bigintOf(low, high);
}

function unpack(packed: bigint): { days: number; micros: number } {
  const bits = (from: bigint, count: number): number => Number(BigInt.asUintN(count, packed >> from));
  return {
    days: daysOf(bits(46n, 14), bits(42n, 4), bits(37n, 5)) ?? 0,
    micros: (bits(32n, 5) * 3600 + bits(26n, 6) * 60 + bits(20n, 6)) * 1e6 + bits(0n, 20),
  };
}

function readItem(column: Column, reader: protobuf.Reader): unknown {
  switch (column.type) {
    case 'INT64':
      return readInt64(reader);
    case 'FLOAT64':
      return reader.double();
    case 'BOOL':
      return reader.bool();
    case 'BYTES':
      return Buffer.from(reader.bytes());
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return formatDecimal(unscaledFromBytes(Buffer.from(reader.bytes()).reverse()), DECIMAL_DIGITS[column.type].scale);
    case 'DATE':
      return formatDate(reader.int32());
    case 'TIME':
      return formatTime(unpack(readInt64(reader)).micros);
    case 'DATETIME':
      return formatDateTime(unpack(readInt64(reader)));
    case 'TIMESTAMP':
      return column.timestampPrecision ? reader.string() : Timestamp.fromMicros(readInt64(reader));
    case 'RANGE':
    case 'RECORD':
      return readRecord(column.fields, reader);
    default:
      return Buffer.from(reader.bytes()).toString();
  }
}

function readRecord(columns: readonly Column[], reader: protobuf.Reader): Row {
  const end = reader.uint32() + reader.pos;
  const row: Row = {};
  for (const { name, mode } of columns) setValue(row, name, mode === 'REPEATED' ? [] : null);
  while (reader.pos < end) {
    const column = columns[(reader.uint32() >>> 3) - 1] as Column;
    const value = readItem(column, reader);
    if (column.mode === 'REPEATED') (row[column.name] as unknown[]).push(value);
    else setValue(row, column.name, value);
  }
  return row;
}

/** Reads back one framed row that our own encoder wrote, to report it when the service rejects it. */
export function readRow(columns: readonly Column[], framedRow: Uint8Array): Row {
  return readRecord(columns, protobuf.Reader.create(framedRow).skip(1));
}
