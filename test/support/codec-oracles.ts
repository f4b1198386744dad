import * as arrow from 'apache-arrow';
import avro from 'avsc';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor.js';
import { toAvroSchema } from '../../src/codec/avro/schema-conversion.js';
import { RowBuffer } from '../../src/codec/proto/row-buffer.js';
import { rowEncoder } from '../../src/codec/proto/row-encoder.js';
import { scaleOf } from '../../src/schema/table-schema.js';
import { isoOfMicros } from './generated-tables.js';

// The three wire formats as protobufjs, avsc and apache-arrow write them, from the raw form of generated rows.

function littleEndian(number, width) {
  return Buffer.from(
    Array.from({ length: width }, (_, index) => Number(BigInt.asUintN(8, number >> BigInt(index * 8)))),
  );
}

function packed(micros) {
  const [year, month, day, hour, minute, second, fraction = 0n] = isoOfMicros(micros).split(/\D/).map(BigInt);
  return (year << 46n) | (month << 42n) | (day << 37n) | (hour << 32n) | (minute << 26n) | (second << 20n) | fraction;
}

function protoItem(column, raw, value, field) {
  if (column.fields.length > 0) return protoMessage(column.fields, raw, value, field.resolve().resolvedType);
  if (column.type === 'INTERVAL') return value;
  if (column.type === 'TIME') return String(BigInt.asUintN(37, packed(raw)));
  if (column.type === 'DATETIME') return String(packed(raw));
  if (!column.type.endsWith('NUMERIC')) return typeof raw === 'bigint' ? String(raw) : raw;
  const unscaled = raw * 10n ** BigInt((column.type === 'NUMERIC' ? 9 : 38) - scaleOf(column));
  let width = 1;
  while (BigInt.asIntN(width * 8, unscaled) !== unscaled) width++;
  return littleEndian(unscaled, width);
}

function protoMessage(columns, raws, values, type) {
  const message = Object.create(null);
  columns.forEach((column, index) => {
    const [raw, value, field] = [raws[index], values[column.name], type.fieldsById[index + 1]];
    if (column.mode === 'REPEATED')
      message[field.name] = raw.map((item, at) => protoItem(column, item, value[at], field));
    else if (raw !== null) message[field.name] = protoItem(column, raw, value, field);
  });
  return message;
}

/** The rows as protobufjs frames them, by the type that it makes of our descriptor. */
export function protobufjsRows({ columns, rows, raws }) {
  const parsed = descriptor.DescriptorProto.decode(rowEncoder(columns).descriptor);
  // protobufjs keeps fields in plain objects, where a name such as `constructor` clashes.
  for (const message of [parsed, ...parsed.nestedType])
    for (const field of message.field) field.name = `f${field.number}`;
  const type = protobuf.Type.fromDescriptor(parsed, 'proto2');
  new protobuf.Root().add(type).resolveAll();
  const writer = protobuf.Writer.create();
  raws.forEach((raw, index) =>
    writer.uint32(10).bytes(type.encode(protoMessage(columns, raw, rows[index], type)).finish()),
  );
  return Buffer.from(writer.finish());
}

export function encodeRows(columns, rows, options?) {
  const out = new RowBuffer();
  for (const row of rows) rowEncoder(columns, options).append(row, out);
  return out.take();
}

/** As a sink encodes: one row, then a run. Gives the bytes, and the indexes of the rows that were refused. */
export function encodeInRuns(columns, rows, options?) {
  const [encoder, out, refused] = [rowEncoder(columns, options), new RowBuffer(), []];
  for (let index = 0; index < rows.length; index++) {
    try {
      encoder.append(rows[index], out);
      index += encoder.appendRun(rows, index + 1, rows.length, out, { wanted: Infinity, most: Infinity });
    } catch (error) {
      if (error.code !== 'BAD_ROW') throw error;
      refused.push(index);
    }
  }
  return { rowCount: out.rowCount, bytes: out.take(), refused };
}

const long = avro.types.LongType.__with({
  isValid: (value) => typeof value === 'bigint',
  toBuffer: (value) => littleEndian(value, 8),
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  fromJSON: BigInt,
  toJSON: Number,
  compare: (left, right) => Number(left - right),
});

/** An avsc type whose longs are bigints and whose logical types are left as they lie on the wire. */
export function avscType(schema) {
  const bare = JSON.parse(JSON.stringify(schema), (_key, node) =>
    node?.type === 'long' && !node.name ? 'long' : node,
  );
  return avro.Type.forSchema(bare, { registry: { long }, wrapUnions: 'auto' });
}

function avroItem(column, raw, type) {
  if (column.fields.length > 0) return avroRecord(column.fields, raw, type);
  if (column.type === 'DATETIME') return isoOfMicros(raw);
  return column.type.endsWith('NUMERIC') ? littleEndian(raw, column.type === 'NUMERIC' ? 16 : 32).reverse() : raw;
}

