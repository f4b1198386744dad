import { z } from 'zod';
import { invalid, unsupported } from '../api-error.js';
import type { Backend } from '../backend.js';
import type { EmulatorPermission } from '../control/access.js';
import { JobCatalog } from '../jobs/job-catalog.js';
import { columnsOfFields, nameOf, type Table } from '../storage/catalog.js';
import { checkTableKey } from '../storage/encryption-keys.js';
import { checkDecorator } from '../storage/partitions.js';
import { checkMaySetTags } from '../storage/policy-tags.js';
import type { TableReference, TableSettings } from '../storage/resources.js';
import { withoutDecorator } from '../storage/stored-table.js';
import { alterTable, patchedSettings } from '../storage/table-operations.js';
import { checkTableSettings, parseBody } from '../storage/table-settings.js';
import { checkEtag, NO_CONTENT, pageOf, type RestRequest, type Route, withEtag } from './route.js';
import { insertRowPolicy, listRowPolicies } from './row-access-policies.js';
import { tableResource, tableSummary } from './table-resource.js';

const tableInsert = z.object({
  tableReference: z.object({ projectId: z.string().optional(), datasetId: z.string().optional(), tableId: z.string() }),
});

/** The table that the path names, and the partition if it has a decorator. */
export function tableOf(
  { backend, parts }: RestRequest,
  permission: EmulatorPermission,
): { table: Table; partitionId: string | undefined } {
  const [projectId = '', datasetId = '', tableId = ''] = parts;
  const { reference, partitionId } = withoutDecorator({ projectId, datasetId, tableId });
  backend.access.require(permission, nameOf(reference));
  const table = backend.catalog.table(reference);
  if (partitionId !== undefined) checkDecorator(table.settings, partitionId);
  return { table, partitionId };
}

/** Has the SQL in a table's settings checked, and gives a view the columns of its query. */
export async function withSqlChecked(
  backend: Backend,
  reference: TableReference,
  settings: TableSettings,
  before?: TableSettings,
): Promise<TableSettings> {
  const nowMs = backend.clock.peek();
  for (const column of columnsOfFields(settings.schema?.fields ?? [])) {
    if (column.defaultValueExpression) await (await backend.sql()).defaultValues(column, 0, nowMs);
  }
  const sql = (settings.view ?? settings.materializedView)?.query;
  if (sql === undefined || sql === (before?.view ?? before?.materializedView)?.query) return settings;
  if (settings.view && settings.view.useLegacySql !== false)
    throw unsupported('legacy SQL; set view.useLegacySql to false');
  const { location } = backend.catalog.dataset(reference);
  const request = { sql, projectId: reference.projectId, location, parameters: [], nowMs, dryRun: true };
  const { result } = await (await backend.sql()).run(request, new JobCatalog(backend, location));
  if (result === undefined) throw invalid('Only a SELECT statement can define a view');
  return checkTableSettings({ ...settings, schema: { fields: result.fields } });
}

/** REST accepts `maxStaleness` and leaves it as it was (W52). */
function withStalenessOf(
  table: Table | undefined,
  { maxStaleness: _given, ...settings }: TableSettings,
): TableSettings {
  const maxStaleness = table?.settings.maxStaleness;
  return maxStaleness === undefined ? settings : { ...settings, maxStaleness };
}

async function insert({ backend, parts: [projectId = '', datasetId = ''], body }: RestRequest): Promise<object> {
  const reference = { projectId, datasetId, ...parseBody(tableInsert, body).tableReference };
  if (reference.projectId !== projectId || reference.datasetId !== datasetId)
    throw invalid('tableReference differs from the dataset in the path');
  backend.access.require('bigquery.tables.create', nameOf(reference));
  const settings = withStalenessOf(undefined, checkTableSettings(body));
  if (!settings.view) checkTableKey(backend, reference, settings.encryptionConfiguration);
  return tableResource(
    backend,
    backend.catalog.createTable(reference, await withSqlChecked(backend, reference, settings)),
  );
}

