import { existsSync, readdirSync } from 'node:fs';
import { expect } from 'chai';
import { jsonLines } from '../../support/command.js';
import { eventually, range } from '../../support/sequences.js';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';

const ID = [{ name: 'id', type: 'INT64' }];

describe('bqstream load', () => {
  const space = useWorkspace();

  it('creates the dataset and the table, and writes nothing when run again in another spelling', async () => {
    space.write('orders.csv', 'id,zip\n1,00501\n2,10001\n');
    const first = await space.succeed('load orders.csv shop.orders');
    expect(first).to.include({ stdout: '' });
    expect(first.stderr).to.include('Wrote 2 rows to shop.orders');

    const again = await space.succeed(['load', space.path('orders.csv'), 'local-project:shop.orders', '--json']);
    expect(jsonLines(again.stdout)[0]).to.include({ status: 'already-finished', rowsWritten: 0 });
    expect(jsonLines(again.stderr).at(-1).message).to.include('--fresh');
    expect(await space.bigquery.rows('shop.orders')).to.have.deep.members([
      { id: 1n, zip: '00501' },
      { id: 2n, zip: '10001' },
    ]);
  });

  it('refuses a changed file or guarantee by naming --fresh, which then writes again', async () => {
    space.write('a.ndjson', ndjsonOf([1]));
    await space.succeed('load a.ndjson shop.t');
    const otherGuarantee = await space.run('load a.ndjson shop.t --guarantee at-least-once');
    space.write('a.ndjson', ndjsonOf([2]));
    for (const refused of [otherGuarantee, await space.run('load a.ndjson shop.t')]) {
      expect(refused.code).to.equal(1);
      expect(refused.stderr).to.include('--fresh');
    }
    await space.succeed('load a.ndjson shop.t --fresh');
    expect(await space.ids('shop.t')).to.deep.equal([1, 2]);
  });

  it('fails on a bad row, goes on with --dead-letters, and loads the repaired letters', async () => {
    await space.bigquery.createTable('shop.t', { schema: ID });
    space.write('a.ndjson', ndjsonOf([1, '"two"', 3]));
    const failed = await space.run('load a.ndjson shop.t');
    expect(failed.code).to.equal(1);
    expect(failed.stderr).to.match(/a\.ndjson line 2.*"id".*--dead-letters.*\(BAD_ROW\)/s);

    const { stderr } = await space.succeed('load a.ndjson shop.t --dead-letters bad.ndjson --quiet');
    expect(stderr).to.include('Rejected 1 row; see bad.ndjson.');
    space.write('repaired.ndjson', space.read('bad.ndjson').replaceAll('two', '2'));
    await space.succeed('load repaired.ndjson shop.t');
    expect(await space.ids('shop.t')).to.deep.equal([1, 2, 3]);
  });

  it('stops at --max-bad-rows', async () => {
    await space.bigquery.createTable('shop.t', { schema: ID });
    space.write('a.ndjson', ndjsonOf(['"a"', '"b"', 3]));
    const { code, stderr } = await space.run('load a.ndjson shop.t --skip-bad-rows --max-bad-rows 1');
    expect(code).to.equal(1);
    expect(stderr).to.include('TOO_MANY_BAD_ROWS');
  });

  it('names the flag that settles an ambiguous date, and obeys it', async () => {
    space.write('a.csv', 'id;day\n1;03/04/2024\n');
    space.write('schema.json', JSON.stringify([...ID, { name: 'day', type: 'DATE' }]));
    expect((await space.run('load a.csv shop.t --schema schema.json')).stderr).to.include('--date-order');
    await space.succeed('load a.csv shop.t --schema schema.json --date-order dmy');
    expect(await space.bigquery.rows('shop.t')).to.deep.equal([{ id: 1n, day: '2024-04-03' }]);
  });

  it('replaces only the partitions that get rows under --partition-overwrite-mode dynamic', async () => {
    space.write('old.csv', 'id,day\n1,2024-05-01\n2,2024-05-02\n');
    space.write('new.csv', 'id,day\n3,2024-05-02\n');
    await space.succeed('load old.csv shop.t --save-mode error-if-exists --partition-field day');
    await space.succeed('load new.csv shop.t --save-mode overwrite --partition-overwrite-mode dynamic');
    expect(await space.ids('shop.t')).to.deep.equal([1, 3]);
  });

  it('keeps --local data and jobs apart from those of other endpoints', async () => {
    space.write('a.ndjson', ndjsonOf([1]));
    await space.succeed('load a.ndjson shop.t --local');
    expect(await space.bigquery.table('shop.t')).to.equal(undefined);
    await space.succeed('load a.ndjson shop.t');
    expect(await space.ids('shop.t')).to.deep.equal([1]);
    expect((await space.succeed('read shop.t --local')).stdout).to.equal(ndjsonOf([1]));
  });

  it('keeps its checkpoints in a bucket, where status finds them', async () => {
    await space.bigquery.createBucket('jobs');
    space.write('a.ndjson', ndjsonOf([1]));
    const where = '--checkpoint-dir gs://jobs/all/ --json';
    const [{ job }] = jsonLines((await space.succeed(`load a.ndjson shop.t ${where}`)).stdout);
    expect(jsonLines((await space.succeed(`status ${job} ${where}`)).stdout)[0]).to.include({
      state: 'finished',
      rowsWritten: 1,
    });
    expect(existsSync(space.path('.bqstream'))).to.equal(false);
  });

  it('draws a progress bar on a terminal, and erases it', async () => {
    space.write('a.ndjson', ndjsonOf(range(50)));
    const { stderr } = await space.succeed('load a.ndjson shop.t --max-rows-per-second 100', { terminal: true });
    expect(stderr).to.match(/[█░]{20} +\d+% {2}\d+ rows/);
    expect(stderr.split('\r\x1b[K').at(-1)).to.match(/^Wrote 50 rows/);
  });

  it('takes stdin, and leaves no copy of it', async () => {
    const { code, stderr } = await space.start('load - shop.t', { input: 'id\n1\n2\n' }).ended;
    expect(code, stderr).to.equal(0);
    expect(await space.ids('shop.t')).to.deep.equal([1, 2]);
    expect(readdirSync(space.path('.bqstream'))).to.deep.equal(['checkpoints']);
  });

  it('serves metrics while it runs, stops cleanly on SIGINT, and resumes', async () => {
    space.write('a.ndjson', ndjsonOf(range(10_000)));
    const running = space.start(
      'load a.ndjson shop.t --max-rows-per-second 50 --checkpoint-interval 50ms --metrics-port 0',
    );
    const [url] = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(running.stderr));
    await eventually(async () =>
      /^bqstream_rows_written_total\{.*\} [1-9]/m.test(await (await fetch(`${url}/metrics`)).text()),
    );
    expect(await (await fetch(`${url}/readyz`)).json()).to.include({ state: 'running' });
    running.child.kill('SIGINT');
    const stopped = await running.ended;
    expect(stopped.code).to.equal(0);
    expect(stopped.stderr).to.include('Run the same command again to resume.');

    const [status] = jsonLines((await space.succeed('status --json')).stdout);
    expect(status).to.include({ state: 'unfinished', rowsWritten: (await space.ids('shop.t')).length });
    expect((await space.succeed('load a.ndjson shop.t')).stderr)
      .to.include('Resuming after')
      .and.include('10,000 with earlier runs');
    expect(await space.ids('shop.t')).to.deep.equal(range(10_000));
  });
});
