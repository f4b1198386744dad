import { renameSync } from 'node:fs';
import { expect } from 'chai';
import { jsonLines } from '../../support/command.js';
import { eventually, range } from '../../support/sequences.js';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';

const SLOWLY = '--max-rows-per-second 50 --checkpoint-interval 50ms';

describe('a command whose work is not done', () => {
  const space = useWorkspace();
  const insert = (ids) =>
    space.bigquery.insert(
      'shop.source',
      ids.map((id) => ({ id })),
    );
  const hasRows = async () => (await space.bigquery.table('shop.t')) && (await space.ids('shop.t')).length > 0;
  const hasCheckpoint = (running) => running.stderr.includes('Committed checkpoint 2');

  beforeEach(async () => {
    await space.bigquery.createTable('shop.source', { schema: [{ name: 'id', type: 'INT64' }] });
    await insert(range(3000));
    space.write('a.ndjson', ndjsonOf(range(3000)));
  });

  let child;
  afterEach(() => child?.kill('SIGKILL'));

  function start(line) {
    const running = space.start(line);
    child = running.child;
    return running;
  }

  async function stopped(line, isUnderWay, signal = 'SIGINT') {
    const running = start(line);
    await eventually(async () => running.hasEnded || (await isUnderWay(running)));
    running.child.kill(signal);
    return running.ended;
  }

  it('warns that the source of a finished copy has changed, with advice that gives each row once', async () => {
    await space.succeed('copy shop.source shop.t');
    expect((await space.succeed('copy shop.source shop.t -q')).stderr).not.to.include('warning');
    space.bigquery.clock.advance(86_400_000);
    await insert([3000]);
    const { stderr } = await space.succeed('copy shop.source shop.t -q');
    expect(stderr).to.match(/warning: This job finished at \d{4}-\S+Z, and its source has changed since/);
    const [, flags] = /run with (--fresh --save-mode overwrite)/.exec(stderr);
    await space.succeed(`copy shop.source shop.t ${flags}`);
    expect(await space.ids('shop.t')).to.eql(range(3001));
  });

  it('warns likewise of a finished export, and of a query, whose change it cannot see', async () => {
    await space.succeed('read shop.source -o out.ndjson');
    space.bigquery.clock.advance(1000);
    await insert([3000]);
    expect((await space.succeed('read shop.source -o out.ndjson -q')).stderr).to.include('has changed');
    await space.succeed('read shop.source -o out.ndjson --fresh --save-mode overwrite');
    expect(jsonLines(space.read('out.ndjson'))).to.have.length(3001);

    const query = ['copy', '--query', 'SELECT id FROM shop.source', 'shop.t', '-q'];
    await space.succeed(query);
    expect((await space.succeed(query)).stderr).to.include('may have changed');
  });

  it('warns likewise of a finished INSERT in SQL', async () => {
    await space.bigquery.createTable('shop.t', { schema: [{ name: 'id', type: 'INT64' }] });
    const { projectId } = space.bigquery.connection;
    const declared = (name) =>
      `CREATE TABLE ${name}_table (id BIGINT) WITH ('connector' = 'bigquery', 'project' = '${projectId}', 'dataset' = 'shop', 'table' = '${name}');`;
    const line = [
      'sql',
      '-q',
      '-e',
      `${declared('source')} ${declared('t')} INSERT INTO t_table SELECT id FROM source_table WHERE id > 5;`,
    ];
    await space.succeed(line);
    expect((await space.succeed(line)).stderr).not.to.include('warning');
    space.bigquery.clock.advance(1000);
    await insert([3000]);
    expect((await space.succeed(line)).stderr).to.include('its source has changed');
  });

  it('warns under -q when a signal stops a read to stdout, and fails if asked to', async () => {
    for (const [flag, exitCode] of [
      ['', 0],
      [' --fail-if-stopped', 3],
    ]) {
      const line = `read shop.source -q --max-rows-per-second 1${flag}`;
      await insert(range(3000));
      const { code, stderr } = await stopped(line, ({ stdout }) => stdout !== '', 'SIGTERM');
      expect(stderr).to.match(/warning: Stopped.*unfinished/);
      expect(code).to.equal(exitCode);
    }
  });

  it('warns under -q when Ctrl-C stops a load, and resumes as it advises', async () => {
    const { stderr } = await stopped(`load a.ndjson shop.t -q ${SLOWLY}`, hasRows);
    expect(stderr).to.match(/warning: Stopped[^]*unfinished. Run the same command again/);
    await space.succeed('load a.ndjson shop.t -q --fail-if-stopped');
    expect(await space.ids('shop.t')).to.eql(range(3000));
  });

  it('advises to leave --fresh out after a stop', async () => {
    const { code, stderr } = await stopped(`load a.ndjson shop.t --fresh ${SLOWLY}`, hasRows);
    expect(stderr).to.include('run the command again without --fresh').and.not.include('same command');
    expect(code).to.equal(0);
    await space.succeed('load a.ndjson shop.t');
    expect(await space.ids('shop.t')).to.eql(range(3000));
  });

  it('resumes an export that was started over and stopped, as it advises', async () => {
    await insert(range(9000, 3000));
    await space.succeed('read shop.source -o out.ndjson');
    const line =
      'read shop.source -o out.ndjson --fresh -v --max-rows-per-second 1 --checkpoint-interval 50ms --fail-if-stopped';
    const { code, stderr } = await stopped(line, (running) => running.stderr.includes('Committed checkpoint 1'));
    expect([code, stderr.includes('without --fresh.')], stderr).to.eql([3, true]);
    await space.succeed('read shop.source -o out.ndjson');
    expect(jsonLines(space.read('out.ndjson')).map(({ id }) => Number(id))).to.have.members(range(12_000));
  });

  it('advises to leave --fresh out after a failure', async () => {
    const running = start(`load a.ndjson shop.t --fresh -v ${SLOWLY}`);
    await eventually(() => hasCheckpoint(running));
    space.bigquery.faults.failNext('FlushRows', 'PERMISSION_DENIED', { times: Infinity });
    expect((await running.ended).stderr).to.include('again without --fresh');
    space.bigquery.faults.clear();
    await space.succeed('load a.ndjson shop.t');
    expect(await space.ids('shop.t')).to.eql(range(3000));
  });

  it('says that a fixed row needs --fresh, which a batch then takes without repeating a row', async () => {
    await space.bigquery.createTable('shop.t', { schema: [{ name: 'id', type: 'INT64' }] });
    space.write('b.ndjson', `${ndjsonOf(range(100))}{"id":"x"}\n`);
    const line = 'load b.ndjson shop.t --save-mode append';
    const { stderr } = await space.run(`${line} --max-rows-per-second 200 --checkpoint-interval 20ms`);
    expect(stderr).to.include('After an edit of an input file, add --fresh.');
    space.write('b.ndjson', ndjsonOf(range(101)));
    await space.succeed(`${line} --fresh`);
    expect(await space.ids('shop.t')).to.eql(range(101));
  });

  it('says how many rows are committed when its checkpoints are deleted', async () => {
    const running = start(`load a.ndjson shop.t ${SLOWLY}`);
    await eventually(hasRows);
    // In one step, since a removal file by file races with the job's saves.
    renameSync(space.path('.bqstream'), space.path('removed'));
    const { code, stderr } = await running.ended;
    const { length } = await space.ids('shop.t');
    expect(stderr)
      .to.include(`It has committed ${length.toLocaleString('en-US')} rows.`)
      .and.include('writes them again');
    expect(stderr).not.to.include('one process at a time');
    expect(code).to.equal(1);
  });

  it('does not call the staged rows of a batch written', async () => {
    await stopped(`load a.ndjson shop.t --save-mode overwrite -v ${SLOWLY}`, hasCheckpoint);
    const [status] = jsonLines((await space.succeed('status --json')).stdout);
    expect(status).to.include({ state: 'unfinished', rowsWritten: 0, rowsStaged: status.rowsRead });
    expect((await space.succeed('status')).stdout).to.match(/read\W+staged\W+written/);
    await space.succeed('load a.ndjson shop.t --save-mode overwrite');
    expect(jsonLines((await space.succeed('status --json')).stdout)[0]).to.include({
      rowsWritten: 3000,
      rowsStaged: 0,
    });
  });

  it('fails when it rejects its first rows, and goes on with the flag that it names', async () => {
    await space.bigquery.createTable('shop.t', { schema: [{ name: 'id', type: 'DATE' }] });
    const { code, stderr } = await space.run('load a.ndjson shop.t --skip-bad-rows -q');
    expect([code, stderr.includes('go on with --allow-all-rejected.')], stderr).to.eql([1, true]);
    const allowed = await space.succeed('load a.ndjson shop.t --skip-bad-rows -q --allow-all-rejected');
    expect(allowed.stderr).to.include('warning: No row was written');
  });

  it('warns under -q when its save mode skips the input', async () => {
    expect((await space.succeed('load a.ndjson shop.source --save-mode ignore -q')).stderr).to.include(
      'warning: The input was skipped',
    );
  });

  it('goes on as it advises after a changed job is refused', async () => {
    await stopped(`load a.ndjson shop.t ${SLOWLY}`, hasRows);
    const changed = 'load a.ndjson shop.t --save-mode overwrite';
    expect((await space.run(changed)).stderr).to.include('its own checkpoints, or start over with --fresh.');
    for (const way of ['--checkpoint-dir other', '--fresh']) {
      await space.succeed(`${changed} ${way}`);
      expect(await space.ids('shop.t')).to.eql(range(3000));
    }
  });
});
