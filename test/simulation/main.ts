// npm run simulate -- [--count N] [--from SEED]   runs many schedules
// npm run simulate -- --seed SEED                 replays one, and prints its steps if it fails
// With --outputs, the schedules are those in which the output meets second jobs and changes.
import '../support/environment.js';
import { parseArgs } from 'node:util';
import pLimit from 'p-limit';
import { range } from '../support/sequences.js';
import { outputScheduleFor } from './output-schedule.js';
import { scheduleFor as plainScheduleFor } from './schedule.js';
import { simulate } from './world.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: { count: text('10000'), from: text('1'), seed: text(undefined), outputs: { type: 'boolean' } },
});
const scheduleFor = values.outputs ? outputScheduleFor : plainScheduleFor;
// The seed fixes the job and its faults, but not the order in which sockets answer, so a replay runs several times.
const seeds = values.seed ? range(20).map(() => Number(values.seed)) : range(Number(values.count), Number(values.from));
if (values.seed) console.log(scheduleFor(seeds[0]));

const totals = { passed: 0, failed: 0 };
await pLimit(values.seed ? 1 : 4).map(seeds, async (seed) => {
  if (values.seed && totals.failed > 0) return;
  try {
    const schedule = scheduleFor(seed);
    const counts = { passed: 1, faults: schedule.faults.length, ...(await simulate(schedule)) };
    for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
  } catch (error) {
    totals.failed++;
    console.error(
      [...(error.trace ?? []), values.seed ? error.cause?.stack : '', error.message]
        .slice(values.seed ? 0 : -30)
        .join('\n'),
      '\n',
    );
  }
  if ((totals.passed + totals.failed) % 500 === 0) console.error(totals);
});
console.log(JSON.stringify(totals));
process.exitCode = totals.failed === 0 ? 0 : 1;
