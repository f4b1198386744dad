import { monotonicMs, systemClock } from '../../../../core/clock.js';
import { hasCode } from '../../../../core/errors.js';
import { commitFailure, KAFKA_CODES, kafkaCodeOf, kafkaFailure, Outage } from '../failures.js';
import { MEMBER_MARK } from '../group-members.js';
import type { KafkaClient } from '../kafka-client.js';
import {
  type Assignment,
  type CommittedOffset,
  Generations,
  groupedBy,
  heartbeatIntervalOf,
  type Member,
  type MemberSettings,
  rebalanced,
  type TopicPartition,
} from '../membership.js';
import { roundRobin } from './assignor.js';
import { type Broker, type Cluster, clusterOf, coordinatorOf } from './cluster.js';
import { Fetcher } from './fetcher.js';
import { type KafkaJsLibrary, loadKafkaJs } from './library.js';

const RETRY_DELAY_MS = 500;

/** What joining gave. */
interface Seat {
  readonly partitions: TopicPartition[];
  /** Missing for a reader without a group. */
  readonly generation?: { groupId: string; memberId: string; groupGenerationId: number };
  /** The partitions that were dealt out, if this member dealt them: it is the one to notice new ones. */
  readonly dealt?: TopicPartition[] | undefined;
}

/**
 * Speaks the classic consumer-group protocol over a kafkajs client's connections. Its pauses use the
 * system's clock, since the broker measures the session in real time.
 */
export class KafkaJsMember implements Member {
  private readonly generations = new Generations();
  private readonly cluster: Cluster;
  private readonly outage: Outage;
  private readonly leaving = new AbortController();
  private readonly left: Promise<void>;
  /** Settles when the requests of ended generations have. */
  private requests: Promise<unknown> = Promise.resolve();
  private coordinator: Broker | undefined;
  private memberId = '';

  constructor(
    client: KafkaClient,
    private readonly settings: MemberSettings,
  ) {
    this.cluster = clusterOf(client);
    this.outage = new Outage(settings.outageTimeoutMs, systemClock);
    this.left = this.stay()
      .catch((error: unknown) => {
        this.generations.fail(kafkaFailure(error, 'serve a consumer'));
      })
      .then(() => this.disconnect());
  }

  assignment(signal: AbortSignal): Promise<Assignment> {
    return this.generations.next(signal);
  }

  leave(reason: unknown = rebalanced()): Promise<void> {
    this.leaving.abort();
    this.generations.fail(reason);
    return this.left;
  }

  private async stay(): Promise<void> {
    const library = await loadKafkaJs();
    await this.cluster.connect();
    await this.cluster.addMultipleTargetTopics(this.settings.topics);
    while (!this.leaving.signal.aborted) {
      const seat = await this.join(library).catch((error: unknown) => this.recover(error, 'let a consumer join'));
      if (typeof seat !== 'boolean') await this.hold(seat);
    }
  }

  /** Returns true if the generation is over, false if the call is worth repeating, and otherwise throws. */
  private async recover(error: unknown, doing: string): Promise<boolean> {
    if (kafkaCodeOf(error) === KAFKA_CODES.unknownMember) this.memberId = '';
    if (hasCode(kafkaFailure(error, doing), 'REBALANCED')) return true;
    this.outage.tolerate(error, doing);
    this.coordinator = undefined;
    await systemClock.sleep(RETRY_DELAY_MS, this.leaving.signal);
    return false;
  }

  private async findCoordinator(groupId: string): Promise<Broker> {
    return (this.coordinator ??= await coordinatorOf(this.cluster, groupId));
  }

  private async partitionsOf(topics: Iterable<string>): Promise<TopicPartition[]> {
    const names = [...new Set(topics)].sort();
    await this.cluster.addMultipleTargetTopics(names);
    await this.cluster.refreshMetadata();
    return names.flatMap((topic) =>
      this.cluster
        .findTopicPartitionMetadata(topic)
        .map(({ partitionId }) => ({ topic, partition: partitionId }))
        .sort((a, b) => a.partition - b.partition),
    );
  }

