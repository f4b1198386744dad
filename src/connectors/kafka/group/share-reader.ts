import { setImmediate as nextTurn } from 'node:timers/promises';
import { monotonicMs } from '../../../core/clock.js';
import type { TaskContext } from '../../../core/context.js';
import { hasCode } from '../../../core/errors.js';
import { abortable } from '../../../core/waiting.js';
import type { Fetched } from '../client/membership.js';
import type { ReadingOptions } from '../options.js';
import { PartitionReader } from '../reader/partition-reader.js';
import type { KafkaSplit } from '../reader/positions.js';
import type { Tenure } from './group-claim.js';

/** The sink keeps to this within one process (W44). */
const STREAM_SPACING_MS = 350;

/** Reads a member's partitions until its generation ends. */
export async function* readShare(
  tenure: Tenure,
  { positions }: KafkaSplit,
  streamsPerMember: number,
  options: ReadingOptions,
  context: TaskContext,
): AsyncGenerator<Fetched> {
  const { connection, assignment, rank } = tenure;
  const { clock, signal } = context;
  // After a rebalance every member needs new streams, so they take turns to keep to the rate together.
  let turnAt: number | undefined = monotonicMs(clock) + rank * streamsPerMember * STREAM_SPACING_MS;
  try {
    for await (const fetched of new PartitionReader(positions, connection, options, context).read(assignment)) {
      const waitMs = turnAt === undefined ? 0 : turnAt - monotonicMs(clock);
      turnAt = undefined;
      if (waitMs > 0) await clock.sleep(waitMs, AbortSignal.any([signal, assignment.ended]));
      yield fetched;
    }
  } catch (error) {
    if (hasCode(error, 'REBALANCED') && tenure.flushing) {
      // If the whole group is stopping, no next owner would flush what this member has committed.
      await abortable(tenure.flushing.promise, signal);
      // Lets the runtime count that checkpoint before the attempt ends.
      await nextTurn();
    }
    throw error;
  }
}
