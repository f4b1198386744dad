import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { jobName } from '../../../src/jobs/job-name.js';
import { prepareJob } from '../../../src/cli/jobs/prepare-job.js';
import { jsonLines } from '../../support/command.js';
import { useWorkspace } from '../../support/workspace.js';

const frozen = JSON.parse(readFileSync(new URL('frozen/job-names.json', import.meta.url), 'utf8'));

describe('the name of a job', () => {
  const space = useWorkspace();

  it('is a safe file name, whatever the job is called', () => {
    for (const label of ['../../etc', 'a/b\\c', '\x1b[2J', '東京', '', 'x'.repeat(5000), 'CON.']) {
      expect(jobName(label, 'id')).to.match(/^\w[\w-]{0,80}-[0-9a-f]{12}$/);
    }
  });

  // A release that named a job differently would not find its checkpoints, and would write every row again.
  describe('never changes', () => {
    it('for a command', async () => {
      await space.bigquery.createTable('shop.orders', { schema: [{ name: 'id', type: 'INT64' }] });
      space.write('revenue.yaml', 'source: { table: shop.orders }\nsink: { table: shop.revenue, saveMode: append }');
      for (const [line, name] of Object.entries(frozen.commands)) {
        expect(jsonLines((await space.succeed(`${line} --json`)).stdout)[0].job, line).to.equal(name);
      }
    });

    it('for files that go to Google Cloud', async () => {
      const source = { type: 'file', options: { path: ['/data/b.csv', '/data/a.csv'] } };
      const sink = { type: 'bigquery', options: { table: 'p.shop.orders', deliveryGuarantee: 'exactly-once' } };
      // With a full name no call is made, and with TLS the endpoint counts as Google's.
      const invocation = { flags: {}, connection: async () => ({ endpoints: { rest: 'https://127.0.0.1:1' } }) };
      const { launch } = await prepareJob({ name: 'load', source, sink, run: {} }, invocation, []);
      expect(jobName(launch.name, launch.identity)).to.equal(frozen.load);
    });
  });
});
