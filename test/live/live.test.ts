import { expect } from 'chai';
import { PLAUSIBLE_ANSWERS } from '../../src/emulator/control/answers.js';
import { loopback } from '../support/google-servers.js';
import { emulators } from '../support/source-fixtures.js';
import { startProgram } from '../support/command.js';
import { skippingClock } from '../support/skipping-clock.js';
import { OBSERVATIONS } from './observations.js';
import { HOUR_MS } from './probing.js';
import { QUESTIONS } from './questions.js';
import { SCENARIOS } from './scenarios.js';
import { Workspace } from './workspace.js';

const quick = (probes) => Object.keys(probes).filter((name) => !probes[name].hours);
const slow = (probes) => Object.keys(probes).filter((name) => probes[name].hours);
const answersAt = (index, names = Object.keys(QUESTIONS)) =>
  Object.fromEntries(names.map((name) => [name, PLAUSIBLE_ANSWERS[name].at(index)]));

describe('the run against a live project, pointed at the emulator', () => {
  const start = emulators({ streamingBufferMs: 600_000 });
  const { connect } = loopback();
  const live = (bigquery, args, env) =>
    startProgram(process.execPath, ['--import=tsx', 'test/live/main.ts', ...args], { env: { ...bigquery.env, ...env } })
      .ended;

  /** A workspace whose waits push the emulator's clock forward. */
  async function workspace(options) {
    const bigquery = await start({ unpartitionedMs: HOUR_MS, ...options });
    await bigquery.createDataset('live', { location: 'EU' });
    await bigquery.createBucket('files');
    const google = await connect(bigquery.connection, { clock: skippingClock(bigquery.clock) });
    return new Workspace(google, { projectId: 'local-project', datasetId: 'live' }, 'EU', 'files', 168);
  }

  it('has a question for each answer that the emulator can switch', () => {
    expect(Object.keys(QUESTIONS)).to.have.members(Object.keys(PLAUSIBLE_ANSWERS));
  });

  it('does nothing unless it is told a project', async () => {
    const bigquery = await start();
    const { code, stderr } = await live(bigquery, [], { GOOGLE_CLOUD_PROJECT: 'lying-around' });
    expect([code, stderr.includes('--project ID'), bigquery.calls()]).to.eql([2, true, []]);
  });

  it('passes every scenario, reports how the open rules were answered, and removes its dataset', async () => {
    const bigquery = await start();
    await bigquery.createBucket('files');
    const { code, stdout, stderr } = await live(bigquery, [
      '--bucket',
      'files',
      '--project',
      'named',
      '--location',
      'europe-north1',
      '--json',
    ]);
    expect(code, stderr).to.equal(0);
    const { dataset, scenarios, answers, observations, notAsked } = JSON.parse(stdout);
    expect(scenarios).to.eql(Object.fromEntries(Object.keys(SCENARIOS).map((name) => [name, 'passed'])));
    expect(answers).to.eql(answersAt(0, quick(QUESTIONS)));
    expect(Object.keys(notAsked)).to.have.members([...slow(QUESTIONS), ...slow(OBSERVATIONS)]);
    expect(observations).to.have.all.keys(quick(OBSERVATIONS));
    expect(observations).to.include({
      emptyAppend: 'INVALID_ARGUMENT, in-band, no StorageError',
      appendToMissingTable: 'PERMISSION_DENIED, call-status, no StorageError',
      bufferReportLag: '0 s',
      partitionListingLag: '0 s',
    });
    expect(observations.complexRestriction).to.match(/^500 ORs: accepted; .*1000 levels: INVALID_ARGUMENT/);
    expect(await bigquery.objects('files')).to.eql([]);
    const { datasets } = await connect(bigquery.connection);
    expect(await datasets.find({ projectId: 'named', datasetId: dataset })).to.equal(undefined);
  }).timeout(180_000);

  it('tells every other answer apart', async () => {
    for (const [index, names] of [[0, slow(QUESTIONS)], [1], [2]]) {
      const answers = Object.fromEntries(Object.entries(answersAt(index, names)).filter(([, answer]) => answer));
      const space = await workspace({ answers });
      for (const [name, answer] of Object.entries(answers))
        expect(await QUESTIONS[name].ask(space), name).to.equal(answer);
    }
  });

  it('reports what it sees after a wait', async () => {
    const delays = { streamingBufferReportDelayMs: 30_000, partitionMetadataDelayMs: 30_000 };
    const space = await workspace({ ...delays, answers: { unflushedRows: 'counted' } });
    for (const [name, seen] of Object.entries({
      bufferReportLag: /^[1-3]\d s$/,
      partitionListingLag: /^[1-3]\d s$/,
      idleConnection: /^ABORTED, call-status/,
      quietBufferedStream: /^open after 167 h$/,
      bufferOfAbandonedStream: /^still reported/,
      waitingRowsInSessions: /^seen$/,
    }))
      expect(await OBSERVATIONS[name].ask(space), name).to.match(seen);
  });
});
