import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { startEmulator } from '../../../src/emulator/index.js';
import { installed } from '../../support/installed.js';
import { Replay, Verdict } from './replay.js';
import { replayCall } from './rest-case.js';
import { replayQuery } from './sql-case.js';

/** Cases whose recorded answer no emulator can give, each with the reason. */
const UNREPEATABLE = {
  job_timeout_exceeded: 'BigQuery happened to finish before it looked at the timeout',
  error_invalid_project_format: 'every project exists in the emulator; docs/emulator-sql.md says so',
  interval_zero: 'the answer was recorded as Python prints it',
  json_parse_basic: 'the answer was recorded as Python prints it',
  job_list_in_project: "it lists the recorder's other jobs",
  dryrun_schema_only: 'a dry run names no temporary table here; docs/emulator-sql.md says so',
};

/** These load files from a bucket of the recorder's, which the package does not hold. */
const LACKS_INPUT = /^load_(avro|orc)_/;

describe('the emulator against recordings of BigQuery', function () {
  this.timeout(900_000);
  let root, bigquery;
  before(async () => {
    root = installed(new URL('install.sh', import.meta.url));
    bigquery = await startEmulator();
  });
  after(() => bigquery?.close());

  for (const [what, corpus, answerFile, replayCase, leastAgreeing] of [
    ['query', 'sql_corpus', 'expected.json', replayQuery, 772],
    ['REST call', 'http_corpus', 'expected_response.json', replayCall, 23],
  ]) {
    it(`answers each ${what} as recorded, or names what it lacks`, async () => {
      const folders = readdirSync(join(root, corpus), { recursive: true })
        .filter((path) => basename(path) === answerFile)
        .map((path) => join(root, corpus, path))
        // Some answers were written for another emulator, and not recorded.
        .filter((path) => !/^ {2}"source":/m.test(readFileSync(path, 'utf8')))
        .map(dirname)
        .filter((folder) => !LACKS_INPUT.test(basename(folder)))
        .sort();
      const verdicts = { agrees: [], refused: [], differs: [] };
      for (const [index, folder] of folders.entries()) {
        const { kind, message } = await replayCase(
          new Replay(bigquery, folder, `case-${corpus.slice(0, 3)}-${index}`),
        ).then(
          () => ({ kind: 'agrees' }),
          (error) => (error instanceof Verdict ? error : { kind: 'differs', message: error.stack }),
        );
        verdicts[kind].push({ name: basename(folder), message });
      }
      const { agrees, refused, differs } = verdicts;
      console.log(
        `      ${folders.length} checked: ${agrees.length} agree, ${refused.length} refused, ${differs.length} differ`,
      );
      const unexplained = differs.filter(({ name }) => !(name in UNREPEATABLE));
      expect(unexplained.map(({ name, message }) => `\n${name}: ${message}`).join('')).to.equal('');
      expect(agrees.length).to.be.at.least(leastAgreeing);
    });
  }
});
