// A partition's offset has a place for each member of a checkpoint that this file lists. Any other is kept as it is, or refused.
import { isDeepStrictEqual } from 'node:util';
import { type Checkpoint, CHECKPOINT_VERSION, type Snapshot } from '../../../core/checkpoint.js';
import { BqStreamError } from '../../../core/errors.js';
import { type KafkaSplit, SOURCE_STATE } from '../reader/positions.js';

const SNAPSHOT = ['source', 'operators', 'sink', 'deadLetters', 'totals'];
const CHECKPOINT = [...SNAPSHOT, 'version', 'jobId', 'id', 'savedAt', 'fingerprint', 'phase', 'endOfInput', 'previous'];

/** The parts that all processes of a group have in common, with the members that have a place. */
const SHARED = {
  fingerprint: ['source', 'sink', 'deadLetters'],
  sink: ['state', 'committables'],
  deadLetters: ['state', 'committables'],
};

/** In the shape of the checkpoint that they came from. */
export type OtherMembers = Record<string, unknown>;

function beyond(value: object | undefined, known: readonly string[]): [name: string, value: unknown][] {
  return Object.entries(value ?? {}).filter(([name, member]) => member !== undefined && !known.includes(name));
}

/** `{ others }` to spread into a record, or nothing if every member has a place, so that the released form stays. */
export function othersIn(snapshot: Checkpoint | Snapshot | undefined): { others?: OtherMembers } {
  if (snapshot === undefined) return {};
  const others = beyond(snapshot, 'phase' in snapshot ? CHECKPOINT : SNAPSHOT);
  for (const [part, known] of Object.entries(SHARED)) {
    const inner = beyond(Reflect.get(snapshot, part) as object | undefined, known);
    if (inner.length > 0) others.push([part, Object.fromEntries(inner)]);
  }
  return others.length === 0 ? {} : { others: Object.fromEntries(others) };
}

export function withOthers<Whole extends Snapshot>(placed: Whole, others: OtherMembers = {}): Whole {
  const joined = Object.entries(others).map(([name, value]): [string, unknown] => [
    name,
    Object.hasOwn(SHARED, name) ? { ...(value as object), ...(Reflect.get(placed, name) as object) } : value,
  ]);
  return { ...placed, ...Object.fromEntries(joined) };
}

/** The paths of what belongs to one process's rows, and so would not follow a partition to its next owner. */
function unsharedIn({ source, operators, totals }: Snapshot): string[] {
  const paths = (path: string, value: object | undefined, ...known: string[]): string[] =>
    beyond(value, known).map(([name]) => `${path}.${name}`);
  const split = source.splits[0] as Partial<KafkaSplit> | undefined;
  return [
    ...(operators.length > 0 ? ['operators'] : []),
    ...paths('source', source, 'splits', 'state', 'rowsEmitted'),
    ...(isDeepStrictEqual(source.state ?? SOURCE_STATE, SOURCE_STATE) ? [] : ['source.state']),
    ...paths('source.splits', source.splits, '0'),
    ...paths('source.splits.0', split, 'version', 'positions', 'assignmentId'),
    ...(split?.positions ?? []).flatMap((position, index) =>
      paths(`source.splits.0.positions.${index}`, position, 'topic', 'partition', 'offset'),
    ),
    ...paths('totals', totals, 'rowsRead', 'rowsWritten', 'rowsRejected'),
  ];
}

/** Throws unless the group can give all of this checkpoint back. */
export function checkHoldable(checkpoint: Checkpoint): void {
  if (checkpoint.endOfInput) {
    const message = 'The members of a Kafka group cannot share a limit. Leave out the limit or groupId.';
    throw new BqStreamError('UNSUPPORTED', message);
  }
  const { version, stateNames, phase, previous } = checkpoint;
  const unheld = [
    ...unsharedIn(checkpoint),
    ...(previous ? unsharedIn(previous).map((path) => `previous.${path}`) : []),
  ];
  if (stateNames !== undefined) unheld.push('stateNames');
  // The offsets have a version of their own, so an earlier release would not know to refuse them.
  if (version !== CHECKPOINT_VERSION) unheld.push(`version ${version}`);
  for (const part of ['sink', 'deadLetters'] as const) {
    // Committables ride on the offsets only from a save until its mark.
    if (phase === 'committed' && checkpoint[part].committables.length > 0) unheld.push(`${part}.committables`);
    if (previous === undefined) continue;
    if (previous[part].committables.length > 0) unheld.push(`previous.${part}.committables`);
    if (!isDeepStrictEqual(previous[part].state, checkpoint[part].state)) unheld.push(`previous.${part}.state`);
  }
  if (unheld.length === 0) return;
  throw new BqStreamError(
    'UNSUPPORTED',
    `A Kafka group cannot hold this checkpoint's ${unheld.join(', ')}, so it was not saved. Leave groupId out, and run one process with its own checkpoints.`,
  );
}
