// kafkajs's own decoder drops a batch that compaction has emptied, with the offset that leads past it.
// It also checks no checksum, overflows the stack on a large batch, and mistakes some header names.
import { BqStreamError, hasCode, messageOf } from '../../../../../core/errors.js';
import { readBatch, type RecordBatch } from './record-batch.js';
import { WireReader } from './wire-reader.js';

export interface FetchedPartition {
  readonly partition: number;
  readonly errorCode: number;
  readonly highWatermark: number;
  readonly abortedTransactions: readonly { readonly producerId: string; readonly firstOffset: number }[];
  readonly batches: readonly RecordBatch[];
}

/** In the form that kafkajs's connection takes. */
export interface FetchResponse {
  readonly clientSideThrottleTime: number;
  readonly responses: readonly { readonly topicName: string; readonly partitions: readonly FetchedPartition[] }[];
}

type UnreadPartition = Omit<FetchedPartition, 'batches'> & { readonly records: Buffer };

/** An entry's offset and length. */
const ENTRY_HEADER_BYTES = 12;

function damaged(what: string, cause: unknown): BqStreamError {
  if (hasCode(cause, 'LIMIT_EXCEEDED')) return cause;
  return new BqStreamError(
    'BAD_RESPONSE',
    `Kafka sent ${what} that cannot be read: ${messageOf(cause).replace(/\.$/, '')}. Run the job again. If this repeats, have the partition's leader checked with kafka-dump-log.`,
    { cause },
  );
}

function readPartition(reader: WireReader, version: number): UnreadPartition {
  const [partition, errorCode, highWatermark] = [reader.int32(), reader.int16(), reader.int64()];
  // The last stable offset, and the log's first.
  reader.advance((version >= 4 ? 8 : 0) + (version >= 5 ? 8 : 0));
  const abortedTransactions =
    version >= 4 ? reader.array(() => ({ producerId: reader.id(), firstOffset: reader.int64() })) : [];
  // The preferred replica.
  if (version >= 11) reader.advance(4);
  const records = reader.takeNullable(reader.int32()) ?? Buffer.alloc(0);
  return { partition, errorCode, highWatermark, abortedTransactions, records };
}

function readEnvelope(
  bytes: Buffer,
  version: number,
): { throttleMs: number; topics: { topicName: string; unread: UnreadPartition[] }[] } {
  try {
    const reader = new WireReader(bytes);
    const throttleMs = version >= 1 ? reader.int32() : 0;
    // The error and the id of a fetch session, which we never open.
    if (version >= 7) reader.advance(6);
    const topics = reader.array(() => ({
      topicName: reader.string(),
      unread: reader.array(() => readPartition(reader, version)),
    }));
    return { throttleMs, topics };
  } catch (cause) {
    throw damaged('an answer to a fetch', cause);
  }
}

/** The whole batches. The broker cuts the last one wherever the size limit falls. */
async function batchesOf(topic: string, { partition, records }: UnreadPartition): Promise<RecordBatch[]> {
  const reader = new WireReader(records);
  const batches: RecordBatch[] = [];
  while (reader.remaining >= ENTRY_HEADER_BYTES) {
    const [offset, length] = [reader.int64(), reader.int32()];
    if (length > reader.remaining) break;
    try {
      // No checksum covers the offset.
      if (!Number.isSafeInteger(offset) || offset <= (batches.at(-1)?.lastOffset ?? -1))
        throw new RangeError('its offset is out of order');
      batches.push(await readBatch(offset, reader.take(length)));
    } catch (cause) {
      throw damaged(`a batch at offset ${offset} of ${topic} partition ${partition}`, cause);
    }
  }
  return batches;
}

/** Reads the body of a Fetch response of version 0 to 11. Damaged bytes throw `BAD_RESPONSE`. */
export async function readFetchResponse(bytes: Buffer, version: number): Promise<FetchResponse> {
  const { throttleMs, topics } = readEnvelope(bytes, version);
  const responses = [];
  let stump: string | undefined;
  let hasBatch = false;
  for (const { topicName, unread } of topics) {
    const partitions: FetchedPartition[] = [];
    for (const answer of unread) {
      const { records, ...rest } = answer;
      const batches = await batchesOf(topicName, answer);
      if (batches.length > 0) hasBatch = true;
      else if (records.length > 0) stump ??= `a batch of ${topicName} partition ${rest.partition}`;
      partitions.push({ ...rest, batches });
    }
    responses.push({ topicName, partitions });
  }
  // A broker sends a response's first batch whole. Asking again would give the same stump for ever.
  if (stump !== undefined && !hasBatch) throw damaged(stump, new RangeError('it is cut short'));
  // Before version 8 the broker has waited itself.
  return { clientSideThrottleTime: version >= 8 ? throttleMs : 0, responses };
}
