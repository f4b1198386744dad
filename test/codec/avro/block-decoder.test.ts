import { expect } from 'chai';
import { arrowDecoder } from '../../../src/codec/arrow/block-decoder.js';
import { avroDecoder } from '../../../src/codec/avro/block-decoder.js';
import { RowBuffer } from '../../../src/codec/proto/row-buffer.js';
import { avroTranscoder } from '../../../src/codec/transcode/avro-to-proto.js';
import { mapField } from '../../../src/schema/record-forms.js';
import { describeType, parseSchema } from '../../../src/schema/table-schema.js';
import { toText } from '../../../src/schema/values/text-form.js';
import { expectFailure } from '../../support/failure.js';
import { arrowBlock, avscBlock, avscType, encodeRows } from '../../support/codec-oracles.js';

const schemaOf = (type) => ({ type: 'record', name: 'Row', fields: [{ name: 'v', type }] });
const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });

const FORMATS = {
  Avro: async (table, options) => {
    const { schema, bytes } = avscBlock(table);
    return avroDecoder(schema, options).open(bytes, table.raws.length);
  },
  Arrow: async (table, options) => {
    const { schema, bytes } = arrowBlock(table);
    return (await arrowDecoder(schema, options)).open(bytes, table.raws.length);
  },
};

for (const [format, open] of Object.entries(FORMATS)) {
  describe(`the ${format} decoder`, () => {
    const ids = parseSchema([{ name: 'ids', type: 'INT64', mode: 'REPEATED' }]);

    it('keeps every digit of an INT64, in a plain object', async () => {
      const limits = [9007199254740993n, 2n ** 63n - 1n, -(2n ** 63n)];
      const [row] = (await open({ columns: ids, raws: [[limits]] })).read();
      expect(row).to.deep.equal({ ids: limits });
      expect(Object.getPrototypeOf(row)).to.equal(Object.prototype);
    });

    it('gives numbers on request, fails beyond 2^53, and can go on after that row', async () => {
      const cursor = await open(
        { columns: ids, raws: [[[1n - 2n ** 53n]], [[1n, 2n ** 53n]], [[3n]]] },
        { int64: 'number' },
      );
      expect((await expectFailure(() => cursor.read(), 'BAD_ROW')).message).to.match(
        /"ids\[1\]": 9007199254740992 .* 'bigint'/,
      );
      expect(cursor.read(1)).to.deep.equal([{ ids: [1 - 2 ** 53] }]);
      cursor.skip(1);
      expect(cursor.read(5)).to.deep.equal([{ ids: [3] }]);
    });

    it('gives key-value records as a Map on request, unless that would lose a value', async () => {
      const columns = parseSchema([mapField('m', 'BOOL')]);
      const pairs = (...keys) => [keys.map((key) => [key, true])];
      const cursor = await open({ columns, raws: [pairs('a'), pairs(), pairs('b', 'b')] }, { keyValueRecords: 'map' });
      expect(cursor.read(2)).to.deep.equal([{ m: new Map([['a', true]]) }, { m: new Map() }]);
      expect((await expectFailure(() => cursor.read(), 'BAD_ROW')).message).to.include('"b" appears twice');
    });
  });
}

