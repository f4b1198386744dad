import { expect } from 'chai';
import { eventually, range } from '../support/sequences.js';
import { emulators, HOUR, ID, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const table = 'shop.events';
const follow = { table, boundedness: 'continuous-unbounded' };
const at = (hours) => new Date(Date.UTC(2024, 2, 1) + hours * HOUR);
const hourly = { schema: [ID, { name: 'at', type: 'TIMESTAMP' }], timePartitioning: { type: 'HOUR', field: 'at' } };
const byIngestion = { schema: [ID], timePartitioning: { type: 'HOUR' }, requirePartitionFilter: true };
const lateData = ({ events }) =>
  events.filter(({ type }) => type === 'late-data').map(({ partitionId, rows }) => [partitionId, rows]);
const stream = (bigquery, ...rows) => bigquery.insert(table, rows, { streamed: true });
const queries = (bigquery) => bigquery.calls('jobs.insert').map(({ request }) => request.configuration.query.query);

/** Runs from the last checkpoint until a poll has ended and all that it found is read. */
const catchUp = (job) =>
  runUntil(job, () => eventually(() => job.metrics().partitionPolls >= 3 && job.metrics().partitionsPending === 0));

describe('following a table that is streamed to', () => {
  const start = emulators({ startTime: at(10.5) });

  describe('whose rows wait in __UNPARTITIONED__', () => {
    for (const [type, unit, times] of [
      ['TIMESTAMP', 'HOUR', ['2024-03-01T03:00:00Z', '2024-03-01T05:00:00Z', '2024-03-01T09:59:59.999999Z']],
      ['DATETIME', 'DAY', ['2023-12-31T23:59:59', '2024-01-05T00:00:00', '2024-02-29T00:00:00']],
      ['DATE', 'MONTH', ['2023-10-31', '2023-12-01', '2024-02-29']],
      ['DATE', 'YEAR', ['2019-12-31', '2021-01-01', '2023-12-31']],
    ]) {
      it(`reads them once, by ${unit} of a ${type}, before, in and after a listed partition`, async () => {
        const bigquery = await start({ unpartitionedMs: 5 * HOUR });
        await bigquery.createTable(table, {
          schema: [ID, { name: 'at', type }],
          timePartitioning: { type: unit, field: 'at' },
          requirePartitionFilter: true,
        });
        await bigquery.insert(table, [{ id: 3, at: times[1] }]);
        await stream(bigquery, ...times.map((time, id) => ({ id, at: time })));
        const job = readingJob(bigquery, follow);
        await catchUp(job);
        expect([idsOf(job.rows), job.rows[0].id, job.rows[3]?.id]).to.eql([range(4), 0n, 2n]);
        bigquery.clock.advance(6 * HOUR);
        await catchUp(job);
        expect([idsOf(job.rows), job.warnings]).to.eql([range(4), []]);
      });
    }

    it('looks for them outside the listed partitions, and again only when they have changed', async () => {
      const bigquery = await start({ unpartitionedMs: 5 * HOUR });
      await bigquery.createTable(table, hourly);
      await bigquery.insert(
        table,
        [1, 2, 3].map((id) => ({ id, at: at(id) })),
      );
      await stream(bigquery, { id: 4, at: at(4) }, { id: 10, at: at(10) });
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      const searches = queries(bigquery).filter((query) => query.includes('GROUP BY'));
      expect([idsOf(job.rows), searches.length]).to.eql([[1, 2, 3, 4], 1]);
      expect(searches[0].match(/2024-03-01 \d\d/g)).to.eql(['2024-03-01 01', '2024-03-01 04']);
    });

    it('finds them among hundreds of gaps', async () => {
      const bigquery = await start({ unpartitionedMs: 5 * HOUR });
      await bigquery.createTable(table, hourly);
      await bigquery.insert(
        table,
        range(300).map((step) => ({ id: 99, at: at(20 + 2 * step) })),
      );
      await stream(bigquery, { id: 1, at: at(1) });
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      expect(idsOf(job.rows)).to.eql([1]);
    });

    it('reports those that came after their partition was read, once, under the filter', async () => {
      const bigquery = await start({ unpartitionedMs: 5 * HOUR });
      await bigquery.createTable(table, hourly);
      await stream(bigquery, { id: 0, at: at(5) }, { id: 100, at: at(5) });
      const job = readingJob(bigquery, { ...follow, rowRestriction: 'id < 100' });
      await catchUp(job);
      await stream(bigquery, { id: 1, at: at(5) }, { id: 101, at: at(5) });
      await catchUp(job);
      expect([idsOf(job.rows), lateData(job)]).to.eql([[0], [['2024030105', 1]]]);
      bigquery.clock.advance(6 * HOUR);
      await catchUp(job);
      expect(job.warnings).to.have.length(1);
    });

    it('keeps a partition open whose rows a query sees in the buffer and a session does not', async () => {
      const bigquery = await start({ answers: { bufferPartition: '__UNPARTITIONED__', bufferInSessions: 'missed' } });
      await bigquery.createTable(table, hourly);
      bigquery.streamingBuffer.hold();
      await stream(bigquery, { id: 0, at: at(5) });
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      expect(bigquery.calls('CreateReadSession').length).to.be.at.most(1);
      bigquery.streamingBuffer.release();
      await catchUp(job);
      expect([idsOf(job.rows), job.warnings]).to.eql([[0], []]);
    });

    for (const waitingPartitionTime of ['null', 'set']) {
      const options = { unpartitionedMs: 5 * HOUR, answers: { waitingPartitionTime } };

      it(`holds an ingestion-time partition for them, and says so, where their time is ${waitingPartitionTime}`, async () => {
        const bigquery = await start(options);
        await bigquery.createTable(table, byIngestion);
        await bigquery.insert(`${table}$2024030109`, [{ id: 0 }]);
        await bigquery.insert(table, [{ id: 1 }]);
        await stream(bigquery, { id: 2 });
        bigquery.clock.advance(HOUR);
        const job = readingJob(bigquery, follow);
        await catchUp(job);
        // A load into a later partition moves no waiting row.
        await bigquery.insert(table, [{ id: 3 }, { id: 4 }]);
        bigquery.clock.advance(3 * HOUR);
        await catchUp(job);
        expect(idsOf(job.rows)).to.eql([0]);
        expect(job.metrics().sourceLagMs).to.be.closeTo(4.5 * HOUR, 60_000);
        expect(job.warnings).to.have.length(1);
        expect(job.warnings[0]).to.include('2024030110').and.include('__UNPARTITIONED__');
        bigquery.clock.advance(2 * HOUR);
        await catchUp(job);
        expect([idsOf(job.rows), lateData(job), job.metrics().sourceLagMs]).to.eql([range(5), [], 0]);
      });

      it(`keeps up by ingestion time though some always wait, where their time is ${waitingPartitionTime}`, async () => {
        const bigquery = await start({ ...options, unpartitionedMs: 1.25 * HOUR });
        await bigquery.createTable(table, byIngestion);
        const job = readingJob(bigquery, follow);
        for (const id of range(10)) {
          await stream(bigquery, { id });
          bigquery.clock.advance(HOUR / 2);
          await catchUp(job);
        }
        expect(job.rows.length).to.be.at.least(5);
        expect([idsOf(job.rows), job.warnings]).to.eql([range(job.rows.length), []]);
      });
    }
  });

  it('keeps a partition open while the buffer may be unreported', async () => {
    const bigquery = await start({
      startTime: at(11).getTime() - 20_000,
      streamingBufferReportDelayMs: 55_000,
      answers: { bufferInSessions: 'missed' },
    });
    await bigquery.createTable(table, hourly);
    bigquery.streamingBuffer.hold();
    await bigquery.insert(table, [{ id: 0, at: at(10) }]);
    await stream(bigquery, { id: 1, at: at(10.99) });
    bigquery.clock.advance(20_000);
    expect(await bigquery.table(table)).not.to.have.property('streamingBuffer');
    const job = readingJob(bigquery, follow);
    await catchUp(job);
    bigquery.clock.advance(60_000);
    bigquery.streamingBuffer.release();
    await catchUp(job);
    expect([idsOf(job.rows), job.warnings]).to.eql([[0, 1], []]);
  });

  it('warns once of a buffer that holds a partition back for hours', async () => {
    const bigquery = await start();
    await bigquery.createTable(table, hourly);
    await bigquery.insert(table, [{ id: 0, at: at(10) }]);
    bigquery.streamingBuffer.hold();
    await stream(bigquery, { id: 1, at: at(10) });
    bigquery.clock.advance(5 * HOUR);
    const job = readingJob(bigquery, follow);
    await catchUp(job);
    expect([job.rows, job.warnings.length]).to.eql([[], 1]);
    expect(job.warnings[0]).to.include('2024030110').and.include('streaming buffer').and.include('2024-03-01T10:30');
  });
});

describe('following a table whose metadata misleads', () => {
  const start = emulators({ startTime: at(10.5) });

  for (const tableSpelling of ['as-created', 'as-asked']) {
    it(`finds its partitions in a case-insensitive dataset that spells it ${tableSpelling}`, async () => {
      const bigquery = await start({ answers: { tableSpelling } });
      await bigquery.createDataset('Shop', { isCaseInsensitive: true });
      await bigquery.createTable('shop.Events', hourly);
      await bigquery.insert(table, [{ id: 0, at: at(1) }]);
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      expect([idsOf(job.rows), job.warnings]).to.eql([[0], []]);
    });
  }

  it('does not take another table for it in a case-sensitive dataset, and warns of rows that no partition lists', async () => {
    const bigquery = await start({ partitionMetadataDelayMs: 3 * HOUR });
    await bigquery.createTable('shop.Events', hourly);
    await bigquery.insert('shop.Events', [{ id: 7, at: at(1) }]);
    bigquery.clock.advance(2 * HOUR);
    await bigquery.createTable(table, hourly);
    await bigquery.insert(table, [{ id: 0, at: at(1) }]);
    bigquery.clock.advance(2 * HOUR);
    const job = readingJob(bigquery, follow);
    await catchUp(job);
    expect([job.rows, job.warnings.length]).to.eql([[], 1]);
    expect(job.warnings[0]).to.include('lists no partition');
  });

  for (const partitionsUnderPolicy of ['all-rows', 'visible-rows']) {
    it(`reports as late only rows that a row access policy shows, where the listing has ${partitionsUnderPolicy}`, async () => {
      const bigquery = await start({ answers: { partitionsUnderPolicy } });
      await bigquery.createTable(table, hourly);
      bigquery.permissions.filterRows(table, ({ id }) => id < 100n);
      await bigquery.insert(table, [{ id: 0, at: at(1) }, { id: 100, at: at(1) }, { id: 101 }]);
      const job = readingJob(bigquery, follow);
      await catchUp(job);
      await bigquery.insert(table, [{ id: 102, at: at(1) }]);
      await catchUp(job);
      expect([idsOf(job.rows), lateData(job)]).to.eql([[0], []]);
      await bigquery.insert(
        table,
        [1, 103].map((id) => ({ id, at: at(1) })),
      );
      await catchUp(job);
      expect(lateData(job)).to.eql([['2024030101', 1]]);
    });
  }
});
