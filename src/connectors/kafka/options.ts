import { z } from 'zod';
import type { Row } from '../../core/field.js';
import { objectWith } from '../../core/options.js';
import type { KafkaClient } from './client/kafka-client.js';

/** How the bytes of a key or a value are read. `'avro'` is the schema registry's framing. */
export type KafkaFormat = 'json' | 'avro' | 'raw' | 'text';

/** Where a new job starts. Partitions that `offsets` leaves out start at their beginning. */
export type KafkaStart =
  | 'earliest'
  | 'latest'
  | { readonly timestampMs: number }
  | { readonly offsets: readonly { readonly topic: string; readonly partition: number; readonly offset: number }[] };

/** A message as `decode` receives it. */
export interface KafkaMessage {
  readonly topic: string;
  readonly partition: number;
  readonly offset: bigint;
  readonly timestamp: Date | null;
  readonly key: Buffer | null;
  /** Null for a tombstone, which arrives only with `onTombstone: 'keep'`. */
  readonly value: Buffer | null;
  readonly headers: { key: string; value: Buffer | null }[];
}

/** The names of the columns that receive a message's other parts. */
export interface KafkaMetadataColumns {
  /** Read as `keyFormat` says. */
  readonly key?: string | undefined;
  /** A repeated record of `key` STRING and `value` BYTES. */
  readonly headers?: string | undefined;
  readonly topic?: string | undefined;
  readonly partition?: string | undefined;
  readonly offset?: string | undefined;
  readonly timestamp?: string | undefined;
  /** A BOOL that is true for a message without a value. */
  readonly tombstone?: string | undefined;
}

/** A Confluent-compatible schema registry. */
export interface KafkaSchemaRegistry {
  readonly url: string;
  /** For basic authentication, which needs an `https://` address. */
  readonly username?: string | undefined;
  readonly password?: string | undefined;
}

/** What {@link kafkaSource} takes. docs/kafka.md has the defaults. */
export interface KafkaSourceOptions<T = Row> {
  readonly client: KafkaClient;
  readonly topics: readonly string[];
  /** Shares the partitions among all processes with this id, and keeps the checkpoints in Kafka. */
  readonly groupId?: string | undefined;
  readonly startFrom?: KafkaStart;
  readonly format?: KafkaFormat;
  /** Makes the row, in place of `format`. A message for which it throws is a bad row. */
  readonly decode?: (message: KafkaMessage) => T | Promise<T>;
  readonly keyFormat?: KafkaFormat;
  /** What a JSON string is to a JSON column: `'value'`, or the `'text'` of one. Default: a value, with a warning if in doubt. */
  readonly jsonStrings?: 'value' | 'text' | undefined;
  readonly schemaRegistry?: KafkaSchemaRegistry;
  /** What to do if the registry's schemas fit none of the first messages. Default `'fail'`. */
  readonly onRegistryMismatch?: 'fail' | 'reject';
  readonly metadataColumns?: KafkaMetadataColumns;
  readonly onTombstone?: 'skip' | 'keep' | 'reject';
  readonly onMissingOffsets?: 'fail' | 'earliest';
  readonly sessionTimeoutMs?: number;
  readonly discoveryIntervalMs?: number;
  readonly outageTimeoutMs?: number;
  readonly maxMetadataBytes?: number;
}

const topicName = z.string().regex(/^[\w.-]{1,249}$/, 'must be a topic name: letters, digits, ".", "_" and "-"');
const format = z.enum(['json', 'avro', 'raw', 'text']);
const columnName = z.string().min(1).optional();
const count = z.int().nonnegative();

const startFrom = z.union(
  [
    z.enum(['earliest', 'latest']),
    z.strictObject({ timestampMs: count }),
    z.strictObject({ offsets: z.array(z.strictObject({ topic: topicName, partition: count, offset: count })) }),
  ],
  { error: "must be 'earliest', 'latest', { timestampMs } or { offsets: [{ topic, partition, offset }] }" },
);

const schemaRegistry = z
  .strictObject({
    url: z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// address' }),
    username: z.string().optional(),
    password: z.string().optional(),
  })
  .refine(({ url }) => !/^[^/]*\/\/[^/]*@/.test(url), 'give credentials as username and password, not in the url')
  .refine(
    ({ url, username, password }) => (username ?? password) === undefined || /^https:/i.test(url),
    'credentials are sent only to an https:// address',
  );

