import type { Google } from '../../google/connection.js';
import type { JobSettings } from '../../google/job-options.js';
import type { TextRow } from '../../google/rest/jobs.js';
import { quotePath } from '../../sql/quote.js';
import type { DescribedTable } from '../described-table.js';
import type { SourceSettings } from '../options.js';
import { rowsOfQuery } from '../query/mandatory-keys.js';
import type { SourceJob } from '../query/result-dataset.js';
import { jobOnTable } from '../query/statements.js';

/** A partition as the table's metadata shows it, which may lag (P8). */
export interface ListedPartition {
  readonly rows: number;
  readonly modifiedMs: number;
}

/** The query that lists a table's partitions. It is billed, and must name the table exactly to stay small. */
export function listingJob(
  google: Google,
  table: DescribedTable,
  settings: JobSettings,
  tableId = table.resource.tableReference?.tableId ?? table.name.tableId,
): Promise<SourceJob> {
  const view = quotePath([table.name.projectId, table.resource.tableReference?.datasetId ?? table.name.datasetId]);
  return jobOnTable(google, table, settings, `list the partitions of ${table.label}`, {
    query: `SELECT partition_id, total_rows, last_modified_time FROM ${view}.INFORMATION_SCHEMA.PARTITIONS WHERE table_name = @name`,
    parameterMode: 'NAMED',
    queryParameters: [{ name: 'name', parameterType: { type: 'STRING' }, parameterValue: { value: tableId } }],
  });
}

/** A case-insensitive dataset finds a table by any spelling, but its views know only the one it was created with. */
async function createdSpelling(google: Google, { name }: DescribedTable): Promise<string> {
  const ids = (await google.tables.list(name)).map(({ tableId }) => tableId);
  if (ids.includes(name.tableId)) return name.tableId;
  return ids.find((id) => id.toLowerCase() === name.tableId.toLowerCase()) ?? name.tableId;
}

/** Lists one table's partitions, again and again. */
export class PartitionLister {
  private spelling: string | undefined;

  constructor(private readonly settings: SourceSettings) {}

  /** The partitions that hold rows, by id. */
  async list(google: Google, table: DescribedTable): Promise<Map<string, ListedPartition>> {
    const job = await listingJob(google, table, this.settings, this.spelling);
    const partitions = partitionsIn(await rowsOfQuery(google, job, this.settings));
    if (partitions.size > 0 || this.spelling !== undefined || !(Number(table.resource.numRows) > 0)) return partitions;
    this.spelling = await createdSpelling(google, table);
    return this.spelling === table.name.tableId ? partitions : this.list(google, table);
  }
}

function partitionsIn(lines: readonly TextRow[]): Map<string, ListedPartition> {
  const partitions = new Map<string, ListedPartition>();
  for (const { partition_id: id, total_rows: rows, last_modified_time: micros } of lines) {
    if (!id || !(Number(rows) > 0)) continue;
    // A partition can have a line for each storage tier (P6).
    const other = partitions.get(id) ?? { rows: 0, modifiedMs: 0 };
    const modifiedMs = Math.max(other.modifiedMs, Math.floor(Number(micros) / 1000) || 0);
    partitions.set(id, { rows: other.rows + Number(rows), modifiedMs });
  }
  return partitions;
}
