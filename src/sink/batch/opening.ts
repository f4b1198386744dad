import { BqStreamError } from '../../core/errors.js';
import type { SinkContext } from '../../core/sink.js';
import type { Google } from '../../google/connection.js';
import type { TableResource } from '../../google/rest/tables.js';
import { formatTableName, parseTableName, type TableName } from '../../schema/table-name.js';
import { toTableFields } from '../../schema/table-schema.js';
import { folderFor } from '../load/folder.js';
import { checkLoadable } from '../load/load-format.js';
import type { BatchState, ColumnTags } from '../stored-forms.js';
import { keyOf } from '../../google/rest/encryption-key.js';
import { writableIn } from '../table/generated-columns.js';
import * as provisioning from '../table/provisioning.js';
import { firstChanged } from '../table/schema-fit.js';
import { widenSchema } from '../table/schema-widening.js';
import { tableDefinition } from '../table/table-definition.js';
import { currentTable } from '../table/table-identity.js';
import { columnsOf, TargetTable } from '../table/target-table.js';
import { warnOfTypeChanges } from '../../schema/type-changes.js';
import type { BatchSettings } from './options.js';
import { INGESTION_TIME } from './partition-filter.js';
import { policyTagsIn, withPolicyTags } from './policy-tags.js';
import { planPublishing, type PublishPlan } from './publish-plan.js';
import { createStaging, stagingName, StagingTable } from './staging-table.js';

/** The target as it will be once the batch is published. */
async function intendedTable(
  name: TableName,
  existing: TableResource | undefined,
  settings: BatchSettings,
  context: SinkContext,
): Promise<TableResource> {
  const label = formatTableName(name);
  const stated = provisioning.statedColumns(settings, settings.schema);
  if (existing === undefined) {
    if (settings.createDisposition === 'CREATE_NEVER') throw provisioning.noTable(name, 'leave createDisposition out');
    const input = stated ?? (await provisioning.sourceColumns(settings, context));
    if (input === undefined) throw provisioning.noSchema(label);
    return tableDefinition(input, settings);
  }
  provisioning.checkWritable(name, existing);
  const { columns: given, isBinding, declared = [] } = await provisioning.inputColumns(stated, settings, context);
  const input = given && writableIn(existing, given);
  const columns = columnsOf(existing);
  const checksModes = settings.enableModeCheckForSchemaFields && settings.writeMethod === 'direct';
  if (input && isBinding) provisioning.checkFit(label, input, columns, settings, checksModes);
  warnOfTypeChanges(context.logger, label, declared, columns);
  const fields = widenSchema(toTableFields(columns), input ?? [], { add: settings.allowFieldAddition, relax: false });
  return { ...existing, schema: { fields } };
}

function unprotectedColumns(
  target: TableName,
  { id, folder }: NonNullable<BatchState['write']>,
  tags: readonly ColumnTags[],
): string {
  const columns = tags.map(({ column }) => JSON.stringify(column)).join(', ');
  const files = folder ? `gs://${folder.bucket}/${folder.prefix} and perhaps ` : '';
  return (
    `The policy tags on ${columns} of ${formatTableName(target)} do not cover the rows on their way, which gather in ` +
    `${files}${formatTableName(stagingName(target, id))}. Whoever may read there can read those columns. bigQuerySink's direct method stages nothing.`
  );
}

/** Whoever has one day's rows at hand seldom means to remove the other days. */
function tellOfReplacedPartitions(
  label: string,
  table: TableResource,
  plan: PublishPlan,
  say: (line: string) => void,
): void {
  const { replaces, partitioning, partitionId } = plan;
  if (replaces !== 'all' || partitioning === undefined || partitionId !== undefined) return;
  // The count lags, and leaves out the streaming buffer.
  const count = Number(table.numPartitions ?? 0);
  if (count === 0 && !table.streamingBuffer && Number(table.numRows ?? 0) === 0) return;
  const which = count > 1 ? `all ${count.toLocaleString('en-US')} partitions` : 'every partition';
  const way =
    partitioning.column === INGESTION_TIME
      ? 'To replace one alone, name it with datePartition (--date-partition).'
      : "To replace only those that do, set partitionOverwriteMode to 'dynamic' (--partition-overwrite-mode dynamic).";
  say(`This overwrite removes ${which} of ${label}, also those that get no new row. ${way}`);
}