/** The options that are plain data. */
export const readingOptions = {
  topics: z.array(topicName).min(1).describe('The topics to read.'),
  groupId: z
    .string()
    .min(1)
    .optional()
    .describe('Shares the partitions among all processes with this id, and keeps the checkpoints in Kafka.'),
  startFrom: startFrom
    .default('earliest')
    .describe(
      "Where a new job starts: `'earliest'`, `'latest'`, `{ timestampMs }` or `{ offsets: [{ topic, partition, offset }] }`. A checkpoint or a group's offsets come first.",
    ),
  format: format
    .optional()
    .describe(
      "How a value becomes a row: `'json'` (default), `'avro'`, or `'raw'` and `'text'`, which give one column, `value`.",
    ),
  keyFormat: format.optional().describe("How the key column is read. Default `'text'`."),
  jsonStrings: z
    .enum(['value', 'text'])
    .optional()
    .describe("What a JSON string is to a JSON column: a `'value'`, as by default, or the `'text'` of one."),
  schemaRegistry: schemaRegistry.optional().describe("`{ url, username?, password? }`, for `'avro'`."),
  onRegistryMismatch: z
    .enum(['fail', 'reject'])
    .optional()
    .describe(
      "What to do if the registry's schemas fit none of the first Avro messages that an attempt reads: `'fail'` (default), as it may be the wrong registry, or `'reject'` them as bad rows.",
    ),
  metadataColumns: z
    .strictObject({
      key: columnName,
      headers: columnName,
      topic: columnName,
      partition: columnName,
      offset: columnName,
      timestamp: columnName,
      tombstone: columnName,
    })
    .refine((columns) => {
      const names = Object.values(columns).flatMap((name) => name?.toLowerCase() ?? []);
      return new Set(names).size === names.length;
    }, 'must give each part a column of its own')
    .optional()
    .describe(
      "Column names for a message's `key`, `headers`, `topic`, `partition`, `offset`, `timestamp` and `tombstone` flag.",
    ),
  onTombstone: z
    .enum(['skip', 'keep', 'reject'])
    .default('skip')
    .describe(
      "What a message without a value becomes: nothing but a count, a row of metadata columns (`'keep'`), or a bad row.",
    ),
  onMissingOffsets: z
    .enum(['fail', 'earliest'])
    .default('fail')
    .describe(
      "What to do if a partition no longer holds the job's position. `'earliest'` logs the gap and reads what is left.",
    ),
  sessionTimeoutMs: z
    .int()
    .min(100)
    .max(3_600_000)
    .default(30_000)
    .describe('How long a member may be silent before its group gives its partitions away.'),
  discoveryIntervalMs: z
    .int()
    .min(10)
    .max(3_600_000)
    .default(30_000)
    .describe('How often to look for new partitions and to measure the lag of quiet ones.'),
  outageTimeoutMs: z
    .int()
    .positive()
    .default(60_000)
    .describe('How long Kafka may keep failing, or the registry may take to answer, before the attempt fails.'),
  maxMetadataBytes: z.int().positive().default(4096).describe("The broker's `offset.metadata.max.bytes`."),
};

export const kafkaSourceOptions = z.strictObject({
  client: objectWith<KafkaClient>("a Kafka object of kafkajs or of Confluent's client", 'consumer', 'admin').describe(
    "A `Kafka` object of kafkajs or of Confluent's client.",
  ),
  ...readingOptions,
  decode: z
    .custom<(message: KafkaMessage) => unknown>((value) => typeof value === 'function', 'must be a function')
    .optional()
    .describe(
      'Makes the row from a message, in place of `format`. It may be async; if it throws, the message is a bad row.',
    ),
});

/** What depends on how the source was described. */
export interface Reading {
  /** False if `startFrom` is only the default, or only stands in for offsets that the group lacks. */
  readonly isStartChosen?: boolean;
  /** Which one counts if the value has a field with the name of a part's column. Without a rule, it is a bad row. */
  readonly onClash?: Partial<Record<keyof KafkaMetadataColumns, 'part' | 'field'>>;
}

export type ReadingOptions = Omit<z.output<typeof kafkaSourceOptions>, 'client'> & Reading;

/** Refuses options that would be ignored, or that lack another. */
export function checkCombination(options: ReadingOptions, context: z.RefinementCtx): void {
  const { topics, startFrom, format, keyFormat, decode, schemaRegistry, metadataColumns, onTombstone } = options;
  const refuse = (condition: boolean, option: string, message: string): void => {
    if (condition) context.addIssue({ code: 'custom', path: [option], message });
  };
  const isAvro = format === 'avro' || keyFormat === 'avro';
  refuse(isAvro && !schemaRegistry, 'schemaRegistry', "is required for 'avro'");
  refuse(!isAvro && !!schemaRegistry, 'schemaRegistry', "is used only with format or keyFormat 'avro'");
  refuse(!isAvro && !!options.onRegistryMismatch, 'onRegistryMismatch', "is used only with format or keyFormat 'avro'");
  const isJson = (!decode && (format ?? 'json') === 'json') || keyFormat === 'json';
  refuse(!isJson && !!options.jsonStrings, 'jsonStrings', "is used only with format or keyFormat 'json'");
  refuse(!!decode && !!format, 'decode', 'takes the place of format; give one of them');
  refuse(!!keyFormat && !metadataColumns?.key, 'keyFormat', 'needs a column name in metadataColumns.key');
  refuse(
    onTombstone === 'keep' && !decode && !Object.values(metadataColumns ?? {}).some(Boolean),
    'onTombstone',
    "'keep' needs metadataColumns or decode, or its rows would be empty",
  );
  const offsets = typeof startFrom === 'object' && 'offsets' in startFrom ? startFrom.offsets : [];
  refuse(
    offsets.some(({ topic }) => !topics.includes(topic)),
    'startFrom',
    'names a topic that is not in topics',
  );
}

export type GroupOptions = ReadingOptions & { readonly groupId: string };