function avroRecord(columns, raws, type) {
  const entries = type.fields.map((field, index) => {
    const [column, raw] = [columns[index], raws[index]];
    if (column.mode === 'REPEATED')
      return [field.name, raw.map((item) => avroItem(column, item, field.type.itemsType))];
    return [field.name, raw === null ? null : avroItem(column, raw, field.type.types?.[1] ?? field.type)];
  });
  return Object.fromEntries(entries);
}

/** A Read API block, written by avsc. */
export function avscBlock({ columns, raws }) {
  const schema = toAvroSchema(columns);
  const type = avscType(schema);
  return {
    schema: JSON.stringify(schema),
    bytes: Buffer.concat(raws.map((raw) => type.toBuffer(avroRecord(columns, raw, type)))),
  };
}

const ARROW_TYPES = {
  INT64: () => new arrow.Int64(),
  FLOAT64: () => new arrow.Float64(),
  BOOL: () => new arrow.Bool(),
  BYTES: () => new arrow.Binary(),
  NUMERIC: (column) => new arrow.Decimal(scaleOf(column), column.precision ?? 38, 128),
  BIGNUMERIC: (column) => new arrow.Decimal(scaleOf(column), column.precision ?? 76, 256),
  DATE: () => new arrow.DateDay(),
  TIME: () => new arrow.TimeMicrosecond(),
  DATETIME: () => new arrow.TimestampMicrosecond(),
  TIMESTAMP: () => new arrow.TimestampMicrosecond('UTC'),
  INTERVAL: () => new arrow.IntervalMonthDayNano(),
};

function bitmap(flags) {
  const bytes = new Uint8Array(Math.ceil(flags.length / 8));
  flags.forEach((flag, index) => (bytes[index >> 3] |= Number(Boolean(flag)) << (index & 7)));
  return bytes;
}

function offsetsOf(lists) {
  const offsets = new Int32Array(lists.length + 1);
  lists.forEach((list, index) => (offsets[index + 1] = offsets[index] + list.length));
  return offsets;
}

function arrowValues({ type }, raws) {
  if (type === 'BOOL') return { data: bitmap(raws) };
  if (type === 'FLOAT64') return { data: Float64Array.from(raws, (raw) => raw ?? 0) };
  if (type === 'BYTES' || !(type in ARROW_TYPES)) {
    const values = raws.map((raw) => Buffer.from(raw ?? ''));
    return { data: new Uint8Array(Buffer.concat(values)), valueOffsets: offsetsOf(values) };
  }
  const width = { DATE: 4, NUMERIC: 16, INTERVAL: 16, BIGNUMERIC: 32 }[type] ?? 8;
  const numberOf = (raw) =>
    type === 'INTERVAL'
      ? BigInt(raw.months >>> 0) | (BigInt(raw.days >>> 0) << 32n) | ((raw.microseconds * 1000n) << 64n)
      : BigInt(raw);
  return {
    data: new Uint8Array(Buffer.concat(raws.map((raw) => littleEndian(raw === null ? 0n : numberOf(raw), width)))),
  };
}

function arrowData(column, raws) {
  const shared = {
    length: raws.length,
    nullBitmap: bitmap(raws.map((raw) => raw !== null)),
    nullCount: raws.filter((raw) => raw === null).length,
  };
  if (column.mode === 'REPEATED') {
    const lists = raws.map((raw) => raw ?? []);
    const child = arrowData({ ...column, mode: 'REQUIRED' }, lists.flat());
    return arrow.makeData({
      ...shared,
      type: new arrow.List(new arrow.Field('item', child.type)),
      child,
      valueOffsets: offsetsOf(lists),
    });
  }
  if (column.fields.length === 0) {
    return arrow.makeData({
      ...shared,
      type: ARROW_TYPES[column.type]?.(column) ?? new arrow.Utf8(),
      ...arrowValues(column, raws),
    });
  }
  const children = column.fields.map((field, index) =>
    arrowData(
      field,
      raws.map((raw) => raw?.[index] ?? null),
    ),
  );
  const fields = column.fields.map(({ name }, index) => new arrow.Field(name, children[index].type, true));
  return arrow.makeData({ ...shared, type: new arrow.Struct(fields), children });
}

/** A Read API schema message and batch message, written by apache-arrow. */
export function arrowBlock({ columns, raws }, compressionType?) {
  const data = arrowData({ fields: columns, mode: 'REQUIRED' }, raws);
  const batch = new arrow.RecordBatch(new arrow.Schema(data.type.children), data);
  const stream = Buffer.from(arrow.RecordBatchStreamWriter.writeAll([batch], { compressionType }).toUint8Array(true));
  const schemaEnd = 8 + stream.readInt32LE(4);
  return { schema: stream.subarray(0, schemaEnd), bytes: stream.subarray(schemaEnd, -8) };
}

/** A copy with a few bytes changed, and sometimes cut short. */
export function damage(bytes, random) {
  const copy = Buffer.from(bytes);
  const pick = (count) => Math.floor(random() * count);
  for (let changes = 1 + pick(3); changes > 0; changes--) copy[pick(copy.length)] = [0, 0x7f, 0xff, pick(256)][pick(4)];
  return random() < 0.2 ? copy.subarray(0, pick(copy.length)) : copy;
}
