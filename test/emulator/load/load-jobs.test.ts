import { buffer } from 'node:stream/consumers';
import { compress } from '@bokuweb/zstd-wasm';
import avro from 'avsc';
import { expect } from 'chai';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { loadZstd } from '../../../src/codec/row-file/zstd.js';
import { Timestamp } from '../../../src/core/timestamp.js';
import { seededRandom } from '../../support/sequences.js';
import { emulators, ID_NAME } from '../../support/emulator-fixtures.js';

function avroFile(fields, rows, codec = 'deflate') {
  const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'row', fields }, { codec });
  for (const row of rows) encoder.write(row);
  return buffer(encoder.end());
}

describe("the emulator's load jobs", () => {
  const start = emulators();

  async function loader(table = null) {
    const test = await start({}, table);
    if (table === null) await test.bigquery.createDataset('d');
    await test.bigquery.createBucket('stage');
    const put = (name, bytes) => {
      // An object takes one write a second.
      test.bigquery.clock.advance(1000);
      return test.rest('POST', `/upload/storage/v1/b/stage/o?uploadType=media&name=${name}`, Buffer.from(bytes));
    };
    const load = async (bytes, more) => {
      await put('file', bytes);
      return test.job({
        load: { sourceUris: ['gs://stage/file'], sourceFormat: 'AVRO', destinationTable: test.ref('t'), ...more },
      });
    };
    const types = async () =>
      (await test.bigquery.table('d.t')).schema.fields.map(({ type, mode }) =>
        mode === 'REPEATED' ? `${type}[]` : type,
      );
    return { ...test, put, load, types };
  }

  const logical = (type, logicalType, more = {}) => ({
    name: logicalType.replaceAll('-', '_'),
    type: ['null', { type, logicalType, ...more }],
  });

  it('reads Avro logical types only when asked, and never a string as DATETIME (J12)', async () => {
    const fields = [
      logical('int', 'date'),
      logical('long', 'timestamp-millis'),
      logical('long', 'local-timestamp-micros'),
      logical('string', 'datetime'),
      logical('bytes', 'decimal', { precision: 5, scale: 2 }),
    ];
    const file = await avroFile(fields, [
      {
        date: 1,
        timestamp_millis: 1,
        local_timestamp_micros: 1,
        datetime: '2024-01-01T00:00:00',
        decimal: Buffer.from([0xff]),
      },
    ]);
    const { bigquery, load, types } = await loader();
    await load(file, {});
    expect(await types()).to.eql(['INTEGER', 'INTEGER', 'INTEGER', 'STRING', 'NUMERIC']);
    await load(file, { useAvroLogicalTypes: true, writeDisposition: 'WRITE_TRUNCATE' });
    expect(Object.values((await bigquery.rows('d.t'))[0])).to.eql([
      '1970-01-02',
      new Timestamp(1),
      '1970-01-01T00:00:00.000001',
      '2024-01-01T00:00:00',
      '-0.01',
    ]);
    const asDatetime = {
      schema: { fields: [{ name: 'datetime', type: 'DATETIME' }] },
      ignoreUnknownValues: true,
      writeDisposition: 'WRITE_TRUNCATE',
    };
    expect((await load(file, asDatetime)).failure.message).to.include('has changed type from DATETIME to STRING');
  });

  it('turns Avro maps, enums and named records into columns', async () => {
    const point = { type: 'record', name: 'point', fields: [{ name: 'x', type: 'float' }] };
    const fields = Object.entries({
      a: point,
      b: { type: 'array', items: 'point' },
      m: { type: 'map', values: 'boolean' },
      e: { type: 'enum', name: 'e', symbols: ['NO', 'YES'] },
    });
    const { bigquery, load } = await loader();
    await load(
      await avroFile(
        fields.map(([name, type]) => ({ name, type })),
        [{ a: { x: 1 }, b: [{ x: 2 }], m: { k: true }, e: 'YES' }],
      ),
      {},
    );
    expect(await bigquery.rows('d.t')).to.eql([
      { a: { x: 1 }, b: [{ x: 2 }], m: [{ key: 'k', value: true }], e: 'YES' },
    ]);
  });

  it('loads every file of a wildcard, or none if one is damaged or a row is bad (J8)', async () => {
    const { put, job, ref, ids } = await loader({ schema: ID_NAME });
    const fields = [
      { name: 'ID', type: 'long' },
      { name: 'name', type: 'string' },
    ];
    const load = (uri = 'gs://stage/p*.avro') =>
      job({ load: { sourceUris: [uri], sourceFormat: 'AVRO', destinationTable: ref('t') } });
    const good = await avroFile(fields, [{ ID: 1, name: 'a' }], 'null');
    await put('p1.avro', good);
    for (const bad of [good.subarray(0, -3), 'not avro', await avroFile(fields, [{ ID: 2, name: 'far too long' }])]) {
      await put('p2.avro', bad);
      expect((await load()).failure.reason).to.equal('invalid');
    }
    expect([(await load('gs://stage/none*')).failure.reason, await ids()]).to.eql(['notFound', []]);
    await put('p2.avro', good);
    expect((await load()).statistics.load).to.include({ inputFiles: '2', outputRows: '2' });
  });

  it('reads Parquet to the last digit, and lists as lists only with list inference', async () => {
    const optional = { repetition_type: 'OPTIONAL' };
    const schema = [
      { name: 'root', num_children: 3 },
      { name: 'at', type: 'INT64', converted_type: 'TIMESTAMP_MICROS', ...optional },
      { name: 'n', type: 'INT64', converted_type: 'DECIMAL', precision: 18, scale: 2, ...optional },
      { name: 'tags', converted_type: 'LIST', num_children: 1, ...optional },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      { name: 'element', type: 'BYTE_ARRAY', converted_type: 'UTF8', ...optional },
    ];
    const columnData = Object.entries({
      at: [253402300799999999n, null, null],
      n: [900719925474099301n, null, null],
      tags: [['a', 'b'], [], null],
    });
    const file = new Uint8Array(
      parquetWriteBuffer({ schema, columnData: columnData.map(([name, data]) => ({ name, data })) }),
    );
    const { bigquery, load } = await loader();
    await load(file, { sourceFormat: 'PARQUET', parquetOptions: { enableListInference: true } });
    const empty = { at: null, n: null, tags: [] };
    expect(await bigquery.rows('d.t')).to.eql([
      { at: Timestamp.fromMicros(253402300799999999n), n: '9007199254740993.01', tags: ['a', 'b'] },
      empty,
      empty,
    ]);
    await load(file, { sourceFormat: 'PARQUET', writeDisposition: 'WRITE_TRUNCATE' });
    expect((await bigquery.rows('d.t')).map(({ tags }) => tags)).to.eql([
      { list: [{ element: 'a' }, { element: 'b' }] },
      { list: [] },
      null,
    ]);
  });

  it("takes JSON lines that Google's client uploads, and gives absent columns their default (J12)", async () => {
    const { bigquery, client } = await loader({
      schema: [ID_NAME[0], { name: 'state', type: 'STRING', defaultValueExpression: "'new'" }],
    });
    const upload = client
      .dataset('d')
      .table('t')
      .createWriteStream({ sourceFormat: 'NEWLINE_DELIMITED_JSON', schema: { fields: [ID_NAME[0]] } });
    await new Promise((resolve, reject) =>
      upload.on('complete', resolve).on('error', reject).end('{"id": 9007199254740993}\n'),
    );
    expect(await bigquery.rows('d.t')).to.eql([{ id: 9007199254740993n, state: 'new' }]);
  });

  it('reads zstd while the program around it uses the same library', async () => {
    await loadZstd();
    const codecs = { zstandard: (bytes, done) => done(null, Buffer.from(compress(bytes))) };
    const schema = { type: 'record', name: 'row', fields: [{ name: 'id', type: 'long' }] };
    const { load, ids } = await loader();
    for (const id of [1, 2])
      await load(await buffer(new avro.streams.BlockEncoder(schema, { codec: 'zstandard', codecs }).end({ id })), {});
    expect(await ids()).to.eql([1, 2]);
  });

  it('survives damaged files, and blames the file', async () => {
    const fields = [{ name: 'tags', type: { type: 'array', items: ['null', 'string'] } }];
    const columnData = [{ name: 'tag', data: ['a', null, 'b'] }];
    const files = {
      AVRO: await avroFile(fields, [{ tags: ['a', 'b'] }], 'null'),
      PARQUET: Buffer.from(parquetWriteBuffer({ columnData })),
    };
    const { load } = await loader();
    const random = seededRandom(1);
    for (const [sourceFormat, file] of Object.entries(files)) {
      for (let round = 0; round < 25; round++) {
        const damaged = Buffer.from(file);
        damaged[Math.floor(random() * file.length)] = random() * 256;
        const { failure } = await load(damaged, { sourceFormat, writeDisposition: 'WRITE_TRUNCATE' });
        expect(failure?.reason, failure?.message).to.be.oneOf([undefined, 'invalid', 'notImplemented']);
      }
    }
  });

  it('names a format that it lacks', async () => {
    const { load } = await loader();
    expect((await load('ORC', { sourceFormat: 'ORC' })).failure.message).to.include('does not implement loading ORC');
  });
});
