import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { startBqstream } from '../../support/command.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range } from '../../support/sequences.js';
import { idsOf, numbered, useBroker } from '../../support/kafka/fixtures.js';

describe('Kafka in a job file', () => {
  const kafka = useBroker();
  let bigquery;
  let topic;
  let running;
  beforeEach(async () => {
    bigquery = await startEmulator();
    const schema = ['id', 'place'].map((name) => ({ name, type: 'INT64' }));
    await bigquery.createTable('shop.events', { schema });
    topic = await kafka.createTopic(2);
  });
  afterEach(() => (running?.child.kill('SIGKILL'), bigquery.close()));

  /** Runs the command twice, stopping it each time when the new messages have landed. */
  async function expectResuming(job) {
    const cwd = scratchDir();
    writeFileSync(join(cwd, 'job.json'), JSON.stringify(job));
    for (const first of [0, 10]) {
      await kafka.send(topic, numbered(10, first, 2));
      const args = ['run', 'job.json', '--project', bigquery.connection.projectId, '--checkpoint-interval', '200ms'];
      running = startBqstream(args, { cwd, env: bigquery.env });
      await eventually(async () => running.hasEnded || (await bigquery.rows('shop.events')).length >= first + 10);
      running.child.kill('SIGTERM');
      const { code, stderr } = await running.ended;
      expect(code, stderr).to.equal(0);
    }
    const rows = await bigquery.rows('shop.events');
    expect(idsOf(rows)).to.deep.equal(range(20));
    expect(rows.filter(({ id, place }) => place !== id / 2n)).to.be.empty;
  }

  it('runs a job file in a group, and resumes it', async () => {
    const job = {
      source: { brokers: [kafka.address], topics: [topic], groupId: topic, metadataColumns: { offset: 'place' } },
      sink: { table: 'shop.events', deliveryGuarantee: 'exactly-once' },
      deadLetters: { table: 'shop.letters', deliveryGuarantee: 'exactly-once', enableTableCreation: true },
    };
    await kafka.addPartitions(topic, 3);
    await kafka.send(topic, [{ partition: 2, value: 'not JSON' }]);
    await expectResuming(job);
    expect((await bigquery.rows('shop.letters')).map(({ row }) => row)).to.deep.equal(['not JSON']);
  });
});