  private async join({ AssignerProtocol }: KafkaJsLibrary): Promise<Seat> {
    const { groupId, topics, sessionTimeoutMs } = this.settings;
    if (groupId === undefined) {
      const partitions = await this.partitionsOf(topics);
      return { partitions, dealt: partitions };
    }
    const { MemberMetadata, MemberAssignment } = AssignerProtocol;
    const coordinator = await this.findCoordinator(groupId);
    const { generationId, leaderId, memberId, members } = await coordinator.joinGroup({
      groupId,
      memberId: this.memberId,
      sessionTimeout: sessionTimeoutMs,
      rebalanceTimeout: sessionTimeoutMs,
      // librdkafka's name for the same strategy, so that members with either client share a group.
      groupProtocols: [
        {
          name: 'roundrobin',
          metadata: MemberMetadata.encode({ version: 0, topics: [...topics], userData: MEMBER_MARK }),
        },
      ],
    });
    this.memberId = memberId;
    const subscriptions = members.map((member) => ({
      memberId: member.memberId,
      topics: MemberMetadata.decode(member.memberMetadata)?.topics ?? [],
    }));
    const dealt = memberId === leaderId ? await this.partitionsOf(subscriptions.flatMap((s) => s.topics)) : undefined;
    const groupAssignment = [...roundRobin(subscriptions, dealt ?? [])].map(([id, assignment]) => ({
      memberId: id,
      memberAssignment: MemberAssignment.encode({ version: 0, userData: Buffer.alloc(0), assignment }),
    }));
    const { memberAssignment } = await coordinator.syncGroup({ groupId, generationId, memberId, groupAssignment });
    const share = Object.entries(MemberAssignment.decode(memberAssignment)?.assignment ?? {});
    return {
      partitions: share.flatMap(([topic, partitions]) => partitions.map((partition) => ({ topic, partition }))),
      generation: { groupId, memberId, groupGenerationId: generationId },
      dealt,
    };
  }

  /** Publishes the assignment, and keeps it for as long as it can. */
  private async hold(seat: Seat): Promise<void> {
    const { partitions, generation } = seat;
    let fetcher: Fetcher | undefined;
    const ended = this.generations.begin((controller) => ({
      partitions,
      commit: (offsets) => {
        const sent = this.commit(offsets, generation, controller);
        this.outlast(sent);
        return sent;
      },
      fetch: (from, signal) => {
        fetcher = new Fetcher(this.cluster, from, this.settings.outageTimeoutMs);
        return fetcher.read(AbortSignal.any([signal, controller.signal]));
      },
    }));
    // From then on, the fetcher starts no request.
    ended.addEventListener('abort', () => this.outlast(fetcher?.settled()));
    await this.watch(seat, ended);
    this.outage.over();
    this.generations.end();
  }

  /** Sends heartbeats until the generation is over, or there are new partitions to deal out. */
  private async watch({ generation, dealt }: Seat, ended: AbortSignal): Promise<void> {
    const { discoveryIntervalMs } = this.settings;
    const pauseMs = Math.min(heartbeatIntervalOf(this.settings), discoveryIntervalMs);
    let discoverAt = monotonicMs(systemClock) + discoveryIntervalMs;
    for (;;) {
      await systemClock.sleep(pauseMs, ended).catch(() => undefined);
      if (ended.aborted) return;
      try {
        if (generation) await (await this.findCoordinator(generation.groupId)).heartbeat(generation);
        if (dealt && monotonicMs(systemClock) >= discoverAt) {
          if ((await this.partitionsOf(dealt.map(({ topic }) => topic))).length > dealt.length) return;
          discoverAt = monotonicMs(systemClock) + discoveryIntervalMs;
          this.outage.over();
        } else if (generation) this.outage.over();
      } catch (error) {
        if (await this.recover(error, 'keep a consumer connected')) return;
      }
    }
  }

  private async commit(
    offsets: readonly CommittedOffset[],
    generation: Seat['generation'],
    controller: AbortController,
  ): Promise<void> {
    controller.signal.throwIfAborted();
    if (!generation) throw new Error('A reader without a group cannot commit.');
    const topics = [...groupedBy(offsets, ({ topic }) => topic)].map(([topic, items]) => ({
      topic,
      // Confluent's client reads metadata as a C string.
      partitions: items.map(({ partition, offset, metadata }) => ({
        partition,
        offset: String(offset),
        metadata: `${metadata ?? ''}\0`,
      })),
    }));
    try {
      await (await this.findCoordinator(generation.groupId)).offsetCommit({ ...generation, topics });
    } catch (error) {
      throw commitFailure(error, controller);
    }
  }

  /** A request that outlived the disconnect would connect again, and keep the process alive. */
  private outlast(request: Promise<unknown> | undefined): void {
    this.requests = Promise.allSettled([this.requests, request]).then(() => undefined);
  }

  private async disconnect(): Promise<void> {
    const { groupId } = this.settings;
    if (groupId !== undefined && this.memberId !== '') {
      // If this fails, the session's timeout does the same.
      await this.coordinator?.leaveGroup({ groupId, memberId: this.memberId }).catch(() => undefined);
    }
    await this.requests;
    await this.cluster.disconnect().catch(() => undefined);
  }
}
