import { expect } from 'chai';
import { memoryCheckpoints } from '../../src/index.js';
import { paceLoad } from '../../src/sink/committer/load-pace.js';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { range } from '../support/sequences.js';
import {
  attempt,
  closeAfterEach,
  crashing,
  emulator,
  ID_SCHEMA,
  idRows,
  idsIn,
  inCheckpoints,
  run,
} from '../support/sink-harness.js';

/** For each column: its type, and values at the edges of it. */
const VALUES = {
  int: ['INT64', -(2n ** 63n), 9007199254740993n],
  float: ['FLOAT64', NaN, -1e-300],
  bool: ['BOOL', true, false],
  string: ['STRING', '', 'Tromsø 🐟'],
  bytes: ['BYTES', Buffer.from([0, 255]), Buffer.alloc(0)],
  numeric: ['NUMERIC', '-99999999999999999999999999999.999999999', 19.99],
  big: ['BIGNUMERIC', '-3.14159265358979323846264338327950288419', '1e30'],
  date: ['DATE', '0001-01-01', '9999-12-31'],
  time: ['TIME', '00:00:00', '23:59:59.999999'],
  datetime: ['DATETIME', '0001-01-01T00:00:00', '9999-12-31T23:59:59.999999'],
  timestamp: ['TIMESTAMP', '0001-01-01T00:00:00Z', '2024-03-05T01:02:03.123456Z'],
  geography: ['GEOGRAPHY', 'POINT(1 2)', 'LINESTRING(0 0, 1 1)'],
  json: ['JSON', { a: [1, null] }, 'null'],
};

