import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { median, spread } from '../report/figures.js';
import { CHILD_ENV } from './line-process.js';

const FEWER_ROWS = 1_000_000;
const STALL_MS = 4000;
const START_UPS = 15;

/** Whole processes that copy event rows through objects: few rows, ten times as many, and into a sink that never answers. */
export async function measureScale(stage) {
  const task = { contender: 'bqstream', work: 'copyObjects', shape: 'event' };
  const few = await stage.runToEnd({ ...task, table: `event_${FEWER_ROWS}` });
  const many = await stage.runToEnd({ ...task, table: `event_${10 * FEWER_ROWS}` });
  const child = stage.start({ ...task, target: 'event_stalled' });
  await delay(STALL_MS);
  const stalled = await child.ask();
  await child.end();
  return { few, many, stalled };
}

function millisOf(args) {
  const start = performance.now();
  execFileSync(process.execPath, args, { env: CHILD_ENV, stdio: 'ignore' });
  return performance.now() - start;
}

/** The CPU time of a whole process that imports the package. */
function importCpuMs(name) {
  const program = `await import('${name}'); const { user, system } = process.cpuUsage(); console.log(user + system);`;
  const options = { env: CHILD_ENV, cwd: import.meta.dirname, encoding: 'utf8' };
  return Number(execFileSync(process.execPath, ['--input-type=module', '-e', program], options)) / 1000;
}

/** The CPU of importing bqstream over that of importing Google's client, round by round. */
export function measureImport(rounds = START_UPS) {
  return spread(Array.from({ length: rounds }, () => importCpuMs('bqstream') / importCpuMs('@google-cloud/bigquery')));
}

export function measureStartUp() {
  const command = join(import.meta.dirname, '../../dist/cli/main.js');
  const pairs = Array.from({ length: START_UPS }, () => [millisOf([command, '--help']), millisOf(['-e', '0'])]);
  return { helpMs: median(pairs.map(([help]) => help)), nodeMs: median(pairs.map(([, node]) => node)) };
}
