// Compares this checkout's CPU per row with another built one, in interleaved rounds: npm run bench:against -- FOLDER
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { interleave } from './measure/rounds.js';
import { Stage } from './measure/stage.js';
import { figure, spread } from './report/figures.js';

const ROUNDS = 9;
const WORKS = [
  ['write', 'event'],
  ['write', 'wide'],
  ['read', 'event'],
  ['copy', 'event'],
  ['load', 'event'],
];

const checkout = resolve(process.argv[2] ?? '');
if (process.argv[2] === undefined || !existsSync(join(checkout, 'dist/index.js'))) {
  console.error('Name the folder of another checkout, in which `npm run build` has run.');
  process.exit(2);
}

function cell({ rounds }) {
  const { median, least, most } = spread(rounds.map(({ cpuMicrosPerRow }) => cpuMicrosPerRow));
  return `${figure(median)} (${figure(least)}–${figure(most)})`;
}

process.env.METADATA_SERVER_DETECTION = 'none';
const stage = await Stage.open([]);
console.log('| µs of CPU per row: median (range) | This checkout | The other |\n| --- | --- | --- |');
for (const [work, shape] of WORKS) {
  const task = { contender: 'bqstream', work, shape };
  const [ours, theirs] = await interleave(stage, [task, { ...task, checkout }], ROUNDS);
  console.log(`| ${work} ${shape} | ${cell(ours)} | ${cell(theirs)} |`);
}
await stage.close();
