import { expect } from 'chai';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSink, memoryCheckpoints, pipeline } from '../../../src/index.js';
import { numberSource } from '../../support/ledger.js';
import { scratchDir } from '../../support/scratch.js';
import { range } from '../../support/sequences.js';
import { load, runQuietly } from '../../support/files.js';

const FROZEN = join(import.meta.dirname, 'frozen/v1-exports');
const stored = JSON.parse(readFileSync(join(FROZEN, 'checkpoints.json'), 'utf8'));
const schema = [{ name: 'Order ID', type: 'INT64' }];

describe('an export that the first release left in the middle of a commit', () => {
  for (const [name, checkpoint] of Object.entries(stored)) {
    it(`resumes, and ends with each row of ${name} once`, async () => {
      const [directory, checkpoints] = [scratchDir(), memoryCheckpoints()];
      const path = join(directory, name);
      cpSync(FROZEN, directory, { recursive: true });
      const sink = checkpoint.fingerprint.sink.replace(`DIRECTORY/${name}`, () => path);
      await (await checkpoints.claim()).save({ ...checkpoint, fingerprint: { ...checkpoint.fingerprint, sink } });
      const job = pipeline(numberSource({ perSplit: 30 }))
        .map((id) => ({ 'Order ID': id }))
        .to(fileSink({ path, schema, saveMode: checkpoint.sink.state.saveMode }));
      expect(await runQuietly(job, { checkpoints })).to.include({ status: 'finished' });
      expect(await runQuietly(job, { checkpoints })).to.include({ status: 'already-finished' });
      expect((await load(path)).rows.map((row) => Number(row['Order ID']))).to.eql(range(30));
      expect(readdirSync(directory).filter((file) => file.startsWith(`.${name}.`))).to.eql([]);
    });
  }
});
