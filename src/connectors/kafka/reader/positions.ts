import { BqStreamError } from '../../../core/errors.js';
import type { KafkaConnection, PartitionRange } from '../client/connection.js';
import { byPartition, keyOf, type Position } from '../client/membership.js';
import type { ReadingOptions } from '../options.js';

/** One split holds all the partitions of a process, since one fetch serves them all. */
export interface KafkaSplit {
  readonly version: 1;
  readonly positions: readonly Position[];
  /** In a group: the assignment that these positions belong to. */
  readonly assignmentId?: string;
}

/** It only says that the job has its split. */
export const SOURCE_STATE = { version: 1 } as const;

export function checkVersions(splits: readonly KafkaSplit[]): void {
  if (splits.every(({ version }) => version === 1)) return;
  throw new BqStreamError(
    'CHECKPOINT_TOO_NEW',
    "A newer bqstream saved this job's Kafka offsets. Upgrade to resume it.",
  );
}

export function splitOf(records: readonly Position[], assignmentId?: string): KafkaSplit {
  const positions = records.map(({ topic, partition, offset }) => ({ topic, partition, offset }));
  return { version: 1, positions, ...(assignmentId !== undefined && { assignmentId }) };
}

/** Where each of the partitions starts in a new job. */
export async function startPositions(
  { startFrom, topics }: ReadingOptions,
  ranges: readonly PartitionRange[],
  connection: KafkaConnection,
): Promise<Position[]> {
  const chosen: Position[] = [];
  if (typeof startFrom === 'object' && 'offsets' in startFrom) chosen.push(...startFrom.offsets);
  else if (typeof startFrom === 'object') {
    for (const topic of topics) chosen.push(...(await connection.offsetsAt(topic, startFrom.timestampMs)));
  }
  const named = typeof startFrom === 'object' && 'offsets' in startFrom ? chosen : [];
  const known = byPartition(await withOpenTransactions(ranges, named, connection));
  for (const { topic, partition, offset } of named) {
    const range = known.get(keyOf({ topic, partition }));
    if (range && holds(range, offset)) continue;
    const fact = range ? `holds offsets ${range.low} to ${range.high}` : 'does not exist';
    const message = `startFrom names offset ${offset} of ${topic} partition ${partition}, which ${fact}.`;
    throw new BqStreamError(range ? 'OFFSET_OUT_OF_RANGE' : 'BAD_OPTIONS', message);
  }
  const given = byPartition(chosen);
  return ranges.map(({ topic, partition, low, high }) => ({
    topic,
    partition,
    offset: given.get(keyOf({ topic, partition }))?.offset ?? (startFrom === 'latest' ? high : low),
  }));
}

/**
 * The ranges, stretched over open transactions where a position lies past the last committed message.
 * A consumer that reads uncommitted messages leaves such positions, and a fetch from one waits.
 */
export async function withOpenTransactions(
  ranges: readonly PartitionRange[],
  positions: readonly Position[],
  connection: KafkaConnection,
): Promise<PartitionRange[]> {
  const known = byPartition(ranges);
  const beyond = positions.filter((position) => position.offset > (known.get(keyOf(position))?.high ?? Infinity));
  const ends = new Map<string, number>();
  for (const topic of new Set(beyond.map(({ topic }) => topic))) {
    for (const end of await connection.highWatermarks(topic)) ends.set(keyOf(end), end.offset);
  }
  return ranges.map((range) => ({ ...range, high: ends.get(keyOf(range)) ?? range.high }));
}

function holds({ low, high }: PartitionRange, offset: number): boolean {
  return offset >= low && offset <= high;
}

/** A position that its partition does not hold. */
export interface Gap {
  /** The first offset that the partition has. */
  readonly earliest: Position;
  readonly description: string;
}

export function gapsIn(positions: readonly Position[], ranges: readonly PartitionRange[]): Gap[] {
  const known = byPartition(ranges);
  return positions.flatMap(({ topic, partition, offset }) => {
    const range = known.get(keyOf({ topic, partition }));
    if (!range || holds(range, offset)) return [];
    const fact =
      offset < range.low
        ? `offsets ${offset} to ${range.low - 1} were removed before they were read`
        : `the job stands at offset ${offset}, but the partition ends at ${range.high}; it was truncated or made anew`;
    return {
      earliest: { topic, partition, offset: range.low },
      description: `${topic} partition ${partition}: ${fact}.`,
    };
  });
}
