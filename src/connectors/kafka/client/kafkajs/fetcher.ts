import { systemClock } from '../../../../core/clock.js';
import { Condition } from '../../../../core/waiting.js';
import { Outage } from '../failures.js';
import { byPartition, type Fetched, groupedBy, keyOf, type Position } from '../membership.js';
import { type Cluster, fetchBatches } from './cluster.js';
import { committedRecords } from './committed-records.js';

const READ_COMMITTED = 1;
const MAX_WAIT_MS = 500;
const RETRY_DELAY_MS = 500;
/** A broker sends its first batch whole, whatever these say. */
const PARTITION_BYTES = 1 << 20;
const RESPONSE_BYTES = 2 << 20;

/** Pulls messages from the partitions' leaders. It holds at most one response from each that nobody has taken. */
export class Fetcher {
  private readonly positions: Map<string, Position>;
  /** Partitions with a request under way, or with an answer that waits. */
  private readonly busy = new Set<string>();
  private readonly busyLeaders = new Set<number>();
  private readonly answers: { leader: number; asked: Position[]; fetched: Fetched[] }[] = [];
  /** By partition, since one that fails at its old leader recovers at the next. */
  private readonly outages = new Map<string, Outage>();
  private readonly changed = new Condition();
  private readonly requests = new Set<Promise<void>>();
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly cluster: Cluster,
    from: readonly Position[],
    private readonly outageTimeoutMs: number,
  ) {
    this.positions = byPartition(from);
  }

  async *read(signal: AbortSignal): AsyncGenerator<Fetched> {
    signal.throwIfAborted();
    this.askIdleLeaders();
    for (;;) {
      await this.changed.until(() => this.answers.length > 0 || this.failure !== undefined, signal);
      const answer = this.answers.shift();
      if (!answer) throw this.failure?.error;
      this.busyLeaders.delete(answer.leader);
      for (const position of answer.asked) this.busy.delete(keyOf(position));
      if (!this.failure) this.askIdleLeaders();
      yield* answer.fetched;
    }
  }

  /** Resolves when no request is under way. */
  async settled(): Promise<void> {
    await Promise.all(this.requests);
  }

  private askIdleLeaders(): void {
    const free = [...this.positions].flatMap(([key, position]) => (this.busy.has(key) ? [] : [position]));
    for (const [leader, asked] of groupedBy(free, (position) => this.leaderOf(position))) {
      if (this.busyLeaders.has(leader)) continue;
      this.busyLeaders.add(leader);
      for (const position of asked) this.busy.add(keyOf(position));
      const request = this.ask(leader, asked)
        .then(
          (fetched) => void this.answers.push({ leader, asked, fetched }),
          (error: unknown) => void (this.failure ??= { error }),
        )
        .then(() => {
          this.requests.delete(request);
          this.changed.notify();
        });
      this.requests.add(request);
    }
  }

  private leaderOf({ topic, partition }: Position): number {
    return this.cluster.findTopicPartitionMetadata(topic).find((p) => p.partitionId === partition)?.leader ?? -1;
  }

  private async ask(leader: number, asked: Position[]): Promise<Fetched[]> {
    try {
      const fetched = await this.fetch(leader, asked);
      for (const position of asked) this.outages.delete(keyOf(position));
      return fetched;
    } catch (error) {
      for (const key of asked.map(keyOf)) {
        const outage = this.outages.get(key) ?? new Outage(this.outageTimeoutMs, systemClock);
        this.outages.set(key, outage);
        outage.tolerate(error, 'fetch messages');
      }
      await systemClock.sleep(RETRY_DELAY_MS);
      await this.cluster.refreshMetadata().catch(() => undefined);
      return [];
    }
  }

  private async fetch(leader: number, asked: Position[]): Promise<Fetched[]> {
    const broker = await this.cluster.findBroker({ nodeId: String(leader) });
    const { responses } = await fetchBatches(broker, {
      isolationLevel: READ_COMMITTED,
      maxWaitTime: MAX_WAIT_MS,
      maxBytes: RESPONSE_BYTES,
      topics: [...groupedBy(asked, ({ topic }) => topic)].map(([topic, positions]) => ({
        topic,
        partitions: positions.map(({ partition, offset }) => ({
          partition,
          fetchOffset: String(offset),
          maxBytes: PARTITION_BYTES,
        })),
      })),
    });
    return responses.flatMap(({ topicName: topic, partitions }) =>
      partitions.flatMap((answer) => {
        const { partition } = answer;
        const position = this.positions.get(keyOf({ topic, partition }));
        if (!position) return [];
        const { messages, next } = committedRecords(answer, position.offset);
        if (next === position.offset) return [];
        this.positions.set(keyOf(position), { topic, partition, offset: next });
        return [{ topic, partition, messages, next, highWatermark: answer.highWatermark }];
      }),
    );
  }
}
