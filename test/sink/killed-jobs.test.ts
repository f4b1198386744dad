import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startEmulator } from '../../src/emulator/index.js';
import { bigQueryBatchSink, bigQuerySink, fileCheckpoints, fromIterable } from '../../src/index.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { range } from '../support/sequences.js';
import { idRows, idsIn, run } from '../support/sink-harness.js';

// The first release wrote these: an emulator's data, and checkpoints that are prepared and not marked as committed.
// Each job writes the ids below 6 to a table that had the id 100.
const frozen = join(import.meta.dirname, 'frozen', 'killed-jobs');
const { stoppedAt, jobs } = JSON.parse(readFileSync(join(frozen, 'jobs.json'), 'utf8'));
const SINKS = { bigQuerySink, bigQueryBatchSink };

describe("the first release's jobs that died around a commit", () => {
  let bigquery, folder;

  before(async () => {
    folder = scratchDir();
    cpSync(frozen, folder, { recursive: true });
    bigquery = await startEmulator({ dataDir: join(folder, 'data'), startTime: stoppedAt, quotas: false });
  });
  after(() => bigquery.close());

  for (const { name, sink, options, shown } of jobs) {
    it(`resume with each row once: ${name.replaceAll('_', ' ')}`, async () => {
      const [table, checkpoints] = [`shop.${name}`, fileCheckpoints(join(folder, 'checkpoints', name))];
      const { jobId } = await checkpoints.peek();
      expect(await idsIn(bigquery, table)).to.eql(shown);
      const { totals } = await run(
        fromIterable(idRows(6), { id: 'rows', batchSize: 3 }),
        SINKS[sink]({ ...bigquery.connection, table, ...options }),
        { checkpoints, clock: hurriedClock(bigquery.clock) },
      );
      expect(await idsIn(bigquery, table)).to.eql([...range(6), ...(options.saveMode === 'overwrite' ? [] : [100])]);
      expect([totals.rowsRead, (await checkpoints.peek()).jobId]).to.eql([6, jobId]);
    });
  }
});
