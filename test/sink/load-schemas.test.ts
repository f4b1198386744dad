import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { range } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, idsIn, run } from '../support/sink-harness.js';

const STRICT = { columnsBeyondLastFile: 'lost', looserLoadSchema: 'refused' };
const LENIENT = { columnsBeyondLastFile: 'loaded', looserLoadSchema: 'accepted' };
const REQUIRED_ID = [{ name: 'id', type: 'INT64', mode: 'REQUIRED' }];
const SINKS = {
  streaming: (options) => bigQuerySink({ ...options, deliveryGuarantee: 'exactly-once' }),
  batch: (options) => bigQueryBatchSink({ ...options, saveMode: 'append' }),
  'dynamic overwrite': (options) =>
    bigQueryBatchSink({ ...options, saveMode: 'overwrite', partitionOverwriteMode: 'dynamic' }),
};

describe('loads across a change of schema (J16)', () => {
  closeAfterEach();

  async function shop(answers, schema = REQUIRED_ID) {
    const bigquery = await emulator({ quotas: false, answers });
    await bigquery.createBucket('files');
    const rangePartitioning = { field: 'id', range: { start: '0', end: '100', interval: '10' } };
    await bigquery.createTable('shop.orders', { schema, rangePartitioning });
    const options = {
      ...bigquery.connection,
      table: 'shop.orders',
      writeMethod: 'indirect',
      temporaryGcsBucket: 'files',
      allowFieldAddition: true,
      allowFieldRelaxation: true,
    };
    return { bigquery, options };
  }
  const sorted = async (bigquery, table = 'shop.orders') =>
    (await bigquery.rows(table)).sort((a, b) => Number((a.id ?? 99n) - (b.id ?? 99n)));

  for (const [kind, sink] of Object.entries(SINKS)) {
    for (const [intermediateFormat, answers] of [
      ['parquet', STRICT],
      ['avro', STRICT],
      ['parquet', LENIENT],
    ]) {
      it(`keep every value of a ${kind} in ${intermediateFormat}, where a looser schema is ${answers.looserLoadSchema}`, async () => {
        const { bigquery, options } = await shop(answers);
        await run([{ id: 1 }, { id: 2, city: 'Oslo' }, { city: 'Bergen' }], sink({ ...options, intermediateFormat }));
        expect(await sorted(bigquery)).to.eql([
          { id: 1n, city: null },
          { id: 2n, city: 'Oslo' },
          { id: null, city: 'Bergen' },
        ]);
        expect(await bigquery.objects('files')).to.eql([]);
      });
    }
  }

  it('read no file back while the schema stays as it is', async () => {
    const { bigquery, options } = await shop(STRICT);
    for (const sink of Object.values(SINKS)) await run([{ id: 1 }], sink(options));
    expect([bigquery.calls('objects.get'), bigquery.calls('objects.insert').length]).to.eql([[], 3]);
  });

  it('keep a new column although the file that lacks it comes last', async () => {
    const { bigquery, options } = await shop(STRICT);
    const job = await attempt(SINKS.streaming(options));
    // Names are random, so the files that lack the column are many.
    const files = [];
    for (const id of range(20)) files.push(...(await job.write([{ id }]).then(job.prepare)));
    await job.commit([...files, ...(await job.write([{ id: 20, city: 'Oslo' }]).then(job.prepare))]);
    expect((await sorted(bigquery)).at(-1)).to.eql({ id: 20n, city: 'Oslo' });
    expect(bigquery.calls('jobs.run')).to.have.length(1);
  });

  for (const intermediateFormat of ['parquet', 'avro']) {
    it(`change no value of any type in a ${intermediateFormat} file that is written again`, async () => {
      const values = {
        INT64: [-(2n ** 63n), 9007199254740993n],
        FLOAT64: [NaN, -0],
        BOOL: [true, false],
        STRING: ['', 'Tromsø 🐟'],
        BYTES: [Buffer.from([0, 255]), Buffer.alloc(0)],
        NUMERIC: ['-99999999999999999999999999999.999999999', 19.99],
        BIGNUMERIC: ['-3.14159265358979323846264338327950288419', '1e30'],
        DATE: ['0001-01-01', '9999-12-31'],
        TIME: ['00:00:00', '23:59:59.999999'],
        DATETIME: ['0001-01-01T00:00:00', '9999-12-31T23:59:59.999999'],
        TIMESTAMP: ['0001-01-01T00:00:00Z', '2024-03-05T01:02:03.123456Z'],
        GEOGRAPHY: ['POINT(1 2)', 'LINESTRING(0 0, 1 1)'],
        ...(intermediateFormat === 'avro' && { JSON: ['{"a":[12345678901234567890,"1"]}', 'null'] }),
      };
      const scalars = Object.keys(values).map((type) => ({ name: `c_${type}`, type }));
      const pairs = [
        { name: 'key', type: 'STRING' },
        { name: 'value', type: 'NUMERIC', precision: 10, scale: 2 },
      ];
      const schema = [
        ...REQUIRED_ID,
        ...scalars,
        { name: 'lists', type: 'RECORD', fields: scalars.map((field) => ({ ...field, mode: 'REPEATED' })) },
        { name: 'map', type: 'RECORD', mode: 'REPEATED', fields: pairs },
      ];
      const pick = (choose) =>
        Object.fromEntries(Object.entries(values).map(([type, two]) => [`c_${type}`, choose(two)]));
      const rows = [
        { id: 0 },
        { id: 1, ...pick((two) => two[0]), lists: pick((two) => two), map: [{ key: 'a', value: 1.5 }, { key: 'a' }] },
        { id: 2, ...pick((two) => two[1]), lists: {} },
        { id: 3, city: 'Oslo' },
      ];
      const { bigquery, options } = await shop(STRICT, schema);
      await run(rows, SINKS.streaming({ ...options, intermediateFormat, datetimeZoneId: 'Asia/Tokyo' }));
      await bigquery.createTable('shop.expected', { schema: [...schema, { name: 'city', type: 'STRING' }] });
      await bigquery.insert('shop.expected', rows);
      expect(await sorted(bigquery)).to.eql(await sorted(bigquery, 'shop.expected'));
    });
  }

  for (const kind of ['streaming', 'batch']) {
    it(`commit a ${kind} once whose stored files do not name their schema`, async () => {
      const { bigquery, options } = await shop(STRICT);
      const job = await attempt(SINKS[kind](options));
      const files = await job.write([{ id: 1 }, { id: 2, city: 'Oslo' }, { city: 'Bergen' }]).then(job.prepare);
      const released = files.map(({ schema, ...file }) => file);
      bigquery.faults.failNext('jobs.insert', 'PERMISSION_DENIED');
      await expectFailure(job.commit(released), 'PERMISSION_DENIED');
      expect(await idsIn(bigquery)).to.eql([]);
      await job.commit(released);
      await job.commit(released);
      expect((await sorted(bigquery)).map(({ city }) => city)).to.eql([null, 'Oslo', 'Bergen']);
    });
  }

  it('report rows whose column was dropped before their load, but not after it', async () => {
    const { bigquery, options } = await shop(STRICT, [...REQUIRED_ID, { name: 'city', type: 'STRING' }]);
    const job = await attempt(SINKS.streaming(options));
    const loaded = await job.write([{ id: 1, city: 'Oslo' }]).then(job.checkpoint);
    const waiting = await job.write([{ id: 2, city: 'Bergen' }]).then(job.prepare);
    await bigquery.query('ALTER TABLE shop.orders DROP COLUMN city');
    await job.commit(loaded);
    expect((await expectFailure(job.commit(waiting), 'COMMIT_LOST')).message).to.contain('none of them landed');
    expect(await idsIn(bigquery)).to.eql([1]);
  });
});
