import { BqStreamError } from '../../core/errors.js';
import type { SinkContext } from '../../core/sink.js';
import type { Google } from '../../google/connection.js';
import type { TableResource } from '../../google/rest/tables.js';
import { mostConnections } from '../../google/write/connection-cap.js';
import { formatTableName, splitDecorator, type TableName } from '../../schema/table-name.js';
import { type Column, parseSchema } from '../../schema/table-schema.js';
import type { WriteSettings } from '../shared-options.js';
import { misfits } from './schema-fit.js';

const MISFITS_NAMED = 8;

/** The columns that the options or the serializer state. */
export function statedColumns(settings: Pick<WriteSettings, 'serializer'>, schema: unknown): Column[] | undefined {
  const fields = schema ?? settings.serializer?.schema;
  return fields === undefined ? undefined : parseSchema(fields);
}

/** The source's columns, which say nothing of the rows that a serializer makes. */
export async function sourceColumns(settings: WriteSettings, context: SinkContext): Promise<Column[] | undefined> {
  const fields = settings.serializer ? undefined : await context.sourceSchema();
  return fields && parseSchema(fields, { checkNames: false });
}

/** What is known of the rows' columns. */
export interface InputColumns {
  readonly columns: readonly Column[] | undefined;
  /** True if a table that they do not fit is a reason not to start. */
  readonly isBinding: boolean;
  /** The columns, if their types are stated and not guessed. */
  readonly declared: readonly Column[] | undefined;
}

/**
 * The input's columns, for a table that exists. A source's do not bind if they are guessed, or if
 * there is a policy for bad rows. Guessing takes a pass over the input, so it is done only to add columns.
 */
export async function inputColumns(
  stated: Column[] | undefined,
  settings: WriteSettings,
  context: SinkContext,
): Promise<InputColumns> {
  if (stated) return { columns: stated, isBinding: true, declared: stated };
  const isDeclared = context.sourceInfersSchema === false;
  const isBinding = settings.onBadRow === 'fail' && isDeclared;
  if (isBinding || settings.allowFieldAddition) {
    const columns = await sourceColumns(settings, context);
    return { columns, isBinding, declared: isDeclared ? columns : undefined };
  }
  try {
    return { columns: undefined, isBinding, declared: isDeclared ? await sourceColumns(settings, context) : undefined };
  } catch {
    // Only a warning depends on them. Files that disagree on a type still load, and the source reports its own faults.
    context.signal.throwIfAborted();
    return { columns: undefined, isBinding, declared: undefined };
  }
}

export function noSchema(table: string): BqStreamError {
  return new BqStreamError(
    'BAD_OPTIONS',
    `Cannot create ${table}: its columns are not known. Give the sink a schema (--schema FILE), or a serializer that has one.`,
  );
}

export function noTable(name: TableName, remedy: string): BqStreamError {
  return new BqStreamError(
    'TABLE_NOT_FOUND',
    `The table ${formatTableName(name)} does not exist. Create it, or ${remedy}.`,
  );
}

export function tableExists(name: TableName, modes = "'append', 'overwrite' or 'ignore'"): BqStreamError {
  return new BqStreamError(
    'TABLE_EXISTS',
    `The table ${formatTableName(name)} exists. Set saveMode (--save-mode) to ${modes}.`,
  );
}

export async function ensureDataset(google: Google, name: TableName, region: string | undefined): Promise<void> {
  if (await google.datasets.find(name)) return;
  const created = await google.datasets.create(name, { location: region });
  if (created)
    google.context.logger.info(
      `Created the dataset ${name.projectId}.${name.datasetId} in ${created.location ?? 'US'}.`,
    );
}

/** Creates a table, and its dataset if that is missing too. Of several who race to do so, all get the winner's, unless it `mustBeNew`. */
export async function createTable(
  google: Google,
  name: TableName,
  definition: TableResource,
  region: string | undefined,
  { mustBeNew = false } = {},
): Promise<TableResource> {
  await ensureDataset(google, name, region);
  const created = await google.tables.create(name, definition);
  if (created === undefined && mustBeNew) throw tableExists(name);
  if (created === undefined) return google.tables.get(name);
  const { logger } = google.context;
  logger.info(`Created the table ${formatTableName(name)}.`);
  if (created.expirationTime) {
    const when = new Date(Number(created.expirationTime)).toISOString();
    logger.warn(`${formatTableName(name)} will be deleted at ${when}, by its dataset's default expiration.`);
  }
  return created;
}

export function checkWritable(name: TableName, { type = 'TABLE' }: TableResource): void {
  if (type === 'TABLE') return;
  throw new BqStreamError(
    'UNSUPPORTED',
    `${formatTableName(name)} is of type ${type}, and only a TABLE can be written.`,
  );
}

/** The Write API takes a partition's name only for a day of ingestion time (W34). */
export function checkStreamedPartition(name: TableName, { timePartitioning: time }: TableResource): void {
  const { tableId, partitionId } = splitDecorator(name.tableId);
  if (partitionId === undefined || (time && !time.field && (time.type ?? 'DAY') === 'DAY' && partitionId.length === 8))
    return;
  throw new BqStreamError(
    'BAD_OPTIONS',
    `Rows cannot be streamed to the partition ${partitionId} of ${formatTableName({ ...name, tableId })}: BigQuery allows that only for ` +
      'a day of a table that is partitioned daily by ingestion time. Write a batch with datePartition, and without writeAtLeastOnce.',
  );
}

/** Keeps a job within the connections that a project may hold (W44). */
export function checkParallelism(writers: number, location: string): void {
  const most = mostConnections(location);
  if (writers <= most) return;
  throw new BqStreamError(
    'BAD_OPTIONS',
    `sinkParallelism is ${writers}, but a table in ${location} allows at most ${most}.`,
  );
}

/** Fails before the first row if no row with the input's columns could be written. */
export function checkFit(
  table: string,
  input: readonly Column[],
  columns: readonly Column[],
  settings: WriteSettings,
  checksModes = false,
): void {
  const problems = misfits(input, columns, {
    allowsUnknown: settings.allowFieldAddition || settings.ignoreUnknownValues,
    allowsRelaxation: settings.allowFieldRelaxation,
    usesDefaults: settings.useColumnDefaults,
    checksModes,
  });
  if (problems.length === 0) return;
  const more = problems.length > MISFITS_NAMED ? `; and ${problems.length - MISFITS_NAMED} more` : '';
  throw new BqStreamError(
    'SCHEMA_MISMATCH',
    `The input does not fit ${table}: ${problems.slice(0, MISFITS_NAMED).join('; ')}${more}.`,
  );
}
