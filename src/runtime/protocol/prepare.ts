import type { Checkpoint, SinkSnapshot } from '../../core/checkpoint.js';
import type { Clock } from '../../core/clock.js';
import type { SourcePosition } from '../../core/source.js';
import type { SplitPool } from '../../core/split-pool.js';
import type { Dataflow } from '../dataflow.js';
import { withPosition } from './snapshots.js';

/** Completes "A checkpoint timed out while …". */
export const PREPARING = 'it waited for operators and writers';

/** A closed gate, with the position at which it closed. */
export interface Barrier {
  readonly pool: Pick<SplitPool<unknown, unknown, unknown>, 'drained'>;
  readonly position: SourcePosition<unknown, unknown>;
  readonly endOfInput: boolean;
}

function adding(snapshot: SinkSnapshot, committables: readonly unknown[]): SinkSnapshot {
  return { ...snapshot, committables: [...snapshot.committables, ...committables] };
}

/** Makes every row that passed the barrier durable, and gives the checkpoint that follows `last`. */
export async function prepare(last: Checkpoint, barrier: Barrier, flow: Dataflow, clock: Clock): Promise<Checkpoint> {
  await barrier.pool.drained();
  const { operators, committables, letterCommittables, totals } = await flow.prepare();
  return {
    ...withPosition(last, barrier.position),
    id: last.id + 1,
    savedAt: clock.now(),
    endOfInput: barrier.endOfInput,
    operators,
    sink: adding(last.sink, committables),
    deadLetters: adding(last.deadLetters, letterCommittables),
    totals: { ...last.totals, ...totals },
  };
}
