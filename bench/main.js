import { Command, InvalidArgumentError } from 'commander';
import { isJava } from './measure/java-peers.js';
import { interleave } from './measure/rounds.js';
import { checkSameRows } from './measure/same-rows.js';
import { measureImport, measureScale, measureStartUp } from './measure/scale.js';
import { Stage } from './measure/stage.js';
import { FULL_PLAN, nameOf, QUICK_PLAN } from './plan.js';
import { ratio } from './report/figures.js';
import { describeMachine, updatePage } from './report/page.js';
import { resultsTable, targetsTable } from './report/tables.js';

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

const program = new Command('npm run bench --')
  .description('Measures bqstream beside its peers, against a loopback server. See docs/performance.md.')
  .option('--quick', "only the three headline ratios against Google's Node client, in under a minute")
  .option('--import-only', "only the CPU of importing bqstream over that of importing Google's client")
  .option('--json', 'print JSON instead of tables')
  .option('--only <pattern>', 'only the tasks whose names match, such as "write event$"', (text) => new RegExp(text))
  .option('--rounds <count>', 'rounds of one second for each task (default: 9, or 2 with --quick)', count)
  .option('--no-java', 'leave out the Flink connector and the Java client, which need Maven and a JDK')
  .option('--update-docs', 'write the figures and the chart of a full run into docs/')
  .parse();
const options = program.opts();
if (options.importOnly) {
  console.log(JSON.stringify({ importCpu: measureImport(options.rounds) }));
  process.exit();
}
const isFull = !options.quick && !options.only;
if (options.updateDocs && !isFull) program.error('--update-docs needs a full run, without --quick or --only.');

const isWanted = (task) => (options.java || !isJava(task)) && (options.only?.test(nameOf(task)) ?? true);
const plan = (options.quick ? QUICK_PLAN : FULL_PLAN)
  .map((group) => group.filter(isWanted))
  .filter((group) => group.length > 0);
if (plan.length === 0) program.error(`No task matches. They are:\n${FULL_PLAN.flat().map(nameOf).join('\n')}`);

const progress = (text) => console.error(`${String(Math.round(performance.now() / 1000)).padStart(4)} s  ${text}`);
const stage = await Stage.open(plan.flat());
const run = { results: [] };
if (!options.only) progress(`${await checkSameRows(stage, plan.flat())} tasks move the same rows through the emulator`);
for (const group of plan) {
  run.results.push(...(await interleave(stage, group, options.rounds ?? (options.quick ? 2 : 9))));
  progress(`measured ${group.at(-1).work} ${group[0].shape}`);
}
if (isFull)
  Object.assign(run, { scale: await measureScale(stage), startUp: measureStartUp(), importCpu: measureImport() });
await stage.close();
run.machine = describeMachine(Object.values(stage.java));

function headline(task) {
  const median = ratio(run.results, `bqstream ${task}`, `node-client ${task}`)?.median;
  return median && Number(median.toFixed(2));
}

const ratios = { writeEvent: headline('write event'), writeWide: headline('write wide'), read: headline('read event') };
if (options.json) console.log(JSON.stringify(options.quick ? { ratios } : { ratios, ...run }));
else console.log([run.machine, resultsTable(run.results), targetsTable(run)].join('\n\n'));
if (options.updateDocs) await updatePage(run);
