import { isDeepStrictEqual } from 'node:util';
import { CHECKPOINT_VERSION, type Checkpoint, type Snapshot } from '../../../core/checkpoint.js';
import { BqStreamError } from '../../../core/errors.js';
import type { RowCounts } from '../../../core/events.js';
import type { PartitionRange } from '../client/connection.js';
import { byPartition, keyOf, type Position, type TopicPartition } from '../client/membership.js';
import { SOURCE_STATE, splitOf } from '../reader/positions.js';
import type { OffsetMetadata, PartitionRecord } from './offset-metadata.js';
import { othersIn, withOthers } from './other-members.js';

/** The parts of a checkpoint that Kafka does not keep, because they belong to one process. */
export interface MemberProgress {
  readonly jobId: string;
  readonly id: number;
  readonly totals: RowCounts;
}

/**
 * A record for each assigned partition: the committed one, or else where it starts.
 *
 * @param starts - where each partition would start in a new job
 */
export function recordsFor(
  partitions: readonly TopicPartition[],
  committed: readonly PartitionRecord[],
  ranges: readonly PartitionRange[],
  starts: readonly Position[],
): PartitionRecord[] {
  const [saved, start] = [byPartition(committed), byPartition(starts)];
  const atStart = new Map<string, number>();
  for (const { topic } of ranges) atStart.set(topic, (atStart.get(topic) ?? 0) + 1);
  for (const { topic, metadata } of committed) {
    if (metadata) atStart.set(topic, Math.min(atStart.get(topic) ?? Infinity, metadata.partitionsAtStart));
  }
  return partitions.map(({ topic, partition }) => {
    const key = keyOf({ topic, partition });
    const partitionsAtStart = atStart.get(topic) ?? 0;
    const offset = saved.get(key)?.offset ?? (partition < partitionsAtStart ? start.get(key)?.offset : 0) ?? 0;
    return { topic, partition, offset, metadata: saved.get(key)?.metadata ?? { partitionsAtStart } };
  });
}

function distinct(values: unknown[]): unknown[] {
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}

function newestJobs(records: readonly PartitionRecord[]): (NonNullable<OffsetMetadata['job']> & { savedAt: number })[] {
  return records
    .flatMap(({ metadata }) => (metadata?.job ? [{ ...metadata.job, savedAt: metadata.savedAt ?? 0 }] : []))
    .sort((a, b) => b.savedAt - a.savedAt);
}

/**
 * Joins what earlier owners left on a member's partitions into one checkpoint.
 *
 * @param group - the records of the whole group, which say what job it runs
 * @returns undefined until a member has saved a checkpoint
 */
export function mergeRecords(
  own: readonly PartitionRecord[],
  group: readonly PartitionRecord[],
  { groupId, assignmentId, progress }: { groupId: string; assignmentId?: string; progress: MemberProgress },
): Checkpoint | undefined {
  const saved = newestJobs(group);
  // Committables go with the state that they were prepared under.
  const [job = saved[0]] = newestJobs(own.filter(({ metadata }) => metadata?.pending));
  if (!job) return undefined;
  const other = saved.find(({ sink }) => sink !== job.sink);
  if (other) {
    const message = `Group ${groupId} holds the offsets of two jobs, which write to ${job.sink} and ${other.sink}. Give each its own groupId.`;
    throw new BqStreamError('CHECKPOINT_MISMATCH', message);
  }
  const pending = own.flatMap(({ metadata }) => metadata?.pending ?? []);
  const snapshot = (positions: readonly Position[], prepared: typeof pending): Snapshot => ({
    source: { splits: [splitOf(positions, assignmentId)], state: SOURCE_STATE, rowsEmitted: progress.totals.rowsRead },
    operators: [],
    sink: { state: job.sinkState, committables: distinct(prepared.flatMap(({ sink }) => sink)) },
    deadLetters: { state: job.deadLetterState, committables: distinct(prepared.flatMap((p) => p.deadLetters)) },
    totals: progress.totals,
  });
  const replayFrom = own.map((record) => ({ ...record, offset: record.metadata?.pending?.from ?? record.offset }));
  const previous = pending[0] && withOthers(snapshot(replayFrom, []), pending[0].others);
  const placed: Checkpoint = {
    ...snapshot(own, pending),
    version: CHECKPOINT_VERSION,
    jobId: progress.jobId,
    id: progress.id,
    savedAt: job.savedAt,
    fingerprint: {
      source: job.source,
      sink: job.sink,
      ...(job.deadLetters !== undefined && { deadLetters: job.deadLetters }),
    },
    endOfInput: false,
    ...(previous ? { phase: 'prepared', previous } : { phase: 'committed' }),
  };
  return withOthers(placed, job.others);
}

/** The records that a save changes. Only partitions with rows in the checkpoint carry its committables. */
export function changedRecords(
  stored: readonly PartitionRecord[],
  positions: readonly Position[],
  checkpoint: Checkpoint,
): PartitionRecord[] {
  const { fingerprint, sink, deadLetters, phase, savedAt, previous } = checkpoint;
  const now = byPartition(positions);
  const job = JSON.parse(
    JSON.stringify({
      source: fingerprint.source,
      sink: fingerprint.sink,
      deadLetters: fingerprint.deadLetters,
      sinkState: sink.state,
      deadLetterState: deadLetters.state,
      ...othersIn(checkpoint),
    }),
  ) as OffsetMetadata['job'];
  const steps = stored.map((record) => ({
    record,
    from: record.metadata?.pending?.from ?? record.offset,
    offset: now.get(keyOf(record))?.offset ?? record.offset,
  }));
  const isPending = phase === 'prepared' && sink.committables.length + deadLetters.committables.length > 0;
  const noneMoved = steps.every(({ from, offset }) => from === offset);
  return steps.flatMap(({ record, from, offset }) => {
    const pending =
      isPending && (noneMoved || from !== offset)
        ? { from, sink: [...sink.committables], deadLetters: [...deadLetters.committables], ...othersIn(previous) }
        : undefined;
    const before = record.metadata;
    if (offset === record.offset && isDeepStrictEqual([job, pending], [before?.job, before?.pending])) return [];
    return [
      { ...record, offset, metadata: { partitionsAtStart: before?.partitionsAtStart ?? 0, job, savedAt, pending } },
    ];
  });
}
