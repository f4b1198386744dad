import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { jsonLines, startProgram } from '../../support/command.js';
import { scratchDir } from '../../support/scratch.js';
import { analyzed, printCounts, shown } from '../../support/zetasql/analyzer.js';

/** The tests that make bqstream send each kind of statement. */
const SENDERS = [
  'test/table/@(push-down|service-forms|time-filters|complex-filters|fidelity|insert).test.ts',
  'test/source/@(queries|continuous|counting|following-streams).test.ts',
  'test/sink/**/@(overwrite|cdc-values).test.ts',
];

/** `.ci/run` has every earlier step record into one folder. Alone, this suite runs the tests that matter most. */
async function recordings() {
  let folder = process.env.SQL_RECORDINGS;
  if (folder === undefined || readdirSync(folder).length === 0) {
    folder = scratchDir();
    const env = { SQL_RECORDINGS: folder, TEST_COUNTS: '' };
    const { code, stdout, stderr } = await startProgram('node_modules/.bin/mocha', SENDERS, { env }).ended;
    expect(code, stdout + stderr).to.equal(0);
  }
  // A process that was killed may have left half a line.
  const whole = (name) => readFileSync(join(folder, name), 'utf8').replace(/[^\n]+$/, '');
  const cases = readdirSync(folder).flatMap((name) => jsonLines(whole(name)));
  return [...new Map(cases.map((found) => [JSON.stringify(found), found])).values()];
}

describe('the GoogleSQL that the tests make bqstream send', () => {
  it('is refused by ZetaSQL only where the emulator refuses it too', async () => {
    const all = await recordings();
    // A missing table or permission says nothing about the text, and leaves no schema to check it by.
    const cases = analyzed(all.filter(({ emulator }) => !emulator || emulator.reason === 'invalidQuery'));
    const refused = cases.filter(({ refusal }) => refusal);
    const differing = refused.filter(({ emulator }) => !emulator);
    printCounts('Recorded', cases, refused, differing);
    if (process.env.ZETASQL_SHOWN) console.log(shown(refused));
    expect(differing.length, shown(differing)).to.equal(0);
    for (const start of ['SELECT', 'INSERT', 'MERGE'])
      expect(
        cases.some(({ text }) => text.startsWith(start)),
        start,
      ).to.equal(true);
    expect(cases.some(({ kind }) => kind === 'restriction')).to.equal(true);
  }).timeout(600_000);
});
