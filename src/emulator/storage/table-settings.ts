import { z } from 'zod';
import { isRecord } from '../../core/built-ins.js';
import { messageOf } from '../../core/errors.js';
import { findColumn, parseSchema, toTableFields, type Column, type ColumnType } from '../../schema/table-schema.js';
import { invalid, unsupported } from '../api-error.js';
import { parseInterval } from '../values/temporal.js';
import { withGeneration } from './generated-columns.js';
import type { DatasetSettings, TableSettings } from './resources.js';

const NOT_IMPLEMENTED = [
  'externalDataConfiguration',
  'biglakeConfiguration',
  'externalCatalogTableOptions',
  'defaultCollation',
  'defaultRoundingMode',
  'linkedDatasetSource',
  'externalDatasetReference',
];

const CLUSTERABLE = [
  'INT64',
  'BOOL',
  'STRING',
  'NUMERIC',
  'BIGNUMERIC',
  'DATE',
  'DATETIME',
  'TIMESTAMP',
  'GEOGRAPHY',
  'RANGE',
];
const KEYABLE = ['INT64', 'BOOL', 'STRING', 'BYTES', 'NUMERIC', 'BIGNUMERIC', 'DATE', 'DATETIME', 'TIMESTAMP'];

/** REST takes a 64-bit number as a string or as a number, and gives it back as a string (P1). */
export const int64 = z.union([z.string().regex(/^-?\d{1,19}$/), z.int().transform(String)]);

export const labels = z
  .record(
    z.string().regex(/^[\p{Ll}\p{Lo}][\p{Ll}\p{Lo}\p{N}_-]{0,62}$/u),
    z.string().regex(/^[\p{Ll}\p{Lo}\p{N}_-]{0,63}$/u),
  )
  .refine((given) => Object.keys(given).length <= 64, 'at most 64 labels');

const described = {
  description: z.string().max(16_384).optional(),
  friendlyName: z.string().optional(),
  labels: labels.optional(),
};

const datasetShape = z.object({
  ...described,
  location: z
    .string()
    .regex(/^(us|eu|[a-z]+(-[a-z]+)+-?\d+)$/i)
    .optional(),
  defaultTableExpirationMs: int64.refine((ms) => Number(ms) >= 3_600_000, 'must be at least an hour').optional(),
  defaultPartitionExpirationMs: int64.optional(),
  defaultEncryptionConfiguration: z.object({ kmsKeyName: z.string().optional() }).optional(),
  isCaseInsensitive: z.boolean().optional(),
});

const tableShape = z.object({
  ...described,
  schema: z.object({ fields: z.array(z.custom<never>()).default([]) }).optional(),
  expirationTime: int64.optional(),
  timePartitioning: z
    .object({
      type: z.enum(['HOUR', 'DAY', 'MONTH', 'YEAR']).default('DAY'),
      field: z.string().optional(),
      expirationMs: int64.refine((ms) => Number(ms) > 0, 'must be positive').optional(),
      requirePartitionFilter: z.boolean().optional(),
    })
    .optional(),
  rangePartitioning: z
    .object({ field: z.string(), range: z.object({ start: int64, end: int64, interval: int64 }) })
    .optional(),
  requirePartitionFilter: z.boolean().optional(),
  clustering: z.object({ fields: z.array(z.string()).min(1).max(4) }).optional(),
  tableConstraints: z
    .looseObject({ primaryKey: z.object({ columns: z.array(z.string()).min(1).max(16) }).optional() })
    .optional(),
  maxStaleness: z.string().optional(),
  encryptionConfiguration: z.object({ kmsKeyName: z.string().optional() }).optional(),
  view: z.object({ query: z.string(), useLegacySql: z.boolean().optional() }).optional(),
  materializedView: z.looseObject({ query: z.string() }).optional(),
});

/** PATCH as REST means it: objects merge, null removes, and anything else replaces. */
export function merge(base: unknown, patch: unknown): unknown {
  if (!isRecord(patch)) return patch;
  const before = isRecord(base) ? base : {};
  const patched = Object.entries(patch).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, merge(before[key], value)] as const],
  );
  return Object.fromEntries([...new Map([...Object.entries(before), ...patched])].filter(([, value]) => value != null));
}

/** Checks a request body. As in the service, unknown keys are passed over and null means absent. */
export function parseBody<Shape extends z.ZodType>(
  shape: Shape,
  body: unknown,
  notImplemented: readonly string[] = [],
): z.output<Shape> {
  const given = merge({}, body);
  const missing = isRecord(given) ? notImplemented.find((key) => given[key]) : undefined;
  if (missing !== undefined) throw unsupported(missing);
  const result = shape.safeParse(given);
  if (result.success) return result.data;
  throw invalid(
    result.error.issues.map(({ path, message }) => `Invalid value at '${path.join('.')}': ${message}`).join('; '),
  );
}

