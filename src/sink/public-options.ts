import type { Serializer } from '../codec/serializers/serializer.js';
import type { TableField } from '../core/field.js';
import type { BadRowPolicy, DeliveryGuarantee, LostCommitPolicy } from '../core/sink.js';
import type { BigQueryJobOptions } from '../google/job-options.js';
import type { ConnectionOptions } from '../google/options.js';
import type { WriteValueOptions } from '../schema/values/options.js';
import type { CdcOptions } from './cdc/options.js';

/**
 * The layout of a table that a sink creates. A table that exists keeps its own.
 *
 * @example
 * ```ts
 * const layout: TableLayoutOptions = { partitionField: 'paidAt', partitionType: 'DAY', clusteredFields: ['shop'] };
 * ```
 */
export interface TableLayoutOptions {
  /** The location of the dataset, if that is created too. */
  readonly region?: string | undefined;
  /** A TIMESTAMP, DATETIME or DATE column, or an INT64 column with the three range options. */
  readonly partitionField?: string | undefined;
  /** `'DAY'` if only `partitionField` is set. Alone, it partitions by ingestion time. */
  readonly partitionType?: 'HOUR' | 'DAY' | 'MONTH' | 'YEAR' | undefined;
  readonly partitionExpirationMillis?: number | undefined;
  readonly partitionRangeStart?: number | bigint | undefined;
  /** The first value past the last partition. */
  readonly partitionRangeEnd?: number | bigint | undefined;
  readonly partitionRangeInterval?: number | bigint | undefined;
  /** Up to four columns. */
  readonly clusteredFields?: readonly string[] | undefined;
  readonly bigQueryTableLabel?: Readonly<Record<string, string>> | undefined;
  readonly destinationTableKmsKeyName?: string | undefined;
  /** For BIGNUMERIC columns that state no precision. */
  readonly bigNumericDefaultPrecision?: number | undefined;
  readonly bigNumericDefaultScale?: number | undefined;
}

/**
 * The options that the streaming sink and the batch sink share.
 *
 * @example
 * ```ts
 * const lenient: BigQueryWriteOptions<Order> = { allowFieldAddition: true, onBadRow: 'skip', maxBadRows: 100 };
 * ```
 */
export interface BigQueryWriteOptions<T>
  extends ConnectionOptions, BigQueryJobOptions, WriteValueOptions, TableLayoutOptions {
  /** Turns each value into a row. Default: the values are rows already. */
  readonly serializer?: Serializer<T> | undefined;
  /** A top-level column that a row leaves out takes its default value. An explicit `null` stays NULL. */
  readonly useColumnDefaults?: boolean | undefined;
  /** Add a column to the table for a key that it lacks. */
  readonly allowFieldAddition?: boolean | undefined;
  /** Make a REQUIRED column NULLABLE when a row has no value for it. */
  readonly allowFieldRelaxation?: boolean | undefined;
  /** `'fail'` (default), `'skip'`, or a sink for dead letters. */
  readonly onBadRow?: BadRowPolicy | undefined;
  /** Fail once more rows than this were rejected, counted across resumes. */
  readonly maxBadRows?: number | undefined;
  /** What to do when prepared rows are gone and may not have landed. Default `'fail'`. */
  readonly onLostCommit?: LostCommitPolicy | undefined;
  /** `'direct'` (default) uses the Storage Write API. `'indirect'` stages files in Cloud Storage and loads them. */
  readonly writeMethod?: 'direct' | 'indirect' | undefined;
  /** How many writers there are: at most 512 in US and EU, and 128 elsewhere. Default 1. */
  readonly sinkParallelism?: number | undefined;
  /** How much each writer holds that Google has not yet acknowledged. Default 16 MiB. */
  readonly maxInFlightBytes?: number | undefined;
  /** An append that has no answer by then is sent again on a new connection. Default 60,000. */
  readonly appendTimeoutMs?: number | undefined;
  /** How long calls of the Write API are retried without progress. Default 300,000. */
  readonly retryTimeoutMs?: number | undefined;
  /** The bucket, or `bucket/path`, for files that are deleted after their load. */
  readonly temporaryGcsBucket?: string | undefined;
  /** The bucket for files that are kept after their load. */
  readonly persistentGcsBucket?: string | undefined;
  readonly persistentGcsPath?: string | undefined;
  /** Default `'parquet'`. */
  readonly intermediateFormat?: 'parquet' | 'avro' | undefined;
  /** Default true. False is refused where it would change a value. */
  readonly useAvroLogicalTypes?: boolean | undefined;
  /** Default true. False is refused where it would change a value. */
  readonly enableListInference?: boolean | undefined;
}

