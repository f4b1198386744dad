import { expect } from 'chai';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';

describe('the exit code of a refusal', () => {
  const space = useWorkspace();
  const ID = [{ name: 'id', type: 'INT64' }];

  it('is 1 if BigQuery refuses a query, at once or in its job', async () => {
    await space.bigquery.createTable('shop.orders', { schema: ID });
    for (const method of ['jobs.insert', 'jobs.run']) {
      space.bigquery.faults.failNext(method, 'INVALID_ARGUMENT', { reason: 'invalidQuery' });
      const { code, stderr } = await space.run(['read', '--query', 'SELECT id FROM shop.orders']);
      expect([code, stderr.includes('(BAD_SQL)')], stderr).to.eql([1, true]);
    }
  });

  it('is 1 if Cloud Storage has no such bucket', async () => {
    space.write('orders.ndjson', ndjsonOf([1]));
    const { code, stderr } = await space.run('load orders.ndjson shop.orders --checkpoint-dir gs://missing/job');
    expect([code, stderr.includes('bucket does not exist')], stderr).to.eql([1, true]);
  });

  it('is 2 if the command itself is wrong', async () => {
    await space.bigquery.createTable('shop.orders', { schema: ID });
    expect((await space.run('read shop.orders --columns missing')).code).to.equal(2);
  });
});
