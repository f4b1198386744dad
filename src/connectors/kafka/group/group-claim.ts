import type { Checkpoint, Claim } from '../../../core/checkpoint.js';
import { systemClock } from '../../../core/clock.js';
import { hasCode } from '../../../core/errors.js';
import { abortable, type Deferred, deferred } from '../../../core/waiting.js';
import type { KafkaConnection } from '../client/connection.js';
import { KAFKA_CODES, kafkaCodeOf } from '../client/failures.js';
import { type Assignment, byPartition, keyOf, type Member, type Position, rebalanced } from '../client/membership.js';
import type { GroupOptions } from '../options.js';
import { nextAssignment } from '../reader/partition-reader.js';
import { type KafkaSplit, splitOf, startPositions } from '../reader/positions.js';
import { changedRecords, type MemberProgress, mergeRecords, recordsFor } from './group-checkpoint.js';
import { formatRecords, parseRecord, type PartitionRecord } from './offset-metadata.js';
import { checkHoldable } from './other-members.js';
import { StrangerCheck, strangersIn } from './stranger-check.js';

/** What one attempt works with. An assignment serves one attempt only. */
export interface Tenure {
  readonly connection: KafkaConnection;
  readonly assignment: Assignment;
  /** This member's place among the group's, from 0: dealing in turn gives each its own first partition. */
  readonly rank: number;
  readonly strangers: StrangerCheck;
  /** What Kafka holds for the assigned partitions. */
  stored: readonly PartitionRecord[];
  /** Set from a checkpoint's first commit until its second. If a step between them fails, the attempt ends. */
  flushing?: Deferred<void> | undefined;
}

/**
 * A process's place in a consumer group, as a claim on checkpoints. The offset commit is the save,
 * and the group's generation is the fence.
 */
