import { BqStreamError } from '../../../core/errors.js';
import { ConfluentMember } from './confluent/member.js';
import { isUnknownTopic, kafkaFailure } from './failures.js';
import { type DescribedMember, type GroupMember, groupMemberOf } from './group-members.js';
import type { KafkaClient } from './kafka-client.js';
import { KafkaJsMember } from './kafkajs/member.js';
import { SideChannel } from './kafkajs/side-channel.js';
import type { CommittedOffset, Member, MemberSettings, Position, TopicPartition } from './membership.js';

/** The offsets that a partition holds: from `low` up to, and not including, `high`. */
export interface PartitionRange extends TopicPartition {
  readonly low: number;
  readonly high: number;
}

/** All that the source asks of Kafka. */
export interface KafkaConnection {
  /** Every partition of the topics, up to its last committed message. */
  ranges(topics: readonly string[]): Promise<PartitionRange[]>;
  /** Where each partition ends, counting the messages of open transactions. */
  highWatermarks(topic: string): Promise<Position[]>;
  /** For each partition, the first offset whose message is not older, or else its end. */
  offsetsAt(topic: string, timestampMs: number): Promise<Position[]>;
  /** Leaves out the partitions for which the group has committed nothing. */
  committed(groupId: string, topics: readonly string[]): Promise<CommittedOffset[]>;
  members(groupId: string): Promise<GroupMember[]>;
  join(settings: MemberSettings): Member;
  /** Never rejects. Members leave by themselves. */
  close(): Promise<void>;
}

interface PartitionOffset {
  partition: number;
  offset: string;
}

/** The calls that the admin clients of both libraries share. */
interface Admin {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  fetchTopicOffsets(topic: string, options: object): Promise<{ partition: number; low: string; high: string }[]>;
  fetchTopicOffsetsByTimestamp(topic: string, timestampMs: number, options: object): Promise<PartitionOffset[]>;
  describeGroups(groupIds: string[]): Promise<{ groups: { members: DescribedMember[] }[] }>;
  fetchOffsets(options: {
    groupId: string;
    topics: string[];
  }): Promise<{ topic: string; partitions: (PartitionOffset & { metadata: string | null; error?: Error | null })[] }[]>;
}

/** Confluent's client needs telling, and changes the object; kafkajs always reads committed. */
const readCommitted = (): object => ({ isolationLevel: 1, timeout: 30_000 });
const readUncommitted = (): object => ({ ...readCommitted(), isolationLevel: 0 });

export async function connect(client: KafkaClient): Promise<KafkaConnection> {
  const isKafkaJs = 'logger' in client;
  // kafkajs would ask for a misspelt topic for ten seconds.
  const config = isKafkaJs ? { retry: { retries: 2 } } : {};
  const admin = (client as unknown as { admin(config: object): Admin }).admin(config);
  const side = isKafkaJs ? new SideChannel(client) : undefined;
  const running = new Set<Promise<unknown>>();
  let isClosed = false;

  async function call<R>(doing: string, start: () => Promise<R>, groupId?: string): Promise<R> {
    if (isClosed) throw new Error('The connection to Kafka is closed.');
    const work = start().catch(async (error: unknown) => {
      throw side ? await side.causeOf(error, groupId) : error;
    });
    running.add(work);
    try {
      return await work;
    } catch (cause) {
      if (!isUnknownTopic(cause)) throw kafkaFailure(cause, doing);
      const message = `Kafka could not ${doing}: there is no such topic. Create it, or correct \`topics\`.`;
      throw new BqStreamError('BAD_OPTIONS', message, { cause });
    } finally {
      running.delete(work);
    }
  }

  async function rangesOf(topic: string): Promise<PartitionRange[]> {
    const ranges = await call(`list the partitions of ${topic}`, () => admin.fetchTopicOffsets(topic, readCommitted()));
    return ranges
      .map(({ partition, low, high }) => ({ topic, partition, low: Number(low), high: Number(high) }))
      .sort((a, b) => a.partition - b.partition);
  }

  async function close(): Promise<void> {
    // A call that outlived the disconnect would connect again, and keep the process alive.
    isClosed = true;
    await Promise.allSettled(running);
    await Promise.all([admin.disconnect().catch(() => undefined), side?.close()]);
  }

  try {
    if (side) await call('connect', () => side.checkTls());
    await call('connect', () => admin.connect());
  } catch (error) {
    await close();
    throw error;
  }

  return {
    async ranges(topics) {
      const ranges = [];
      for (const topic of topics) ranges.push(...(await rangesOf(topic)));
      return ranges;
    },
    async highWatermarks(topic) {
      const ends = await call<{ partition: number; high: string }[]>(`list the partitions of ${topic}`, () =>
        side ? side.highWatermarks(topic) : admin.fetchTopicOffsets(topic, readUncommitted()),
      );
      return ends.map(({ partition, high }) => ({ topic, partition, offset: Number(high) }));
    },
    async offsetsAt(topic, timestampMs) {
      const offsets = await call(`look up a time in ${topic}`, () =>
        admin.fetchTopicOffsetsByTimestamp(topic, timestampMs, readCommitted()),
      );
      return offsets.map(({ partition, offset }) => ({ topic, partition, offset: Number(offset) }));
    },
    async committed(groupId, topics) {
      const doing = `fetch the offsets of group ${groupId}`;
      const answer = await call(doing, () => admin.fetchOffsets({ groupId, topics: [...topics] }), groupId);
      return answer.flatMap(({ topic, partitions }) =>
        partitions.flatMap(({ partition, offset, metadata, error }) => {
          if (error) throw kafkaFailure(error, doing);
          return Number(offset) < 0 ? [] : [{ topic, partition, offset: Number(offset), metadata }];
        }),
      );
    },
    async members(groupId) {
      const { groups } = await call(`describe group ${groupId}`, () => admin.describeGroups([groupId]), groupId);
      return groups.flatMap(({ members }) => members.map(groupMemberOf));
    },
    join: (settings) => (isKafkaJs ? new KafkaJsMember(client, settings) : new ConfluentMember(client, settings)),
    close,
  };
}