/**
 * What `bigQuerySink` takes.
 *
 * @example
 * ```ts
 * const options: BigQuerySinkOptions<Order> = { table: 'shop.orders', deliveryGuarantee: 'exactly-once' };
 * ```
 */
export interface BigQuerySinkOptions<T> extends BigQueryWriteOptions<T> {
  /** `[[project:]dataset.]table`, or a function that gives it for each row. */
  readonly table: string | ((row: T) => string);
  /** Rows become visible as they arrive (`'at-least-once'`) or at each checkpoint (`'exactly-once'`). */
  readonly deliveryGuarantee: DeliveryGuarantee;
  /** Create the table, and its dataset, if missing. */
  readonly enableTableCreation?: boolean | undefined;
  /** The rows' columns, or a function that gives them for a table. Default: the serializer's or the source's. */
  readonly schema?: readonly TableField[] | ((table: string) => readonly TableField[]) | undefined;
  /** Write upserts and deletes. Needs `'at-least-once'`. */
  readonly cdc?: CdcOptions<T> | undefined;
  /** With `'at-least-once'`, how long a row waits for others to share its request. Default 100. */
  readonly lingerMs?: number | undefined;
  /** If `table` is a function: how many tables a writer keeps open. Default 500. */
  readonly maxOpenTables?: number | undefined;
  /** If `table` is a function: a table that had no row for this long is closed. Default 600,000. */
  readonly tableIdleTimeoutMs?: number | undefined;
  /** With `writeMethod: 'indirect'`, checkpoints slow down to stay under this. Default 1,400. */
  readonly maxLoadsPerDay?: number | undefined;
}

/**
 * What `bigQueryBatchSink` takes.
 *
 * @example
 * ```ts
 * const options: BigQueryBatchSinkOptions<Order> = { table: 'shop.orders', saveMode: 'overwrite' };
 * ```
 */
export interface BigQueryBatchSinkOptions<T> extends BigQueryWriteOptions<T> {
  /** `[[project:]dataset.]table`. */
  readonly table: string;
  /** The rows' columns. Default: the serializer's or the source's. */
  readonly schema?: readonly TableField[] | undefined;
  /** What to do if the table exists when the job first starts. Default `'error-if-exists'`. */
  readonly saveMode?: 'append' | 'overwrite' | 'error-if-exists' | 'ignore' | undefined;
  /** Default `'CREATE_IF_NEEDED'`. */
  readonly createDisposition?: 'CREATE_IF_NEEDED' | 'CREATE_NEVER' | undefined;
  /** What an overwrite replaces: `'static'` (default) the whole table, `'dynamic'` the partitions that get rows. */
  readonly partitionOverwriteMode?: 'static' | 'dynamic' | undefined;
  /** The one partition to write, such as `'20240305'`. */
  readonly datePartition?: string | undefined;
  /** Append through the default stream: no staging, but not atomic, and a restart may repeat rows. */
  readonly writeAtLeastOnce?: boolean | undefined;
  /** Commit write streams on the table itself: atomic and with no billed query, but only as an append that ends within four hours. */
  readonly commitOnTarget?: boolean | undefined;
  /** With `'direct'`, refuse a NULLABLE input column for a REQUIRED one before any row is read. Default true. */
  readonly enableModeCheckForSchemaFields?: boolean | undefined;
}
