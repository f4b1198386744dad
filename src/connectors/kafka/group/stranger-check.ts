import { monotonicMs, systemClock } from '../../../core/clock.js';
import { BqStreamError } from '../../../core/errors.js';
import { abortable } from '../../../core/waiting.js';
import type { KafkaConnection } from '../client/connection.js';
import type { GroupMember } from '../client/group-members.js';
import { type Assignment, byPartition, heartbeatIntervalOf, keyOf, type TopicPartition } from '../client/membership.js';
import type { GroupOptions } from '../options.js';
import { parseRecord, type PartitionRecord } from './offset-metadata.js';

const LOOK_AGAIN_MS = 500;

export function strangersIn(groupId: string, members: readonly GroupMember[], cause?: unknown): BqStreamError {
  const who = members.length === 0 ? '' : `: ${members.map(({ label }) => label).join(', ')}`;
  return new BqStreamError(
    'BAD_OPTIONS',
    `A consumer of another program is in group ${groupId}${who}. The messages that it takes would not be written. Stop it, or choose another groupId.`,
    { cause },
  );
}

/**
 * Finds consumers of other programs in the group, by what they do: one of ours puts its metadata on
 * each of its partitions before it reads, and keeps it there.
 */
export class StrangerCheck {
  private readonly own: ReadonlyMap<string, TopicPartition>;
  /** The other members' offsets at the last look, with -1 for none. */
  private seen = new Map<string, number>();

  constructor(
    private readonly connection: KafkaConnection,
    private readonly assignment: Assignment,
    private readonly partitions: readonly TopicPartition[],
    private readonly options: GroupOptions,
  ) {
    this.own = byPartition(assignment.partitions);
  }

  /**
   * Resolves when no member is in doubt, and throws if one is a stranger.
   *
   * @param committed - the group's offsets, if they were just fetched
   */
  async pass(stop: AbortSignal, committed?: readonly PartitionRecord[]): Promise<void> {
    const signal = AbortSignal.any([stop, this.assignment.ended]);
    // By then the group has dropped a member of ours that died before its first commit, and we have heard of it.
    const patienceMs = this.options.sessionTimeoutMs + 2 * heartbeatIntervalOf(this.options);
    for (const since = monotonicMs(systemClock); ; committed = undefined) {
      const { suspects, hasMoved } = await abortable(this.look(committed), signal);
      if (!hasMoved && suspects.length === 0) return;
      if (hasMoved || monotonicMs(systemClock) - since > patienceMs) throw strangersIn(this.options.groupId, suspects);
      await systemClock.sleep(LOOK_AGAIN_MS, signal);
    }
  }

  /** Repeats the check until the signal aborts, for a stranger that commits only later. */
  async watch(signal: AbortSignal): Promise<never> {
    for (;;) {
      await systemClock.sleep(this.options.discoveryIntervalMs, signal);
      await this.pass(signal).catch((error: unknown) => {
        // The reader answers for outages and rebalances.
        if (!(error instanceof BqStreamError && error.retryable)) throw error;
      });
    }
  }

  private async look(
    known: readonly PartitionRecord[] | undefined,
  ): Promise<{ suspects: GroupMember[]; hasMoved: boolean }> {
    const { groupId, topics } = this.options;
    const others = this.partitions.map(keyOf).filter((key) => !this.own.has(key));
    if (others.length === 0) return { suspects: [], hasMoved: false };
    const records = byPartition(known ?? (await this.connection.committed(groupId, topics)).map(parseRecord));
    const offsetOf = (key: string): number => records.get(key)?.offset ?? -1;
    const bare = new Set(others.filter((key) => !records.get(key)?.metadata));
    const hasMoved = [...bare].some((key) => offsetOf(key) > (this.seen.get(key) ?? Infinity));
    this.seen = new Map(others.map((key) => [key, offsetOf(key)]));
    const members = bare.size === 0 ? [] : await this.connection.members(groupId);
    const suspects = members.filter(
      ({ isMarked, partitions }) => !isMarked && partitions.some((p) => bare.has(keyOf(p))),
    );
    return { suspects, hasMoved };
  }
}
