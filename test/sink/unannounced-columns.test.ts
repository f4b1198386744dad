import { expect } from 'chai';
import { bigQuerySink } from '../../src/sink/index.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA } from '../support/sink-harness.js';

describe('with ignoreUnknownValues, a column that is added while its table has no connection', () => {
  closeAfterEach();

  it('is filled after five minutes, though no append announces it', async () => {
    const bigquery = await emulator();
    for (const name of ['a', 'b']) await bigquery.createTable(`shop.${name}`, { schema: ID_SCHEMA });
    const sink = bigQuerySink({
      ...bigquery.connection,
      table: ({ id }) => (id === 0 ? 'shop.b' : 'shop.a'),
      deliveryGuarantee: 'exactly-once',
      ignoreUnknownValues: true,
      maxOpenTables: 1,
    });
    const job = await attempt(sink, { clock: hurriedClock(bigquery.clock) });
    const write = (id) => job.write([{ id, city: 'Oslo' }]).then(job.checkpoint);
    await write(1);
    await write(0);
    await bigquery.query('ALTER TABLE shop.a ADD COLUMN city STRING');
    await write(2);
    bigquery.clock.advance(301_000);
    await write(3);
    expect((await bigquery.rows('shop.a')).find(({ id }) => id === 3n).city).to.equal('Oslo');
  });
});
