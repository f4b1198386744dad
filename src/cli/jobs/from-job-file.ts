import type { CheckpointStore } from '../../core/checkpoint.js';
import type { JobDescription } from '../../jobs/description.js';
import { loadJobFile } from '../../job-file/load-job-file.js';
import { definitionOf } from '../../runtime/job-definition.js';
import type { Invocation } from '../invocation.js';
import { jobName } from '../../jobs/job-name.js';
import { prepareJob } from './prepare-job.js';
import { storeFor } from './run-job.js';
import { spoolStdin } from './stdin-spool.js';

export interface JobFileFlags {
  readonly input?: string;
  readonly encoding?: string;
}

export async function readJobFile(file: string, flags: JobFileFlags, invocation: Invocation): Promise<JobDescription> {
  const input = flags.input === '-' ? await spoolStdin(invocation) : flags.input;
  return loadJobFile(file, { input, encoding: flags.encoding, environment: process.env, logger: invocation.logger });
}

export async function storeOfJobFile(
  file: string,
  flags: JobFileFlags,
  invocation: Invocation,
): Promise<[job: string, CheckpointStore]> {
  const { job, launch } = await prepareJob(await readJobFile(file, flags, invocation), invocation);
  const store = (await storeFor(invocation, job, launch)) ?? definitionOf(job).source.checkpoints;
  return [jobName(launch.name, launch.identity), store as CheckpointStore];
}
