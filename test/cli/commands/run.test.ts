import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { jsonLines, startProgram } from '../../support/command.js';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';

const example = (name) => fileURLToPath(new URL(`../../../examples/${name}`, import.meta.url));
const earthquakes = jsonLines(readFileSync(example('data/earthquakes.ndjson'), 'utf8'));

const persistence = (writer) => `persistence = {
    type = "BigQuery"
    service-account-credentials-file = "/keys/never-read.json"
    table = "local-project:shop.orders"
    writer-type = {
        ${writer.join('\n        ')}
    }
}`;

describe('bqstream run', () => {
  const space = useWorkspace();

  for (const writer of [
    ['type = "DirectBigQueryWriterType"', 'http-connect-timeout = 5000'],
    ['type = "IndirectBigQueryWriterType"', 'temporary-gcs-bucket = "temp-bucket"'],
  ]) {
    it(`runs a persistence block with ${writer[0]}, which by default refuses a table that exists`, async () => {
      await space.bigquery.createBucket('temp-bucket');
      space.write('job.conf', persistence(writer));
      space.write('a.csv', 'id\n1\n2\n');
      space.write('b.csv', 'id\n3\n');
      await space.succeed('run job.conf --input a.csv');
      expect(space.bigquery.calls('objects.insert').length > 0).to.equal(writer[0].includes('Indirect'));
      expect((await space.succeed('run job.conf --input a.csv')).stderr).to.include('Nothing to do');
      expect((await space.run('run job.conf --input b.csv')).stderr).to.include('TABLE_EXISTS');
      expect(await space.ids('shop.orders')).to.deep.equal([1, 2]);
    });
  }

  it('refuses to begin again when a filter is edited, and status finds the job by its file', async () => {
    await space.bigquery.createTable('shop.orders', { schema: [{ name: 'id', type: 'INT64' }] });
    await space.bigquery.insert('shop.orders', [{ id: 1 }, { id: 2 }]);
    space.write(
      'jobs/ids.yaml',
      'source: { table: shop.orders, filter: "id > ${MIN}" }\nsink: { path: ids.csv }\ncheckpointDir: state',
    );
    const env = { MIN: '1' };
    await space.succeed('run jobs/ids.yaml', { env });
    expect((await space.run('run jobs/ids.yaml', { env: { MIN: '0' } })).stderr).to.include('CHECKPOINT_MISMATCH');
    expect(space.read('jobs/ids.csv')).to.equal('id\n2\n');
    expect((await space.succeed('status jobs/ids.yaml', { env })).stdout).to.match(/ids-\w{12} +finished +1 +1 +0/);
  });

  it('prints a plan without its secrets, and touches nothing', async () => {
    space.write('a.ndjson', ndjsonOf([1]));
    const secrets =
      'gcpAccessToken: "${SECRET}", proxyAddress: "http://me:${SECRET}@127.0.0.1:1", proxyUsername: me, proxyPassword: "${SECRET}"';
    space.write('job.yaml', `source: { path: a.ndjson }\nsink: { table: shop.t, mode: Overwrite, ${secrets} }`);
    const { stdout } = await space.succeed('run job.yaml --dry-run --local', { env: { SECRET: 'hunter2' } });
    expect(stdout)
      .to.include('# commits: once, at the end')
      .and.include('saveMode: overwrite')
      .and.not.include('hunter2');
    expect(existsSync(space.path('.bqstream'))).to.equal(false);
    expect(space.bigquery.calls()).to.deep.equal([]);
  });

  it('exits with 2 for a transform that returns no pipeline', async () => {
    space.write('a.ndjson', ndjsonOf([1]));
    space.write('steps.mjs', 'export default (row) => ({ id: row.id });');
    space.write('job.yaml', 'source: { path: a.ndjson }\ntransform: steps.mjs\nsink: { path: b.ndjson }');
    const { code, stderr } = await space.run('run job.yaml');
    expect(code).to.equal(2);
    expect(stderr).to.include('must take a pipeline and return one');
  });

  it("never moves a real Kafka group's offsets in a --local rehearsal", async () => {
    space.write(
      'job.yaml',
      'source: { brokers: "127.0.0.1:1", topics: t, groupId: g }\nsink: { table: a.b, deliveryGuarantee: exactly-once }',
    );
    const { code, stderr } = await space.run('run job.yaml --local');
    expect(code).to.equal(2);
    expect(stderr).to.include('Remove groupId');
  });

  describe('examples', () => {
    it('jobs/strong-earthquakes.yaml', async () => {
      await space.succeed(['run', example('jobs/strong-earthquakes.yaml')]);
      const strong = earthquakes.filter(({ magnitude }) => magnitude >= 5).map(({ id }) => id);
      expect((await space.bigquery.rows('usgs.strong')).map(({ id }) => id)).to.have.members(strong);
    });

    it('jobs/persistence.conf', async () => {
      await space.succeed(['run', example('jobs/persistence.conf'), '--input', example('data/earthquakes.ndjson')]);
      const table = await space.bigquery.table('usgs.last_week');
      expect(table).to.deep.include({
        numRows: '1707',
        labels: { source: 'usgs' },
        clustering: { fields: ['type', 'id'] },
      });
    });

    it('quickstart.ts', async () => {
      const { code, stdout, stderr } = await startProgram(process.execPath, [
        '--import',
        'tsx',
        example('quickstart.ts'),
      ]).ended;
      expect(code, stderr).to.equal(0);
      const [first, second, ...headlines] = stdout.trimEnd().split('\n');
      expect([first, second]).to.deep.equal([
        'First run: finished, 1707 rows written',
        'Second run: already-finished, 0 rows written',
      ]);
      const strong = earthquakes.filter(({ magnitude }) => magnitude >= 6);
      expect(headlines).to.have.members(strong.map(({ magnitude, place }) => `M${magnitude.toFixed(1)} ${place}`));
    });
  });
});
