import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { describeJvm } from '../measure/java-peers.js';
import { chartOf } from './chart.js';
import { resultsTable, targetsTable } from './tables.js';

const ROOT = join(import.meta.dirname, '../..');

/** Linux's count of the time in which a virtual machine ran, and in which it wanted to but its host did not let it. */
function cpuTicks() {
  if (!existsSync('/proc/stat')) return { busy: 0, stolen: 0 };
  const [, user, nice, system, , , , , stolen] = readFileSync('/proc/stat', 'utf8').split(/\s+/, 9).map(Number);
  return { busy: user + nice + system, stolen };
}

const ticksAtStart = cpuTicks();

function describeSteal() {
  const now = cpuTicks();
  const stolen = now.stolen - ticksAtStart.stolen;
  const percent = Math.round((100 * stolen) / (stolen + now.busy - ticksAtStart.busy));
  return percent > 0
    ? ` The machine was virtual, and its host withheld ${percent}% of the CPU time that it asked for.`
    : '';
}

export function describeMachine(javaPeers) {
  const client = JSON.parse(
    readFileSync(join(ROOT, 'node_modules/@google-cloud/bigquery-storage/package.json'), 'utf8'),
  );
  const hardware = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}`;
  const libraries = [...new Set(javaPeers.map(({ library }) => library))].join(' and ');
  const jvm = libraries && `; ${describeJvm()} with ${libraries}`;
  return `${hardware}; Node ${process.versions.node} with \`${client.name}\` ${client.version}${jvm}.${describeSteal()}`;
}

/** Puts a full run's figures between the markers of docs/performance.md, and draws its chart. */
export async function updatePage(run) {
  const path = join(ROOT, 'docs/performance.md');
  const parts = {
    machine: `Measured on ${run.machine}`,
    targets: targetsTable(run),
    results: resultsTable(run.results),
  };
  const page = readFileSync(path, 'utf8').replace(
    /<!-- bench: (\w+) -->[\s\S]*?<!-- \/bench -->/g,
    (_, name) => `<!-- bench: ${name} -->\n\n${parts[name]}\n\n<!-- /bench -->`,
  );
  writeFileSync(path, await format(page, { ...(await resolveConfig(path)), filepath: path }));
  writeFileSync(join(ROOT, 'docs/performance.svg'), chartOf(run.results));
}
