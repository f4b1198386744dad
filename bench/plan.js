import { SHAPES } from './shapes.js';

const task = (contender, work, shape, isDelayed = false) => ({ contender, work, shape, isDelayed });

export function nameOf({ contender, work, shape, isDelayed }) {
  return `${contender} ${work} ${shape}${isDelayed ? ' delayed' : ''}`;
}

function rivals(work, shape) {
  const peers = ['bqstream', 'node-client', 'flink-connector'];
  return [
    ...[...peers, 'java-client', 'transport'].map((contender) => task(contender, work, shape)),
    ...(shape === 'event' ? [task('flink-lean', work, shape)] : []),
    ...peers.map((contender) => task(contender, work, shape, true)),
    ...(work === 'write' && shape !== 'sparse' ? [task('bqstream', 'writeAtLeastOnce', shape, true)] : []),
  ];
}

/** Each group is measured in interleaved rounds, and ratios are taken only within a group. */
export const FULL_PLAN = [
  ...['write', 'read'].flatMap((work) => SHAPES.map((shape) => rivals(work, shape))),
  ...['event', 'wide'].map((shape) => [task('bqstream', 'copy', shape), task('bqstream', 'copyObjects', shape)]),
  [task('bqstream', 'load', 'event'), task('json-parse', 'load', 'event')],
];

export const QUICK_PLAN = [
  ['write', 'event'],
  ['write', 'wide'],
  ['read', 'event'],
].map(([work, shape]) => [task('bqstream', work, shape), task('node-client', work, shape)]);
