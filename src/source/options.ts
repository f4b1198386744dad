import { z } from 'zod';
import { type BigQueryJobOptions, jobOptions } from '../google/job-options.js';
import { type ConnectionOptions, connectionOptions, datasetIdOption, projectIdOption } from '../google/options.js';
import { type ReadValueOptions, readValueOptions } from '../schema/values/options.js';
import { startOfPartitionName } from './partitions/partition-id.js';
import { type QueryParameterValue, queryParametersOption } from './query/query-parameters.js';

/**
 * What `bigQuerySource` reads, and how. Give `table` or `query`.
 *
 * @example
 * ```ts
 * const options: BigQuerySourceOptions = { table: 'shop.orders', columnNames: ['id', 'shipTo.city'], limit: 100 };
 * ```
 */
export interface BigQuerySourceOptions extends ConnectionOptions, BigQueryJobOptions, ReadValueOptions {
  /** `[[project:]dataset.]table`, or the dotted form. */
  readonly table?: string | undefined;
  /** A GoogleSQL `SELECT`, whose result is read. */
  readonly query?: string | undefined;
  /** Values for the query's `@names`. */
  readonly queryParameters?: Readonly<Record<string, QueryParameterValue>> | undefined;
  /** The columns to read, also nested ones such as `shipTo.city`. Default: all. */
  readonly columnNames?: readonly string[] | undefined;
  /** A SQL condition that BigQuery applies. */
  readonly rowRestriction?: string | undefined;
  /** The input ends after exactly this many rows, counted across streams and resumes. */
  readonly limit?: number | undefined;
  /** Reads the table as it was at this time, in milliseconds since 1970. */
  readonly snapshotTimeInMillis?: number | undefined;
  /** What to do when a session expires after some of its rows were committed. Default `'fail'`. */
  readonly onSessionExpired?: 'fail' | 'reread' | undefined;

  /** `'continuous-unbounded'` follows a time-partitioned table, reading each partition once it is complete. */
  readonly boundedness?: 'bounded' | 'continuous-unbounded' | undefined;
  /** The first partition to follow, such as `'2024030500'` or `'2024-03-05'`. Default: the oldest. */
  readonly oldestPartitionId?: string | undefined;
  /** How often to poll for new partitions. Default 10. */
  readonly partitionDiscoveryRefreshIntervalInMinutes?: number | undefined;
  /** How long after its end a partition is still left open for rows. Default 0. */
  readonly latenessMs?: number | undefined;
  /** Commit only whole partitions. Default true. */
  readonly atomicPartitions?: boolean | undefined;

  /** Allows a billed query to read a view, an external table, or a table with unmerged upserts. Default false. */
  readonly viewsEnabled?: boolean | undefined;
  /** The project of `materializationDataset`. */
  readonly materializationProject?: string | undefined;
  /** Where results are kept, which those above 10 GB need. Default: BigQuery's own temporary tables. */
  readonly materializationDataset?: string | undefined;
  /** When a table in `materializationDataset` expires. Default 1,440. */
  readonly materializationExpirationTimeInMinutes?: number | undefined;
  /** How long this process reuses a result whose tables have not changed; 0 never does. Default 15. */
  readonly cacheExpirationTimeInMinutes?: number | undefined;

  /** How many streams are read at once. Default 4. */
  readonly readParallelism?: number | undefined;
  /** The most streams that a session may have. */
  readonly maxStreamCount?: number | undefined;
  /** The fewest streams to ask for. BigQuery may give fewer. */
  readonly preferredMinParallelism?: number | undefined;
  /** The most rows in one batch. Default 10,000. */
  readonly maxRecordsPerSplitFetch?: number | undefined;
  /** The format on the wire. Both give the same rows. Default `'AVRO'`. */
  readonly readDataFormat?: 'AVRO' | 'ARROW' | undefined;
  /** Compresses Arrow's buffers. */
  readonly arrowCompressionCodec?: 'COMPRESSION_UNSPECIFIED' | 'LZ4_FRAME' | 'ZSTD' | undefined;
  /** Compresses whole responses, in either format. */
  readonly responseCompressionCodec?:
    'RESPONSE_COMPRESSION_CODEC_UNSPECIFIED' | 'RESPONSE_COMPRESSION_CODEC_LZ4' | undefined;
  /** A stream that has kept its reader waiting this long in total is split with an idle reader. Default 2,000. */
  readonly slowStreamMs?: number | undefined;
  /** A stream that is silent for this long is opened again at its offset. Default 300,000. */
  readonly readTimeoutMs?: number | undefined;
  /** The deadline for opening a session. Default 600. */
  readonly createReadSessionTimeoutInSeconds?: number | undefined;
}

const LONGEST_RESTRICTION_BYTES = 1_048_576; // R5
const streamCount = z
  .int()
  .min(0)
  .max(2 ** 31 - 1);

