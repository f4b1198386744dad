import type { Google } from '../../google/connection.js';
import type { DatasetName } from '../../google/rest/datasets.js';
import type { JobRequest } from '../../google/rest/jobs.js';
import type { DescribedTable } from '../described-table.js';
import type { SourceSettings } from '../options.js';

/** A query of the source. */
export interface SourceJob extends JobRequest {
  /** The table or view that it is about. The user's own query has none. */
  readonly table?: DescribedTable;
}

/** The dataset for results, or undefined to leave them in BigQuery's own temporary tables (J9). */
export async function resultDataset(
  google: Google,
  { table, projectId: billed }: SourceJob,
  { materializationProject, materializationDataset }: SourceSettings,
): Promise<DatasetName | undefined> {
  const datasetId = materializationDataset ?? (materializationProject && table?.name.datasetId);
  if (datasetId === undefined) return undefined;
  const projectId = materializationProject ?? table?.name.projectId ?? (await google.defaultProject()) ?? billed;
  return { projectId, datasetId };
}
