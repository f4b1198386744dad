import { concat, defer, EMPTY, NEVER } from 'rxjs';
import type { TaskContext } from '../../core/context.js';
import type { Row } from '../../core/field.js';
import { iterableSource } from '../../core/iterable-source.js';
import { parseOptions } from '../../core/options.js';
import type { IterableSource, ReaderContext, Source, SourceBatch } from '../../core/source.js';
import { connect, type KafkaConnection } from './client/connection.js';
import type { KafkaClient } from './client/kafka-client.js';
import { byPartition, type Fetched, keyOf } from './client/membership.js';
import { MessageDecoder } from './decoding/message-decoder.js';
import { alone, inGroup } from './modes.js';
import { checkCombination, type KafkaSourceOptions, kafkaSourceOptions, type ReadingOptions } from './options.js';
import { checkVersions, type KafkaSplit, SOURCE_STATE } from './reader/positions.js';

const MESSAGES_PER_BATCH = 1000;

type KafkaSource = Source<unknown, KafkaSplit, typeof SOURCE_STATE>;

async function* decoded(
  split: KafkaSplit,
  fetches: AsyncIterable<Fetched>,
  options: ReadingOptions,
  context: ReaderContext,
): AsyncGenerator<SourceBatch<unknown, KafkaSplit>> {
  const decoder = new MessageDecoder(options, context, await context.sinkSchema());
  const positions = byPartition(split.positions);
  for await (const { topic, partition, messages, next } of fetches) {
    let start = 0;
    do {
      const batch = await decoder.decode({ topic, partition }, messages.slice(start, (start += MESSAGES_PER_BATCH)));
      positions.set(keyOf({ topic, partition }), { topic, partition, offset: Number(messages[start]?.offset ?? next) });
      yield { ...batch, rest: { ...split, positions: [...positions.values()] } };
    } while (start < messages.length);
  }
}

export function sourceWith<T>(given: ReadingOptions, getClient: () => Promise<KafkaClient>): IterableSource<T> {
  const options = { ...given, topics: [...new Set(given.topics)].sort() };
  const open = async (): Promise<KafkaConnection> => connect(await getClient());
  const { firstSplit, fetch, ...members } =
    options.groupId === undefined ? alone(options, open) : inGroup(options.groupId, options, open);
  const first = async (context: TaskContext): Promise<{ splits: KafkaSplit[]; state: typeof SOURCE_STATE }> => ({
    splits: [await firstSplit(context)],
    state: SOURCE_STATE,
  });
  const source: KafkaSource = {
    ...members,
    boundedness: 'continuous-unbounded',
    verify: ({ splits }) => Promise.resolve(splits).then(checkVersions),
    // A start that is saved before the first read does not move when the job restarts.
    restore: async (position, context) => (position.state ? position : { ...position, ...(await first(context)) }),
    enumerate: (restored, context) => concat(restored ? EMPTY : defer(() => first(context)), NEVER),
    read: (split, context) => decoded(split, fetch(split, context), options, context),
  };
  return iterableSource(source) as IterableSource<T>;
}

/**
 * Reads the committed messages of Kafka topics, without end. With a `groupId`, every process that
 * runs the job takes a share of the partitions, and Kafka keeps the checkpoints.
 *
 * @example
 * ```ts
 * const client = new Kafka({ brokers: ['localhost:9092'] });
 * await pipeline(kafkaSource({ client, topics: ['orders'], groupId: 'orders-to-bigquery' }))
 *   .to(bigQuerySink({ table: 'shop.orders', deliveryGuarantee: 'exactly-once' }))
 *   .run({ restartStrategy: { type: 'exponential-delay' } });
 * ```
 */
export function kafkaSource<T = Row>(options: KafkaSourceOptions<T>): IterableSource<T> {
  const { client, ...reading } = parseOptions(kafkaSourceOptions.superRefine(checkCombination), options, 'kafkaSource');
  return sourceWith({ ...reading, isStartChosen: options.startFrom !== undefined }, () => Promise.resolve(client));
}
