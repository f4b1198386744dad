import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEmulator } from '../../src/emulator/index.js';
import { jsonLines, startBqstream } from '../support/command.js';
import { scratchDir } from '../support/scratch.js';
import { sqlOn } from '../support/sql-shop.js';

// The first release wrote these: an emulator's data, and the checkpoints of jobs that were stopped inside a read session.
for (const [sample, what] of [
  ['stopped-jobs', 'filters and queries'],
  ['stopped-functions', 'functions and casts'],
]) {
  const frozen = join(import.meta.dirname, 'frozen', sample);
  const { stoppedAt, jobs } = JSON.parse(readFileSync(join(frozen, 'jobs.json'), 'utf8'));

  describe(`the first release's SQL jobs whose ${what} are sent in other forms`, () => {
    let bigquery, folder;

    before(async () => {
      folder = scratchDir();
      cpSync(frozen, folder, { recursive: true });
      bigquery = await startEmulator({ dataDir: join(folder, 'data'), startTime: stoppedAt, quotas: false });
    });
    after(() => bigquery.close());

    async function expectResumed(by, results) {
      const own = jobs.filter((job) => job.by === by);
      for (const [index, { target, script, ids, written }] of own.entries()) {
        const found = (await bigquery.rows(`shop.${target}`)).map(({ id }) => Number(id));
        expect(found.sort(), script).to.deep.equal(ids);
        expect(results[index].status, script).to.equal(written < ids.length ? 'finished' : 'already-finished');
      }
      expect(readdirSync(join(folder, by))).to.deep.equal(readdirSync(join(frozen, by)));
      expect(bigquery.calls('CreateReadSession')).to.deep.equal([]);
    }

    it('resume in a program', async () => {
      const results = [];
      for (const { script } of jobs.filter(({ by }) => by === 'library'))
        results.push((await sqlOn(bigquery, { checkpointDir: join(folder, 'library') }).run(script)).job);
      await expectResumed('library', results);
    });

    it('resume on the command line', async () => {
      const scripts = jobs.flatMap(({ by, script }) => (by === 'command' ? [script] : []));
      const args = ['sql', '--json', '-e', scripts.join('\n'), '--checkpoint-dir', join(folder, 'command')];
      const { code, stdout, stderr } = await startBqstream(args, { env: bigquery.env }).ended;
      expect(code, stderr).to.equal(0);
      await expectResumed('command', jsonLines(stdout));
    });
  });
}
