import type { Google } from '../../google/connection.js';
import { hasGrpcStatus } from '../../google/google-error.js';
import { createReadSession, needsMerge, splitReadStream } from '../../google/read/read-sessions.js';
import { StreamReader } from '../../google/read/stream-reader.js';
import { type DescribedTable, indirectKind } from '../described-table.js';
import { everyPartitionCondition } from '../partitions/partition-column.js';
import { listingJob } from '../partitions/partition-listing.js';
import { type AccessCheck, attempt, failed, JOB_SETTINGS } from './access-check.js';

const NAME = 'read session';
/** No stream has so many rows. */
const PAST_THE_END = 2 ** 50;

/** The permission is checked before the offset, so this tries it and takes no row. */
async function readPastTheEnd(google: Google, { label }: DescribedTable, stream: string): Promise<void> {
  const settings = { action: `read ${label}`, timeoutMs: google.settings.grpcTimeoutMs };
  const reader = new StreamReader(google, { stream, offset: PAST_THE_END }, settings);
  try {
    await reader.next();
  } catch (error) {
    if (!hasGrpcStatus(error, 'FAILED_PRECONDITION', 'OUT_OF_RANGE', 'INVALID_ARGUMENT')) throw error;
  } finally {
    reader.close();
  }
}

/** Makes each of the Read API's three calls, since each has a permission of its own. */
export async function checkReading(google: Google, table: DescribedTable): Promise<AccessCheck> {
  const kind = indirectKind(table);
  if (kind) return { name: NAME, ok: undefined, detail: `${kind}s are read through a query (viewsEnabled)` };
  const project = await google.billingProject(table.name);
  try {
    // A session costs nothing until it gives rows.
    const rowRestriction = everyPartitionCondition(table);
    const { streams } = await createReadSession(google, {
      table: table.name,
      format: 'AVRO',
      maxStreamCount: 1,
      rowRestriction,
    });
    const [stream] = streams;
    if (stream === undefined)
      return { name: NAME, ok: true, detail: `opened in project ${project}; with no rows, reading could not be tried` };
    await readPastTheEnd(google, table, stream);
    await splitReadStream(google, stream, 0.5).catch((error: unknown) => {
      // A job reads on when a split fails for any other reason.
      if (hasGrpcStatus(error, 'PERMISSION_DENIED')) throw error;
    });
    return { name: NAME, ok: true, detail: `opened in project ${project}` };
  } catch (error) {
    if (needsMerge(error))
      return {
        name: NAME,
        ok: undefined,
        detail: 'a table with unmerged upserts is read through a query (viewsEnabled)',
      };
    const fix = `Grant roles/bigquery.readSessionUser on project ${project} and read access to the table, and enable the BigQuery Storage API.`;
    return failed(NAME, error, fix);
  }
}

/** A grant on the table alone is enough to read it, but not to list its partitions. */
export function checkFollowing(google: Google, table: DescribedTable): Promise<AccessCheck> {
  const { projectId, datasetId } = table.name;
  const list = async (): Promise<string> => {
    await google.tables.list(table.name);
    await google.jobs.dryRun(await listingJob(google, table, JOB_SETTINGS));
    return 'they can be listed, as --follow does';
  };
  return attempt(
    'partitions',
    list,
    `To follow the table, grant roles/bigquery.metadataViewer on dataset ${projectId}.${datasetId}.`,
  );
}