export function parseColumns(fields: unknown, checkNames = true): Column[] {
  let columns;
  try {
    columns = parseSchema(fields, { checkNames });
  } catch (error) {
    throw invalid(`Invalid schema: ${messageOf(error)}`);
  }
  return Array.isArray(fields) ? withGeneration(columns, fields as Column[]) : columns;
}

export function normalizeLocation(location: string): string {
  return /^(us|eu)$/i.test(location) ? location.toUpperCase() : location.toLowerCase();
}

export function checkDatasetSettings(body: unknown): DatasetSettings & { location: string } {
  const settings = parseBody(datasetShape, body, NOT_IMPLEMENTED);
  return { ...settings, location: normalizeLocation(settings.location ?? 'US') };
}

export function stalenessMs(settings: TableSettings): number {
  try {
    const { months, days, micros } = parseInterval(settings.maxStaleness ?? '0-0 0 0:0:0');
    return (months * 30 + days) * 86_400_000 + Number(micros / 1000n);
  } catch {
    throw invalid(`Invalid maxStaleness ${settings.maxStaleness}: write an INTERVAL, such as 0-0 0 0:15:0`);
  }
}

function requireColumn(columns: readonly Column[], name: string, purpose: string, types: readonly string[]): void {
  const column = findColumn(columns, name);
  if (column === undefined) throw invalid(`The field specified for ${purpose} cannot be found in the schema: ${name}`);
  if (column.mode === 'REPEATED' || !types.includes(column.type)) {
    throw invalid(
      `The field specified for ${purpose} can only be of type ${types.join(', ')}. ${name} is ${column.mode} ${column.type}.`,
    );
  }
}

function checkPartitioning(
  { timePartitioning, rangePartitioning, requirePartitionFilter }: TableSettings,
  columns: readonly Column[],
): void {
  if (timePartitioning && rangePartitioning)
    throw invalid('Only one of timePartitioning and rangePartitioning may be set');
  if (requirePartitionFilter && !timePartitioning && !rangePartitioning) {
    throw invalid('Cannot set requirePartitionFilter on a table that is not partitioned');
  }
  if (timePartitioning?.field !== undefined) {
    const types: ColumnType[] =
      timePartitioning.type === 'HOUR' ? ['TIMESTAMP', 'DATETIME'] : ['TIMESTAMP', 'DATETIME', 'DATE'];
    requireColumn(columns, timePartitioning.field, 'time partitioning', types);
  }
  if (rangePartitioning) {
    const { start, end, interval } = rangePartitioning.range;
    requireColumn(columns, rangePartitioning.field, 'range partitioning', ['INT64']);
    if (BigInt(interval) <= 0n || BigInt(end) <= BigInt(start))
      throw invalid('Range partitioning needs start < end and interval > 0');
  }
}

function checkColumnSettings(columns: readonly Column[], isNested = false): void {
  for (const { name, roundingMode, defaultValueExpression, fields } of columns) {
    if (roundingMode === 'ROUND_HALF_EVEN') throw unsupported('roundingMode ROUND_HALF_EVEN');
    if (isNested && defaultValueExpression) throw unsupported(`a default value inside a record (${name})`);
    checkColumnSettings(fields, true);
  }
}

/** The settings of a table, checked and in the form that REST gives back. */
export function checkTableSettings(body: unknown): TableSettings {
  const given = parseBody(tableShape, body, NOT_IMPLEMENTED);
  const columns = parseColumns(given.schema?.fields ?? []);
  const requirePartitionFilter = given.requirePartitionFilter ?? given.timePartitioning?.requirePartitionFilter;
  const settings: TableSettings = {
    ...given,
    ...(given.schema && { schema: { fields: toTableFields(columns) } }),
    ...(requirePartitionFilter !== undefined && { requirePartitionFilter }),
    ...(requirePartitionFilter !== undefined &&
      given.timePartitioning && { timePartitioning: { ...given.timePartitioning, requirePartitionFilter } }),
  };
  checkPartitioning(settings, columns);
  checkColumnSettings(columns);
  stalenessMs(settings);
  for (const name of given.clustering?.fields ?? []) requireColumn(columns, name, 'clustering', CLUSTERABLE);
  for (const name of given.tableConstraints?.primaryKey?.columns ?? [])
    requireColumn(columns, name, 'the primary key', KEYABLE);
  return settings;
}

/** Partitioning, and clustering if asked, as text that is equal for equal layouts. */
export function layoutOf(
  { timePartitioning: time, rangePartitioning: range, clustering }: TableSettings,
  withClustering: boolean,
): string {
  const byRange = range && `range(${range.field},${range.range.start},${range.range.end},${range.range.interval})`;
  const partitioning = time
    ? `interval(type:${time.type}${time.field ? `,field:${time.field}` : ''})`
    : (byRange ?? 'none');
  return `${partitioning}${withClustering && clustering ? ` clustering(${clustering.fields?.join(',')})` : ''}`.toLowerCase();
}
