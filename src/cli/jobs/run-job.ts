import type { CheckpointStore } from '../../core/checkpoint.js';
import { BqStreamError, hasCode } from '../../core/errors.js';
import { DEFAULT_RESTART_STRATEGY } from '../../jobs/description.js';
import { definitionOf } from '../../runtime/job-definition.js';
import type { Job } from '../../runtime/job.js';
import type { RunOptions } from '../../runtime/run-options.js';
import type { RunResult } from '../../runtime/run-progress.js';
import type { Connection } from '../connection/connect.js';
import { CHECKPOINTS } from '../flags/common.js';
import { optionsFrom } from '../../jobs/spellings/flag.js';
import type { Invocation } from '../invocation.js';
import { counted } from '../output/quantities.js';
import { printJson } from '../output/stdout.js';
import { type Destination, RESUME_WITHOUT_FRESH, summaryLines } from '../output/summary.js';
import { openStore } from '../../jobs/checkpoint-location.js';
import { checkpointLocation } from './checkpoint-dir.js';
import { jobName } from '../../jobs/job-name.js';
import { warnOfPipedRows, warnOfUnfinishedPipes } from './piped-jobs.js';
import { readsStdin } from './stdin-spool.js';
import { watching } from './watch-job.js';

/** What the command knows about a job that the job does not. */
export interface JobLaunch extends Destination {
  /** Begins the name of the job's checkpoints, so it must be the same at each run. */
  readonly name: string;
  /** Equal for two commands exactly if one should resume the other. */
  readonly identity: string;
  /** What the job does, for the log, such as `orders.csv to shop.orders`. */
  readonly title: string;
  readonly checkpointDir?: string | undefined;
  /** How to reach a `gs://` checkpoint directory, if the common flags alone do not say. */
  readonly connection?: Connection | undefined;
  /** They win over the defaults, and flags win over them. */
  readonly options?: RunOptions | undefined;
}

export function runOptionsFor(
  { flags, logger, signal }: Invocation,
  { name, options }: Pick<JobLaunch, 'name' | 'options'>,
): RunOptions {
  return {
    name,
    restartStrategy: DEFAULT_RESTART_STRATEGY,
    ...options,
    ...optionsFrom(flags, CHECKPOINTS),
    logger,
    signal,
  };
}

/** Undefined if the source keeps the checkpoints itself, as a Kafka group does. */
export async function storeFor(
  invocation: Invocation,
  job: Job,
  launch: JobLaunch,
): Promise<CheckpointStore | undefined> {
  const { flags } = invocation;
  if (definitionOf(job).source.checkpoints) {
    if (flags.local) {
      throw new BqStreamError(
        'BAD_OPTIONS',
        "With --local, the real Kafka group's offsets would move past rows that only the emulator has. Remove groupId for the rehearsal.",
      );
    }
    if ((flags.checkpointDir ?? launch.checkpointDir) === undefined) return undefined;
    throw new BqStreamError(
      'BAD_OPTIONS',
      'A job with a Kafka groupId keeps its checkpoints in Kafka. Remove the checkpoint directory.',
    );
  }
  const location = checkpointLocation(flags, launch.checkpointDir);
  return openStore(
    location,
    jobName(launch.name, launch.identity),
    async () => launch.connection ?? invocation.connection(),
  );
}

export async function reportResult(
  invocation: Invocation,
  job: string,
  result: RunResult,
  durationMs: number,
  to: Destination,
): Promise<void> {
  const { flags, logger } = invocation;
  const lines = summaryLines(result, durationMs, to);
  // Whoever finds that nothing was written, or that rows were left out, needs to know even with --quiet.
  const { status, rowsRejected, totals } = result;
  const isNotable =
    status === 'already-finished' || rowsRejected > 0 || (totals.rowsRead > 0 && totals.rowsWritten === 0);
  if (status === 'stopped') invocation.stoppedEarly(lines);
  else if (!flags.quiet || isNotable) logger.log('info', lines);
  if (flags.json) await printJson({ job, ...result, durationMs: Math.round(durationMs) });
}

/** Runs or resumes a job, with progress while it runs and a summary at its end. */
export async function runJob(invocation: Invocation, job: Job, launch: JobLaunch): Promise<RunResult> {
  const { logger, signal } = invocation;
  const name = jobName(launch.name, launch.identity);
  const checkpoints = await storeFor(invocation, job, launch);
  const { source, sink } = definitionOf(job);
  const allOrNothing = sink.commitAt === 'end';
  const isPiped = readsStdin(invocation);
  if (isPiped) await warnOfUnfinishedPipes(checkpointLocation(invocation.flags, launch.checkpointDir), name, logger);
  const startedAt = performance.now();

  const options = runOptionsFor(invocation, launch);
  let hasStarted = false;
  let rowsLeftBehind = 0;
  // Until the job has started, the old checkpoint may stand, and only the same command starts over.
  const startedOver = (): boolean => hasStarted && options.fresh === true;
  const events = job.events$.subscribe((event) => {
    if (event.type === 'started' || event.type === 'checkpoint') rowsLeftBehind = event.totals.rowsWritten;
    if (event.type !== 'started' || hasStarted) return;
    hasStarted = true;
    const how = event.resumed ? `Resuming after ${counted(event.totals.rowsRead, 'row')}` : 'Starting';
    logger.info(`${how}: ${launch.title} (job ${name}).`, { job: name, resumed: event.resumed, totals: event.totals });
  });
  const onStop = (): void =>
    logger.info(
      `Stopping after a last checkpoint. Press Ctrl-C again to quit at once; the job can resume either way${startedOver() ? ', without --fresh' : ''}.`,
    );
  signal.addEventListener('abort', onStop);
  try {
    const settings = { name: launch.name, progress: allOrNothing ? 'rows' : 'commits', limit: source.limit } as const;
    const result = await watching(invocation, job, settings, () => job.run({ ...options, checkpoints }));
    if (result.status !== 'stopped') rowsLeftBehind = 0;
    await reportResult(invocation, name, result, performance.now() - startedAt, {
      ...launch,
      allOrNothing,
      startedOver: startedOver(),
    });
    return result;
  } catch (error) {
    if (startedOver() && !allOrNothing && (job.metrics().rowsWritten ?? 0) > 0 && !hasCode(error, 'CLAIM_LOST')) {
      logger.warn(`This run has committed rows, which --fresh would write again. ${RESUME_WITHOUT_FRESH}`);
    }
    throw error;
  } finally {
    if (isPiped && !allOrNothing && rowsLeftBehind > 0) warnOfPipedRows(rowsLeftBehind, logger);
    signal.removeEventListener('abort', onStop);
    events.unsubscribe();
  }
}
