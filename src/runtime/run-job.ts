import { CheckpointRemovedError } from '../core/checkpoint-check.js';
import { monotonicMs } from '../core/clock.js';
import { uniqueId } from '../core/context.js';
import { BqStreamError, hasCode, messageOf } from '../core/errors.js';
import type { JobEvent } from '../core/events.js';
import type { Metrics } from '../core/metrics.js';
import type { Source } from '../core/source.js';
import { withinGrace } from '../core/waiting.js';
import { Attempt, type RunState, type RunStatus } from './attempt.js';
import { CheckpointLog } from './protocol/checkpoint-log.js';
import { asSource, type JobDefinition } from './job-definition.js';
import { warnOfResult, warnOfUnnamedState, withRowsAtStake } from './notices.js';
import { runThrough } from './operators/operator-chain.js';
import { ReplayBuffer } from './replay-buffer.js';
import { RestartBudget } from './restart-budget.js';
import type { RunSettings } from './run-options.js';
import { RunProgress, type RunResult } from './run-progress.js';

/** An error that we did not make comes from a user's code or a library, and nothing says that it will last. */
function canHeal(error: unknown): boolean {
  return !(error instanceof BqStreamError) || error.retryable;
}

/** A process that was frozen wakes to timeouts and missing staging. The lost claim is the real cause. */
async function rootCause(error: unknown, { job, log, settings }: RunState): Promise<unknown> {
  if (!log.isClaimed || hasCode(error, 'CLAIM_LOST') || settings.checkpoints === job.source.checkpoints) return error;
  let cause = error;
  const looking = new AbortController();
  const look = log.load(looking.signal).catch((found: unknown) => {
    if (hasCode(found, 'CLAIM_LOST')) cause = found;
  });
  await withinGrace(look, settings.clock);
  looking.abort();
  return cause;
}

async function attemptUntilDone(run: RunState): Promise<RunStatus> {
  const { clock, logger, signal, restartStrategy } = run.settings;
  const budget = new RestartBudget(restartStrategy);
  for (;;) {
    try {
      return await new Attempt(run).execute();
    } catch (error) {
      if (hasCode(error, 'REBALANCED')) {
        logger.info(error.message);
        continue;
      }
      // Rows that cannot be read again are worth the remaining restarts, even after a stop.
      const mayStop = !run.replay?.rowsHeld;
      const hasSourceFailed = run.replay?.failure !== undefined && run.replay.failure.error === error;
      const delayMs =
        canHeal(error) && !hasSourceFailed && !(signal.aborted && mayStop)
          ? budget.delayAfterFailure(monotonicMs(clock))
          : undefined;
      if (delayMs === undefined) throw await rootCause(error, run);
      logger.warn(`Restarting in ${(delayMs / 1000).toFixed(1)} s after a failure: ${messageOf(error)}`);
      run.progress.restarting(error, delayMs);
      await clock.sleep(delayMs, signal.aborted ? undefined : signal).catch(() => undefined);
    }
  }
}

/** Runs a job to its end, a stop, or a failure that no restart is left for. */
export async function runJob(
  definition: JobDefinition,
  settings: RunSettings,
  metrics: Metrics,
  emit: (event: JobEvent) => void,
): Promise<RunResult> {
  const { clock, logger, signal } = settings;
  const replay =
    definition.source.replayable === false
      ? new ReplayBuffer(definition, signal, asSource(definition, { clock, logger, metrics }))
      : undefined;
  const job = replay ? { ...definition, source: replay.source as Source<unknown> } : definition;
  const log = new CheckpointLog(settings.checkpoints);
  const progress = new RunProgress(job, metrics, emit, settings.logger);
  try {
    warnOfUnnamedState(job, logger);
    const forSource = runThrough(job.operators);
    const status = await attemptUntilDone({ job, settings, log, progress, replay, newJobId: uniqueId(), forSource });
    if (replay?.failure) throw replay.failure.error;
    const result = progress.result(status);
    warnOfResult(job, result, logger);
    return result;
  } catch (error) {
    if (error instanceof CheckpointRemovedError) throw withRowsAtStake(error, log.latest, job);
    throw settings.checkpoints.reword?.(error) ?? error;
  } finally {
    await replay?.close();
    if (replay?.rowsHeld) {
      settings.logger.error(
        `The last ${replay.rowsHeld} rows may not have been written, and their source cannot replay them.`,
      );
    }
    await withinGrace(log.release(), settings.clock);
  }
}
