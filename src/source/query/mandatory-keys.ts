// An organization can demand a Cloud KMS key for every query (J20). One is sent only where it does: the
// project that pays for a read may have no right to use the key of another project's table.
import type { Resource } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { keyOf } from '../../google/rest/encryption-key.js';
import type { TextRow } from '../../google/rest/jobs.js';
import type { TableName } from '../../schema/table-name.js';
import type { SourceSettings } from '../options.js';
import { resultDataset, type SourceJob } from './result-dataset.js';

type Key = ReturnType<typeof keyOf>;

/** The projects that have refused a job for want of a key. */
const demandingProjects: Resource<Set<string>> = { open: () => new Set() };

function demandsKey(error: unknown): error is BqStreamError {
  return error instanceof BqStreamError && /requires that you specify an encryption key/i.test(error.message);
}

/** A key that cannot be looked up is not known. */
function unlessRefused(error: unknown): undefined {
  if (error instanceof BqStreamError && !error.retryable) return undefined;
  throw error;
}

/** The default key of the dataset for results, or else that of a table which the job reads. */
async function findKey(google: Google, job: SourceJob, settings: SourceSettings): Promise<Key> {
  const dataset = await resultDataset(google, job, settings);
  const found = dataset && (await google.datasets.find(dataset).catch(unlessRefused));
  const near =
    keyOf({ encryptionConfiguration: found?.defaultEncryptionConfiguration ?? {} }) ?? keyOf(job.table?.resource ?? {});
  if (near) return near;
  const tried = await google.jobs.dryRun(job).catch(unlessRefused);
  for (const name of (tried?.statistics?.query?.referencedTables ?? []) as TableName[]) {
    const key = keyOf((await google.tables.find(name).catch(unlessRefused)) ?? {});
    if (key) return key;
  }
  return undefined;
}

/** Does the work with the job as it is, or with a key if its project demands one. */
export async function withMandatoryKey<R>(
  google: Google,
  job: SourceJob,
  settings: SourceSettings,
  work: (job: SourceJob) => Promise<R>,
): Promise<R> {
  const demanding = await google.context.use(demandingProjects);
  const isDemanded = demanding.has(job.projectId);
  const key = isDemanded ? await findKey(google, job, settings) : undefined;
  const query = { ...job.configuration.query, destinationEncryptionConfiguration: key };
  try {
    return await work(key ? { ...job, configuration: { query } } : job);
  } catch (cause) {
    if (!demandsKey(cause)) throw cause;
    demanding.add(job.projectId);
    if (!isDemanded) return withMandatoryKey(google, job, settings, work);
    const way = `Give the project ${job.projectId} a default key (default_kms_key_name), or set materializationDataset to a dataset that has one.`;
    throw new BqStreamError(cause.code, `${cause.message} The tables that it reads show no key to use. ${way}`, {
      cause,
    });
  }
}

/** Runs a query whose result is small and flat, and gives its rows. */
export function rowsOfQuery(google: Google, job: SourceJob, settings: SourceSettings): Promise<TextRow[]> {
  return withMandatoryKey(google, job, settings, (keyed) => google.jobs.query(keyed));
}
