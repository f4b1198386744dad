import { cpSync, existsSync, readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { startProgram } from '../../support/command.js';
import { scratchDir } from '../../support/scratch.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const QUIET_NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
const VERDICT = 'Every row landed exactly once';

const PROGRAM = `
import { bigQuerySink, bigQuerySource, fileCheckpoints, pipeline, type Timestamp } from 'bqstream';
import { startEmulator } from 'bqstream/emulator';
import { kafkaSource } from 'bqstream/kafka';
import { postgresCheckpoints } from 'bqstream/postgres';
import { runOnTemporal } from 'bqstream/temporal';

const { connection } = await startEmulator();
const orders = pipeline(bigQuerySource<{ id: bigint; paidAt: Timestamp }>({ ...connection, table: 'shop.orders' }));
const job = orders.map(({ id, paidAt }) => ({ id, micros: paidAt.micros })).to(bigQuerySink({ table: 'shop.paid', deliveryGuarantee: 'exactly-once' }));
export const written: number = (await job.run({ checkpoints: fileCheckpoints('.checkpoints') })).rowsWritten;
export const others = [kafkaSource, postgresCheckpoints, runOnTemporal];

// @ts-expect-error The rows have no such column.
orders.map((order) => order.total);
// @ts-expect-error There is no such guarantee.
bigQuerySink({ table: 'shop.paid', deliveryGuarantee: 'twice' });
`;

async function succeed(cwd, program, ...args) {
  // What an outer `npm run` says about its own project must not steer npm in another.
  const outer = Object.keys(process.env).filter((name) => /^npm_(package|lifecycle|config_local_prefix)/.test(name));
  const env = { ...Object.fromEntries(outer.map((name) => [name, undefined])), ...QUIET_NPM };
  const { code, stdout, stderr } = await startProgram(program, args, { cwd, env }).ended;
  expect(code, `${program} ${args.join(' ')}\n${stdout}\n${stderr}`).to.equal(0);
  return stdout;
}

describe('the last commit, as a user gets it', function () {
  this.timeout(900_000);
  const clone = scratchDir();

  before(() => succeed(ROOT, 'git', 'clone', '--quiet', ROOT, clone));

  let packing;
  function packed() {
    const tarballs = scratchDir();
    packing ??= succeed(clone, 'npm', 'pack', '--pack-destination', tarballs).then(() =>
      join(tarballs, readdirSync(tarballs)[0]),
    );
    return packing;
  }

  async function expectToWorkWhenInstalledFrom(specifier) {
    const project = scratchDir();
    writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
    await succeed(project, 'npm', 'install', specifier);
    expect(existsSync(join(project, 'node_modules/kafkajs')), 'an optional peer is installed').to.equal(false);
    expect(readdirSync(join(project, 'node_modules/bqstream'))).to.include.members([
      'job-file.schema.json',
      'docs',
      'LICENSE',
    ]);
    expect(await succeed(project, 'npx', '--no', 'bqstream', 'demo')).to.include(VERDICT);

    writeFileSync(join(project, 'program.ts'), PROGRAM);
    const settings = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
    await succeed(project, process.execPath, TSC, ...settings, 'program.ts');
  }

  it('installs, builds and runs the demo with `npm start` alone, and leaves the checkout clean', async () => {
    expect(await succeed(clone, 'npm', 'start'))
      .to.include('Killed with SIGKILL')
      .and.include(VERDICT);
    expect(await succeed(clone, 'git', 'status', '--porcelain')).to.equal('');
  });

  it('works when installed from `npm pack`', async () => {
    await expectToWorkWhenInstalledFrom(await packed());
  });

  it('works when installed from a git URL', () => expectToWorkWhenInstalledFrom(`git+${pathToFileURL(clone).href}`));

  describe("with a user's tools, and no settings for them", () => {
    const project = scratchDir();
    const modules = join(project, 'node_modules');
    const node = (...args) => succeed(project, process.execPath, ...args);

    before(async () => {
      cpSync(fileURLToPath(new URL('project', import.meta.url)), project, { recursive: true });
      await succeed(project, 'npm', 'install', '--include=dev', '--ignore-scripts', await packed());
    });

    it('works under Jest', () => succeed(project, 'npx', '--no', 'jest', 'jest.test'));

    it('works under vitest', () => succeed(project, 'npx', '--no', 'vitest', 'run', 'vitest.test'));

    it('works from TypeScript compiled as CommonJS', async () => {
      const settings = ['--strict', '--target', 'es2022', '--types', 'node'];
      const older = ['--module', 'commonjs', '--moduleResolution', 'node10', '--ignoreDeprecations', '6.0'];
      await node(TSC, ...settings, ...older, '--noEmit', 'compiled.ts');
      await node(TSC, ...settings, '--module', 'node16', 'compiled.ts');
      expect(await node('--no-experimental-require-module', 'compiled.js')).to.equal('1,2\n');
    });

    it("gives `import` and `require` the same classes, and the user's own Observable", async () => {
      expect((await node('both.mjs')).split('\n')).to.include.members(['bqstream', 'bqstream/emulator']);
    });

    /** Runs the bundle in a folder that holds nothing else, against an emulator in this process. */
    async function expectBundleToWork() {
      const alone = scratchDir();
      const flags = ['--bundle', '--platform=node'];
      writeFileSync(
        join(alone, 'bundle.js'),
        await succeed(project, 'npx', '--no', '--', 'esbuild', 'serverless.mjs', ...flags),
      );
      const bigquery = await startEmulator();
      try {
        await bigquery.createDataset('shop');
        await bigquery.createBucket('staging');
        const output = await succeed(alone, process.execPath, 'bundle.js', JSON.stringify(bigquery.connection));
        expect((await bigquery.rows('shop.streamed')).map(({ id }) => id)).to.have.members([1n, 2n, 3n]);
        expect(output).to.include('npm install @duckdb/node-api');
      } finally {
        await bigquery.close();
      }
    }

    it('writes rows from a bundle of esbuild, made without the optional packages', async () => {
      const aside = join(project, 'duckdb-aside');
      renameSync(join(modules, '@duckdb'), aside);
      try {
        await expectBundleToWork();
      } finally {
        renameSync(aside, join(modules, '@duckdb'));
      }
    });

    it('writes rows from a bundle of esbuild, made with the optional packages', async () => {
      for (const name of ['kafkajs', 'pg', '@temporalio'])
        symlinkSync(join(ROOT, 'node_modules', name), join(modules, name));
      await expectBundleToWork();
    });
  });
});