describe("Avro beyond the Read API's", () => {
  for (const [type, value, column, text] of [
    ['int', -5, 'INT64', '-5'],
    ['float', 0.5, 'FLOAT64', '0.5'],
    [['string', 'null'], 'a', 'STRING', 'a'],
    [{ type: 'enum', name: 'E', symbols: ['A', 'B'] }, 'B', 'STRING', 'B'],
    [{ type: 'fixed', name: 'F', size: 2 }, Buffer.from('hi'), 'BYTES', 'aGk='],
    [logical('string', 'uuid'), 'u', 'STRING', 'u'],
    [logical('string', 'datetime'), '2024-03-05T01:02:03.120', 'DATETIME', '2024-03-05T01:02:03.120000'],
    [logical('string', 'datetime'), '2024-03-05T01:02:03.000000', 'DATETIME', '2024-03-05T01:02:03'],
    [logical('bytes', 'decimal', { precision: 4, scale: 2 }), Buffer.from([0xff, 0x6a]), 'NUMERIC(4, 2)', '-1.5'],
    [logical('fixed', 'decimal', { name: 'D', size: 1, precision: 35 }), Buffer.from([7]), 'BIGNUMERIC(35, 0)', '7'],
    [logical('int', 'time-millis'), 1500, 'TIME', '00:00:01.500000'],
    [logical('long', 'timestamp-millis'), -1n, 'TIMESTAMP', '1969-12-31T23:59:59.999000Z'],
    [logical('long', 'timestamp-nanos'), 1n, 'TIMESTAMP(12)', '1970-01-01T00:00:00.000000001000Z'],
    [logical('long', 'local-timestamp-micros'), -1n, 'DATETIME', '1969-12-31T23:59:59.999999'],
    [
      logical('fixed', 'duration', { name: 'D', size: 12 }),
      Buffer.from('0d0000000200000005000000', 'hex'),
      'INTERVAL',
      '1-1 2 0:0:0.005',
    ],
    [{ type: 'map', values: 'int' }, { a: 1 }, 'RECORD', '[{"key":"a","value":1}]'],
    [['null', { type: 'array', items: 'int' }], null, 'INT64', '[]'],
    [['null', 'int', 'string'], 'a', 'RECORD', '{"int_value":null,"string_value":"a"}'],
  ]) {
    it(`reads ${JSON.stringify(type)} as ${column}, and can skip it`, () => {
      const decoder = avroDecoder(JSON.stringify(schemaOf(type)));
      const datum = avscType(schemaOf(type)).toBuffer({ v: value });
      expect(describeType(decoder.columns[0])).to.equal(column);
      expect(decoder.decode(Buffer.concat([datum, datum]), 2, { skip: 1 }).map((row) => toText(row.v))).to.deep.equal([
        text,
      ]);
    });
  }

  it('reads an array in several blocks, with or without their sizes', () => {
    const decoder = avroDecoder(JSON.stringify(schemaOf({ type: 'array', items: 'int' })));
    expect(decoder.decode(Buffer.from([3, 4, 2, 4, 2, 6, 0]), 1)).to.deep.equal([{ v: [1n, 2n, 3n] }]);
  });

  it('bounds the items of each row on request', async () => {
    const decoder = avroDecoder(JSON.stringify(schemaOf({ type: 'array', items: 'int' })));
    const cursor = decoder.open(Buffer.from([4, 2, 2, 0, 4, 2, 2, 0, 4, 2, 2, 2, 2, 0]), 3, { mostItemsPerRow: 2 });
    expect(cursor.read(2)).to.have.length(2);
    await expectFailure(() => cursor.read(), 'LIMIT_EXCEEDED');
  });

  it('refuses schemas that no table can hold', async () => {
    const array = (items) => ({ type: 'array', items });
    const doubling = (level) =>
      level === 0
        ? { type: 'fixed', name: 'T0', size: 1 }
        : {
            type: 'record',
            name: `T${level}`,
            fields: [
              { name: 'a', type: doubling(level - 1) },
              { name: 'b', type: `T${level - 1}` },
            ],
          };
    for (const [type, message] of [
      [['null', 'Row'], 'recursive'],
      [array(array('int')), 'array of arrays'],
      [array('null'), 'nothing but nulls'],
      ['Missing', 'unknown type'],
      [logical('bytes', 'decimal', { precision: 60, scale: 50 }), 'more than a BIGNUMERIC'],
      [doubling(40), 'too large'],
    ]) {
      expect((await expectFailure(() => avroDecoder(JSON.stringify(schemaOf(type))), 'BAD_SCHEMA')).message).to.include(
        message,
      );
    }
  });

  it('refuses a block whose bytes and row count disagree, and text that is not UTF-8', async () => {
    const decoder = avroDecoder(JSON.stringify(schemaOf('string')));
    await expectFailure(() => decoder.decode(Buffer.from([0, 0]), 1), 'BAD_RESPONSE');
    await expectFailure(() => decoder.decode(Buffer.from([0, 0]), 3), 'BAD_RESPONSE');
    await expectFailure(() => decoder.decode(Buffer.from([2, 0xff]), 1), 'BAD_ROW');
  });
});

describe('the transcoder', () => {
  const source = parseSchema([
    { name: 'id', type: 'INT64' },
    { name: 'code', type: 'STRING' },
  ]);
  const raws = [
    [1n, 'a'],
    [null, 'b'],
    [3n, 'long'],
    [4n, null],
  ];
  const { schema, bytes } = avscBlock({ columns: source, raws });

  it('fits columns by name, and passes over the rows that a stricter table refuses', () => {
    const target = parseSchema([
      { name: 'CODE', type: 'STRING', maxLength: 2 },
      { name: 'added', type: 'BOOL' },
      { name: 'id', type: 'INT64', mode: 'REQUIRED' },
    ]);
    const cursor = avroTranscoder(schema, target).open(bytes, raws.length);
    const out = new RowBuffer();
    cursor.append(out);
    expect(() => cursor.append(out)).to.throw('"id": the column is REQUIRED');
    expect(() => cursor.append(out)).to.throw('too many for STRING(2)');
    cursor.append(out);
    expect(cursor.remaining).to.equal(0);
    expect(out.take().toString('hex')).to.equal(`0a0518010a0161${encodeRows(target, [{ id: 4 }]).toString('hex')}`);
  });

  it('leaves a table with a missing, a further required or a differently typed column to the object path', () => {
    const [id, code] = source;
    for (const fields of [
      [id],
      [id, code, { name: 'x', type: 'BOOL', mode: 'REQUIRED' }],
      [{ ...id, type: 'TIMESTAMP' }, code],
      [id, { ...code, mode: 'REPEATED' }],
    ]) {
      expect(avroTranscoder(schema, parseSchema(fields))).to.equal(undefined);
    }
  });

  it('takes a slice of a block', () => {
    const cursor = avroDecoder(schema).open(bytes, raws.length);
    cursor.skip(2);
    expect(avroDecoder(schema).decode(cursor.slice(1), 1)).to.deep.equal([{ id: 3n, code: 'long' }]);
    expect(avroDecoder(schema).decode(cursor.slice(9), 1)).to.deep.equal([{ id: 4n, code: null }]);
  });
});