export class GroupClaim implements Claim {
  /** Which partitions are ours is known only to `reload`. */
  readonly last = undefined;
  /** Offsets that this process has taken over from another consumer, until a reader reports them. */
  readonly inherited: Position[] = [];
  private connection: Promise<KafkaConnection> | undefined;
  private member: Member | undefined;
  private tenure: Tenure | undefined;
  /** Settles when the last commit has, and the member has left if that went unanswered. */
  private committing: Promise<unknown> = Promise.resolve();
  private leaving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly connect: () => Promise<KafkaConnection>,
    private readonly options: GroupOptions,
    private progress: MemberProgress,
    private readonly onRelease: () => void,
  ) {}

  async reload(signal: AbortSignal): Promise<Checkpoint | undefined> {
    this.giveUp();
    await abortable(this.committing, signal);
    // A new one each time: after an outage, Confluent's admin client never finds the group's coordinator again.
    this.disconnect();
    const connection = await abortable((this.connection = this.connect()), signal);
    const { groupId, topics } = this.options;
    const ranges = await abortable(connection.ranges(topics), signal);
    this.member ??= connection.join(this.options);
    const assignment = await nextAssignment(this.member, this.options, { signal, clock: systemClock }).catch(
      async (error: unknown) => {
        this.leave();
        if (kafkaCodeOf(error) !== KAFKA_CODES.otherProtocol) throw error;
        throw strangersIn(groupId, await abortable(connection.members(groupId), signal), error);
      },
    );
    const assigned = byPartition(assignment.partitions);
    const rank = Math.max(
      0,
      ranges.findIndex((range) => assigned.has(keyOf(range))),
    );
    const strangers = new StrangerCheck(connection, assignment, ranges, this.options);
    const tenure: Tenure = { connection, assignment, rank, strangers, stored: [] };
    this.tenure = tenure;
    // After a failure, the others take the partitions while this process waits to restart.
    signal.addEventListener('abort', () => void (this.tenure === tenure && this.giveUp()), { once: true });
    signal.throwIfAborted();

    const committed = (await abortable(connection.committed(groupId, topics), signal)).map(parseRecord);
    const saved = byPartition(committed);
    const isNew = (record: PartitionRecord): boolean => !saved.get(keyOf(record))?.metadata;
    let own = recordsFor(assignment.partitions, committed, ranges, []);
    if (
      own.some((record) => !saved.has(keyOf(record)) && record.partition < (record.metadata?.partitionsAtStart ?? 0))
    ) {
      const starts = await abortable(startPositions(this.options, ranges, connection), signal);
      own = recordsFor(assignment.partitions, committed, ranges, starts);
    }
    tenure.stored = own;
    // Pinned before any read, or the next owner would find a later 'latest'.
    await abortable(this.commit(tenure, own.filter(isNew)), signal);
    this.inherited.push(...own.filter((record) => isNew(record) && saved.has(keyOf(record))));
    // After the pin, which is how the other members know this one.
    await strangers.pass(signal, committed);
    return mergeRecords(own, committed, { groupId, assignmentId: assignment.id, progress: this.progress });
  }

  async save(next: Checkpoint): Promise<void> {
    checkHoldable(next);
    const [split] = next.source.splits as KafkaSplit[];
    const tenure = this.tenureOf(split);
    const records = changedRecords(tenure.stored, split?.positions ?? [], next);
    const stored = byPartition(tenure.stored);
    const onlyClears =
      next.phase === 'committed' &&
      records.every((record) => {
        const before = stored.get(keyOf(record));
        return before?.metadata?.pending !== undefined && before.offset === record.offset;
      });
    if (next.phase === 'prepared') tenure.flushing ??= deferred();
    try {
      await this.commit(tenure, records);
    } catch (error) {
      // The rows have landed, and the next owner's flush changes nothing.
      if (!(onlyClears && hasCode(error, 'REBALANCED'))) throw error;
    }
    if (next.phase === 'committed') {
      tenure.flushing?.resolve();
      tenure.flushing = undefined;
    }
    this.progress = { jobId: next.jobId, id: next.id, totals: next.totals };
  }

  async release(): Promise<void> {
    this.onRelease();
    this.leave();
    this.disconnect();
    await this.leaving;
  }

  /** The split of a group in which no member has saved a checkpoint. */
  firstSplit(): KafkaSplit {
    const { stored, assignment } = this.tenureOf(undefined);
    return splitOf(stored, assignment.id);
  }

  /** Refuses a split from an earlier generation. */
  tenureOf(split: KafkaSplit | undefined): Tenure {
    if (!this.tenure || (split && split.assignmentId !== this.tenure.assignment.id)) throw rebalanced();
    return this.tenure;
  }

  private disconnect(): void {
    const closed = this.connection?.then((connection) => connection.close()).catch(() => undefined);
    this.leaving = Promise.all([this.leaving, closed]).then(() => undefined);
    this.connection = undefined;
  }

  private async commit(tenure: Tenure, records: readonly PartitionRecord[]): Promise<void> {
    if (records.length === 0) return;
    const sent = tenure.assignment.commit(formatRecords(records, this.options.maxMetadataBytes));
    this.committing = sent.catch((error: unknown) => {
      // The commit may yet land. Only a new generation makes sure that it lands before the next fetch of offsets, or never.
      if (!hasCode(error, 'REBALANCED')) this.leave(error);
    });
    await sent;
    const written = byPartition(records);
    tenure.stored = tenure.stored.map((record) => written.get(keyOf(record)) ?? record);
  }

  /** Ends the tenure. The member stays only if a rebalance ended it: leaving then would start the next one. */
  private giveUp(): void {
    if (this.tenure && !hasCode(this.tenure.assignment.ended.reason, 'REBALANCED')) this.leave();
    this.tenure = undefined;
  }

  private leave(reason?: unknown): void {
    this.leaving = Promise.all([this.leaving, this.member?.leave(reason)]).then(() => undefined);
    this.member = undefined;
    this.tenure = undefined;
  }
}
