import { z } from 'zod';
import { isRecord } from '../../core/built-ins.js';
import { invalid, unsupported } from '../api-error.js';
import { int64, labels, parseBody } from '../storage/table-settings.js';

const tableReference = z.object({ projectId: z.string(), datasetId: z.string(), tableId: z.string() });
const passedOn = z.record(z.string(), z.unknown()).optional();

const writing = {
  createDisposition: z.enum(['CREATE_IF_NEEDED', 'CREATE_NEVER']).default('CREATE_IF_NEEDED'),
  writeDisposition: z.enum(['WRITE_APPEND', 'WRITE_EMPTY', 'WRITE_TRUNCATE', 'WRITE_TRUNCATE_DATA']).optional(),
  schemaUpdateOptions: z.array(z.enum(['ALLOW_FIELD_ADDITION', 'ALLOW_FIELD_RELAXATION'])).default([]),
  timePartitioning: passedOn,
  rangePartitioning: passedOn,
  clustering: passedOn,
  destinationEncryptionConfiguration: passedOn,
};

const query = z.object({
  ...writing,
  query: z.string().min(1),
  useLegacySql: z.boolean().default(true),
  useQueryCache: z.boolean().default(true),
  priority: z.enum(['INTERACTIVE', 'BATCH']).optional(),
  defaultDataset: z.object({ projectId: z.string().optional(), datasetId: z.string() }).optional(),
  queryParameters: z.array(z.unknown()).default([]),
  maximumBytesBilled: int64.optional(),
  destinationTable: tableReference.optional(),
  connectionProperties: z.array(z.object({ key: z.string() })).default([]),
});

const load = z.object({
  ...writing,
  destinationTable: tableReference,
  destinationTableProperties: passedOn,
  sourceUris: z.array(z.string()).max(10_000).default([]),
  sourceFormat: z.string().default('CSV'),
  schema: z.object({ fields: z.array(z.unknown()).default([]) }).optional(),
  useAvroLogicalTypes: z.boolean().default(false),
  parquetOptions: z
    .object({
      enableListInference: z.boolean().optional(),
      enumAsString: z.boolean().optional(),
      mapTargetType: z.string().optional(),
    })
    .default({}),
  decimalTargetTypes: z.array(z.enum(['NUMERIC', 'BIGNUMERIC', 'STRING'])).default([]),
  ignoreUnknownValues: z.boolean().default(false),
});

const copy = z.object({
  ...writing,
  writeDisposition: z.enum(['WRITE_APPEND', 'WRITE_EMPTY', 'WRITE_TRUNCATE']).optional(),
  destinationTable: tableReference,
  sourceTable: tableReference.optional(),
  sourceTables: z.array(tableReference).max(1200).default([]),
  operationType: z.string().optional(),
});

export type Writing = z.output<z.ZodObject<typeof writing>>;
export type QueryConfiguration = z.output<typeof query>;
export type LoadConfiguration = z.output<typeof load>;
export type CopyConfiguration = z.output<typeof copy>;

export type JobConfiguration = { readonly dryRun: boolean; readonly timeoutMs: number | undefined } & (
  | { readonly type: 'query'; readonly query: QueryConfiguration }
  | { readonly type: 'load'; readonly load: LoadConfiguration }
  | { readonly type: 'copy'; readonly copy: CopyConfiguration }
);

const common = z.object({
  dryRun: z.boolean().default(false),
  jobTimeoutMs: int64.optional(),
  labels: labels.optional(),
});

export function parseConfiguration(given: unknown): JobConfiguration {
  if (!isRecord(given)) throw invalid('Required parameter is missing: configuration');
  const { dryRun, jobTimeoutMs } = parseBody(common, given, ['extract']);
  const base = { dryRun, timeoutMs: Number(jobTimeoutMs) || undefined };
  if ([given.query, given.load, given.copy].filter(Boolean).length !== 1) {
    throw invalid(
      'Job configuration must contain exactly one job-specific configuration object (e.g., query, load, copy)',
    );
  }
  if (given.query) {
    const parsed = parseBody(query, given.query, ['tableDefinitions', 'createSession', 'continuous']);
    const [property] = parsed.connectionProperties;
    // No session can exist, since none can be created.
    if (property?.key === 'session_id') throw invalid('Invalid input session id.');
    if (property) throw unsupported(`the connection property ${property.key}`);
    if (parsed.useLegacySql) throw unsupported('legacy SQL, which is the default; set useLegacySql to false');
    // Parameters are passed on as they came, since a null in them is a value.
    return {
      ...base,
      type: 'query',
      query: { ...parsed, queryParameters: (given.query as Partial<QueryConfiguration>).queryParameters ?? [] },
    };
  }
  if (dryRun) throw unsupported('dry runs of load and copy jobs');
  if (given.load) {
    const notImplemented = [
      'hivePartitioningOptions',
      'referenceFileSchemaUri',
      'maxBadRecords',
      'jsonExtension',
      'createSession',
    ];
    return { ...base, type: 'load', load: parseBody(load, given.load, notImplemented) };
  }
  const parsed = parseBody(copy, given.copy, ['destinationExpirationTime']);
  if (!/^(COPY|OPERATION_TYPE_UNSPECIFIED)$/.test(parsed.operationType ?? 'COPY'))
    throw unsupported(`copy jobs of type ${parsed.operationType}`);
  return { ...base, type: 'copy', copy: parsed };
}
