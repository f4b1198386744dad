import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import { ndjsonOf, useWorkspace } from '../support/workspace.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { range } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA, idRows, idsIn, run } from '../support/sink-harness.js';
import { hearing } from './observing.js';

const DAY = 86_400_000;
const daysAgo = (days) => new Date(Date.now() - days * DAY).toISOString();

describe("a batch on a machine whose clock is eight days behind BigQuery's", () => {
  closeAfterEach();
  const slowClock = () => hurriedClock({ now: () => Date.now() - 8 * DAY });
  const sink = (bigquery) => bigQueryBatchSink({ ...bigquery.connection, table: 'shop.orders', schema: ID_SCHEMA });

  it('is written, and a warning names the clock', async () => {
    const [bigquery, { logger, warnings }] = [await emulator(), hearing()];
    await run(idRows(3), sink(bigquery), { clock: slowClock(), logger });
    expect(await idsIn(bigquery)).to.eql([0, 1, 2]);
    expect(await bigquery.tables('shop')).to.eql(['orders']);
    expect(warnings.join()).to.match(/clock .* 192 hours behind/);
  });

  it('keeps its staging table for as long as rows arrive', async () => {
    const bigquery = await emulator();
    const job = await attempt(sink(bigquery), { clock: slowClock() });
    let parts = [];
    for (const id of range(4)) {
      parts = await job.stage([...parts, ...(await job.write([{ id }]).then(job.prepare))]);
      bigquery.clock.advance(2 * DAY);
    }
    await job.commit(parts);
    expect(await idsIn(bigquery)).to.eql(range(4));
  });

  it('names the clock if BigQuery refuses an expiry in the past', async () => {
    const bigquery = await emulator();
    bigquery.faults.failNext('tables.insert', 'INVALID_ARGUMENT', { message: 'Expiration time is in the past' });
    const error = await expectFailure(run(idRows(1), sink(bigquery), { clock: slowClock() }), 'REQUEST_REFUSED');
    expect(error.message).to.contain('clock');
  });
});

describe('rows for more tables than maxOpenTables', () => {
  closeAfterEach();

  async function roundRobin(maxOpenTables) {
    const [bigquery, { logger, warnings }] = [await emulator(), hearing()];
    for (const n of range(20)) await bigquery.createTable(`shop.t${n}`, { schema: ID_SCHEMA });
    const table = ({ id }) => `shop.t${id % 20}`;
    await run(
      idRows(100),
      bigQuerySink({ ...bigquery.connection, table, deliveryGuarantee: 'at-least-once', maxOpenTables }),
      { logger },
    );
    for (const n of range(20)) expect(await idsIn(bigquery, `shop.t${n}`)).to.eql(range(5).map((k) => n + 20 * k));
    return { warnings, lookUps: bigquery.calls('tables.get').length };
  }

  it('read each schema once, and bring one warning that names the option', async () => {
    const { warnings, lookUps } = await roundRobin(5);
    expect(lookUps).to.equal(20);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.contain('Raise maxOpenTables');
  });

  it('bring none once the option is raised', async () => {
    expect((await roundRobin(20)).warnings).to.eql([]);
  });
});

