import { uniqueId } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { GoogleError } from '../../google/google-error.js';
import { JobFailedError, type JobResource } from '../../google/rest/job-configuration.js';
import type { JobRequest } from '../../google/rest/jobs.js';
import { formatTableName, type TableName } from '../../schema/table-name.js';
import { columnsOf, type DescribedTable } from '../described-table.js';
import type { SourceSettings } from '../options.js';
import { digestOf } from '../read-plan.js';
import { withMandatoryKey } from './mandatory-keys.js';
import { cachedJob, cacheKeyOf, rememberJob } from './result-cache.js';
import { resultDataset } from './result-dataset.js';
import type { Statement } from './statements.js';

async function resultOf(google: Google, job: JobResource): Promise<DescribedTable | undefined> {
  const name = job.configuration?.query?.destinationTable as TableName | undefined;
  if (name === undefined)
    throw new BqStreamError('BAD_RESPONSE', `Job ${job.jobReference?.jobId} names no result table.`);
  const resource = await google.tables.find(name);
  // With no columns, it is an empty table that was just made where the result had expired.
  const columns = columnsOf(resource?.schema);
  return resource && columns.length > 0 ? { name, label: formatTableName(name), resource, columns } : undefined;
}

/** The table exists, with an expiry, before the job writes to it: a crash at any point leaves nothing for good. */
async function runInto(
  google: Google,
  request: JobRequest,
  table: TableName,
  settings: SourceSettings,
): Promise<JobResource> {
  const lifeMs = Math.ceil(settings.materializationExpirationTimeInMinutes * 60_000);
  const runMs = Math.ceil(settings.bigQueryJobTimeoutInMinutes * 60_000);
  const key = request.configuration.query?.destinationEncryptionConfiguration;
  await google.tables.create(table, {
    expirationTime: String(Math.ceil(google.context.clock.now()) + runMs + lifeMs),
    ...(key && { encryptionConfiguration: key }),
  });
  const query = { ...request.configuration.query, destinationTable: table, writeDisposition: 'WRITE_TRUNCATE' };
  const job = await google.jobs.run({ ...request, configuration: { query } });
  const result = await resultOf(google, job);
  const expirationTime = String(Number(job.statistics?.endTime ?? google.context.clock.now()) + lifeMs);
  if (result === undefined) await google.tables.delete(table);
  else if (result.resource.expirationTime !== expirationTime) await google.tables.patch(table, { expirationTime });
  return job;
}

async function runAnywhere(google: Google, request: JobRequest): Promise<JobResource> {
  try {
    return await google.jobs.run(request);
  } catch (cause) {
    const isRefusal = cause instanceof JobFailedError || cause instanceof GoogleError;
    if (!(isRefusal && cause.reason === 'responseTooLarge')) throw cause;
    throw new BqStreamError(cause.code, `${cause.message} Set materializationDataset.`, {
      cause,
    });
  }
}

/**
 * Runs a statement and gives the table that holds its result. The job's id comes from the id in the
 * checkpoints, so a restart finds the job again, running or done, and is not billed twice (J3).
 */
export async function materialize(
  google: Google,
  statement: Statement,
  settings: SourceSettings,
): Promise<DescribedTable> {
  const dataset = await resultDataset(google, statement.job, settings);
  const { projectId, configuration } = statement.job;
  const digest = digestOf(statement.needsFreshResult ? uniqueId() : [projectId, configuration, dataset]);
  const cacheKey = cacheKeyOf(settings, [digest, statement.job.table?.resource.etag]);
  const cached = await cachedJob(google, cacheKey, settings.cacheExpirationTimeInMinutes * 60_000);
  const reused = cached && (await resultOf(google, cached));
  if (reused) return reused;

  // Results expire, so a job that resumes days later passes over the runs whose result is gone.
  for (let generation = 0, isNew = false; !isNew; generation++) {
    const jobId = `bqstream_${google.context.jobId}_${digest}_${generation}`;
    const request = { ...statement.job, jobId, onStart: () => void (isNew = true) };
    const job = await withMandatoryKey(google, request, settings, (keyed) =>
      dataset ? runInto(google, keyed, { ...dataset, tableId: `_${jobId}` }, settings) : runAnywhere(google, keyed),
    );
    const result = await resultOf(google, job);
    if (result !== undefined) {
      if (settings.cacheExpirationTimeInMinutes > 0) rememberJob(google, cacheKey, job);
      return result;
    }
  }
  throw new BqStreamError(
    'TABLE_NOT_FOUND',
    `Could not ${statement.job.action}: its result was gone at once. Raise materializationExpirationTimeInMinutes.`,
  );
}
