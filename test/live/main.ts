// Runs the connector against a real project: npm run test:live -- --project ID [--location EU] [--json]
// It works in a dataset that it creates and removes. The emulator variables point it at an emulator instead.
import { parseArgs } from 'node:util';
import { openTaskScope, uniqueId } from '../../src/core/context.js';
import { messageOf } from '../../src/core/errors.js';
import { GoogleConnection } from '../../src/google/connection.js';
import { connectionOptionsSchema } from '../../src/google/options.js';
import { OBSERVATIONS } from './observations.js';
import { HOUR_MS, lackOf } from './probing.js';
import { QUESTIONS } from './questions.js';
import { SCENARIOS } from './scenarios.js';
import { Workspace } from './workspace.js';

const USAGE = `Usage: npm run test:live -- --project ID [--location US] [--bucket NAME] [--wait-hours N] [--only PATTERN] [--json]
It creates a dataset in that project, writes about 40 MB, runs a few small queries, and removes the dataset.
Some questions need a bucket for a few small files, or hours for something to expire; the report names them.`;

function parseFlags() {
  const text = { type: 'string' };
  try {
    const options = {
      project: text,
      location: { ...text, default: 'US' },
      bucket: text,
      'wait-hours': { ...text, default: '0' },
      only: { ...text, default: '' },
      json: { type: 'boolean' },
    };
    const { values } = parseArgs({ options });
    // No variable and no credential can stand in for the flag: this spends the project's money.
    const waitHours = Number(values['wait-hours']);
    if (values.project && waitHours >= 0 && waitHours < Infinity) return { ...values, waitHours };
  } catch (error) {
    console.error(messageOf(error));
  }
  console.error(USAGE);
  process.exit(2);
}

const { project: projectId, location, bucket, waitHours, only, json } = parseFlags();
const connection = new GoogleConnection(connectionOptionsSchema.parse({ projectId }));
const dataset = { projectId, datasetId: `bqstream_live_${uniqueId().slice(0, 12)}` };
const stop = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort(new Error('Stopped.')));

const say = (line) => console[json ? 'error' : 'log'](line);
const chosen = (entries) => Object.entries(entries).filter(([name]) => new RegExp(only).test(name));
const report = { dataset: dataset.datasetId, scenarios: {}, answers: {}, observations: {}, notAsked: {} };

async function probe(workspace, [name, question], results) {
  stop.signal.throwIfAborted();
  const lack = lackOf(question, workspace);
  if (lack) report.notAsked[name] = `needs ${lack}`;
  else results[name] = await question.ask(workspace).catch((error) => `unexpected: ${messageOf(error)}`);
  say(`${question.rule.padEnd(4)} ${name}: ${results[name] ?? `not asked, needs ${lack}`}`);
}

async function runAll(workspace) {
  for (const [name, run] of chosen(SCENARIOS)) {
    stop.signal.throwIfAborted();
    const outcome = await run(workspace).then(
      () => 'passed',
      (error) => `FAILED: ${messageOf(error)}`,
    );
    say(`${name}: ${(report.scenarios[name] = outcome)}`);
    if (outcome !== 'passed') process.exitCode = 1;
  }
  const slow = [];
  for (const [title, questions, results] of [
    ['Open questions, under the names of startEmulator({ answers })', QUESTIONS, report.answers],
    ['Other observations', OBSERVATIONS, report.observations],
  ]) {
    say(`\n${title}:`);
    for (const entry of chosen(questions)) {
      if (entry[1].hours <= waitHours) slow.push([entry, results]);
      else await probe(workspace, entry, results);
    }
  }
  if (slow.length > 0) say('\nThose that wait, side by side:');
  await Promise.all(slow.map(([entry, results]) => probe(workspace, entry, results)));
}

// Two scopes, so that the dataset can still be removed after a stop.
const [lasting, stoppable] = [openTaskScope(), openTaskScope({ signal: stop.signal })];
const { datasets } = await connection.open(lasting.context);
try {
  // Should the process be killed, the tables go by themselves.
  await datasets.create(dataset, { location, defaultTableExpirationMs: String(Math.ceil((24 + waitHours) * HOUR_MS)) });
  say(`Working in ${projectId}.${dataset.datasetId} (${location}).\n`);
  try {
    await runAll(new Workspace(await connection.open(stoppable.context), dataset, location, bucket, waitHours));
  } finally {
    await datasets.delete(dataset);
    say('\nThe dataset is removed.');
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  await Promise.all([stoppable.close(), lasting.close()]);
}
if (json) console.log(JSON.stringify(report, null, 2));