function get(request: RestRequest): object {
  const {
    backend,
    parts: [projectId = '', datasetId = '', tableId = ''],
  } = request;
  const resource = tableResource(backend, tableOf(request, 'bigquery.tables.get').table);
  if (backend.answers.tableSpelling === 'as-created') return resource;
  return { ...resource, tableReference: withoutDecorator({ projectId, datasetId, tableId }).reference };
}

function list({ backend, parts: [projectId = '', datasetId = ''], query }: RestRequest): object {
  backend.access.require('bigquery.tables.list', nameOf({ projectId, datasetId }));
  const tables = backend.catalog.tables({ projectId, datasetId });
  const { page, nextPageToken } = pageOf(tables, query, ({ reference }) => reference.tableId, 50);
  return withEtag({
    kind: 'bigquery#tableList',
    nextPageToken,
    totalItems: tables.length,
    ...(page.length > 0 && { tables: page.map(tableSummary) }),
  });
}

async function change(request: RestRequest, settingsFor: (table: Table) => TableSettings): Promise<object> {
  const { backend } = request;
  for (;;) {
    const { table } = tableOf(request, 'bigquery.tables.update');
    checkEtag(request, table);
    checkMaySetTags(backend, request.body.schema, nameOf(table.reference));
    const wanted = withStalenessOf(table, settingsFor(table));
    const settings = await withSqlChecked(backend, table.reference, wanted, table.settings);
    // Another update may have come while the SQL was checked.
    if (backend.catalog.findTable(table.reference) === table)
      return tableResource(backend, alterTable(backend, table, settings, 'rest'));
  }
}

function remove(request: RestRequest): object {
  const { table, partitionId } = tableOf(request, 'bigquery.tables.delete');
  const { catalog, data } = request.backend;
  if (partitionId === undefined) catalog.dropTable(table);
  else data.change(table, { remove: data.inPartitions(table, data.stored(table), (id) => id === partitionId) });
  return NO_CONTENT;
}

function testPermissions({
  backend,
  parts: [projectId = '', datasetId = '', tableId = ''],
  body,
}: RestRequest): object {
  const { reference } = backend.catalog.table({ projectId, datasetId, tableId });
  const asked = parseBody(z.object({ permissions: z.array(z.string()).default([]) }), body).permissions;
  const foreign = asked.find((permission) => !permission.startsWith('bigquery.tables.'));
  if (foreign !== undefined) throw invalid(`Permission ${foreign} is not valid for this resource.`);
  const permissions = asked.filter((permission) => backend.access.allows(permission, nameOf(reference)));
  return permissions.length > 0 ? { permissions } : {};
}

const TABLE = '/projects/*/datasets/*/tables/*';

export const TABLE_ROUTES: Route[] = [
  ['POST', '/projects/*/datasets/*/tables', 'tables.insert', insert],
  ['GET', '/projects/*/datasets/*/tables', 'tables.list', list],
  ['GET', TABLE, 'tables.get', get],
  ['PATCH', TABLE, 'tables.patch', (request) => change(request, (table) => patchedSettings(table, request.body))],
  ['PUT', TABLE, 'tables.update', (request) => change(request, () => checkTableSettings(request.body))],
  [
    'POST',
    `${TABLE}/rowAccessPolicies`,
    'rowAccessPolicies.insert',
    (request) => insertRowPolicy(request, tableOf(request, 'bigquery.rowAccessPolicies.create').table),
  ],
  [
    'GET',
    `${TABLE}/rowAccessPolicies`,
    'rowAccessPolicies.list',
    (request) => listRowPolicies(request, tableOf(request, 'bigquery.rowAccessPolicies.list').table),
  ],
  ['DELETE', TABLE, 'tables.delete', remove],
  ['POST', `${TABLE}:testIamPermissions`, 'tables.testIamPermissions', testPermissions],
];
