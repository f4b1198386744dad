import { expect } from 'chai';
import { bigQuerySource, Timestamp } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { collect, eventually, range } from '../support/sequences.js';
import { createItems, emulators, HOUR, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const query = 'SELECT id, name FROM shop.items WHERE id < 50';
const uncached = { cacheExpirationTimeInMinutes: 0 };

describe('bigQuerySource on a query or a view', () => {
  const startEmpty = emulators({ rowsPerStream: 30, rowsPerResponse: 10 });
  async function start() {
    const bigquery = await startEmpty();
    // Outside the US, a job is found only with its location (J4).
    await createItems(bigquery, 100, { location: 'europe-north1' });
    await bigquery.createDataset('scratch', { location: 'europe-north1' });
    return bigquery;
  }
  const read = (bigquery, options) => collect(bigQuerySource({ ...bigquery.connection, ...options }));
  const billed = (bigquery) => bigquery.calls('jobs.run');
  const lastJob = (bigquery) => bigquery.calls('jobs.insert').at(-1).request;

  it('passes parameters as values, never as text', async () => {
    const bigquery = await start();
    const at = Timestamp.fromMicros(1709600523123456n);
    const given = {
      text: "O'Neil {{projectId}}",
      big: 2n ** 62n + 1n,
      half: 0.5,
      yes: true,
      stamp: at,
      raw: Buffer.from([0, 255]),
    };
    const typed = { day: { type: 'date', value: '2024-03-05' }, nothing: { type: 'STRING', value: null } };
    const list = Object.keys({ ...given, ...typed }).map((name) => `@${name} AS ${name}`);
    const rows = await read(bigquery, {
      query: `SELECT id, ${list} FROM shop.items WHERE id IN UNNEST(@ids)`,
      queryParameters: { ...given, ...typed, ids: [7, 1000] },
    });
    expect(rows).to.eql([{ id: 7n, ...given, day: '2024-03-05', nothing: null }]);
    expect(rows[0].stamp.micros).to.equal(at.micros);
  });

  it('selects from a result, counts it, and keeps the order that the query asks for', async () => {
    const bigquery = await start();
    const options = { query, columnNames: ['id'], rowRestriction: 'id > 47' };
    expect(await read(bigquery, options)).to.have.deep.members([{ id: 48n }, { id: 49n }]);
    expect(await bigQuerySource({ ...bigquery.connection, ...options }).count()).to.equal(2);
    const rows = await read(bigquery, {
      query: 'SELECT id FROM items ORDER BY id DESC',
      dataset: 'shop',
      slowStreamMs: 0,
    });
    expect(rows.map(({ id }) => Number(id))).to.eql(range(100).reverse());
  });

  it('gives the job its project, priority, labels, timeout and byte limit (J7)', async () => {
    const bigquery = await start();
    const options = { queryJobPriority: 'BATCH', bigQueryJobLabel: { team: 'sales' }, bigQueryJobTimeoutInMinutes: 2 };
    await read(bigquery, {
      query: 'SELECT 1 AS one',
      parentProject: 'payer',
      maximumBytesBilled: 10n ** 12n,
      ...options,
    });
    const { jobReference, configuration } = lastJob(bigquery);
    expect(jobReference.projectId).to.equal('payer');
    expect(configuration).to.deep.include({ labels: { team: 'sales' }, jobTimeoutMs: '120000' });
    expect(configuration.query).to.include({
      useLegacySql: false,
      priority: 'BATCH',
      maximumBytesBilled: '1000000000000',
    });
    expect((await expectFailure(read(bigquery, { query, maximumBytesBilled: 1 }))).message).to.match(/bytes ?billed/i);
  });

  it('refuses bad SQL and statements that change data, without running them', async () => {
    const bigquery = await start();
    await expectFailure(read(bigquery, { query: 'SELEC 1' }), 'BAD_SQL');
    expect(
      (await expectFailure(read(bigquery, { query: 'DELETE FROM shop.items WHERE true' }), 'BAD_SQL')).message,
    ).to.include('DELETE');
    expect(await bigquery.rows('shop.items')).to.have.length(100);
  });

  it('reads a view only if allowed, and pushes the selection into its query (R19)', async () => {
    const bigquery = await start();
    await bigquery.createTable('shop.few', { view: { query, useLegacySql: false } });
    const options = { table: 'shop.few', columnNames: ['id'], rowRestriction: 'id >= 45 -- the tail' };
    expect((await expectFailure(read(bigquery, options), 'BAD_OPTIONS')).message)
      .to.include('is a view')
      .and.include('viewsEnabled');
    const rows = await read(bigquery, { ...options, viewsEnabled: true, limit: 10 });
    expect(rows).to.have.deep.members(range(5, 45).map((id) => ({ id: BigInt(id) })));
    expect(lastJob(bigquery).configuration.query.query).to.match(/^SELECT `id` FROM .* WHERE id >= 45/);
    expect(await bigQuerySource({ ...bigquery.connection, ...options, viewsEnabled: true }).count()).to.equal(5);
  });

  for (const [place, options] of Object.entries({
    "BigQuery's temporary table": uncached,
    'a table of ours': { ...uncached, materializationDataset: 'scratch' },
  })) {
    it(`finds its job again after a stop and a lost answer, and pays once for ${place} (J3, J4)`, async () => {
      const bigquery = await start();
      const job = readingJob(bigquery, { query, ...options });
      bigquery.faults.failNext('jobs.insert', 'UNAVAILABLE', {
        afterApplying: true,
        match: ({ request }) => !request.configuration.dryRun,
      });
      const held = bigquery.faults.hangNext('jobs.run');
      await runUntil(job, () => eventually(() => bigquery.calls('jobs.get').length > 0));
      held.release();
      await job.run();
      expect(idsOf(job.rows)).to.eql(range(50));
      expect(billed(bigquery)).to.have.length(1);
    });

    it(`runs the query again when ${place} has expired, and never reads an empty one in its place (J9)`, async () => {
      const bigquery = await start();
      const job = readingJob(bigquery, { query, ...options });
      const held = bigquery.faults.hangNext('ReadRows', { times: Infinity });
      await runUntil(job, () => held.reached);
      bigquery.faults.clear();
      bigquery.clock.advance(48 * HOUR);
      await job.run();
      expect(idsOf(job.rows)).to.eql(range(50));
      expect(billed(bigquery)).to.have.length(2);
    });
  }

  it('leaves no table for good, also when the query fails', async () => {
    const bigquery = await start();
    const options = { materializationDataset: 'scratch', materializationExpirationTimeInMinutes: 30, ...uncached };
    await read(bigquery, { query, ...options });
    bigquery.faults.failNext('jobs.run', 'INVALID_ARGUMENT');
    await expectFailure(read(bigquery, { query, ...options }));
    expect(await bigquery.tables('scratch')).to.have.length(2);
    bigquery.clock.advance(31 * 60_000);
    expect(await bigquery.tables('scratch')).to.have.length(1);
    bigquery.clock.advance(6 * HOUR);
    expect(await bigquery.tables('scratch')).to.eql([]);
  });

  it("keeps a view's result in materializationProject, in a dataset of the view's name", async () => {
    const bigquery = await start();
    await bigquery.createTable('shop.few', { view: { query, useLegacySql: false } });
    await bigquery.createDataset('other.shop', { location: 'europe-north1' });
    const rows = await read(bigquery, { table: 'shop.few', viewsEnabled: true, materializationProject: 'other' });
    expect([rows.length, (await bigquery.tables('other.shop')).length]).to.eql([50, 1]);
  });

  it('tells a column from the view that has the same name', async () => {
    const bigquery = await start();
    await bigquery.createTable('shop.id', { view: { query, useLegacySql: false } });
    const options = { table: 'shop.id', viewsEnabled: true, columnNames: ['id'], rowRestriction: 'id = 7' };
    expect(await read(bigquery, options)).to.eql([{ id: 7n }]);
    expect(await bigQuerySource({ ...bigquery.connection, ...options }).count()).to.equal(1);
  });

  it('reuses a result while it is recent and its tables are unchanged', async () => {
    const bigquery = await start();
    bigquery.clock.advance(1000);
    const rowsAndRuns = async (options) => [
      (await readingJob(bigquery, { query, ...options }).run()).rowsWritten,
      billed(bigquery).length,
    ];
    expect(await rowsAndRuns()).to.eql([50, 1]);
    expect(await rowsAndRuns()).to.eql([50, 1]);
    expect(await rowsAndRuns(uncached)).to.eql([50, 2]);
    expect(await rowsAndRuns({ credentialsOptions: { accessToken: 'someone else' } })).to.eql([50, 3]);
    bigquery.clock.advance(16 * 60_000);
    expect(await rowsAndRuns()).to.eql([50, 4]);
    await bigquery.insert('shop.items', [{ id: -1 }]);
    expect(await rowsAndRuns()).to.eql([51, 5]);
  });

  it('retries a job that failed on the way under a new id, and a mended one on the next run (J5, J6)', async () => {
    const bigquery = await start();
    const job = readingJob(bigquery, { query, ...uncached });
    bigquery.faults.failNext('jobs.run', 'INTERNAL', { reason: 'backendError' });
    bigquery.faults.failNext('jobs.run', 'PERMISSION_DENIED');
    await expectFailure(job.run(), 'PERMISSION_DENIED');
    await job.run();
    expect(idsOf(job.rows)).to.eql(range(50));
    expect(lastJob(bigquery).jobReference.jobId).to.match(/_retry2$/);
  });

  it('ends a job that outlasts its timeout', async () => {
    const bigquery = await start();
    bigquery.faults.hangNext('jobs.run');
    const job = readingJob(bigquery, { query, bigQueryJobTimeoutInMinutes: 0.001, ...uncached });
    expect((await expectFailure(job.run(), 'BIGQUERY_JOB_FAILED')).message).to.include('bigQueryJobTimeoutInMinutes');
  });
});
