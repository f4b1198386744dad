import { uniqueId } from '../../../../core/context.js';
import { deferred } from '../../../../core/waiting.js';
import { commitFailure, kafkaFailure } from '../failures.js';
import type { KafkaClient } from '../kafka-client.js';
import {
  type Assignment,
  type CommittedOffset,
  Generations,
  heartbeatIntervalOf,
  type Member,
  type MemberSettings,
  type Position,
  rebalanced,
  type TopicPartition,
} from '../membership.js';
import type { Consumer } from './consumer.js';
import { Inbox } from './inbox.js';

const ASSIGN_PARTITIONS = -175;

/** A member on the consumer of `@confluentinc/kafka-javascript`. */
export class ConfluentMember implements Member {
  private readonly generations = new Generations();
  private readonly consumer: Consumer;
  private readonly started: Promise<void>;
  private inbox: Inbox | undefined;

  constructor(client: KafkaClient, settings: MemberSettings) {
    // librdkafka's own keys, because they win over whatever the client was made with.
    this.consumer = (client as { consumer(config: object): Consumer }).consumer({
      // This client cannot read outside a group.
      'group.id': settings.groupId ?? `bqstream-${uniqueId()}`,
      'group.protocol': 'classic',
      'partition.assignment.strategy': 'roundrobin',
      'session.timeout.ms': settings.sessionTimeoutMs,
      'max.poll.interval.ms': Math.max(settings.sessionTimeoutMs, 300_000),
      'heartbeat.interval.ms': heartbeatIntervalOf(settings),
      'topic.metadata.refresh.interval.ms': settings.discoveryIntervalMs,
      'allow.auto.create.topics': false,
      'enable.auto.commit': false,
      'auto.offset.reset': 'error',
      'isolation.level': 'read_committed',
      'queued.max.messages.kbytes': 16_384,
      'fetch.queue.backoff.ms': 20,
      'js.consumer.max.batch.size': 1000,
      'js.consumer.max.cache.size.per.worker.ms': 200,
      rebalance_cb: (event: { code: number }, partitions: TopicPartition[]) =>
        event.code === ASSIGN_PARTITIONS ? this.assign(partitions) : this.revoke(),
    });
    this.started = this.start(settings).catch((error: unknown) => {
      this.generations.fail(kafkaFailure(error, 'let a consumer join'));
    });
  }

  assignment(signal: AbortSignal): Promise<Assignment> {
    return this.generations.next(signal);
  }

  async leave(reason: unknown = rebalanced()): Promise<void> {
    this.generations.fail(reason);
    this.inbox = undefined;
    await this.started;
    await this.consumer.disconnect().catch(() => undefined);
  }

  private async start({ topics }: MemberSettings): Promise<void> {
    await this.consumer.connect();
    await this.consumer.subscribe({ topics: [...topics] });
    await this.consumer.run({ eachBatch: async ({ batch }) => this.inbox?.receive(batch) });
  }

  /** The client waits for this, so the partitions start at their positions with no seek that could fail unseen. */
  private assign(given: TopicPartition[]): Promise<Position[] | undefined> {
    const start = deferred<Position[] | undefined>();
    const ended = this.generations.begin((controller) => ({
      partitions: given.map(({ topic, partition }) => ({ topic, partition })),
      commit: (offsets) => Promise.resolve().then(() => this.commit(offsets, controller)),
      fetch: (from, signal) => {
        const inbox = new Inbox(this.consumer, from, controller.signal);
        if (!controller.signal.aborted) this.inbox = inbox;
        start.resolve([...from]);
        return inbox.read(signal);
      },
    }));
    if (ended.aborted) start.resolve(undefined);
    ended.addEventListener('abort', () => start.resolve(undefined));
    return start.promise;
  }

  private revoke(): void {
    this.generations.end();
    this.inbox?.close();
    this.inbox = undefined;
  }

  /**
   * The client's `commitOffsets` resolves before the broker has answered, and never reports a refusal.
   * This call blocks the thread until the answer, so the client cannot rejoin meanwhile either.
   */
  private commit(offsets: readonly CommittedOffset[], controller: AbortController): void {
    controller.signal.throwIfAborted();
    try {
      this.consumer._getInternalClient().commitSync([...offsets]);
    } catch (error) {
      throw commitFailure(error, controller);
    }
  }
}
