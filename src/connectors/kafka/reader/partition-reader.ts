import type { TaskContext } from '../../../core/context.js';
import { BqStreamError, hasCode } from '../../../core/errors.js';
import { warnOnce } from '../../../core/logger.js';
import { abortable } from '../../../core/waiting.js';
import type { KafkaConnection } from '../client/connection.js';
import { Outage } from '../client/failures.js';
import { type Assignment, byPartition, type Fetched, keyOf, type Member, type Position } from '../client/membership.js';
import type { ReadingOptions } from '../options.js';
import { type Gap, gapsIn, withOpenTransactions } from './positions.js';

/** Waits for a member's next assignment, for as long as a rebalance and an outage may take. */
export async function nextAssignment(
  member: Member,
  { sessionTimeoutMs, outageTimeoutMs }: ReadingOptions,
  { signal, clock }: Pick<TaskContext, 'signal' | 'clock'>,
): Promise<Assignment> {
  const late = new AbortController();
  const waitMs = sessionTimeoutMs + outageTimeoutMs;
  const cancel = clock.timer(waitMs, () => {
    const message = `Kafka assigned no partitions within ${waitMs} ms. Check that the brokers are up, and that the client may join the group.`;
    late.abort(new BqStreamError('SERVICE_UNAVAILABLE', message, { retryable: true }));
  });
  try {
    return await abortable(member.assignment(signal), late.signal);
  } finally {
    cancel();
  }
}

/** Reads one assignment. Meanwhile it reports the lag, and fails if a position falls out of its partition. */
export class PartitionReader {
  private readonly positions: Map<string, Position>;
  private readonly ends = new Map<string, number>();
  private readonly stop = new AbortController();

  constructor(
    from: readonly Position[],
    private readonly connection: KafkaConnection,
    private readonly options: ReadingOptions,
    private readonly context: TaskContext,
  ) {
    this.positions = byPartition(from);
  }

  /** @param watchers - each runs beside the read until its signal aborts, and fails the read by throwing */
  async *read(
    assignment: Assignment,
    ...watchers: ((signal: AbortSignal) => Promise<void>)[]
  ): AsyncGenerator<Fetched> {
    const signal = AbortSignal.any([this.context.signal, this.stop.signal]);
    for (const gap of await abortable(this.measure(this.current()), signal)) {
      if (this.options.onMissingOffsets === 'fail') this.failOn([gap]);
      this.context.logger.warn(`${gap.description} Going on from offset ${gap.earliest.offset}.`);
      this.context.metrics.count('kafkaOffsetJumps', 1);
      this.positions.set(keyOf(gap.earliest), gap.earliest);
    }
    for (const watching of [this.watch(signal), ...watchers.map((watch) => watch(signal))]) {
      watching.catch((error: unknown) => {
        this.stop.abort(error);
      });
    }
    try {
      for await (const fetched of assignment.fetch(this.current(), signal)) {
        const { topic, partition, next, highWatermark } = fetched;
        this.positions.set(keyOf(fetched), { topic, partition, offset: next });
        this.ends.set(keyOf(fetched), highWatermark);
        this.reportLag();
        yield fetched;
      }
    } catch (error) {
      // The broker does not say which offsets it has.
      if (hasCode(error, 'OFFSET_OUT_OF_RANGE') && !signal.aborted) {
        this.failOn(await abortable(this.measure(this.current()), signal));
      }
      throw error;
    } finally {
      this.stop.abort();
    }
  }

  private current(): Position[] {
    return [...this.positions.values()];
  }

  /** Confluent's client says nothing of an outage or of a position out of range: it only stands still. */
  private async watch(signal: AbortSignal): Promise<void> {
    const outage = new Outage(this.options.outageTimeoutMs, this.context.clock);
    for (;;) {
      const before = new Set(this.current());
      await this.context.clock.sleep(this.options.discoveryIntervalMs, signal);
      let gaps: Gap[] = [];
      try {
        gaps = await this.measure(this.current().filter((position) => before.has(position)));
        outage.over();
      } catch (error) {
        outage.tolerate(error, 'list offsets');
      }
      this.failOn(gaps);
    }
  }

  private async measure(toCheck: readonly Position[]): Promise<Gap[]> {
    const ranges = await this.connection.ranges([...new Set(this.current().map(({ topic }) => topic))]);
    if (this.stop.signal.aborted) return [];
    for (const range of ranges) this.ends.set(keyOf(range), range.high);
    this.reportLag();
    const gaps = gapsIn(toCheck, await withOpenTransactions(ranges, toCheck, this.connection));
    const lost = byPartition(gaps.map(({ earliest }) => earliest));
    for (const { earliest } of gapsIn(toCheck, ranges)) {
      if (lost.has(keyOf(earliest))) continue;
      const message = `${earliest.topic} partition ${earliest.partition}: the job stands inside a transaction that is still open. Waiting for its producer to commit or abort it.`;
      warnOnce(this.context.logger, `kafka open transaction ${keyOf(earliest)}`, message);
    }
    return gaps;
  }

  /** With `'earliest'`, the restart makes the jump, so that only messages which no checkpoint covers count as lost. */
  private failOn([gap]: readonly Gap[]): void {
    if (!gap) return;
    const retryable = this.options.onMissingOffsets === 'earliest';
    const wayOut = retryable ? '' : " To accept that and go on with what is left, set onMissingOffsets: 'earliest'.";
    throw new BqStreamError('OFFSET_OUT_OF_RANGE', gap.description + wayOut, { retryable });
  }

  private reportLag(): void {
    let lag = 0;
    for (const [key, { offset }] of this.positions) lag += Math.max(0, (this.ends.get(key) ?? 0) - offset);
    this.context.metrics.gauge('kafkaLag', lag);
  }
}
