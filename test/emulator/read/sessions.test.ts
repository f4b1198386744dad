import { expect } from 'chai';
import fc from 'fast-check';
import { decompressLz4Raw } from 'hyparquet-compressors';
import lz4 from 'lz4js';
import { lz4Block, lz4Frame } from '../../../src/emulator/read/lz4.js';
import { range } from '../../support/sequences.js';
import { DAY, emulators, expectStatus, HOUR, ID_NAME, withIds } from '../../support/emulator-fixtures.js';

const idsOf = (rows) => rows.map(({ id }) => id);

describe("the emulator's read sessions", () => {
  const start = emulators();

  async function hundredRows(options = {}) {
    const test = await start({ rowsPerStream: 25, rowsPerResponse: 10, ...options });
    for (const first of [0, 33, 66]) await test.bigquery.insert('d.t', withIds(range(first === 66 ? 34 : 33, first)));
    return test;
  }

  it('gives disjoint streams of one snapshot, no more than allowed (R1, R2)', async () => {
    const { bigquery, api } = await hundredRows();
    const session = await api.session('d.t');
    await bigquery.insert('d.t', withIds(100));
    expect(session.streams).to.have.length(4);
    expect(idsOf(await api.avroRows(session))).to.eql(range(100));
    expect((await api.session('d.t', {}, { maxStreamCount: 2 })).streams).to.have.length(2);
    expect((await api.session('d.t', {}, { preferredMinStreamCount: 8 })).streams).to.have.length(8);
    await expectStatus(api.session('d.t', {}, { maxStreamCount: 2, preferredMinStreamCount: 3 }), 'INVALID_ARGUMENT');
    await expectStatus(api.session('d.t', { dataFormat: undefined }), 'INVALID_ARGUMENT');
  });

  it('resumes at any offset, and refuses one past the end (R10, R11)', async () => {
    const { api } = await hundredRows();
    const session = await api.session('d.t');
    const stream = session.streams[1];
    expect(idsOf(await api.avroRows(session, [stream], 7))).to.eql(range(18, 32));
    expect(
      (await api.readRows(stream.name, 7)).map((response) => [response.rowCount, 'avroSchema' in response]),
    ).to.eql([
      ['10', true],
      ['8', false],
    ]);
    expect(await api.readRows(stream.name, 25)).to.eql([]);
    await expectStatus(api.readRows(stream.name, 26), 'FAILED_PRECONDITION', 'offset 26 has not been allocated yet');
  });

  it('expires after six hours (R8)', async () => {
    const { bigquery, api } = await hundredRows();
    const { streams } = await api.session('d.t');
    bigquery.clock.advance(6 * HOUR);
    await expectStatus(api.readRows(streams[0].name), 'FAILED_PRECONDITION', 'session expired at');
  });

  it('can give each session an order of its own (R9)', async () => {
    const { api } = await hundredRows({ answers: { sessionOrder: 'shuffled' } });
    const orders = new Set();
    for (let round = 0; round < 5; round++) {
      const ids = idsOf(await api.avroRows(await api.session('d.t')));
      expect(ids).to.have.members(range(100));
      orders.add(ids.join());
    }
    expect(orders.size).to.be.above(1);
  });

  it('splits a stream into a prefix and the rest, and leaves it readable (R16)', async () => {
    const { api } = await hundredRows();
    const session = await api.session('d.t');
    const { name } = session.streams[0];
    const { primaryStream, remainderStream } = await api.call('SplitReadStream', { name, fraction: 0.4 });
    expect(idsOf(await api.avroRows(session, [primaryStream]))).to.eql(range(10));
    expect(idsOf(await api.avroRows(session, [remainderStream, { name }]))).to.eql([...range(15, 10), ...range(25)]);
    await expectStatus(api.readRows(primaryStream.name, 11), 'FAILED_PRECONDITION');
    expect(await api.call('SplitReadStream', { name, fraction: 0.001 })).to.eql({});
    await expectStatus(api.call('SplitReadStream', { name, fraction: 1 }), 'INVALID_ARGUMENT');
  });

  it('filters rows, and has no stream or an empty one if none is left (R3, R5)', async () => {
    const { api } = await hundredRows({ answers: { emptyMatch: 'empty-stream' } });
    const where = (rowRestriction) => api.session('d.t', { readOptions: { rowRestriction } });
    const thirds = await where('MOD(id, 3) = 0');
    expect(idsOf(await api.avroRows(thirds))).to.eql(range(34).map((index) => index * 3));
    expect(idsOf(await api.avroRows(thirds, [thirds.streams[0]], 15))).to.eql([45, 48]);
    expect(await api.readRows((await where('id < 0')).streams[0].name)).to.eql([]);
    await expectStatus(where('nope = 1'), 'INVALID_ARGUMENT', 'nope');
  });

  it('returns selected fields in table order, also inside records (R4)', async () => {
    const text = (name) => ({ name, type: 'STRING' });
    const { bigquery, api } = await start(
      {},
      { schema: [text('a'), text('b'), text('c'), { name: 's', type: 'RECORD', fields: ['x', 'y', 'z'].map(text) }] },
    );
    await bigquery.insert('d.t', [{ a: 'a', b: 'b', c: 'c', s: { x: 'x', y: 'y', z: 'z' } }]);
    const select = (...selectedFields) => api.session('d.t', { readOptions: { selectedFields } });
    expect(JSON.stringify(await api.avroRows(await select('s.z', 'B', 'a', 's.x')))).to.equal(
      '[{"a":"a","b":"b","s":{"x":"x","z":"z"}}]',
    );
    await expectStatus(select('s.w'), 'INVALID_ARGUMENT', 's.w');
  });

  it('travels in time for seven days, to the columns of that time (R7)', async () => {
    const { bigquery, api } = await start();
    await bigquery.insert('d.t', withIds(1));
    const ms = bigquery.clock.now();
    await bigquery.insert('d.t', withIds(2));
    await bigquery.updateTable('d.t', { schema: [...ID_NAME, { name: 'later', type: 'BOOL' }] });
    const then = () =>
      api.session('d.t', {
        tableModifiers: { snapshotTime: { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 } },
      });
    expect(await api.avroRows(await then())).to.eql([{ id: 1, name: null }]);
    expect((await api.avroRows(await api.session('d.t')))[1]).to.eql({ id: 2, name: null, later: null });
    bigquery.clock.advance(7 * DAY + 1);
    await expectStatus(then(), 'INVALID_ARGUMENT', 'Invalid snapshot time');
  });

  it('refuses views, and sessions without a required partition filter (R6, R19)', async () => {
    const { bigquery, api } = await start(
      {},
      { schema: ID_NAME, timePartitioning: { type: 'DAY' }, requirePartitionFilter: true },
    );
    await bigquery.createTable('d.v', { view: { query: 'SELECT 1 AS one' } });
    await expectStatus(
      api.session('d.v'),
      'INVALID_ARGUMENT',
      'non-table entities cannot be read with the storage API',
    );
    await expectStatus(api.session('d.t'), 'INVALID_ARGUMENT', 'without a filter over column(s)');
  });

  it('needs display names for columns that Avro cannot name (R13)', async () => {
    const { api } = await start({}, { schema: [{ name: 'Cost %', type: 'INT64' }] });
    await expectStatus(api.session('d.t'), 'INVALID_ARGUMENT', 'enable_display_name_attribute');
    const { avroSchema } = await api.session('d.t', {
      readOptions: { avroSerializationOptions: { enableDisplayNameAttribute: true } },
    });
    expect(JSON.parse(avroSchema.schema).fields[0].displayName).to.equal('Cost %');
  });

  it('cuts picoseconds unless asked for them (T24)', async () => {
    const { bigquery, api } = await start({}, { schema: [{ name: 'at', type: 'TIMESTAMP', timestampPrecision: 12 }] });
    await bigquery.insert('d.t', [{ at: '1970-01-01T00:00:00.123456789012Z' }]);
    const read = async (precision) => {
      const readOptions = { avroSerializationOptions: { picosTimestampPrecision: `TIMESTAMP_PRECISION_${precision}` } };
      return (await api.avroRows(await api.session('d.t', { readOptions })))[0].at;
    };
    expect([await read('MICROS'), await read('NANOS'), await read('PICOS')]).to.eql([
      123456,
      123456789,
      '1970-01-01T00:00:00.123456789012Z',
    ]);
  });

  it('compresses a response only if that helps, and never twice (R14)', async () => {
    const { bigquery, api } = await start({ rowsPerResponse: 100 });
    await bigquery.insert('d.t', Array(101).fill({ id: 1, name: 'same' }));
    const readOptions = { responseCompressionCodec: 'RESPONSE_COMPRESSION_CODEC_LZ4' };
    const [long, short] = await api.readRows((await api.session('d.t', { readOptions })).streams[0].name);
    const plain = decompressLz4Raw(long.avroRows.serializedBinaryRows, Number(long.uncompressedByteSize));
    expect(Buffer.from(plain)).to.eql(Buffer.concat(Array(100).fill(short.avroRows.serializedBinaryRows)));
    expect(short.uncompressedByteSize).to.equal('-1');
    const both = { ...readOptions, arrowSerializationOptions: { bufferCompression: 'ZSTD' } };
    await expectStatus(api.session('d.t', { dataFormat: 'ARROW', readOptions: both }), 'INVALID_ARGUMENT');
  });

  it('writes LZ4 that decodes, and whose last twelve bytes are literal', () => {
    const run = fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }), fc.integer({ min: 1, max: 40 }));
    const runs = fc.array(run, { minLength: 1, maxLength: 5 });
    const property = fc.property(runs, (parts) => {
      const bytes = Buffer.concat(parts.flatMap(([part, times]) => Array(times).fill(part)));
      const block = lz4Block(bytes);
      expect(Buffer.from(decompressLz4Raw(block, bytes.length)).equals(bytes)).to.equal(true);
      expect(Buffer.from(lz4.decompress(lz4Frame(bytes))).equals(bytes)).to.equal(true);
      if (bytes.length >= 12) expect(block.subarray(-12)).to.eql(bytes.subarray(-12));
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('names what it lacks', async () => {
    const { api } = await start();
    await expectStatus(
      api.session('d.t', { readOptions: { samplePercentage: 50 } }),
      'UNIMPLEMENTED',
      'sample_percentage',
    );
  });
});
