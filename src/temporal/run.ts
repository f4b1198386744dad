import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { memoryCheckpoints } from '../checkpoints/memory/memory-checkpoints.js';
import { monotonicMs, systemClock } from '../core/clock.js';
import { BqStreamError } from '../core/errors.js';
import type { RowCounts } from '../core/events.js';
import { defaultLogger } from '../core/logger.js';
import { parseOptions } from '../core/options.js';
import { fingerprintOf } from '../runtime/protocol/snapshots.js';
import { definitionOf, type JobDefinition } from '../runtime/job-definition.js';
import type { Job } from '../runtime/job.js';
import { runSettings } from '../runtime/run-options.js';
import type { RunResult } from '../runtime/run-progress.js';
import { checkDistributable } from './distribution-check.js';
import { temporalOptions, type TemporalRunOptions, temporalRunOptions } from './options.js';
import type { JobStatus, RunRequest } from './protocol.js';
import { connectToWorkflow, type WorkflowLink } from './workflow-link.js';
import { ZERO_ROWS } from './workflow/ledger.js';

const POLL_MS = 500;
const DEFAULT_PARALLELISM = 8;
const WORKER_HINT_AFTER_MS = 10_000;

const allOptions = temporalOptions.extend(temporalRunOptions.shape);
type Settings = z.output<typeof allOptions>;

function requestFor(job: JobDefinition, settings: Settings): Omit<RunRequest, 'run'> {
  const { fresh, checkpointIntervalMs, checkpointTimeoutMs, heartbeatTimeoutMs, maxHistoryEvents, onLostCommit } =
    settings;
  // The same rules as for a run on one machine.
  const strategy = runSettings(job, {
    checkpoints: memoryCheckpoints(),
    restartStrategy: settings.restartStrategy,
  }).restartStrategy;
  const writers = job.sink.parallelism ?? 1;
  return {
    ...{ fresh, checkpointIntervalMs, checkpointTimeoutMs, heartbeatTimeoutMs, maxHistoryEvents, onLostCommit },
    allowAllRejected: settings.allowAllRejected,
    fingerprint: fingerprintOf(job),
    parallelism: settings.parallelism ?? (writers > 1 ? writers : DEFAULT_PARALLELISM),
    // JSON has no Infinity.
    restartStrategy:
      'maxAttempts' in strategy
        ? { ...strategy, maxAttempts: Math.min(strategy.maxAttempts, Number.MAX_SAFE_INTEGER) }
        : strategy,
  };
}

function checkSameJob({ fingerprint }: JobStatus, request: Omit<RunRequest, 'run'>, name: string): void {
  if (isDeepStrictEqual(fingerprint, request.fingerprint)) return;
  const other = `${fingerprint?.source} to ${fingerprint?.sink}`;
  throw new BqStreamError(
    'CHECKPOINT_MISMATCH',
    `Another job is running as ${name}: ${other}. Give this one another name.`,
  );
}

/** Starts the next run, or joins the one that is under way. Gives its number. */
async function startOrJoin(
  link: WorkflowLink,
  request: Omit<RunRequest, 'run'>,
  { name, logger = defaultLogger }: Settings,
): Promise<number> {
  const status = await link.status();
  if (status === 'closed' && !request.fresh) {
    throw new BqStreamError(
      'CHECKPOINT_DAMAGED',
      `The workflow ${name} was terminated, so nothing says which rows it has written. Empty the target, and start over with --fresh (fresh: true).`,
    );
  }
  if (typeof status === 'object' && status.outcome === undefined) {
    checkSameJob(status, request, name);
    if (request.fresh)
      throw new BqStreamError('BAD_OPTIONS', `The job ${name} is running. Stop it before you start over.`);
    logger.warn(`The job ${name} is running already, and keeps the options that it was started with. Following it.`);
    return status.run;
  }
  const run = typeof status === 'object' ? status.run + 1 : 1;
  await link.send({ start: { ...request, run } });
  return run;
}

async function follow(
  link: WorkflowLink,
  run: number,
  request: Omit<RunRequest, 'run'>,
  settings: Settings,
): Promise<RunResult> {
  const { name, signal, onProgress, logger = defaultLogger } = settings;
  let hintAt = monotonicMs(systemClock) + WORKER_HINT_AFTER_MS;
  let seen: JobStatus | undefined;
  let stopped: number | undefined;
  for (;;) {
    const status = await link.status();
    if (status === 'closed')
      throw new BqStreamError(
        'CLAIM_LOST',
        `The workflow ${name} was terminated. Stop a job by its signal, or by cancelling it.`,
      );
    const current = typeof status === 'object' && status.run >= run ? status : undefined;
    if (current) {
      checkSameJob(current, request, name);
      const { totals, lastRestart, outcome } = current;
      if (!isDeepStrictEqual(totals, seen?.totals)) onProgress?.(totals);
      if (lastRestart && lastRestart.number !== seen?.lastRestart?.number)
        logger.warn(`Restarting after a failure: ${lastRestart.message}`);
      if (outcome && 'result' in outcome) return outcome.result;
      if (outcome)
        throw new BqStreamError(outcome.failure.code, outcome.failure.message, {
          retryable: outcome.failure.retryable,
        });
      seen = current;
    } else if (stopped !== undefined) {
      // No worker had taken the run up when the stop was recorded, so it will write nothing.
      const totals = typeof status === 'object' ? status.totals : ZERO_ROWS;
      return { status: 'stopped', ...ZERO_ROWS, checkpoints: 0, restarts: 0, totals };
    } else if (monotonicMs(systemClock) >= hintAt) {
      logger.warn(
        `No worker has taken up the job ${name} yet. Start one with the same name (bqstream worker, or runTemporalWorker).`,
      );
      hintAt = Infinity;
    }
    if (signal?.aborted && stopped !== (current?.run ?? run))
      await link.send({ stop: (stopped = current?.run ?? run) });
    await systemClock.sleep(POLL_MS);
  }
}

/** A sink that commits at the end writes all its rows in the run that finishes. */
function allOrNothing(result: RunResult): RunResult {
  if (result.status === 'stopped') return { ...result, rowsWritten: 0, totals: { ...result.totals, rowsWritten: 0 } };
  return result.status === 'finished' ? { ...result, rowsWritten: result.totals.rowsWritten } : result;
}

/**
 * Runs a job on the workers that {@link runTemporalWorker} started under the same name, and waits for
 * it. A second call resumes the job, follows it if it is running, or finds it already finished.
 *
 * @example
 * ```ts
 * const { rowsWritten } = await runOnTemporal(job, {
 *   name: 'copy-orders',
 *   address: 'temporal:7233',
 *   parallelism: 32,
 *   restartStrategy: { type: 'exponential-delay' },
 * });
 * ```
 */
export async function runOnTemporal(job: Job, options: TemporalRunOptions): Promise<RunResult> {
  const settings = parseOptions(allOptions, options, 'runOnTemporal');
  const definition = definitionOf(job);
  checkDistributable(definition);
  const request = requestFor(definition, settings);
  const link = await connectToWorkflow(settings);
  try {
    const run = await startOrJoin(link, request, settings);
    if (definition.sink.commitAt === 'checkpoint') return await follow(link, run, request, settings);
    const onProgress = (totals: RowCounts): void => settings.onProgress?.({ ...totals, rowsWritten: 0 });
    return allOrNothing(await follow(link, run, request, { ...settings, onProgress }));
  } finally {
    await link.close();
  }
}
