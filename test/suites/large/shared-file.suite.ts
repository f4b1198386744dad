import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { startProgram } from '../../support/command.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range, seededRandom } from '../../support/sequences.js';

const APPENDER = join(import.meta.dirname, 'appender.js');
const [JOBS, ROWS, KILLS] = [3, 30_000, 8];

describe('real processes that add to one CSV file', () => {
  it('write each row once through kills, freezes and rotations', async () => {
    const directory = scratchDir();
    const path = join(directory, 'rows.csv');
    const random = seededRandom(1);
    let [rotations, kills] = [0, 0];

    async function runToEnd(job) {
      const args = [APPENDER, path, scratchDir(), String(job * ROWS), String(ROWS)];
      for (let round = 0; round < KILLS; round++) {
        const running = startProgram(process.execPath, args);
        await eventually(() => running.stdout !== '' || running.hasEnded);
        await delay(random() * 30);
        running.child.kill('SIGSTOP');
        if (random() < 0.3 && existsSync(path)) renameSync(path, `${path}.${++rotations}`);
        await delay(100);
        running.child.kill('SIGCONT');
        await delay(random() * 30);
        running.child.kill('SIGKILL');
        const { code, signal, stderr } = await running.ended;
        if (signal === 'SIGKILL') kills++;
        else expect(code, stderr).to.equal(0);
      }
      const { code, stderr } = await startProgram(process.execPath, args).ended;
      expect(code, stderr).to.equal(0);
    }
    await Promise.all(range(JOBS).map(runToEnd));

    const files = readdirSync(directory).filter((name) => name.startsWith('rows.csv'));
    const lines = files.flatMap((name) => {
      const [header, ...rest] = readFileSync(join(directory, name), 'utf8').split('\n').slice(0, -1);
      if (header !== undefined) expect(header, name).to.equal('id,text');
      return rest;
    });
    const found = new Set(lines);
    const missing = range(JOBS * ROWS).filter((id) => !found.has(`${id},${'x'.repeat(200)}`));
    expect({ lines: lines.length, missing: missing.length }).to.eql({ lines: JOBS * ROWS, missing: 0 });
    expect(kills).to.be.above(JOBS);
    expect(rotations).to.be.above(0);
  }).timeout(600_000);
});
