import { hasCode } from '../core/errors.js';
import { parseOptions } from '../core/options.js';
import { type Google, GoogleConnection } from '../google/connection.js';
import { hasHttpStatus } from '../google/google-error.js';
import { formatTableName, type TableName, tablePath } from '../schema/table-name.js';
import { type AccessCheck, attempt, failed, JOB_SETTINGS } from './access/access-check.js';
import { checkFollowing, checkReading } from './access/reading-checks.js';
import { type DescribedTable, describeTable, indirectKind } from './described-table.js';
import { tableLookupOptions, type TableLookupOptions } from './table-schema.js';
import { withGoogle } from './with-google.js';

const TABLE_PERMISSIONS = [
  { name: 'read rows', permission: 'bigquery.tables.getData', role: 'roles/bigquery.dataViewer' },
  { name: 'write rows', permission: 'bigquery.tables.updateData', role: 'roles/bigquery.dataEditor' },
  { name: 'change the schema', permission: 'bigquery.tables.update', role: 'roles/bigquery.dataEditor' },
];

/** Views, external tables and snapshots are only read. */
function isWritable({ resource: { type = 'TABLE' } }: DescribedTable): boolean {
  return type === 'TABLE';
}

async function checkMissingTable(google: Google, name: TableName): Promise<AccessCheck> {
  const dataset = await google.datasets.find(name).catch(() => undefined);
  const place = dataset ? `its dataset is in ${dataset.location}` : 'its dataset is missing too, or hidden from you';
  return {
    name: 'table',
    ok: false,
    detail: `${formatTableName(name)} does not exist; ${place}`,
    fix: 'Check the name, whose case matters. `load`, `copy` and enableTableCreation create a missing table.',
  };
}

async function checkTablePermissions(google: Google, table: DescribedTable): Promise<AccessCheck[]> {
  const wanted = isWritable(table) ? TABLE_PERMISSIONS : TABLE_PERMISSIONS.slice(0, 1);
  try {
    const held = await google.tables.testPermissions(
      table.name,
      wanted.map(({ permission }) => permission),
    );
    return wanted.map(({ name, permission, role }) =>
      held.includes(permission)
        ? { name, ok: true, detail: permission }
        : {
            name,
            ok: false,
            detail: `${permission} is missing`,
            fix: `Grant ${role} on ${table.label} or its dataset.`,
          },
    );
  } catch (error) {
    return [failed('table permissions', error)];
  }
}

function checkWriting(google: Google, table: DescribedTable): Promise<AccessCheck> {
  const name = `${tablePath(table.name)}/streams/_default`;
  const findStream = async (): Promise<string> => {
    await google.grpc.unary('GetWriteStream', { name }, { action: `write to ${table.label}`, routing: { name } });
    return 'the Write API knows the table';
  };
  return attempt('write stream', findStream, `Grant roles/bigquery.dataEditor on ${table.label} or its dataset.`);
}

async function checkJobs(google: Google, name: TableName, location: string | undefined): Promise<AccessCheck> {
  const projectId = await google.billingProject(name);
  const configuration = { query: { query: 'SELECT 1' } };
  const dryRun = async (): Promise<string> => {
    await google.jobs.dryRun({ action: 'run a job', projectId, location, configuration, settings: JOB_SETTINGS });
    return `queries, --follow and load jobs can run in project ${projectId}`;
  };
  return attempt('jobs', dryRun, `Grant roles/bigquery.jobUser on project ${projectId}.`);
}

async function runChecks(google: Google, tableText: string): Promise<AccessCheck[]> {
  const credentials = await attempt('credentials', () => google.authenticate());
  if (!credentials.ok) return [credentials];
  const name = await google.resolveTable(tableText);
  let table: DescribedTable;
  try {
    table = await describeTable(google, name);
  } catch (error) {
    if (hasCode(error, 'UNAUTHENTICATED')) return [failed('credentials', error)];
    const fix = `Grant roles/bigquery.dataViewer on ${formatTableName(name)} or its dataset.`;
    const check = hasHttpStatus(error, 404) ? await checkMissingTable(google, name) : failed('table', error, fix);
    return hasHttpStatus(error, 403, 404)
      ? [credentials, check, await checkJobs(google, name, undefined)]
      : [credentials, check];
  }
  const { location, timePartitioning } = table.resource;
  const jobs = await checkJobs(google, name, location);
  return [
    credentials,
    {
      name: 'table',
      ok: true,
      detail: `${table.label} (${indirectKind(table) ?? 'table'}, ${table.columns.length} columns)`,
    },
    { name: 'location', ok: true, detail: location ?? 'unknown' },
    ...(await checkTablePermissions(google, table)),
    await checkReading(google, table),
    ...(isWritable(table) ? [await checkWriting(google, table)] : []),
    jobs,
    ...(isWritable(table) && timePartitioning && jobs.ok ? [await checkFollowing(google, table)] : []),
  ];
}

/** Tries the credentials and each permission that reading and writing a table need. It changes and bills nothing. */
export async function checkAccess(options: TableLookupOptions): Promise<AccessCheck[]> {
  const settings = parseOptions(tableLookupOptions, { httpMaxRetry: 2, ...options }, 'check');
  const connection = new GoogleConnection(settings);
  connection.parseTable(settings.table);
  return withGoogle(connection, (google) => runChecks(google, settings.table), { signal: settings.signal });
}
