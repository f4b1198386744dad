import { ROUND_TRIP_MS } from '../measure/stage.js';
import { SHAPES } from '../shapes.js';
import { figure, LABELS, megabytes, ratio, spread } from './figures.js';

const WORK = {
  write: 'write',
  writeAtLeastOnce: 'write, at least once',
  read: 'read',
  copy: 'copy',
  copyObjects: 'copy through objects',
  load: 'load NDJSON',
};

function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function withRange({ median, least, most }, unit = '') {
  return `${figure(median)}${unit}${least === most ? '' : ` (${figure(least)}–${figure(most)})`}`;
}

const groupOf = ({ work, shape }) => `${work.replace('AtLeastOnce', '')} ${shape}`;

export function resultsTable(results) {
  // Grouped as they were measured, with the delayed ones last.
  const groups = [...new Set(results.map(groupOf))];
  const rank = (result) =>
    4 * groups.indexOf(groupOf(result)) + 2 * result.isDelayed + (result.work === 'writeAtLeastOnce');
  const rows = results
    .toSorted((left, right) => rank(left) - rank(right))
    .map(({ contender, work, shape, isDelayed, rounds }) => [
      WORK[work],
      shape,
      isDelayed ? `${ROUND_TRIP_MS} ms` : 'none',
      LABELS[contender],
      withRange(spread(rounds.map((round) => round.rowsPerSecond / 1000))),
      withRange(spread(rounds.map((round) => round.cpuMicrosPerRow))),
      megabytes(rounds.at(-1).peakBytes) || 'unknown',
    ]);
  return table(['Work', 'Rows', 'Delay', 'Contender', 'Thousand rows/s', 'CPU µs/row', 'Peak MB'], rows);
}

const once = (value) => ({ median: value, least: value, most: value });
const atLeast = (measure, value, bound) =>
  value && { measure, value, target: `at least ${bound}×`, isMet: value.median >= bound };
const atMost = (measure, value, bound, unit = '×') =>
  value && { measure, value, unit, target: `at most ${bound}${unit}`, isMet: value.median <= bound };

function speedTargets(results) {
  const ours = (work, shape, delay = '') => `bqstream ${work} ${shape}${delay}`;
  const peer = (contender, work, shape, key) => ratio(results, ours(work, shape), `${contender} ${work} ${shape}`, key);
  const each = (make) => ['write', 'read'].flatMap((work) => SHAPES.map((shape) => make(work, shape)));
  const dense = ['event', 'wide'];
  return [
    atLeast('Exactly-once write against `JSONWriter`, event', peer('node-client', 'write', 'event'), 5),
    atLeast('Exactly-once write against `JSONWriter`, wide', peer('node-client', 'write', 'wide'), 7),
    ...SHAPES.map((shape) =>
      atLeast(`Read to objects against \`TableReader\`, ${shape}`, peer('node-client', 'read', shape), 12),
    ),
    ...each((work, shape) =>
      atLeast(
        `Rows per CPU-second against Flink, ${work} ${shape}`,
        ratio(results, `flink-connector ${work} ${shape}`, ours(work, shape), 'cpuMicrosPerRow'),
        1.5,
      ),
    ),
    ...each((work, shape) =>
      atMost(`Peak memory against Flink, ${work} ${shape}`, peer('flink-connector', work, shape, 'peakBytes'), 0.25),
    ),
    ...dense.map((shape) =>
      atLeast(
        `Exactly once against at least once at ${ROUND_TRIP_MS} ms, ${shape}`,
        ratio(results, ours('write', shape, ' delayed'), ours('writeAtLeastOnce', shape, ' delayed')),
        0.9,
      ),
    ),
    ...each((work, shape) =>
      atLeast(
        `${ROUND_TRIP_MS} ms against no delay, ${work} ${shape}`,
        ratio(results, ours(work, shape, ' delayed'), ours(work, shape)),
        0.8,
      ),
    ),
    ...dense.map((shape) =>
      atLeast(
        `Copy against a copy through objects, ${shape}`,
        ratio(results, ours('copy', shape), ours('copyObjects', shape)),
        2,
      ),
    ),
    atLeast('Load of NDJSON against `JSON.parse` alone, event', peer('json-parse', 'load', 'event'), 0.5),
  ];
}

function scaleTargets({ few, many, stalled }) {
  const rows = (totals) => `${figure(totals.rows / 1e6)} million rows`;
  return [
    atMost(`Time for ${rows(many)} against ${rows(few)}`, once(many.ms / few.ms), 11),
    atMost('Peak memory for the same', once(many.peakBytes / few.peakBytes), 1.2),
    atMost(`Peak memory for ${rows(many)}`, once(megabytes(many.peakBytes)), 256, ' MB'),
    atMost('Peak memory with a stalled sink', once(megabytes(stalled.peakBytes)), 256, ' MB'),
  ];
}

/** The targets that the run can judge. */
export function targetsTable({ results, scale, startUp, importCpu }) {
  const targets = [
    ...speedTargets(results),
    ...(scale ? scaleTargets(scale) : []),
    startUp && atMost('`bqstream --help` against `node -e 0`', once(startUp.helpMs / startUp.nodeMs), 3),
    importCpu && atMost("CPU of `import 'bqstream'` against `import '@google-cloud/bigquery'`", importCpu, 1.5),
  ].filter(Boolean);
  const rows = targets.map(({ measure, value, unit = '×', target, isMet }) => [
    measure,
    withRange(value, unit),
    target,
    isMet ? 'yes' : '**no**',
  ]);
  return table(['Measure', 'Measured', 'Target', 'Met'], rows);
}
