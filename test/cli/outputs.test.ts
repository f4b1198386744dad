import { existsSync, readdirSync } from 'node:fs';
import { expect } from 'chai';
import { jsonLines, MAIN, startProgram } from '../support/command.js';
import { range } from '../support/sequences.js';
import { ndjsonOf, useWorkspace } from '../support/workspace.js';

describe("a command's outputs", () => {
  const space = useWorkspace();
  const idsIn = (name) => jsonLines(space.read(name)).map(({ id }) => id);
  beforeEach(async () => {
    await space.bigquery.createTable('shop.t', { schema: [{ name: 'id', type: 'INT64' }] });
    await space.bigquery.insert(
      'shop.t',
      range(500).map((id) => ({ id })),
    );
  });

  it('keep the rows that were there before an append, under --fresh', async () => {
    space.write('archive', ndjsonOf(range(1000, 5000)));
    await space.succeed('read shop.t -o archive --save-mode append');
    expect((await space.run('read shop.t -o archive --fresh')).stderr).to.include('FILE_EXISTS');
    expect(idsIn('archive')).to.have.members([...range(1000, 5000), ...range(500)]);
  });

  it('keep the rows that another job added later, under --fresh', async () => {
    await space.succeed('read shop.t -o archive');
    await space.succeed('read shop.t -o archive --save-mode append --where id<10');
    expect((await space.run('read shop.t -o archive --fresh')).stderr).to.include('FILE_EXISTS');
    expect(idsIn('archive')).to.have.length(510);
  });

  for (const name of ['o.ndjson', 'o.json', 'o.parquet']) {
    it(`are not taken for the job's own once another has replaced ${name}, until told to replace it`, async () => {
      const monday = `read shop.t -o ${name} --where id>490`;
      await space.succeed(monday);
      const own = space.read(name);
      await space.succeed(`${monday} --fresh`);
      await space.succeed(`read shop.t -o ${name} --save-mode overwrite`);
      const tuesday = space.read(name);
      const { stderr } = await space.run(monday);
      expect(stderr).to.include('TABLE_REPLACED').and.include('--fresh --save-mode overwrite');
      expect((await space.run(`${monday} --fresh`)).stderr).to.include('FILE_EXISTS');
      expect(space.read(name)).to.equal(tuesday);
      await space.succeed(`${monday} --fresh --save-mode overwrite`);
      expect(space.read(name)).to.equal(own);
    });
  }

  it('fail when the last write to stdout is cut short', async function () {
    if (process.platform === 'win32') this.skip();
    const args = ['-c', 'ulimit -f 1; exec "$0" "$1" read shop.t --format csv > out', process.execPath, MAIN];
    const { code, stderr } = await startProgram('sh', args, { cwd: space.dir, env: space.bigquery.env }).ended;
    expect([code, stderr.includes('FILE_IO')], stderr).to.eql([1, true]);
  });

  it('are never a local folder that is named for a URL', async () => {
    space.write('a.ndjson', 'oops\n');
    space.write('job.json', JSON.stringify({ source: { table: 'shop.t' }, sink: { path: 'gs://bucket/out.csv' } }));
    const insert = `CREATE TABLE f (id BIGINT) WITH ('connector' = 'filesystem', 'path' = 'gs://bucket/out', 'format' = 'csv'); INSERT INTO f VALUES (1)`;
    for (const command of [
      'read shop.t -o gs://bucket/out.csv',
      'read shop.t -o s3://bucket/out.csv',
      'load a.ndjson shop.t --dead-letters gs://bucket/letters',
      'run job.json',
      ['sql', '-e', insert],
    ]) {
      const { code, stderr } = await space.run(command);
      expect([code, /must be a (local file|path on this machine)/.test(stderr)], `${command}: ${stderr}`).to.eql([
        2,
        true,
      ]);
    }
    expect(existsSync(space.path('gs:'))).to.equal(false);
  });
});

async function withoutEcho(space, args) {
  const results = [await space.run([...args, '--verbose']), await space.run([...args, '--verbose', '--json'])];
  for (const { stdout, stderr } of results) expect(stdout + stderr).not.to.include('hunter2');
  return results[0];
}

describe('a secret on the command line', () => {
  const space = useWorkspace();
  const PLACES = [
    'jdbc:postgresql://h/db?password=hunter2',
    'postgresql+psycopg://ann:hunter2@h/db',
    'postgres:/ann:hunter2@h/db',
    'host=h dbname=db password=hunter2',
    "host=h password = 'a hunter2'",
    'Server=h;Pwd=hunter2',
    'ann:hunter2@h/db',
  ];

  for (const flag of ['--checkpoint-dir', '--data-dir']) {
    it(`does not become the name of a directory through ${flag}`, async () => {
      space.write('a.ndjson', ndjsonOf([1]));
      for (const place of PLACES) {
        const { code, stderr } = await withoutEcho(space, ['read', 'shop.t', '-o', 'out', flag, place]);
        expect([code, stderr.includes(`${flag} must be`)], `${place}: ${stderr}`).to.eql([2, true]);
      }
      expect(readdirSync(space.dir)).to.eql(['a.ndjson']);
    });
  }

  it('is not echoed where a job, a file or a flag belongs', async () => {
    for (const secret of [...PLACES.slice(0, -1), 'ya29.a0-hunter2']) {
      for (const args of [
        ['status', secret],
        ['run', secret],
        ['status', `--dsn=${secret}`],
      ])
        await withoutEcho(space, args);
    }
  });
});

describe('a pasted token', () => {
  const space = useWorkspace({ tls: true });

  it('is not echoed where the path of a token or a key belongs', async () => {
    space.write('a.ndjson', ndjsonOf([1]));
    const sink = { ...space.bigquery.connection, credentialsOptions: undefined, table: 'shop.t', saveMode: 'append' };
    space.write('job.json', JSON.stringify({ source: { path: 'a.ndjson' }, sink }));
    for (const token of ['hunter2', 'hunter2'.repeat(100)])
      expect((await withoutEcho(space, ['run', 'job.json', '--access-token-file', token])).stderr).to.include(
        'not the token itself',
      );
    expect((await withoutEcho(space, ['run', 'job.json', '--credentials-file', 'ya29.hunter2'])).stderr).to.include(
      'must be a path',
    );
  });
});
