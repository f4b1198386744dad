import { expect } from 'chai';
import { systemClock } from '../../src/core/clock.js';
import { bigQuerySource } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { collect, eventually, range } from '../support/sequences.js';
import { emulators, HOUR, ID, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const table = 'shop.events';
const follow = { table, boundedness: 'continuous-unbounded' };
const T0 = Date.UTC(2024, 2, 1);
const at = (hours) => new Date(T0 + hours * HOUR);
const lateData = (events) =>
  events.filter(({ type }) => type === 'late-data').map(({ partitionId, rows }) => [partitionId, rows]);

async function createEvents(bigquery, { type = 'TIMESTAMP', unit = 'HOUR', ...rest } = {}) {
  await bigquery.createTable(table, {
    schema: [ID, { name: 'at', type }],
    timePartitioning: { type: unit, field: 'at' },
    ...rest,
  });
}

/** Resolves when a poll that began after this call has ended, and all that it found is read. */
async function settled(job) {
  const polls = job.metrics().partitionPolls ?? 0;
  await eventually(() => job.metrics().partitionPolls >= polls + 3 && job.metrics().partitionsPending === 0);
}

const catchUp = (job, sourceOptions) => runUntil(job, () => settled(job), {}, sourceOptions);

describe('bigQuerySource following a table', () => {
  const start = emulators({ startTime: at(10.5), rowsPerResponse: 10, rowsPerStream: 30 });

  for (const [type, unit, times] of [
    ['TIMESTAMP', 'HOUR', ['2024-03-01T08:59:59.999999Z', '2024-03-01T09:00:00Z', '2024-03-01T10:00:00Z']],
    ['DATETIME', 'DAY', ['2024-02-28T23:59:59.999999', '2024-02-29T00:00:00', '2024-03-01T00:00:00']],
    ['DATE', 'MONTH', ['2024-01-31', '2024-02-01', '2024-03-01']],
    ['DATE', 'YEAR', ['1960-01-01', '2023-12-31', '2024-01-01']],
  ]) {
    it(`reads the complete ${unit} partitions of a ${type} column that demands a filter, oldest first (R6)`, async () => {
      const bigquery = await start();
      await createEvents(bigquery, { type, unit, requirePartitionFilter: true, location: 'asia-east1' });
      await bigquery.insert(table, times.map((time, id) => ({ id, at: time })).reverse());
      const job = readingJob(bigquery, { ...follow, columnNames: ['id'] });
      await catchUp(job);
      expect(job.rows).to.eql([{ id: 0n }, { id: 1n }]);
    });
  }

  for (const [unit, ids] of [
    ['DAY', ['20240228', '20240229', '20240301']],
    ['MONTH', ['202401', '202402', '202403']],
  ]) {
    it(`reads an ingestion-time table by ${unit}, restricted by _PARTITIONTIME`, async () => {
      const bigquery = await start();
      await bigquery.createTable(table, {
        schema: [ID],
        timePartitioning: { type: unit },
        requirePartitionFilter: true,
      });
      for (const [id, partition] of ids.entries()) await bigquery.insert(`${table}$${partition}`, [{ id }]);
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      expect(idsOf(job.rows)).to.eql([0, 1]);
      expect(bigquery.calls('CreateReadSession')[0].request.readSession.readOptions.rowRestriction).to.match(
        /^_PARTITIONTIME >= /,
      );
    });
  }

  it('keeps polling an empty table, and applies the filter, the oldest partition and the limit', async () => {
    const bigquery = await start();
    await createEvents(bigquery);
    const job = readingJob(bigquery, {
      ...follow,
      rowRestriction: 'id = 0 OR id >= 4',
      oldestPartitionId: '2024-03-01T02',
      limit: 3,
    });
    const running = job.run();
    await settled(job);
    await bigquery.insert(
      table,
      range(9).map((id) => ({ id, at: at(id) })),
    );
    expect((await running).status).to.equal('finished');
    expect(idsOf(job.rows)).to.eql([4, 5, 6]);
  });

  it('reports rows in __NULL__ and __UNPARTITIONED__ once, and leaves them out (P4)', async () => {
    const bigquery = await start();
    await createEvents(bigquery, { requirePartitionFilter: true });
    await bigquery.insert(table, [{ id: 0, at: at(1) }, { id: 1 }, { id: 2, at: '1950-01-01T00:00:00Z' }]);
    const job = readingJob(bigquery, follow);
    await catchUp(job);
    expect(job.metrics().lateRows).to.equal(2);
    await catchUp(job);
    expect(idsOf(job.rows)).to.eql([0]);
    expect(lateData(job.events)).to.eql([
      ['__NULL__', 1],
      ['__UNPARTITIONED__', 1],
    ]);
    expect(job.warnings).to.have.length(2);
  });

  it('refuses at the start, with the reason, what cannot be followed; a bounded read has every row', async () => {
    const bigquery = await start();
    const rangePartitioning = { field: 'id', range: { start: '0', end: '100', interval: '10' } };
    await bigquery.createTable('shop.ranged', { schema: [ID], rangePartitioning });
    await bigquery.insert('shop.ranged', [{}, { id: 5 }, { id: 250 }]);
    await bigquery.createTable('shop.plain', { schema: [ID] });
    await bigquery.createTable('shop.seen', { view: { query: 'SELECT id FROM shop.plain', useLegacySql: false } });
    for (const [name, reason] of Object.entries({
      ranged: 'integer range',
      plain: 'not partitioned',
      seen: 'views have no',
    })) {
      const error = await expectFailure(
        readingJob(bigquery, { ...follow, table: `shop.${name}` }).run(),
        'BAD_OPTIONS',
      );
      expect(error.message).to.include(`${name} cannot be followed`).and.include(reason);
    }
    const rows = await collect(bigQuerySource({ ...bigquery.connection, table: 'shop.ranged' }));
    expect(rows.map(({ id }) => id)).to.have.members([null, 5n, 250n]);
  });

  for (const bufferPartition of ['__STREAMING_UNPARTITIONED__', '__UNPARTITIONED__']) {
    it(`waits for the streaming buffer, shown as ${bufferPartition}, and for the lateness (P3, P5, P7)`, async () => {
      const bigquery = await start({ answers: { bufferPartition, bufferInSessions: 'missed' } });
      await createEvents(bigquery);
      await bigquery.insert(table, [
        { id: 0, at: at(9) },
        { id: 1, at: at(10) },
      ]);
      bigquery.streamingBuffer.hold();
      await bigquery.insert(table, [{ id: 2, at: at(10.4) }], { streamed: true });
      bigquery.clock.advance(3 * HOUR);
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      expect(idsOf(job.rows)).to.eql([0]);
      expect(job.metrics().sourceLagMs).to.be.closeTo(3 * HOUR, 60_000);
      bigquery.streamingBuffer.release();
      await catchUp(job, { latenessMs: 3 * HOUR });
      expect(idsOf(job.rows)).to.eql([0]);
      await catchUp(job, { latenessMs: 2 * HOUR });
      expect(idsOf(job.rows)).to.eql([0, 1, 2]);
      expect([job.metrics().sourceLagMs, job.warnings]).to.eql([0, []]);
    });
  }

  for (const rowRestriction of [undefined, 'id < 100']) {
    it(`reads a partition that appears behind later ones, and reports late rows exactly ${rowRestriction ? 'under a filter' : 'though the metadata lags'} (P8)`, async () => {
      const bigquery = await start({ partitionMetadataDelayMs: 10 * 60_000 });
      await createEvents(bigquery);
      const job = readingJob(bigquery, { ...follow, rowRestriction });
      async function insertAndWait(...rows) {
        await bigquery.insert(table, rows);
        bigquery.clock.advance(11 * 60_000);
      }
      await insertAndWait({ id: 0, at: at(5) });
      await bigquery.insert(table, [{ id: 1, at: at(5) }]);
      await catchUp(job);
      await insertAndWait({ id: 2, at: at(2) });
      await catchUp(job);
      expect([idsOf(job.rows), job.warnings]).to.eql([[0, 1, 2], []]);
      await insertAndWait({ id: 3, at: at(5) }, { id: 300, at: at(5) });
      await catchUp(job);
      await catchUp(job);
      expect(idsOf(job.rows)).to.eql([0, 1, 2]);
      expect(lateData(job.events)).to.eql([['2024030105', rowRestriction ? 1 : 2]]);
    });
  }

  it('reports a partition that was rewritten without growing, and refuses a table that was replaced', async () => {
    const bigquery = await start();
    await createEvents(bigquery);
    for (const id of [0, 1]) await bigquery.insert(table, [{ id, at: at(id + 1) }]);
    const job = readingJob(bigquery, follow);
    await catchUp(job);
    await bigquery.query('UPDATE shop.events SET id = 7 WHERE id = 1');
    await catchUp(job);
    expect([lateData(job.events), job.metrics().partitionsRewritten]).to.eql([[['2024030102', 0]], 1]);
    await bigquery.dropTable(table);
    await createEvents(bigquery);
    await expectFailure(job.run(), 'TABLE_REPLACED');
  });

  it('says so when partitions expire in its backlog', async () => {
    const bigquery = await start();
    await createEvents(bigquery, { timePartitioning: { type: 'HOUR', field: 'at', expirationMs: String(12 * HOUR) } });
    await bigquery.insert(
      table,
      [1, 2, 9].map((id) => ({ id, at: at(id) })),
    );
    const held = bigquery.faults.hangNext('CreateReadSession');
    const job = readingJob(bigquery, follow);
    await runUntil(job, async () => {
      await held.reached;
      bigquery.clock.advance(5 * HOUR);
      await eventually(() => job.warnings.length > 0);
      held.release();
      await settled(job);
    });
    expect(idsOf(job.rows)).to.eql([9]);
    expect(job.warnings.map((text) => /^Partition (\d+) .*expired/.exec(text)?.[1])).to.eql([
      '2024030102',
      '2024030101',
    ]);
  });

  it('outlives a poll that runs out of time, as when a laptop sleeps', async () => {
    const bigquery = await start();
    await createEvents(bigquery);
    await bigquery.insert(table, [{ id: 0, at: at(1) }]);
    const held = bigquery.faults.hangNext('jobs.run');
    void held.reached.then(() => bigquery.clock.advance(7 * HOUR));
    const job = readingJob(bigquery, follow);
    await catchUp(job);
    expect(idsOf(job.rows)).to.eql([0]);
  });

  it('opens one session at a time for a backlog of 3,000 partitions, and keeps the backlog out of the checkpoint', async () => {
    const bigquery = await start();
    await createEvents(bigquery);
    await bigquery.insert(
      table,
      range(3000).map((id) => ({ id, at: at(id - 3000) })),
    );
    const job = readingJob(bigquery, follow);
    const clock = { ...systemClock, now: () => bigquery.clock.now() };
    const held = bigquery.faults.hangNext('ReadRows', { skip: 3 });
    await runUntil(job, () => held.reached, { clock });
    expect(idsOf(job.rows)).to.eql([0, 1, 2]);
    expect(bigquery.calls('CreateReadSession')).to.have.length(4);
    expect(job.metrics().partitionsPending).to.equal(2997);
    expect(JSON.stringify(await job.checkpoints.peek()).length).to.be.below(1500);
  });

  /** Stops a job after 20 of a partition's 100 rows, and lets its session expire. */
  async function interrupted(options) {
    const bigquery = await start();
    await createEvents(bigquery);
    await bigquery.insert(
      table,
      range(100).map((id) => ({ id, at: at(1) })),
    );
    let written = 0;
    const job = readingJob(bigquery, { ...follow, ...options }, { write: (rows) => (written += rows.length) });
    bigquery.faults.hangNext('ReadRows', { skip: 2, times: Infinity });
    await runUntil(job, () => eventually(() => written === 20));
    bigquery.faults.clear();
    return { bigquery, job };
  }

  it('commits only whole partitions, and so resumes exactly once after its session has expired', async () => {
    const { bigquery, job } = await interrupted({});
    expect(job.rows).to.eql([]);
    bigquery.clock.advance(72 * HOUR);
    await catchUp(job);
    expect(idsOf(job.rows)).to.eql(range(100));
  });

  it('commits parts of a partition without atomicPartitions, and resumes its streams at their offsets', async () => {
    const { bigquery, job } = await interrupted({ atomicPartitions: false });
    expect(job.rows).to.have.length(20);
    await catchUp(job);
    expect([idsOf(job.rows), job.warnings]).to.eql([range(100), []]);
    expect(bigquery.calls('CreateReadSession')).to.have.length(1);
  });

  it('then names an expiry, or reads that partition again if told to', async () => {
    const { bigquery, job } = await interrupted({ atomicPartitions: false });
    bigquery.clock.advance(7 * HOUR);
    const error = await expectFailure(job.run(), 'SESSION_EXPIRED');
    expect([error.retryable, error.message.includes('partition 2024030101')]).to.eql([false, true]);
    await catchUp(job, { onSessionExpired: 'reread' });
    expect(idsOf(job.rows.slice(20))).to.eql(range(100));
  });
});
