import { selfLinkOf, withEtag } from '../rest/route.js';
import type { Job } from './job.js';

/** The emulator does not know its callers by name. */
const CALLER = 'emulator@localhost';

export const CREATION_REASON = { code: 'REQUESTED' };

export function timesOf({ createdMs, endedMs }: Job): object {
  return { creationTime: String(createdMs), startTime: String(createdMs), endTime: endedMs?.toString() };
}

/** The service fills in the defaults of a query, and the temporary table that takes its rows. */
function queryOf({ configuration, result }: Job): object {
  const given = configuration.query as { destinationTable?: object };
  return {
    writeDisposition: given.destinationTable ? 'WRITE_EMPTY' : 'WRITE_TRUNCATE',
    priority: 'INTERACTIVE',
    ...given,
    ...(result?.resultTable && { destinationTable: result.resultTable }),
  };
}

/** A job as `jobs.get` shows it. A failed job is DONE too, with an `errorResult`. */
export function jobResource(job: Job): object {
  const { reference, type, configuration, endedMs, error } = job;
  const errorResult = error && { reason: error.reason, message: error.message };
  const result = endedMs === undefined || error ? undefined : job.result;
  return withEtag({
    kind: 'bigquery#job',
    id: `${reference.projectId}:${reference.location}.${reference.jobId}`,
    selfLink: selfLinkOf(`${reference.projectId}/jobs/${reference.jobId}?location=${reference.location}`),
    user_email: CALLER,
    principal_subject: `user:${CALLER}`,
    jobReference: reference,
    jobCreationReason: CREATION_REASON,
    configuration: {
      ...configuration,
      jobType: type.toUpperCase(),
      ...(type === 'query' && { query: queryOf({ ...job, result }) }),
    },
    status: { state: stateOf(job), errorResult, errors: errorResult && [errorResult] },
    statistics: {
      ...timesOf(job),
      totalBytesProcessed: result?.statistics.totalBytesProcessed,
      [type]: result?.statistics,
    },
  });
}

export function stateOf({ endedMs }: Job): 'RUNNING' | 'DONE' {
  return endedMs === undefined ? 'RUNNING' : 'DONE';
}
