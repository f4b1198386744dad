import { expect } from 'chai';
import { useWorkspace } from '../support/workspace.js';

describe("a job file's Kafka certificates", () => {
  const space = useWorkspace();

  it('are paths from the file or PEM text, and the plan hides the passphrase', async () => {
    const cert = '-----BEGIN CERTIFICATE-----\n';
    const ssl = { ca: 'ca.pem', cert, key: 'client.key', passphrase: 'hunter2' };
    const sink = { table: 'shop.orders', deliveryGuarantee: 'exactly-once' };
    space.write('jobs/orders.json', JSON.stringify({ source: { brokers: ['127.0.0.1:1'], topics: ['t'], ssl }, sink }));
    const { stdout } = await space.succeed('run jobs/orders.json --dry-run --json --project p');
    const hidden = { key: '(hidden)', passphrase: '(hidden)' };
    expect(JSON.parse(stdout).job.source.ssl).to.deep.equal({ ca: space.path('jobs/ca.pem'), cert, ...hidden });
  });
});
