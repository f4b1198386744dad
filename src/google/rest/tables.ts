import type { BigQuery, Table, TableMetadata } from '@google-cloud/bigquery';
import type { TableField } from '../../core/field.js';
import { formatTableName, type TableName } from '../../schema/table-name.js';
import { unlessHttpStatus } from '../google-error.js';
import type { DatasetName } from './datasets.js';
import type { RestClient } from './rest-client.js';

/** A table as REST gives it (P1). */
export type TableResource = Omit<TableMetadata, 'schema' | 'name' | 'partitioning'> & {
  schema?: { fields?: readonly TableField[] };
};

interface TablePage {
  readonly tables?: { readonly tableReference: TableName }[];
  readonly nextPageToken?: string;
}

// The client puts ids into URLs as they are, and table names may hold spaces and any letter (P10).
function handleOf(client: BigQuery, { datasetId, tableId }: TableName): Table {
  return client.dataset(datasetId).table(encodeURIComponent(tableId));
}

function uriOf({ datasetId, tableId }: TableName): string {
  return `datasets/${datasetId}/tables/${encodeURIComponent(tableId)}`;
}

export class Tables {
  constructor(private readonly rest: RestClient) {}

  /** The service's clock at its last answer, to the second. */
  get answeredAtMs(): number | undefined {
    return this.rest.answeredAtMs;
  }

  /** Throws `TABLE_NOT_FOUND` if there is none. */
  async get(name: TableName): Promise<TableResource> {
    const answer = await this.rest.use(`get table ${formatTableName(name)}`, name.projectId, (client) =>
      handleOf(client, name).getMetadata(),
    );
    return answer[0] as TableResource;
  }

  /** Undefined if the table or its dataset is missing. */
  find(name: TableName): Promise<TableResource | undefined> {
    return unlessHttpStatus(404, this.get(name));
  }

  /** Undefined if it exists already, which may also be by a try whose answer was lost. A missing dataset is `TABLE_NOT_FOUND`. */
  create(name: TableName, table: TableResource): Promise<TableResource | undefined> {
    const { projectId, datasetId, tableId } = name;
    const json = { ...table, tableReference: { projectId, datasetId, tableId } };
    const request = { method: 'POST', uri: `datasets/${datasetId}/tables`, json };
    return unlessHttpStatus(409, this.rest.request(`create table ${formatTableName(name)}`, projectId, request));
  }

  /** Changes the given members. Undefined if `etag` is stale (P12): get the table again and decide anew. */
  patch(name: TableName, changes: TableResource, etag?: string): Promise<TableResource | undefined> {
    const headers: Record<string, string> = etag === undefined ? {} : { 'If-Match': etag };
    const request = { method: 'PATCH', uri: uriOf(name), headers, json: changes };
    return unlessHttpStatus(412, this.rest.request(`update table ${formatTableName(name)}`, name.projectId, request));
  }

  /** Deletes it, if it exists. */
  async delete(name: TableName): Promise<void> {
    const action = `delete table ${formatTableName(name)}`;
    await unlessHttpStatus(
      404,
      this.rest.use(action, name.projectId, (client) => handleOf(client, name).delete()),
    );
  }

  async list({ projectId, datasetId }: DatasetName): Promise<TableName[]> {
    const names: TableName[] = [];
    let pageToken: string | undefined;
    do {
      const request = { uri: `datasets/${datasetId}/tables`, qs: { pageToken, maxResults: 1000 } };
      const page: TablePage = await this.rest.request(
        `list the tables of ${projectId}.${datasetId}`,
        projectId,
        request,
      );
      names.push(...(page.tables ?? []).map((table) => table.tableReference));
      pageToken = page.nextPageToken;
    } while (pageToken);
    return names;
  }

  /** Undefined if the caller may not list them. */
  async hasRowPolicies(name: TableName): Promise<boolean | undefined> {
    const action = `list the row access policies of ${formatTableName(name)}`;
    const request = { uri: `${uriOf(name)}/rowAccessPolicies` };
    const page = await unlessHttpStatus(
      403,
      this.rest.request<{ rowAccessPolicies?: unknown[] }>(action, name.projectId, request),
    );
    return page && Boolean(page.rowAccessPolicies?.length);
  }

  /** Those of the permissions that the caller has on the table. */
  async testPermissions(name: TableName, permissions: readonly string[]): Promise<string[]> {
    const request = { method: 'POST', uri: `${uriOf(name)}:testIamPermissions`, json: { permissions } };
    const action = `test permissions on ${formatTableName(name)}`;
    return (await this.rest.request<{ permissions?: string[] }>(action, name.projectId, request)).permissions ?? [];
  }
}
