import { expect } from 'chai';
import { bigQuerySink, bigQuerySource, fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { collect } from '../support/sequences.js';
import { emulators, ID, idsOf } from '../support/source-fixtures.js';

describe('reading a table again whose upserts are not merged yet', () => {
  const start = emulators({ streamingBufferMs: 600_000, streamingBufferReportDelayMs: 55_000 });

  it('gives the upserts that its metadata does not show yet', async () => {
    const bigquery = await start();
    const options = { ...bigquery.connection, table: 'shop.items' };
    await bigquery.createTable(options.table, { schema: [ID], tableConstraints: { primaryKey: { columns: ['id'] } } });
    const afterUpsertOf = async (id) => {
      await pipeline(fromIterable([{ id }], { id: 'changes' }))
        .to(bigQuerySink({ ...options, deliveryGuarantee: 'at-least-once', cdc: { primaryKey: ['id'] } }))
        .run({ checkpoints: memoryCheckpoints() });
      return idsOf(await collect(bigQuerySource({ ...options, viewsEnabled: true })));
    };
    expect(await afterUpsertOf(1)).to.eql([1]);
    expect(await afterUpsertOf(2)).to.eql([1, 2]);
    expect(bigquery.calls('jobs.insert')).to.have.length(2);
  });
});
