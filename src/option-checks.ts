// Has the compiler hold each public option interface to the schema that checks it at run time. It emits no code.
import type { z } from 'zod';
import type {
  PostgresCheckpointsOptions,
  postgresCheckpointsOptions,
} from './checkpoints/postgres/postgres-checkpoints.js';
import type { FileSinkOptions, fileSinkOptions } from './connectors/file/sink/options.js';
import type { FileSourceOptions, fileSourceOptions } from './connectors/file/source/options.js';
import type { FromIterableOptions, fromIterableOptions } from './connectors/iterable/from-iterable.js';
import type { FromObservableOptions, fromObservableOptions } from './connectors/iterable/from-observable.js';
import type { KafkaSourceOptions, kafkaSourceOptions } from './connectors/kafka/options.js';
import type { Row } from './core/field.js';
import type { FailureOptions, FaultOptions } from './emulator/control/fault-types.js';
import type { failureOptions, faultOptions } from './emulator/control/faults.js';
import type { EmulatorOptions, emulatorOptions } from './emulator/options.js';
import type { CredentialsOptions, credentialsOptionsSchema } from './google/auth/credentials-options.js';
import type { BigQueryJobOptions, jobOptions } from './google/job-options.js';
import type { ConnectionOptions, connectionOptionsSchema } from './google/options.js';
import type { RunOptions, runOptionsSchema } from './runtime/run-options.js';
import type {
  ReadValueOptions,
  readValueOptions,
  WriteValueOptions,
  writeValueOptions,
} from './schema/values/options.js';
import type { batchSinkOptions } from './sink/batch/options.js';
import type { CdcOptions, cdcOptions } from './sink/cdc/options.js';
import type { sinkOptions } from './sink/options.js';
import type {
  BigQueryBatchSinkOptions,
  BigQuerySinkOptions,
  BigQueryWriteOptions,
  TableLayoutOptions,
} from './sink/public-options.js';
import type { layoutOptions, sharedOptions } from './sink/shared-options.js';
import type { BigQuerySourceOptions, sourceOptions } from './source/options.js';
import type { TableLookupOptions, tableLookupOptions } from './source/table-schema.js';
import type { descriptorOptions, TableDescriptor } from './table/descriptor.js';
import type { environmentOptions, TableEnvironmentOptions } from './table/options.js';
import type { executeOptions, ExecuteSqlOptions } from './table/table-environment.js';
import type {
  TemporalOptions,
  temporalOptions,
  TemporalRunOptions,
  temporalRunOptions,
  TemporalWorkerOptions,
  workerOptions,
} from './temporal/options.js';

/** Leaves out what a schema's input cannot say: `readonly`, and the parameters of a function. */
type Plain<Value> = Value extends (...parameters: never[]) => unknown
  ? 'function'
  : Value extends readonly (infer Item)[]
    ? Plain<Item>[]
    : Value extends object
      ? { -readonly [Key in keyof Value]: Plain<Value[Key]> }
      : Value;

/** The options that only one side has, or whose types differ. */
type Differing<Declared, Checked> = {
  [Key in keyof Declared | keyof Checked]-?: Key extends keyof Declared & keyof Checked
    ? [Plain<Declared[Key]>, Plain<Checked[Key]>] extends [Plain<Checked[Key]>, Plain<Declared[Key]>]
      ? never
      : Key
    : Key;
}[keyof Declared | keyof Checked];

/** The compiler's error names the options at fault. */
type None<Options extends never> = Options;

export type OptionChecks = [
  // The schemas take any value for a query's parameters, which are checked when they are given their types.
  None<Exclude<Differing<BigQuerySourceOptions, z.input<typeof sourceOptions>>, 'queryParameters'>>,
  None<Exclude<Differing<ExecuteSqlOptions, z.input<typeof executeOptions>>, 'parameters'>>,
  None<Differing<BigQuerySinkOptions<Row>, z.input<typeof sinkOptions>>>,
  None<Differing<BigQueryBatchSinkOptions<Row>, z.input<typeof batchSinkOptions>>>,
  None<Differing<BigQueryWriteOptions<Row>, z.input<typeof sharedOptions>>>,
  None<Differing<TableLayoutOptions, z.input<typeof layoutOptions>>>,
  None<Differing<CdcOptions<Row>, z.input<typeof cdcOptions>>>,
  None<Differing<TableLookupOptions, z.input<typeof tableLookupOptions>>>,
  None<Differing<ConnectionOptions, z.input<typeof connectionOptionsSchema>>>,
  None<Differing<CredentialsOptions, z.input<typeof credentialsOptionsSchema>>>,
  None<Differing<BigQueryJobOptions, z.input<z.ZodObject<typeof jobOptions>>>>,
  None<Differing<ReadValueOptions, z.input<z.ZodObject<typeof readValueOptions>>>>,
  None<Differing<WriteValueOptions, z.input<z.ZodObject<typeof writeValueOptions>>>>,
  None<Differing<FileSourceOptions, z.input<typeof fileSourceOptions>>>,
  None<Differing<FileSinkOptions, z.input<typeof fileSinkOptions>>>,
  None<Differing<KafkaSourceOptions, z.input<typeof kafkaSourceOptions>>>,
  None<Differing<FromIterableOptions, z.input<typeof fromIterableOptions>>>,
  None<Differing<FromObservableOptions, z.input<typeof fromObservableOptions>>>,
  None<Differing<PostgresCheckpointsOptions, z.input<typeof postgresCheckpointsOptions>>>,
  None<Differing<RunOptions, z.input<typeof runOptionsSchema>>>,
  None<Differing<TableDescriptor, z.input<typeof descriptorOptions>>>,
  None<Differing<TableEnvironmentOptions, z.input<typeof environmentOptions>>>,
  None<Differing<TemporalOptions, z.input<typeof temporalOptions>>>,
  None<Differing<TemporalWorkerOptions, z.input<typeof temporalOptions> & z.input<typeof workerOptions>>>,
  None<Differing<TemporalRunOptions, z.input<typeof temporalOptions> & z.input<typeof temporalRunOptions>>>,
  None<Differing<EmulatorOptions, z.input<typeof emulatorOptions>>>,
  None<Differing<FaultOptions, Omit<z.input<typeof faultOptions>, 'method'>>>,
  None<Differing<FailureOptions, Omit<z.input<typeof failureOptions>, 'method' | 'status'>>>,
];