describe('rows older than the partitions that a table keeps', () => {
  closeAfterEach();
  const indirect = { writeMethod: 'indirect', temporaryGcsBucket: 'files' };
  const SINKS = {
    'at least once': (options) => bigQuerySink({ ...options, deliveryGuarantee: 'at-least-once', sinkParallelism: 2 }),
    'exactly once': (options) => bigQuerySink({ ...options, deliveryGuarantee: 'exactly-once' }),
    'in loads': (options) => bigQuerySink({ ...options, ...indirect, deliveryGuarantee: 'exactly-once' }),
    'as a batch': (options) => bigQueryBatchSink({ ...options, saveMode: 'append' }),
    'as a loaded batch': (options) => bigQueryBatchSink({ ...options, ...indirect, saveMode: 'append' }),
  };
  const schemaOf = (type) => [...ID_SCHEMA, { name: 'note', type: 'STRING' }, { name: 'at', type }];
  const rows = [40, 0, 31, null].map((days, id) => ({
    id,
    note: 'x',
    at: days === null ? null : new Date(daysAgo(days)),
  }));

  for (const [how, sink] of Object.entries(SINKS)) {
    it(`are counted in a warning when written ${how}`, async () => {
      const [bigquery, { logger, warnings }] = [await emulator(), hearing()];
      await bigquery.createBucket('files');
      const timePartitioning = { type: 'DAY', field: 'at', expirationMs: String(7 * DAY) };
      await bigquery.createTable('shop.orders', { schema: schemaOf('DATE'), timePartitioning });
      await run(rows, sink({ ...bigquery.connection, table: 'shop.orders' }), { logger });
      expect(await idsIn(bigquery)).to.eql([1, 3]);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.contain('not keep 2 rows for local-project.shop.orders');
    });
  }

  for (const [type, unit] of [
    ['TIMESTAMP', 'HOUR'],
    ['DATETIME', 'HOUR'],
    ['DATETIME', 'MONTH'],
    ['DATE', 'YEAR'],
    ['TIMESTAMP', 'DAY'],
  ]) {
    it(`are as many as a ${type} table by ${unit} drops`, async () => {
      const startTime = Date.UTC(2024, 2, 5, 12, 30);
      const [bigquery, { logger, warnings }] = [await emulator({ startTime }), hearing()];
      const timePartitioning = { type: unit, field: 'at', expirationMs: String(3 * DAY) };
      await bigquery.createTable('shop.orders', { schema: schemaOf(type), timePartitioning });
      const hours = [...range(30, 60), ...range(30).map((n) => n * 170)];
      const spread = hours.map((back, id) => ({ id, at: new Date(startTime - back * 3_600_000) }));
      await run(spread, SINKS['at least once']({ ...bigquery.connection, table: 'shop.orders' }), {
        logger,
        clock: hurriedClock(bigquery.clock),
      });
      expect(warnings.join()).to.contain(`not keep ${60 - (await idsIn(bigquery)).length} rows`);
    });
  }

  it("are counted for a new table that takes its dataset's expiry, and for a named partition", async () => {
    const [bigquery, { logger, warnings }] = [await emulator(), hearing()];
    await bigquery.createDataset('shop', { defaultPartitionExpirationMs: String(7 * DAY) });
    const batch = (options) => SINKS['as a batch']({ ...bigquery.connection, schema: schemaOf('DATE'), ...options });
    await run(rows, batch({ table: 'shop.orders', partitionField: 'at' }), { logger });
    await run(rows, batch({ table: 'shop.days', partitionType: 'DAY', datePartition: '20200101' }), { logger });
    expect([await idsIn(bigquery), await idsIn(bigquery, 'shop.days')]).to.eql([[1, 3], []]);
    expect(warnings.map((line) => /keep (\d+) rows/.exec(line)?.[1])).to.eql(['2', '4']);
  });
});

