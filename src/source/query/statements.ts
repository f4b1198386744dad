import { BqStreamError } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import type { JobSettings } from '../../google/job-options.js';
import type { JobRequest } from '../../google/rest/jobs.js';
import type { Column } from '../../schema/table-schema.js';
import { NEUTRAL_ALIAS, quoteIdentifier, quoteTable, quoteTimestamp } from '../../sql/quote.js';
import { columnsOf, type DescribedTable } from '../described-table.js';
import type { SourceSettings } from '../options.js';
import { withMandatoryKey } from './mandatory-keys.js';
import type { SourceJob } from './result-dataset.js';

/** A checked `SELECT` whose result is to be read. */
export interface Statement {
  readonly job: SourceJob;
  readonly columns: readonly Column[];
  /** True if no earlier result will do, not even that of the same job before a restart. */
  readonly needsFreshResult?: boolean;
}

/** A line break keeps a comment at the end of the user's condition from swallowing what follows. */
export function whereClause(condition: string | undefined): string {
  return condition ? ` WHERE ${condition}\n` : '';
}

/** A table under an alias that hides no column, as it was at the snapshot time if there is one. */
export function fromClause({ name }: DescribedTable, snapshotMs?: number): string {
  const asOf = snapshotMs === undefined ? '' : ` FOR SYSTEM_TIME AS OF ${quoteTimestamp(new Date(snapshotMs))}`;
  return ` FROM ${quoteTable(name)} AS ${NEUTRAL_ALIAS}${asOf}`;
}

/** A query job that runs where the table is. */
export async function jobOnTable(
  google: Google,
  table: DescribedTable,
  settings: JobSettings,
  action: string,
  query: NonNullable<JobRequest['configuration']['query']>,
): Promise<SourceJob> {
  const projectId = await google.billingProject(table.name);
  return { action, projectId, location: table.resource.location, configuration: { query }, settings, table };
}

/** Checks the user's query by a dry run, which is free, and learns its columns and location. */
export async function queryStatement(google: Google, sql: string, settings: SourceSettings): Promise<Statement> {
  const projectId = await google.billingProject();
  const { queryParameters, dataset } = settings;
  const query = {
    query: sql,
    ...(queryParameters?.length && { parameterMode: 'NAMED', queryParameters }),
    ...(dataset && { defaultDataset: { projectId: (await google.defaultProject()) ?? projectId, datasetId: dataset } }),
  };
  const job = { action: 'run the query', projectId, configuration: { query }, settings };
  const { jobReference, statistics } = await withMandatoryKey(google, job, settings, (keyed) =>
    google.jobs.dryRun(keyed),
  );
  const { statementType = 'SELECT', schema } = statistics?.query ?? {};
  if (statementType !== 'SELECT') {
    throw new BqStreamError(
      'BAD_SQL',
      `A source's query must be one SELECT, and this is ${statementType}. It was not run.`,
    );
  }
  return { job: { ...job, location: jobReference?.location }, columns: columnsOf(schema) };
}

/** Selects no more of a view or a table than is wanted, since its query is billed by what it scans. */
export async function viewStatement(
  google: Google,
  view: DescribedTable,
  wanted: readonly Column[],
  settings: SourceSettings,
): Promise<Statement> {
  const list = settings.columnNames?.length ? wanted.map(({ name }) => quoteIdentifier(name)).join(', ') : '*';
  const limit = settings.limit === undefined ? '' : ` LIMIT ${settings.limit}`;
  const query = `SELECT ${list}${fromClause(view, settings.snapshotTimeInMillis)}${whereClause(settings.rowRestriction)}${limit}`;
  return { job: await jobOnTable(google, view, settings, `read ${view.label}`, { query }), columns: wanted };
}
