import { SHAPES } from './shapes.js';

const task = (contender, work, shape, isDelayed = false) => ({ contender, work, shape, isDelayed });

export function nameOf({ contender, work, shape, isDelayed }) {
  return `${contender} ${work} ${shape}${isDelayed ? ' delayed' : ''}`;
}

/** Tasks whose ratio has a target stand side by side, since the machine drifts least between neighbours. */
function rivals(work, shape) {
  const peers = ['node-client', 'flink-connector'];
  return [
    ...(work === 'write' && shape !== 'sparse' ? [task('bqstream', 'writeAtLeastOnce', shape, true)] : []),
    task('bqstream', work, shape, true),
    ...['bqstream', ...peers, ...(shape === 'event' ? ['flink-lean'] : []), 'java-client', 'transport'].map(
      (contender) => task(contender, work, shape),
    ),
    ...peers.map((contender) => task(contender, work, shape, true)),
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