describe('what `load` says of its table', () => {
  const space = useWorkspace();
  const byDay = (more = {}) => ({
    schema: [...ID_SCHEMA, { name: 'at', type: 'DATE' }],
    timePartitioning: { type: 'DAY', field: 'at', ...more },
  });
  const days = (...ages) => ages.map((age, id) => ({ id, at: daysAgo(age).slice(0, 10) }));
  const lines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

  it('counts the rows that have expired, also under -q', async () => {
    await space.bigquery.createTable('shop.orders', byDay({ expirationMs: String(7 * DAY) }));
    space.write('in.ndjson', lines(days(0, 30, 40)));
    expect((await space.succeed('load in.ndjson shop.orders -q')).stderr).to.contain('not keep 2 rows');
    expect(await space.ids('shop.orders')).to.eql([0]);
  });

  it('says how many partitions an overwrite removes, and a flag that keeps the others', async () => {
    for (const table of ['shop.orders', 'shop.kept']) {
      await space.bigquery.createTable(table, byDay());
      await space.bigquery.insert(table, days(0, 1, 2));
    }
    space.write('in.ndjson', lines([{ ...days(0)[0], id: 9 }]));
    const { stderr } = await space.succeed('load in.ndjson shop.orders --save-mode overwrite');
    expect(await space.ids('shop.orders')).to.eql([9]);
    expect(stderr).to.contain('--partition-overwrite-mode dynamic').and.contain('all 3 partitions');
    const advised = await space.succeed(
      'load in.ndjson shop.kept --save-mode overwrite --partition-overwrite-mode dynamic',
    );
    expect(await space.ids('shop.kept')).to.eql([1, 2, 9]);
    expect(advised.stderr).not.to.contain('warning');
  });

  it('warns of that under -q, in SQL and in a job file too, unless a static overwrite is asked for by name', async () => {
    await space.bigquery.createTable('shop.orders', byDay());
    await space.bigquery.insert('shop.orders', days(0, 1));
    space.write('in.ndjson', lines(days(0, 1)));
    space.write(
      'job.json',
      JSON.stringify({ source: { path: 'in.ndjson' }, sink: { table: 'shop.orders', saveMode: 'overwrite' } }),
    );
    await space.bigquery.createTable('shop.fresh', byDay());
    await space.bigquery.insert('shop.fresh', days(0, 1));
    const declare = (name) =>
      `CREATE TABLE ${name} WITH ('connector' = 'bigquery', 'dataset' = 'shop', 'table' = '${name}');`;
    const script = `${declare('orders')} ${declare('fresh')} INSERT OVERWRITE orders SELECT * FROM fresh`;
    const load = 'load in.ndjson shop.orders --save-mode overwrite -q';
    for (const line of [load, 'run job.json -q --fresh', ['sql', '-q', '-e', script]])
      expect((await space.succeed(line)).stderr).to.contain('all 2 partitions');
    expect((await space.succeed(`${load} --fresh --partition-overwrite-mode static`)).stderr).to.equal('');
  });

  for (const flags of ['', ' --save-mode append']) {
    it(`says that it created the table and its dataset, and only then${flags}`, async () => {
      space.write('ok.ndjson', ndjsonOf([1]));
      const { stderr } = await space.succeed(`load ok.ndjson shop.ordres${flags}`);
      expect(stderr.match(/^Created .*/gm)).to.eql([
        'Created the dataset local-project.shop in US.',
        'Created the table local-project.shop.ordres.',
      ]);
      expect((await space.succeed(`load ok.ndjson shop.ordres --fresh${flags}`)).stderr).not.to.contain('Created');
    });
  }

  it('warns that a new table will be deleted by the default of its dataset', async () => {
    await space.bigquery.createDataset('shop', { defaultTableExpirationMs: String(DAY) });
    space.write('ok.ndjson', ndjsonOf([1]));
    expect((await space.succeed('load ok.ndjson shop.orders -q')).stderr).to.contain('shop.orders will be deleted at');
  });

  for (const [name, text] of [
    ['in.ndjson', '{"id":1}\n'.repeat(50) + '{"id":1,"_CHANGE_TYPE":"DELETE"}\n'],
    ['in.csv', 'id,_CHANGE_TYPE\n1,DELETE\n'],
    ['debezium.ndjson', '{"id":1,"__deleted":"true"}\n'],
  ]) {
    it(`warns that the deletes in ${name} become rows without cdc`, async () => {
      await space.bigquery.createTable('shop.orders', { schema: ID_SCHEMA });
      space.write(name, text);
      const { stderr } = await space.succeed(`load ${name} shop.orders --ignore-unknown-values -q`);
      expect(stderr.match(/option cdc/g)).to.have.length(1);
    });
  }

  it("reads a sequence number's digits as SQL's key says", async () => {
    const keys = `'connector' = 'bigquery', 'dataset' = 'shop', 'table' = 'latest', 'write.enable-table-creation' = 'true',
      'write.cdc-enabled' = 'true', 'write.cdc-sequence-field' = 'lsn', 'write.cdc-sequence-digits' = 'decimal'`;
    // The second number is above the first only if the first is decimal.
    const script = `CREATE TABLE latest (id INT, lsn STRING, PRIMARY KEY (id) NOT ENFORCED) WITH (${keys});
      INSERT INTO latest VALUES (1, '100'), (1, '65/0')`;
    await space.succeed(['sql', '-e', script]);
    expect(await space.bigquery.rows('shop.latest')).to.eql([{ id: 1n, lsn: '65/0' }]);
  });

  it('does not advise ignoring _CHANGE_TYPE', async () => {
    await space.bigquery.createTable('shop.orders', { schema: ID_SCHEMA });
    space.write('in.ndjson', '{"id":1,"_CHANGE_TYPE":"DELETE"}\n');
    expect((await space.run('load in.ndjson shop.orders')).stderr)
      .to.contain('option cdc')
      .and.not.match(/ignore-?unknown/i);
  });
});
