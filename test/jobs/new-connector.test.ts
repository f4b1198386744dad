import { appendFileSync, cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Ajv } from 'ajv';
import { expect } from 'chai';
import { useWorkspace } from '../support/workspace.js';
import { jsonLines, startProgram } from '../support/command.js';
import { scratchDir } from '../support/scratch.js';
import { unbundle } from '../support/unbundle.js';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

describe('a connector that is added in one file and one line of the registry', () => {
  const space = useWorkspace();
  let root;

  before(async () => {
    root = scratchDir();
    for (const name of ['dist', 'package.json']) {
      cpSync(inProject(name), join(root, name), { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
    }
    await unbundle(join(root, 'dist'));
    symlinkSync(inProject('node_modules'), join(root, 'node_modules'), 'junction');
    cpSync(inProject('test/jobs/planted-connector.js'), join(root, 'dist/jobs/connectors/planted.js'));
    appendFileSync(join(root, 'dist/jobs/connectors/index.js'), "export * from './planted.js';\n");
  });

  beforeEach(() => space.bigquery.createTable('shop.t', { schema: [{ name: 'id', type: 'INT64' }] }));

  const node = (...args) => startProgram(process.execPath, args, { cwd: space.dir, env: space.bigquery.env }).ended;
  const run = (...args) => node(join(root, 'dist/cli/main.js'), ...args);

  async function succeed(...args) {
    const { code, stdout, stderr } = await run(...args);
    expect(code, stderr).to.equal(0);
    return stdout;
  }

  async function refusal(...args) {
    const { code, stderr } = await run(...args);
    expect(code, stderr).to.equal(2);
    return stderr;
  }

  it('is in the help', async () => {
    expect(await succeed('--help')).to.match(/count <series> <table> +write a series of numbers/);
    const help = await succeed('count', '--help');
    expect(help).to.match(/Counting:\n +--rows <n> +how many numbers/);
    expect(help).to.include('--dead-letters').and.include('bqstream count odd shop.t');
  });

  it('works from flags, and only those that select rows make another job', async () => {
    const count = async (...flags) => jsonLines(await succeed('count', 'odd', 'shop.t', '--json', ...flags))[0];
    const first = await count('--rows', '3');
    expect(first.job).to.match(/^count-odd-to-shop-t-/);
    expect(await space.ids('shop.t')).to.deep.equal([1, 3, 5]);
    expect(await count('--rows', '3', '--batch-size', '2')).to.include({ job: first.job, status: 'already-finished' });
    await count('--rows', '1');
    expect(await space.ids('shop.t')).to.deep.equal([1, 1, 3, 5]);
    expect(await refusal('count', 'odd', 'shop.t', '--rows', '101')).to.include('error: --rows: Too big');
  });

  it('works from a job file, under any of its names', async () => {
    const job = (source) => space.write('job.yaml', `source: ${source}\nsink: { table: shop.t, mode: append }`);
    job('{ series: even, numRows: 2 }');
    await succeed('run', 'job.yaml');
    expect(await space.ids('shop.t')).to.deep.equal([2, 4]);
    job('{ type: counter, series: even, number-of-rows: 7, licence: hunter2 }');
    const { source } = jsonLines(await succeed('run', 'job.yaml', '--dry-run', '--json'))[0].job;
    expect(source).to.deep.equal({ type: 'counter', series: 'even', rowCount: 7, licence: '(hidden)' });
    job('{ series: even, numRows: 101 }');
    expect(await refusal('run', 'job.yaml')).to.include('job.yaml line 1: key "numRows" of the source (counter)');
  });

  it('works from SQL, where too only the keys that select rows make another job', async () => {
    const script = (keys) => `
      CREATE TABLE numbers (id BIGINT) WITH ('connector' = 'counter', 'series' = 'odd', ${keys});
      CREATE TABLE t WITH ('connector' = 'bigquery', 'dataset' = 'shop', 'table' = 't');
      CREATE TABLE book (id BIGINT) WITH ('connector' = 'ledger', 'book' = 'odd');
      INSERT INTO t SELECT * FROM numbers;`;
    await succeed('sql', '-e', `${script("'number-of-rows' = '2'")} INSERT INTO book SELECT * FROM numbers;`);
    expect(await space.ids('shop.t')).to.deep.equal([1, 3]);
    expect(space.read('odd.csv').trim().split(/\s+/)).to.deep.equal(['id', '1', '3']);
    await succeed('sql', '-e', script("'number-of-rows' = '2', 'batch-size' = '1'"));
    expect(await space.ids('shop.t')).to.deep.equal([1, 3]);
    await succeed('sql', '-e', script("'number-of-rows' = '1'"));
    expect(await space.ids('shop.t')).to.deep.equal([1, 1, 3]);
    expect(await refusal('sql', '-e', script("'number-of-rows' = '101'"))).to.include("'number-of-rows': Too big");
    expect(await refusal('sql', '-e', script("'number-of-row' = '1'"))).to.include("Did you mean 'number-of-rows'?");
  });

  it('is in the JSON Schema', async () => {
    const module = JSON.stringify(pathToFileURL(join(root, 'dist/job-file/json-schema.js')));
    const print = `import(${module}).then(async (m) => console.log(JSON.stringify(await m.jobFileJsonSchema())))`;
    const validate = new Ajv({ strict: false, validateFormats: false }).compile(
      JSON.parse((await node('-e', print)).stdout),
    );
    const isValid = (source) => validate({ source, sink: { type: 'ledger', book: 'b' } });
    expect(isValid({ type: 'counter', series: 'odd', rowCount: 3 })).to.equal(true);
    expect(isValid({ series: 'odd', numRows: 3 })).to.equal(true);
    expect(isValid({ series: 'prime' })).to.equal(false);
    expect(isValid({ series: 'odd', rowCount: 101 })).to.equal(false);
  });
});