export const selectionOptions = z.strictObject({
  table: z.string().min(1).optional().describe('`[[project:]dataset.]table`, or the dotted form.'),
  query: z.string().trim().min(1).optional().describe('A GoogleSQL `SELECT`, in place of `table`.'),
  queryParameters: queryParametersOption.optional().describe("Values for the query's `@names`."),
  columnNames: z
    .array(z.string().min(1))
    .readonly()
    .optional()
    .describe('The columns to read, also nested ones such as `shipTo.city`. Default: all.'),
  rowRestriction: z
    .string()
    .trim()
    .refine((text) => Buffer.byteLength(text) <= LONGEST_RESTRICTION_BYTES, 'may have 1 MiB at most; use a query')
    .optional()
    .describe('A SQL condition that BigQuery applies.'),
  limit: z
    .int()
    .nonnegative()
    .optional()
    .describe('The input ends after exactly this many rows, counted across streams and resumes.'),
  snapshotTimeInMillis: z
    .int()
    .positive()
    .max(253_402_300_799_999)
    .optional()
    .describe('Reads the table as it was at this time, in milliseconds since 1970.'),
  onSessionExpired: z
    .enum(['fail', 'reread'])
    .default('fail')
    .describe("When a session expires after some of its rows were committed, `'reread'` starts over and repeats them."),
  ...readValueOptions,
});

export const continuousOptions = z.strictObject({
  boundedness: z
    .enum(['bounded', 'continuous-unbounded'])
    .default('bounded')
    .describe("`'continuous-unbounded'` follows a time-partitioned table."),
  oldestPartitionId: z
    .string()
    .refine((id) => startOfPartitionName(id) !== undefined, "must be like '2024', '202403', '20240305' or '2024030523'")
    .optional()
    .describe("The first partition to read, such as `'2024030500'` or `'2024-03-05'`. Default: the oldest."),
  partitionDiscoveryRefreshIntervalInMinutes: z
    .number()
    .positive()
    .default(10)
    .describe('How often to poll for new partitions. Fractions are allowed.'),
  latenessMs: z.number().nonnegative().default(0).describe('How long after its end a partition is left open for rows.'),
  atomicPartitions: z.boolean().default(true).describe('Commit only whole partitions.'),
});

export const queryOptions = z.strictObject({
  viewsEnabled: z
    .boolean()
    .default(false)
    .describe('Allows a billed query to read a view, an external table, or a table with unmerged upserts.'),
  materializationProject: projectIdOption
    .optional()
    .describe("The project of `materializationDataset`. Default: the view's, or `projectId`."),
  materializationDataset: datasetIdOption
    .optional()
    .describe("Where results are kept, which those above 10 GB need. Default: BigQuery's own temporary tables."),
  materializationExpirationTimeInMinutes: z
    .number()
    .positive()
    .default(1440)
    .describe('When a table in `materializationDataset` expires.'),
  cacheExpirationTimeInMinutes: z
    .number()
    .nonnegative()
    .default(15)
    .describe('How long this process reuses a result whose tables have not changed; 0 never does.'),
  ...jobOptions,
});

export const tuningOptions = z.strictObject({
  readParallelism: z.int().positive().max(1000).default(4).describe('How many streams are read at once.'),
  maxStreamCount: streamCount
    .optional()
    .describe('The most streams that a session may have. Default: BigQuery decides.'),
  preferredMinParallelism: streamCount.optional().describe('The fewest streams to ask for. BigQuery may give fewer.'),
  maxRecordsPerSplitFetch: z.int().positive().default(10_000).describe('The most rows in one batch.'),
  readDataFormat: z
    .enum(['AVRO', 'ARROW'])
    .default('AVRO')
    .describe('The format on the wire. Both give the same rows.'),
  arrowCompressionCodec: z
    .enum(['COMPRESSION_UNSPECIFIED', 'LZ4_FRAME', 'ZSTD'])
    .optional()
    .describe("`'LZ4_FRAME'` or `'ZSTD'` compresses Arrow's buffers."),
  responseCompressionCodec: z
    .enum(['RESPONSE_COMPRESSION_CODEC_UNSPECIFIED', 'RESPONSE_COMPRESSION_CODEC_LZ4'])
    .optional()
    .describe("`'RESPONSE_COMPRESSION_CODEC_LZ4'` compresses whole responses, in either format."),
  slowStreamMs: z
    .number()
    .nonnegative()
    .default(2000)
    .describe('A stream that has kept its reader waiting this long in total is split with an idle reader.'),
  readTimeoutMs: z
    .int()
    .positive()
    .default(300_000)
    .describe('A stream that is silent for this long is opened again at its offset.'),
  createReadSessionTimeoutInSeconds: z.number().positive().default(600).describe('The deadline for opening a session.'),
});

export const sourceOptions = z.strictObject({
  ...selectionOptions.shape,
  ...continuousOptions.shape,
  ...queryOptions.shape,
  ...tuningOptions.shape,
  ...connectionOptions,
});

export type SourceSettings = z.output<typeof sourceOptions>;