describe('the indirect method', () => {
  closeAfterEach();
  let bigquery;
  const base = () => ({
    ...bigquery.connection,
    table: 'shop.orders',
    schema: ID_SCHEMA,
    writeMethod: 'indirect',
    temporaryGcsBucket: 'files',
  });
  const batch = (options = {}) => bigQueryBatchSink({ ...base(), ...options });
  const streaming = (options = {}) =>
    bigQuerySink({ ...base(), deliveryGuarantee: 'exactly-once', enableTableCreation: true, ...options });

  beforeEach(async () => {
    bigquery = await emulator({ quotas: false });
    await bigquery.createBucket('files');
  });

  for (const intermediateFormat of ['parquet', 'avro']) {
    it(`gives the same table through ${intermediateFormat} as the direct method, for every type`, async () => {
      const columns = Object.entries(VALUES).filter(([name]) => intermediateFormat === 'avro' || name !== 'json');
      const scalars = columns.map(([name, [type]]) => ({ name, type }));
      const schema = [
        ...ID_SCHEMA,
        ...scalars,
        { name: 'price', type: 'NUMERIC', precision: 10, scale: 2 },
        { name: 'lists', type: 'RECORD', fields: scalars.map((field) => ({ ...field, mode: 'REPEATED' })) },
        {
          name: 'map',
          type: 'RECORD',
          mode: 'REPEATED',
          fields: [
            { name: 'key', type: 'STRING' },
            { name: 'value', type: 'INT64' },
          ],
        },
      ];
      const pick = (choose) => Object.fromEntries(columns.map(([name, [, ...values]]) => [name, choose(values)]));
      const rows = [
        { id: 0 },
        {
          id: 1,
          ...pick((values) => values[0]),
          price: '12.5',
          lists: pick((values) => values),
          map: new Map([['a', 1]]),
        },
        { id: 2, ...pick((values) => values[1]), lists: {} },
      ];
      await run(rows, batch({ schema, table: 'shop.direct', writeMethod: 'direct', temporaryGcsBucket: undefined }));
      await run(rows, batch({ schema, intermediateFormat }));
      const read = async (table) => [
        (await bigquery.table(table)).schema,
        (await bigquery.rows(table)).sort((a, b) => Number(a.id - b.id)),
      ];
      const direct = await read('shop.direct');
      expect(direct[1][2]).to.include({ int: 9007199254740993n, numeric: '19.99' });
      expect(await read('shop.orders')).to.eql(direct);
    });
  }

  it('refuses what a load would change or cannot carry, before anything is made (J12)', async () => {
    for (const [field, options, code] of [
      [{ type: 'INTERVAL' }, {}, 'UNSUPPORTED'],
      [{ type: 'JSON' }, {}, 'UNSUPPORTED'],
      [{ type: 'DATE' }, { intermediateFormat: 'avro', useAvroLogicalTypes: false }, 'BAD_OPTIONS'],
      [{ type: 'INT64', mode: 'REPEATED' }, { enableListInference: false }, 'BAD_OPTIONS'],
    ]) {
      for (const sink of [batch, streaming]) {
        const error = await expectFailure(run([{}], sink({ schema: [{ name: 'odd', ...field }], ...options })), code);
        expect(error.message).to.contain('odd');
      }
    }
    expect([...bigquery.calls('tables.insert'), ...bigquery.calls('objects.insert')]).to.eql([]);
  });

  it('keeps the files of a persistent bucket, and rolls them by size', async () => {
    const kept = {
      temporaryGcsBucket: undefined,
      persistentGcsBucket: 'gs://files',
      persistentGcsPath: '/orders/2024/',
    };
    await run(idRows(2000), batch({ ...kept, maxInFlightBytes: 2048 }));
    expect(await idsIn(bigquery)).to.eql(range(2000));
    const names = (await bigquery.objects('files')).map((object) => object.name ?? object);
    expect(names.length).to.be.above(1);
    for (const name of names) expect(name).to.match(/^orders\/2024\/bqstream-\w+\/\w+\.parquet$/);
    expect(bigquery.calls('jobs.insert')).to.have.length(1);
  });

  it('publishes a batch once whose format was changed at a resume', async () => {
    const store = memoryCheckpoints();
    const source = inCheckpoints(store, idRows(10), idRows(10, 10));
    const checkpoints = crashing(store, 'before', ({ source }) => source.rowsEmitted === 20);
    await expectFailure(run(source, batch(), { checkpoints, checkpointIntervalMs: 5 }));
    await run(source, batch({ intermediateFormat: 'avro' }), { checkpoints: store });
    expect(await idsIn(bigquery)).to.eql(range(20));
  });

  for (const [when, phase] of [
    ['before', 'prepared'],
    ['after', 'prepared'],
    ['before', 'committed'],
    ['after', 'committed'],
  ]) {
    it(`streams with one load for each checkpoint, and leaves no file, when it dies ${when} one is ${phase}`, async () => {
      const store = memoryCheckpoints();
      const source = inCheckpoints(store, idRows(10), idRows(10, 10), idRows(10, 20));
      const runWith = (checkpoints) =>
        run(source, streaming({ sinkParallelism: 2 }), { checkpoints, checkpointIntervalMs: 5 });
      await expectFailure(
        runWith(crashing(store, when, (next) => next.phase === phase && next.source.rowsEmitted === 20)),
      );
      await runWith(store);
      expect(await idsIn(bigquery)).to.eql(range(30));
      expect(bigquery.calls('jobs.run')).to.have.length(3);
      expect(await bigquery.objects('files')).to.eql([]);
    });
  }

  it('loads once through a lost answer and a failed job (J3, J6)', async () => {
    bigquery.faults.failNext('objects.insert', 'UNAVAILABLE', { afterApplying: true });
    bigquery.faults.failNext('jobs.insert', 'UNAVAILABLE', { afterApplying: true });
    bigquery.faults.failNext('jobs.run', 'INTERNAL', { reason: 'backendError' });
    await run(idRows(5), streaming());
    expect(await idsIn(bigquery)).to.eql(range(5));
  });

  it('lets a job replay a checkpoint whose load BigQuery refuses', async () => {
    const checkpoints = memoryCheckpoints();
    bigquery.faults.failNext('jobs.run', 'INVALID_ARGUMENT', { reason: 'invalid', times: 2 });
    const error = await expectFailure(run(idRows(5), streaming(), { checkpoints }), 'COMMIT_LOST');
    expect(error.message).to.contain('none of them landed');
    await run(idRows(5), streaming(), { checkpoints, onLostCommit: 'replay' });
    expect(await idsIn(bigquery)).to.eql(range(5));
  });

  it('slows its checkpoints to stay within the daily quota of loads (J13)', async () => {
    const clock = hurriedClock();
    const job = await attempt(streaming({ maxLoadsPerDay: 2 }), { clock });
    const startedAt = clock.now();
    for (const id of range(3)) await job.write([{ id }]).then(job.checkpoint);
    expect(clock.now() - startedAt).to.be.at.least(12 * 3_600_000);

    let loads = 0;
    for (let now = 0, dueAt = -Infinity; now < 86_400_000; now += 1000, loads++) {
      const pace = paceLoad(dueAt, now, 1400);
      [now, dueAt] = [now + pace.waitMs, pace.dueAt];
    }
    expect(loads).to.be.within(1400, 1450);
  });

  it('keeps that pace through restarts (J13)', async () => {
    const [store, clock] = [memoryCheckpoints(), hurriedClock()];
    const source = inCheckpoints(store, ...range(4).map((id) => [{ id }]));
    const runWith = (checkpoints) =>
      run(source, streaming({ maxLoadsPerDay: 2 }), { checkpoints, clock, checkpointIntervalMs: 5 });
    const startedAt = clock.now();
    for (const rows of [1, 2, 3]) {
      const isLoaded = (next) => next.phase === 'committed' && next.source.rowsEmitted === rows;
      await expectFailure(runWith(crashing(store, 'after', isLoaded)));
    }
    await runWith(store);
    expect(await idsIn(bigquery)).to.eql(range(4));
    // Two loads are the burst, and each of the others waits half a day.
    expect((clock.now() - startedAt) / 3_600_000).to.be.within(23.9, 24.1);
  });
});
