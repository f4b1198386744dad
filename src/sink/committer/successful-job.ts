import type { Google } from '../../google/connection.js';
import type { JobResource } from '../../google/rest/job-configuration.js';
import type { JobName } from '../../google/rest/jobs.js';

/** The job that has succeeded under this id, or under one of its retries (J6). */
export async function findSuccess(google: Google, name: JobName): Promise<JobResource | undefined> {
  for (let suffix = 0; ; suffix++) {
    const job = await google.jobs.find(suffix === 0 ? name : { ...name, jobId: `${name.jobId}_retry${suffix}` });
    if (job?.status?.state !== 'DONE') return undefined;
    if (job.status.errorResult === undefined) return job;
  }
}
