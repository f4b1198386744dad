import { expect } from 'chai';
import { bigQuerySource } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { createItems, emulators, ID } from '../support/source-fixtures.js';

const table = 'shop.items';

describe('count()', () => {
  const start = emulators({ streamingBufferMs: 600_000, streamingBufferReportDelayMs: 600_000 });
  const count = (bigquery, options) => bigQuerySource({ ...bigquery.connection, table, ...options }).count();

  it('has the rows of a buffer that is not reported yet', async () => {
    const bigquery = await start();
    await createItems(bigquery, 5);
    await bigquery.insert(table, [{ id: 5 }], { streamed: true });
    expect(await count(bigquery)).to.equal(6);
  });

  it('leaves out the rows that a row access policy hides', async () => {
    const bigquery = await start();
    await createItems(bigquery, 5);
    bigquery.permissions.filterRows(table, ({ id }) => id < 2n);
    expect(await count(bigquery)).to.equal(2);
  });

  for (const [kind, partitioning] of Object.entries({
    'a column': { timePartitioning: { type: 'DAY', field: 'day' } },
    'ingestion time': { timePartitioning: { type: 'DAY' } },
    'a range': { rangePartitioning: { field: 'id', range: { start: '0', end: '10', interval: '5' } } },
  })) {
    it(`has every row of a table that demands a filter on ${kind}`, async () => {
      const bigquery = await start();
      const schema = [ID, { name: 'day', type: 'DATE' }];
      await bigquery.createTable(table, { schema, ...partitioning, requirePartitionFilter: true });
      await bigquery.insert(table, [{ id: -1, day: '0001-01-01' }, { id: 99, day: '2024-03-01' }, {}]);
      await bigquery.insert(table, [{ id: 1 }], { streamed: true });
      expect(await count(bigquery)).to.equal(4);
    });
  }

  it('falls back on the metadata for a caller who may run no job, unless that is known to be wrong', async () => {
    const bigquery = await start();
    await createItems(bigquery, 5);
    bigquery.permissions.deny('bigquery.jobs.create');
    expect(await count(bigquery)).to.equal(5);
    await expectFailure(count(bigquery, { rowRestriction: 'id > 1' }), 'PERMISSION_DENIED');
  });
});
