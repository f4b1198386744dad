import avro from 'avsc';
import { expect } from 'chai';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { Readable } from 'node:stream';
import { constants, crc32, deflateRawSync } from 'node:zlib';
import { AvroFileEncoder } from '../../../src/codec/avro-file/avro-file-encoder.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { fieldsOf, loadText } from '../../support/files.js';
import { expectFailure } from '../../support/failure.js';
import { range } from '../../support/sequences.js';

const schema = {
  type: 'record',
  name: 'Order',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'state', type: { type: 'enum', name: 'State', symbols: ['NEW', 'PAID'] } },
    { name: 'day', type: ['null', { type: 'int', logicalType: 'date' }] },
  ],
};

const CODECS = {
  null: (bytes) => bytes,
  deflate: deflateRawSync,
  snappy(bytes) {
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32BE(crc32(bytes));
    return Buffer.concat([snappyCompress(bytes), checksum]);
  },
  /** A frame of one block that is stored as it is. */
  zstandard(bytes) {
    const block = Buffer.alloc(3);
    block.writeUIntLE((bytes.length << 3) | 1, 0, 3);
    return Buffer.concat([Buffer.from('28b52ffd0050', 'hex'), block, bytes]);
  },
};

async function writtenByAvsc(records, codec, compress = CODECS[codec]) {
  const codecs = { [codec]: (bytes, done) => done(null, compress(bytes)) };
  return Buffer.concat(
    await Readable.from(records)
      .pipe(new avro.streams.BlockEncoder(schema, { codec, codecs, blockSize: 500 }))
      .toArray(),
  );
}

describe('Avro files', () => {
  const records = range(500).map((id) => ({ id, state: 'PAID', day: id % 2 ? null : 19_787 }));

  for (const codec of Object.keys(CODECS)) {
    it(`reads what avsc writes with ${codec}`, async () => {
      const { columns, rows } = await loadText('t.avro', await writtenByAvsc(records, codec));
      expect(columns).to.equal('id:INT64 state:STRING day:DATE');
      expect(rows).to.deep.equal(
        records.map(({ id, day }) => ({ id: BigInt(id), state: 'PAID', day: day && '2024-03-05' })),
      );
    });
  }

  it('rejects only the row whose value no column can hold', async () => {
    const { rows, rejected } = await loadText(
      't.avro',
      await writtenByAvsc(records.with(7, { id: 7, state: 'NEW', day: 1e9 }), 'null'),
    );
    expect([rows.length, rejected.length, rejected[0].origin, rejected[0].column]).to.deep.equal([
      499,
      1,
      'row 8',
      'day',
    ]);
  });

  it('refuses a file that is cut short, an unknown codec, and a block that inflates past the limit', async () => {
    await expectFailure(loadText('t.avro', (await writtenByAvsc(records, 'null')).subarray(0, -20)), 'BAD_FILE');
    await expectFailure(loadText('t.avro', await writtenByAvsc(records, 'xz', CODECS.null)), 'UNSUPPORTED');
    const mebibyte = deflateRawSync(Buffer.alloc(2 ** 20), { finishFlush: constants.Z_FULL_FLUSH });
    const bomb = () => Buffer.concat(Array(2000).fill(mebibyte));
    await expectFailure(
      loadText('t.avro', await writtenByAvsc(records.slice(0, 1), 'deflate', bomb)),
      'LIMIT_EXCEEDED',
    );
  });

  it('refuses a damaged zstd block, and one that claims to be huge', async () => {
    const withBlock = async (hex) =>
      loadText('t.avro', await writtenByAvsc(records.slice(0, 1), 'zstandard', () => Buffer.from(hex, 'hex')));
    await expectFailure(
      withBlock(`28b52ffd60e6004d050012881517f0ffffccc033f00c3c03cf000cbcc2c02b0cbc${'3c'.repeat(146)}`),
      'BAD_FILE',
    );
    await expectFailure(withBlock('28b52ffda0ffffff7f190000616263'), 'LIMIT_EXCEEDED');
  });

  it('writes what avsc reads, with the logical types that a load job needs (J12)', async () => {
    const encoder = new AvroFileEncoder(parseSchema(fieldsOf('id:INT64 at:DATETIME n:NUMERIC tags:STRING[]')), {
      purpose: 'load',
    });
    encoder.add({ id: -(2 ** 52) + 1, at: '1970-01-01T00:00:01.000002', n: '-0.000000001', tags: ['é'] });
    await expectFailure(() => encoder.add({ id: 1, tags: ['a', null] }), 'BAD_ROW');
    const first = encoder.take();
    encoder.add({});
    const decoder = Readable.from([first, encoder.finish()]).pipe(new avro.streams.BlockDecoder());
    expect((await decoder.toArray()).map((record) => ({ ...record }))).to.deep.equal([
      { id: -(2 ** 52) + 1, at: 1_000_002, n: Buffer.from([0xff]), tags: ['é'] },
      { id: null, at: null, n: null, tags: [] },
    ]);
    expect(JSON.parse(encoder.schemaJson).fields[1].type[1].logicalType).to.equal('local-timestamp-micros');
  });
});