/** Decides the save mode, once for the job, and makes the staging table. The target is not touched. */
export async function beginBatch(google: Google, settings: BatchSettings, context: SinkContext): Promise<BatchState> {
  const name = await google.resolveTable(settings.table);
  const table = formatTableName(name);
  const existing = await google.tables.find(name);
  const state: BatchState = { v: 1, table, ...(existing && { createdAt: Number(existing.creationTime) }) };
  if (existing && settings.saveMode === 'ignore') {
    context.logger.info(`The table ${table} exists and saveMode is 'ignore', so nothing is written.`);
    return state;
  }
  if (existing && settings.saveMode === 'error-if-exists') throw provisioning.tableExists(name);
  const intended = await intendedTable(name, existing, settings, context);
  const plan = planPublishing(table, intended, settings);
  const columns = columnsOf(intended);
  await checkLoadable(columns, settings);
  const level = settings.meansStatic ? 'info' : 'warn';
  if (existing) tellOfReplacedPartitions(table, existing, plan, (line) => context.logger[level](line));
  const knownLocation = existing?.location ?? settings.region;
  if (knownLocation !== undefined) provisioning.checkParallelism(settings.sinkParallelism, knownLocation);

  const staging = {
    // The publishing query reads these columns. Through a tag it would be refused, or be given masked values to publish.
    schema: { fields: toTableFields(withPolicyTags(columns, [])) },
    encryptionConfiguration: keyOf(intended),
    description: `Rows on their way to ${table}. The bqstream job that writes them removes this table when it ends.`,
  };
  await provisioning.ensureDataset(google, name, settings.region);
  const { id, location } = await createStaging(google, name, staging);
  const jobs = { projectId: await google.billingProject(name), location };
  const write = { id, jobs, ...(settings.writeMethod === 'indirect' && { folder: folderFor(settings, id) }) };
  const policyTags = policyTagsIn(columns);
  if (policyTags.length > 0) context.logger.warn(unprotectedColumns(name, write, policyTags));
  return { ...state, write: { ...write, ...(!existing && policyTags.length > 0 && { policyTags }) } };
}

/** Brings the staging table up to date, since a job that failed on a row is resumed after a change to the table or the options. */
export async function resumeBatch(
  google: Google,
  state: BatchState,
  settings: BatchSettings,
  context: SinkContext,
): Promise<void> {
  if (state.write === undefined) return;
  const name = parseTableName(state.table);
  const staging = new StagingTable(google, name, state.write, settings);
  await staging.keepAlive();
  const existing = state.createdAt === undefined ? undefined : await currentTable(google, name, state.createdAt);
  const intended = await intendedTable(name, existing, settings, context);
  planPublishing(state.table, intended, settings);
  const columns = columnsOf(intended);
  const staged = new TargetTable(google, staging.name, await staging.get());
  const changed = firstChanged(writableIn(existing, staged.columns), columns, settings.allowFieldAddition);
  if (changed !== undefined) {
    throw new BqStreamError(
      'CHECKPOINT_MISMATCH',
      `The column ${JSON.stringify(changed)} of ${state.table} is not what it was when this job began. The table was not changed. ` +
        'Start over with --fresh (fresh: true in a program).',
    );
  }
  await checkLoadable(columns, settings);
  await staged.widen(() => columns, { add: true, relax: true });
}

/** The target as the writers need to know it. One that is yet to be made has its layout and its dataset's defaults. */
export async function finalTableOf(
  google: Google,
  name: TableName,
  staging: TargetTable,
  settings: BatchSettings,
): Promise<TargetTable> {
  const { datePartition } = settings;
  const destination = datePartition === undefined ? name : { ...name, tableId: `${name.tableId}$${datePartition}` };
  const existing = await google.tables.find(name);
  if (existing) return new TargetTable(google, destination, existing);
  const { timePartitioning: time, schema } = tableDefinition(staging.columns, settings);
  const expirationMs = time && (time.expirationMs ?? (await google.datasets.find(name))?.defaultPartitionExpirationMs);
  return new TargetTable(google, destination, { schema, timePartitioning: time && { ...time, expirationMs } });
}
