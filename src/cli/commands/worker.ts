import { buildJob } from '../../jobs/build-job.js';
import { runTemporalWorker } from '../../temporal/worker.js';
import type { TemporalFlags } from '../flags/temporal.js';
import type { Invocation } from '../invocation.js';
import { type JobFileFlags, readJobFile } from '../jobs/from-job-file.js';
import { describedWithFlags } from '../jobs/prepare-job.js';
import { temporalSettings } from '../jobs/temporal-settings.js';

interface WorkerFlags extends JobFileFlags, TemporalFlags {
  readonly slots?: number;
}

export async function worker([file = '']: string[], flags: WorkerFlags, invocation: Invocation): Promise<void> {
  const description = await readJobFile(file, flags, invocation);
  const settings = temporalSettings(description, flags, invocation);
  const job = await buildJob(await describedWithFlags(description, invocation));
  await runTemporalWorker(job, { ...settings, slots: flags.slots });
}
