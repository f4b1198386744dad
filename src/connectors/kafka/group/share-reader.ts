import { setImmediate as nextTurn } from 'node:timers/promises';
import { monotonicMs } from '../../../core/clock.js';
import type { TaskContext } from '../../../core/context.js';
import { hasCode } from '../../../core/errors.js';
import type { Logger } from '../../../core/logger.js';
import { abortable } from '../../../core/waiting.js';
import type { Fetched, Position } from '../client/membership.js';
import type { ReadingOptions } from '../options.js';
import { PartitionReader } from '../reader/partition-reader.js';
import type { KafkaSplit } from '../reader/positions.js';
import type { Tenure } from './group-claim.js';

/** The sink keeps to this within one process (W44). */
const STREAM_SPACING_MS = 350;

/** Says that another consumer's offsets decide where reading starts. That is a surprise to one who chose a start. */
export function reportTakeover(
  offsets: readonly Position[],
  { groupId, isStartChosen }: ReadingOptions,
  logger: Logger,
): void {
  const [first] = offsets;
  if (!first) return;
  const fact = `Group ${groupId} has offsets from an earlier consumer, such as ${first.offset} in ${first.topic} partition ${first.partition}. Reading starts at those`;
  if (isStartChosen)
    logger.warn(`${fact}, and not where startFrom (scan.startup.mode) says. To start there, choose a new group id.`);
  else logger.info(`${fact}.`);
}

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
    const reader = new PartitionReader(positions, connection, options, context);
    for await (const fetched of reader.read(assignment, (until) => tenure.strangers.watch(until))) {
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
