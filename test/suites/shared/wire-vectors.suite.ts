import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor.js';
import { arrowDecoder } from '../../../src/codec/arrow/block-decoder.js';
import { avroDecoder } from '../../../src/codec/avro/block-decoder.js';
import { toAvroSchema } from '../../../src/codec/avro/schema-conversion.js';
import { rowEncoder } from '../../../src/codec/proto/row-encoder.js';
import { Timestamp } from '../../../src/core/timestamp.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { rowNormalizer } from '../../../src/schema/values/normalize.js';
import { toText } from '../../../src/schema/values/text-form.js';
import { sequenceNumberOf } from '../../../src/sink/cdc/sequence-number.js';
import { arrowBlock, encodeRows } from '../../support/codec-oracles.js';
import { expectFailure } from '../../support/failure.js';
import { comparable, isoOfMicros } from '../../support/generated-tables.js';

const shared = (path) => readFileSync(new URL(`../../../../shared/${path}`, import.meta.url));
const captured = (name) => shared(`data/service-bytes/${name}`);
const { vectors, avroRow } = JSON.parse(shared('cases/wire-vectors.json').toString());
const ofForm = (form) => vectors.filter((vector) => vector.form === form);

function fieldOf(name, type) {
  const [, outer, inner] = /^(RANGE|STRUCT)<(.*)>$/.exec(type) ?? [];
  if (outer === 'RANGE') return { name, type: outer, rangeElementType: { type: inner } };
  return outer
    ? { name, type: outer, fields: inner.split(', ').map((part) => fieldOf(...part.split(' '))) }
    : { name, type };
}

const columnsOf = ({ type, mode }) => parseSchema([{ ...fieldOf('v', type), mode }]);
const inputOf = ({ type, input }) => (type === 'BYTES' ? Buffer.from(input, 'hex') : input);
const asText = (value) =>
  Array.isArray(value)
    ? value.map(asText)
    : value.constructor === Object
      ? asText(Object.entries(value))
      : toText(value);

describe('wire vectors', () => {
  for (const vector of ofForm('proto')) {
    it(`${vector.id} is encoded as the service reads it (${vector.rule})`, () => {
      const { protoType, varintHex, hex, value } = vector.expected;
      const columns = columnsOf(vector);
      const reader = protobuf.Reader.create(encodeRows(columns, [{ v: inputOf(vector) }])).skip(3);
      const [field] = descriptor.DescriptorProto.decode(rowEncoder(columns).descriptor).field;
      const written = varintHex === undefined ? reader.bytes() : reader.buf.subarray(3);
      expect(field.type).to.equal(descriptor.FieldDescriptorProto.Type[`TYPE_${protoType.toUpperCase()}`]);
      expect(Buffer.from(written).toString('hex')).to.equal(varintHex ?? hex ?? Buffer.from(value).toString('hex'));
    });
  }

  for (const { id, input, expected } of ofForm('descriptor')) {
    it(`${id} carries a flexible name (W48)`, () => {
      const bytes = rowEncoder(parseSchema([{ name: input, type: 'BOOL' }])).descriptor;
      expect(Buffer.from(bytes).toString('hex')).to.include(`420e${expected.fieldOptionsHex}`);
    });
  }

  for (const vector of ofForm('invalid-input')) {
    const { type, input } = vector;
    const write = () =>
      type.startsWith('_CHANGE') ? sequenceNumberOf(input, '0/0/0') : encodeRows(columnsOf(vector), [{ v: input }]);
    it(`${vector.id} is refused`, () => expectFailure(write, 'BAD_ROW'));
  }

  for (const vector of ofForm('avro')) {
    it(`${vector.id} is decoded (${vector.rule})`, () => {
      const decoder = avroDecoder(JSON.stringify(toAvroSchema(columnsOf(vector))));
      const [{ v }] = decoder.decode(Buffer.from(vector.expected.hex, 'hex'), 1);
      expect(asText(v)).to.deep.equal(asText(inputOf(vector)));
    });
  }

  for (const vector of ofForm('arrow')) {
    it(`${vector.id} is decoded (${vector.rule})`, async () => {
      const slot = Buffer.from(vector.expected.hex, 'hex');
      const raw =
        vector.type === 'INTERVAL'
          ? { months: slot.readInt32LE(0), days: slot.readInt32LE(4), microseconds: slot.readBigInt64LE(8) / 1000n }
          : BigInt(`0x${Buffer.from(slot).reverse().toString('hex')}`);
      const { schema, bytes } = arrowBlock({ columns: columnsOf(vector), raws: [[raw]] });
      expect(bytes.includes(slot)).to.equal(true);
      expect(toText((await arrowDecoder(schema)).decode(bytes, 1)[0].v)).to.equal(vector.input);
    });
  }

  it("the captured Avro row is decoded by the service's own schema", () => {
    const named = ofForm('avro').filter(({ column }) => column);
    const columns = parseSchema(named.map(({ column, type, mode }) => ({ ...fieldOf(column, type), mode })));
    const decoder = avroDecoder(JSON.stringify(avroRow.schema));
    const expected = rowNormalizer(columns)(
      Object.fromEntries(named.map((vector) => [vector.column, inputOf(vector)])),
    );
    expect(decoder.columns).to.deep.equal(columns);
    expect(comparable(decoder.decode(Buffer.from(avroRow.hex, 'hex'), 1))).to.deep.equal(comparable([expected]));
  });
});

describe('bytes from the service', () => {
  const most = '99999999999999999999999999999.999999999';
  const row = {
    int_req: 42n,
    int_null: null,
    bl: true,
    str: 'string',
    day: '2019-03-18',
    ts: new Timestamp(Date.parse('2019-03-18T01:23:45.678Z'), 901),
    dt: '2019-03-18T01:23:45.678901',
    tm: '01:23:45.678901',
    binary: Buffer.from('bytes'),
    float: 4.2,
    nums: { min: `-${most}`, max: most, pi: '3.14', big_pi: '31415926535897932384626433832.795028841' },
    int_arr: [1n, 2n, 3n],
    int_struct_arr: [{ i: 1n }],
  };

  it('give the row of all types, from Avro', () => {
    const rows = avroDecoder(captured('alltypes.avroschema.json').toString()).decode(captured('alltypes.avro'), 1);
    expect(comparable(rows)).to.deep.equal(comparable([row]));
  });

  it('give the same row from Arrow', async () => {
    const rows = (await arrowDecoder(captured('alltypes.arrowschema'))).decode(captured('alltypes.arrow'), 1);
    expect(comparable(rows)).to.deep.equal(comparable([row]));
  });

  it('give DATETIME values beyond 2^53 microseconds, from Arrow', async () => {
    const rows = (await arrowDecoder(captured('arrowDateTimeSchema'))).decode(captured('arrowDateTimeRowsInBytes'), 4);
    const micros = [-21461323634424877n, -34083931354025000n, 0n, 1007168461000000n];
    expect(rows.flatMap(Object.values)).to.deep.equal(micros.map(isoOfMicros));
  });
});
