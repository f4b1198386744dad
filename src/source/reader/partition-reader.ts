import type { ReaderContext, SourceBatch } from '../../core/source.js';
import { Condition } from '../../core/waiting.js';
import type { Google } from '../../google/connection.js';
import type { EncodedBlock, StreamPosition } from '../../google/read/read-rows-call.js';
import { isSessionGone } from '../../google/read/read-sessions.js';
import type { StreamReader } from '../../google/read/stream-reader.js';
import { allOf } from '../../sql/quote.js';
import { openSession } from '../open-session.js';
import { type ReadPlan, sessionTuning } from '../read-plan.js';
import type { PartitionSplit } from '../splits.js';
import { type BlockOpener, piecesOf } from './block-decoding.js';
import { openStream, scan } from './open-stream.js';
import { sessionExpired } from './session-expired.js';

interface Arrival {
  readonly stream: string;
  /** Undefined at the stream's end. */
  readonly block?: EncodedBlock | undefined;
}

/** Reads `readParallelism` streams at a time, each at most one block ahead of the consumer. */
async function* arrivalsOf(
  plan: ReadPlan,
  google: Google,
  streams: readonly StreamPosition[],
): AsyncGenerator<Arrival> {
  const waiting = [...streams];
  const readers = new Set<StreamReader>();
  const settled: { reader: StreamReader; step: ReturnType<typeof scan> }[] = [];
  const changed = new Condition();
  const ask = (reader: StreamReader): void => {
    const step = scan(reader, google);
    const onSettled = (): void => {
      settled.push({ reader, step });
      changed.notify();
    };
    step.then(onSettled, onSettled);
  };
  try {
    while (waiting.length + readers.size > 0) {
      for (const position of waiting.splice(0, plan.settings.readParallelism - readers.size)) {
        const reader = openStream(plan, google, position);
        readers.add(reader);
        ask(reader);
      }
      await changed.until(() => settled.length > 0, google.context.signal);
      for (const { reader, step } of settled.splice(0)) {
        const { block } = await step;
        yield { stream: reader.position.stream, block };
        if (block) ask(reader);
        else readers.delete(reader);
      }
    }
  } finally {
    for (const reader of readers) reader.close();
  }
}

async function openPartition(plan: ReadPlan, google: Google, split: PartitionSplit): Promise<StreamPosition[]> {
  const { maxStreamCount, readParallelism, preferredMinParallelism = 0, rowRestriction } = plan.settings;
  const request = {
    ...sessionTuning(plan),
    maxStreamCount: maxStreamCount ?? Math.max(readParallelism, preferredMinParallelism),
    table: split.table,
    selectedFields: split.selectedFields,
    rowRestriction: allOf(split.condition, rowRestriction),
  };
  const { streams } = await openSession(google, request, plan.settings);
  return streams.map((stream) => ({ stream, offset: 0 }));
}

/** True between the first row of a partition and its last. */
export function isPartlyRead({ rowsRead, streams = [] }: PartitionSplit): boolean {
  return rowsRead > 0 && streams.length > 0;
}

/** Reads one partition in a session of its own. */
export async function* readPartition<T>(
  plan: ReadPlan,
  open: BlockOpener<T>,
  split: PartitionSplit,
  context: ReaderContext,
): AsyncGenerator<SourceBatch<T, PartitionSplit>> {
  const google = await plan.connection.open(context);
  const { atomicPartitions, onSessionExpired } = plan.settings;
  const { partitionId: partition } = split;
  let streams = split.streams ?? (await openPartition(plan, google, split));
  let { rowsRead } = split;
  try {
    for await (const { stream, block: encoded } of arrivalsOf(plan, google, streams)) {
      if (encoded === undefined) {
        streams = streams.filter((other) => other.stream !== stream);
        yield { rows: [], rest: { ...split, streams, rowsRead } };
        continue;
      }
      for await (const { rowCount, rows, block } of piecesOf(open, plan, encoded, context)) {
        const before = rowsRead;
        rowsRead += rowCount;
        streams = streams.map((other) =>
          other.stream === stream ? { stream, offset: other.offset + rowCount } : other,
        );
        const rest = { ...split, streams, rowsRead };
        yield { rows, block, rest, origins: (index) => ({ source: plan.label, partition, row: before + index + 1 }) };
      }
    }
  } catch (cause) {
    if (!isSessionGone(cause)) throw cause;
    const label = `${plan.label} partition ${partition}`;
    // A restart goes back to the last checkpoint. With atomic partitions that lies before this one's first row.
    const isInherited = split.streams !== undefined;
    if (!isInherited || (atomicPartitions && split.rowsRead === 0 && rowsRead > 0)) {
      throw sessionExpired(label, rowsRead, { cause, retryable: true });
    }
    if (rowsRead > 0) {
      if (onSessionExpired === 'fail')
        throw sessionExpired(label, rowsRead, { cause, retryable: split.rowsRead === 0 });
      context.logger.warn(`The read session of ${label} has expired. Reading it again repeats up to ${rowsRead} rows.`);
    }
    const unread = { ...split, streams: undefined, rowsRead: 0 };
    yield { rows: [], rest: unread };
    yield* readPartition(plan, open, unread, context);
  }
}
