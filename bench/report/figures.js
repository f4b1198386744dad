import { nameOf } from '../plan.js';

export function median(values) {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function spread(values) {
  return { median: median(values), least: Math.min(...values), most: Math.max(...values) };
}

export function resultNamed(results, name) {
  return results.find((result) => nameOf(result) === name);
}

/** One figure of a task over that of another, round by round. Undefined if either was not run. */
export function ratio(results, over, under, figure = 'rowsPerSecond') {
  const [top, bottom] = [over, under].map((name) => resultNamed(results, name));
  return top && bottom && spread(top.rounds.map((round, index) => round[figure] / bottom.rounds[index][figure]));
}

/** Three significant digits. */
export function figure(value) {
  return Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 });
}

export const megabytes = (bytes) => Math.round(bytes / 1e6);

export const LABELS = {
  bqstream: 'bqstream',
  'node-client': "Google's Node client",
  'flink-connector': "Google's Flink connector",
  'flink-lean': 'The same, 192 MB heap',
  'java-client': "Google's Java client",
  transport: 'Transport alone',
  'json-parse': '`JSON.parse` alone',
};
