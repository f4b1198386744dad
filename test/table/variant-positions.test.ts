import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEmulator } from '../../src/emulator/index.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { sqlOn } from '../support/sql-shop.js';

// An emulator's data, and the checkpoints of stopped jobs whose positions have version 2 and name their variant.
const frozen = join(import.meta.dirname, 'frozen', 'variant-positions');
const { stoppedAt, jobs } = JSON.parse(readFileSync(join(frozen, 'jobs.json'), 'utf8'));
const WEEK = 7 * 86_400_000;

describe('SQL jobs whose stored positions name a variant', () => {
  let bigquery, folder;

  before(async () => {
    folder = scratchDir();
    cpSync(frozen, folder, { recursive: true });
    const answers = { recordFilter: 'too-complex' };
    bigquery = await startEmulator({ dataDir: join(folder, 'data'), startTime: stoppedAt, quotas: false, answers });
  });
  after(() => bigquery.close());

  for (const { target, script, written, ids } of jobs) {
    it(`resume as they began, a week later by this machine's clock: ${target.replaceAll('_', ' ')}`, async () => {
      const copied = async () => (await bigquery.rows(`shop.${target}`)).map(({ id }) => Number(id));
      expect(await copied()).to.have.length(written);
      const sql = sqlOn(bigquery, { checkpointDir: join(folder, 'checkpoints') });
      await sql.run(script, { clock: hurriedClock({ now: () => stoppedAt + WEEK }) });
      expect(await copied()).to.have.members(ids);
    });
  }
});
