import { expect } from 'chai';
import { bigQuerySink, bigQuerySource, fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { collect, eventually } from '../support/sequences.js';
import { emulators, ID, idsOf, readingJob, runUntil } from '../support/source-fixtures.js';

const table = 'shop.items';

describe('reading a table whose upserts are not merged yet', () => {
  const start = emulators({ startTime: Date.UTC(2024, 2, 10), streamingBufferMs: 600_000 });

  /** Our own sink leaves ids 1 to 3, in two partitions. */
  async function busyTable() {
    const bigquery = await start();
    await bigquery.createTable(table, {
      schema: [ID, { name: 'day', type: 'DATE' }],
      tableConstraints: { primaryKey: { columns: ['id'] } },
      timePartitioning: { type: 'DAY', field: 'day' },
    });
    const rowOf = (id) => ({ id, day: id < 3 ? '2024-03-01' : '2024-03-02' });
    await bigquery.insert(table, [0, 1, 3].map(rowOf));
    const cdc = { primaryKey: ['id'], changeType: ({ id }) => (id === 0 ? 'DELETE' : 'UPSERT') };
    await pipeline(fromIterable([0, 2].map(rowOf), { id: 'changes' }))
      .to(bigQuerySink({ ...bigquery.connection, table, deliveryGuarantee: 'at-least-once', cdc }))
      .run({ checkpoints: memoryCheckpoints() });
    return bigquery;
  }
  const read = (bigquery, options) => collect(bigQuerySource({ ...bigquery.connection, table, ...options }));

  it('names the option that allows a query, and bills nothing without it', async () => {
    const bigquery = await busyTable();
    const { message } = await expectFailure(read(bigquery), 'REQUEST_REFUSED');
    expect(message).to.include('viewsEnabled: true').and.include('max_staleness');
    expect(bigquery.calls('jobs.insert')).to.eql([]);
  });

  it('goes through a query with that option, under the columns, filter and snapshot', async () => {
    const bigquery = await busyTable();
    expect(idsOf(await read(bigquery, { viewsEnabled: true }))).to.eql([1, 2, 3]);
    const snapshotTimeInMillis = bigquery.clock.now();
    await bigquery.insert(table, [{ id: 4, day: '2024-03-01' }]);
    const selection = { columnNames: ['id'], rowRestriction: "id > 1 AND day = '2024-03-01'", snapshotTimeInMillis };
    expect(await read(bigquery, { viewsEnabled: true, ...selection })).to.eql([{ id: 2n }]);
  });

  it('does the same for each partition of a followed table', async () => {
    const bigquery = await busyTable();
    const job = readingJob(bigquery, { table, boundedness: 'continuous-unbounded' });
    expect((await expectFailure(job.run(), 'REQUEST_REFUSED')).message).to.include('viewsEnabled: true');
    await runUntil(job, () => eventually(() => job.metrics().partitionsRead === 2), {}, { viewsEnabled: true });
    expect(idsOf(job.rows)).to.eql([1, 2, 3]);
  });
});
