import { copyFile, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { abortable } from '../../core/waiting.js';
import { startEmulator } from '../../emulator/start.js';
import { type ChildCommand, startCommand } from '../demo/child-command.js';
import { compare } from '../demo/comparison.js';
import { EXIT } from '../exit-code.js';
import type { Invocation } from '../invocation.js';
import { shownPath } from '../../jobs/connectors/files.js';
import { counted, formatCount } from '../output/quantities.js';
import { printJson, printLines } from '../output/stdout.js';
import { tableLines } from '../output/table-layout.js';

interface Earthquake {
  readonly id: string;
  readonly time: string;
  readonly magnitude: number;
  readonly place: string;
}

const DATA = fileURLToPath(new URL('../../../examples/data/earthquakes.ndjson', import.meta.url));
const FILE = 'earthquakes.ndjson';
const TABLE = 'usgs.earthquakes';
// At full speed the load would be over before there was anything to interrupt.
const LOAD = ['load', FILE, TABLE, '--max-rows-per-second', '600', '--checkpoint-interval', '400ms'];

const rowsIn = (ndjson: string): Earthquake[] =>
  ndjson.split('\n').flatMap((line) => (line ? (JSON.parse(line) as Earthquake) : []));

function strongest(rows: readonly Earthquake[]): string[] {
  const top = rows.toSorted((a, b) => b.magnitude - a.magnitude).slice(0, 3);
  const headings = [{ title: 'magnitude', alignRight: true }, { title: 'time' }, { title: 'place' }];
  return tableLines(
    headings,
    top.map(({ magnitude, time, place }) => [magnitude.toFixed(1), time, place]),
  );
}

export async function demo(_operands: string[], _flags: object, invocation: Invocation): Promise<void> {
  const { flags, signal } = invocation;
  const say = (...lines: string[]): Promise<void> => (flags.json ? Promise.resolve() : printLines(lines));
  const input = rowsIn(await readFile(DATA, 'utf8'));
  await say(
    `${formatCount(input.length)} seismic events of one week in 2018 (U.S. Geological Survey, public domain)`,
    "go through BigQuery's wire protocol into an emulator on this machine.",
  );

  const directory = await mkdtemp(join(tmpdir(), 'bqstream-demo-'));
  invocation.atEnd(() => rm(directory, { recursive: true, force: true }));
  await copyFile(DATA, join(directory, FILE));
  const bigquery = await startEmulator();
  invocation.atEnd(() => bigquery.close());

  async function step(title: string, args: readonly string[]): Promise<ChildCommand> {
    await say('', title, `$ bqstream ${args.join(' ')}`);
    signal.throwIfAborted();
    const command = startCommand(flags.json ? [...args, '--json'] : args, directory, bigquery.env);
    invocation.atEnd(() => command.kill());
    return command;
  }

  // The worst moment to die: the checkpoint says that the rows are written, and the table does not show them yet.
  const secondCommit = bigquery.faults.hangNext('FlushRows', { skip: 1 });
  const doomed = await step('1. Load them, and kill the process in the middle of a commit.', LOAD);
  const wasKilled = await abortable(
    Promise.race([secondCommit.reached.then(() => true), doomed.ended.then(() => false)]),
    signal,
  );
  await doomed.kill();
  bigquery.faults.clear();
  const rowsAtKill = (await bigquery.rows(TABLE)).length;
  if (process.stderr.isTTY && !flags.json) process.stderr.write('\n');
  await say(
    `${wasKilled ? 'Killed with SIGKILL' : 'It finished before it could be killed'}. The table has ${counted(rowsAtKill, 'row')}.`,
  );

  await abortable((await step('2. Run the same command again.', LOAD)).ended, signal);
  const output = rowsIn(await abortable((await step('3. Read the table back.', ['read', TABLE])).ended, signal));
  await say('', ...strongest(output));

  const comparison = compare(input, output);
  const isExact = comparison.intact === input.length && output.length === input.length;
  const counts = { 'in the file': input.length, 'in the table': output.length, ...comparison };
  await say(
    '',
    '4. Compare it with the file, value by value.',
    ...Object.entries(counts).map(([name, count]) => `${formatCount(count).padStart(9)}  ${name}`),
    '',
    isExact
      ? 'Every row landed exactly once, with its values intact.'
      : 'The table differs from the file. That is a bug in bqstream.',
    '',
    'Now try it yourself, with this file or one of yours:',
    `  npx bqstream load ${shownPath(DATA)} ${TABLE} --local`,
    `  npx bqstream read ${TABLE} --local --where "magnitude > 5.5"`,
  );
  if (flags.json)
    await printJson({ rowsInFile: input.length, rowsInTable: output.length, wasKilled, rowsAtKill, ...comparison });
  if (!isExact) invocation.exitCode = EXIT.failed;
}
