import type { SinkContext } from '../core/sink.js';
import type { Google } from '../google/connection.js';
import { formatTableName, type TableName } from '../schema/table-name.js';
import type { Column } from '../schema/table-schema.js';
import { checkPrimaryKey, dataColumns } from './cdc/change-rows.js';
import { Staleness } from './cdc/staleness.js';
import { checkLoadable } from './load/load-format.js';
import type { SinkSettings } from './options.js';
import { writableIn } from './table/generated-columns.js';
import * as provisioning from './table/provisioning.js';
import { tableDefinition } from './table/table-definition.js';
import { withoutDecorator } from './table/table-identity.js';
import { TargetTable } from './table/target-table.js';
import { warnOfTypeChanges } from '../schema/type-changes.js';

/** @param given - the table's name as the user gave it */
export function statedColumnsOf(settings: SinkSettings, given: string): Column[] | undefined {
  const { schema } = settings;
  return provisioning.statedColumns(settings, typeof schema === 'function' ? schema(given) : schema);
}

/** Finds or creates a streaming sink's table, and checks that the job can write to it. */
export async function readyTable(
  google: Google,
  name: TableName,
  stated: Column[] | undefined,
  settings: SinkSettings,
  context: SinkContext,
  { mustBeNew = false } = {},
): Promise<TargetTable> {
  const { cdc, region, sinkParallelism } = settings;
  const bare = withoutDecorator(name);
  const isStreamed = settings.writeMethod === 'direct';
  let resource = await google.tables.find(bare);
  if (resource !== undefined && mustBeNew) throw provisioning.tableExists(bare, "'append'");
  if (resource === undefined && !settings.enableTableCreation)
    throw provisioning.noTable(bare, 'set enableTableCreation');
  if (resource === undefined) {
    const input = stated ?? (await provisioning.sourceColumns(settings, context));
    if (input === undefined) throw provisioning.noSchema(formatTableName(bare));
    const columns = cdc && !stated ? dataColumns(input, cdc) : input;
    await checkLoadable(columns, settings);
    if (region !== undefined) provisioning.checkParallelism(sinkParallelism, region);
    const definition = tableDefinition(columns, settings, cdc);
    if (isStreamed) provisioning.checkStreamedPartition(name, definition);
    resource = await provisioning.createTable(google, bare, definition, region, { mustBeNew });
  }
  provisioning.checkWritable(bare, resource);
  if (isStreamed) provisioning.checkStreamedPartition(name, resource);
  const table = new TargetTable(google, name, resource);
  provisioning.checkParallelism(sinkParallelism, table.location);
  if (cdc) checkPrimaryKey(table.label, resource, cdc);
  if (cdc?.maxStaleness !== undefined) {
    const staleness = new Staleness(google, bare, resource, cdc.maxStaleness, settings);
    if (staleness.isDue) await staleness.set();
    // A query for each of many tables would cost more than the hint is worth.
    else if (typeof settings.table === 'string') await staleness.warnIfUnset();
  }
  // With many tables, the source's columns are those of all of them together.
  const describesTable = stated !== undefined || typeof settings.table === 'string';
  const input = describesTable ? await provisioning.inputColumns(stated, settings, context) : undefined;
  if (input?.columns) {
    const columns = writableIn(resource, cdc ? dataColumns(input.columns, cdc, table.columns) : input.columns);
    if (input.isBinding) provisioning.checkFit(table.label, columns, table.columns, settings, settings.checksModes);
    if (settings.allowFieldAddition) await table.widen(() => columns, { add: true, relax: false });
  }
  warnOfTypeChanges(context.logger, table.label, input?.declared ?? [], table.columns);
  await checkLoadable(table.columns, settings);
  return table;
}
