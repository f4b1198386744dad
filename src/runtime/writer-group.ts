import pLimit, { type LimitFunction } from 'p-limit';
import { messageOf } from '../core/errors.js';
import type { Origins } from '../core/rejection.js';
import type { RowBlock } from '../core/row-block.js';
import type { Sink, SinkWriter, WriterContext } from '../core/sink.js';
import type { Batch } from './operators/operator.js';

interface Lane<T> {
  readonly writer: SinkWriter<T, unknown>;
  /** Several readers share a writer, whose methods must not overlap. */
  readonly inTurn: LimitFunction;
}

/** FNV-1a. */
function hashOf(key: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return hash >>> 8;
}

/** Which of a job's writers run in this process. */
export interface WriterRange {
  readonly first: number;
  readonly count: number;
  readonly total: number;
}

/** The writers of one sink in one attempt. */
export class WriterGroup<T> {
  private readonly lanes: Lane<T>[] = [];
  private turn = 0;

  constructor(
    private readonly sink: Sink<T>,
    private readonly context: Omit<WriterContext, 'writerIndex' | 'writerCount'>,
  ) {}

  async open(range?: WriterRange): Promise<void> {
    const parallelism = this.sink.parallelism ?? 1;
    const { first, count, total } = range ?? { first: 0, count: parallelism, total: parallelism };
    for (let index = 0; index < count; index++) {
      const writer = await this.sink.createWriter({ ...this.context, writerIndex: first + index, writerCount: total });
      this.lanes.push({ writer, inTurn: pLimit(1) });
      if (!this.context.signal.aborted) continue;
      await this.close();
      this.context.signal.throwIfAborted();
    }
  }

  get acceptsBlocks(): boolean {
    return !this.isKeyed && this.lanes.every(({ writer }) => writer.writeBlock !== undefined);
  }

  async write({ rows, origins }: Batch<T>): Promise<void> {
    if (rows.length === 0) return;
    if (!this.isKeyed) return this.call(this.nextLane(), (writer) => writer.write(rows, origins));
    const shares = this.lanes.map((lane) => ({ lane, rows: [] as T[], indexes: [] as number[] }));
    rows.forEach((row, index) => {
      const share = shares[hashOf(this.sink.keyOf!(row)) % shares.length]!;
      share.rows.push(row);
      share.indexes.push(index);
    });
    await Promise.all(
      shares
        .filter((share) => share.rows.length > 0)
        .map(({ lane, rows: share, indexes }) =>
          this.call(lane, (writer) => writer.write(share, origins && ((index) => origins(indexes[index] ?? 0)))),
        ),
    );
  }

  writeBlock(block: RowBlock, origins: Origins | undefined): Promise<void> {
    return this.call(this.nextLane(), (writer) => writer.writeBlock!(block, origins));
  }

  async prepare(): Promise<unknown[]> {
    return (await Promise.all(this.lanes.map((lane) => this.call(lane, (writer) => writer.prepareCommit())))).flat();
  }

  /** Never rejects: what was not prepared is abandoned either way. */
  async close(): Promise<void> {
    const closing = this.lanes.splice(0).map(async ({ writer }) => writer.close());
    for (const result of await Promise.allSettled(closing)) {
      if (result.status === 'rejected') this.context.logger.warn(`A writer did not close: ${messageOf(result.reason)}`);
    }
  }

  private get isKeyed(): boolean {
    return this.sink.keyOf !== undefined && this.lanes.length > 1;
  }

  private nextLane(): Lane<T> {
    this.context.signal.throwIfAborted();
    this.turn = (this.turn + 1) % this.lanes.length;
    return this.lanes[this.turn]!;
  }

  private call<R>({ writer, inTurn }: Lane<T>, action: (writer: SinkWriter<T, unknown>) => Promise<R>): Promise<R> {
    return inTurn(() => {
      this.context.signal.throwIfAborted();
      return action(writer);
    });
  }
}
