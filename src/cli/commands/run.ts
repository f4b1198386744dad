import { resolve } from 'node:path';
import { stringify } from 'yaml';
import { statInput } from '../../connectors/file/source/file-identity.js';
import type { RowCounts } from '../../core/events.js';
import { buildJob } from '../../jobs/build-job.js';
import { DEFAULT_RESTART_STRATEGY, type JobDescription } from '../../jobs/description.js';
import { filesRead } from '../../jobs/registry.js';
import { planOf } from '../../job-file/plan.js';
import { definitionOf } from '../../runtime/job-definition.js';
import { connectionFromFlags } from '../connection/connect.js';
import { CHECKPOINTS } from '../flags/common.js';
import { optionsFrom } from '../../jobs/spellings/flag.js';
import type { TemporalFlags } from '../flags/temporal.js';
import type { Invocation } from '../invocation.js';
import { describeLocation } from '../../jobs/checkpoint-location.js';
import { checkpointLocation } from '../jobs/checkpoint-dir.js';
import { usageError } from '../jobs/ends-from-flags.js';
import { type JobFileFlags, readJobFile } from '../jobs/from-job-file.js';
import { describedWithFlags, prepareJob } from '../jobs/prepare-job.js';
import { reportResult, runJob } from '../jobs/run-job.js';
import { temporalSettings } from '../jobs/temporal-settings.js';
import { counted } from '../output/quantities.js';
import { printJson, printLines } from '../output/stdout.js';

interface RunFlags extends JobFileFlags, TemporalFlags {
  readonly dryRun?: boolean;
  readonly temporal?: boolean;
  readonly parallelism?: number;
}

/** Calls no service, and so needs no credentials. */
async function printPlan(given: JobDescription, { temporal }: RunFlags, { flags, logger }: Invocation): Promise<void> {
  const offline = { flags, connection: () => Promise.resolve(connectionFromFlags(flags)) };
  const description = await describedWithFlags(given, offline);
  const { source, sink } = definitionOf(await buildJob(description));
  for (const name of filesRead(description.source)) await statInput({ name, path: resolve(name) });

  const keeper = temporal ? 'Temporal' : source.checkpoints && 'the Kafka group';
  const behaviour = {
    guarantee: sink.guarantee ?? 'at-least-once',
    commits: sink.commitAt === 'end' ? 'once, at the end of the input' : 'at each checkpoint',
    input: source.boundedness ?? 'bounded',
    checkpoints: keeper ?? describeLocation(checkpointLocation(flags, description.checkpointDir)),
  };
  const { fresh: _fresh, ...runFlags } = optionsFrom(flags, CHECKPOINTS);
  const job = { ...planOf(description), ...runFlags };
  const comments = Object.entries(behaviour).map(([name, value]) => `# ${name}: ${value}`);
  await (flags.json
    ? printJson({ ...behaviour, job })
    : printLines([...comments, ...stringify(job).trimEnd().split('\n')]));
  logger.info('The job file is valid. No service was called; `bqstream check TABLE` tries the access to a table.');
}

async function runOnWorkers(description: JobDescription, flags: RunFlags, invocation: Invocation): Promise<void> {
  const settings = temporalSettings(description, flags, invocation);
  const { runOnTemporal } = await import('../../temporal/run.js');
  const job = await buildJob(await describedWithFlags(description, invocation));
  const { logger } = invocation;
  const startedAt = performance.now();
  const onProgress = (totals: RowCounts): void => {
    const text = `Committed ${counted(totals.rowsWritten, 'row')} so far.`;
    if (logger.showsStatus) logger.status(text);
    else logger.debug(text, { ...totals });
  };
  // Every source that can be distributed can also replay.
  const { allowUnreplayable: _allowUnreplayable, ...run } = description.run;
  const options = {
    restartStrategy: DEFAULT_RESTART_STRATEGY,
    ...run,
    ...optionsFrom(invocation.flags, CHECKPOINTS),
    parallelism: flags.parallelism,
  };
  const result = await runOnTemporal(job, { ...options, ...settings, onProgress });
  logger.status('');
  await reportResult(invocation, description.name, result, performance.now() - startedAt, {
    startedOver: invocation.flags.fresh,
  });
}

export async function run([file = '']: string[], flags: RunFlags, invocation: Invocation): Promise<void> {
  const { temporal, temporalAddress, temporalNamespace, temporalTls, parallelism } = flags;
  const certificate = flags.temporalTlsCa ?? flags.temporalTlsCert ?? flags.temporalTlsKey;
  if (!temporal && (temporalAddress ?? temporalNamespace ?? temporalTls ?? certificate ?? parallelism) !== undefined) {
    throw usageError('--parallelism and the --temporal-… flags need --temporal.');
  }
  const description = await readJobFile(file, flags, invocation);
  if (flags.dryRun) return printPlan(description, flags, invocation);
  if (temporal) return runOnWorkers(description, flags, invocation);
  const { job, launch } = await prepareJob(description, invocation);
  await runJob(invocation, job, launch);
}
