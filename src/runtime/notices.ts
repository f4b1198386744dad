// What a run says when its result alone would mislead.
import type { Checkpoint } from '../core/checkpoint.js';
import type { TaskContext } from '../core/context.js';
import { BqStreamError, messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { committedTotals, restorePosition } from './protocol/snapshots.js';
import type { JobDefinition } from './job-definition.js';
import { stateNamesOf } from './operators/stored-state.js';
import type { RunResult } from './run-progress.js';

function rows(count: number): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? 'row' : 'rows'}`;
}

export function warnOfUnnamedState({ operators }: JobDefinition, logger: Logger): void {
  const count = stateNamesOf(operators).filter(({ name }) => name === undefined).length;
  if (count < 2) return;
  logger.warn(
    `This job has ${count} statefulMap steps without a name. They are matched to their states by order, so moving one swaps the states. Give each { name, previously: N }, where N is its place among them, from 1.`,
  );
}

/** For a job that an earlier run has finished. */
export async function warnOfChangedInput(
  finished: Checkpoint,
  { source }: JobDefinition,
  context: TaskContext,
): Promise<void> {
  if (source.hasInputChanged === undefined) return;
  let hasChanged: boolean | undefined;
  try {
    hasChanged = await source.hasInputChanged(restorePosition(finished.source), finished.savedAt, context);
  } catch (error) {
    context.signal.throwIfAborted();
    context.logger.debug(`Could not see whether the source has changed: ${messageOf(error)}`);
  }
  if (hasChanged === false) return;
  const when = new Date(finished.savedAt).toISOString().replace(/\.\d+Z$/, 'Z');
  context.logger.warn(
    `This job finished at ${when}, and its source ${hasChanged ? 'has changed' : 'may have changed'} since. Nothing new was read. To replace the target with the source as it is, run with --fresh --save-mode overwrite (fresh: true, and a sink that overwrites). With --fresh alone, a sink that appends gets every row again.`,
  );
}

/** For a batch from a source that cannot replay, which an earlier run left unfinished. */
export function warnOfEarlierBatch({ totals }: Checkpoint, isKept: boolean, logger: Logger): void {
  if (totals.rowsWritten === 0) return;
  logger.warn(
    isKept
      ? `An earlier run staged ${rows(totals.rowsWritten)}, which will be published with this run's. If this run gives them again, start over with fresh: true.`
      : `An earlier run staged ${rows(totals.rowsWritten)} and did not end cleanly. Its source cannot resume, so they are dropped and the batch starts over.`,
  );
}

export function warnOfResult({ source, operators }: JobDefinition, result: RunResult, logger: Logger): void {
  if (result.status !== 'finished') return;
  const { rowsRead, rowsWritten, rowsRejected } = result.totals;
  if (rowsWritten === 0 && rowsRejected > 0) {
    logger.warn(`No row was written: the job read ${rows(rowsRead)} and rejected ${rows(rowsRejected)}.`);
  }
  if (source.replayable === false && stateNamesOf(operators).length > 0) {
    logger.warn(
      "The input has ended, so the next run starts without this run's statefulMap state. To keep the state, stop the job by aborting its signal.",
    );
  }
}

/** Adds what a rerun would repeat to the error for a checkpoint that is gone. */
export function withRowsAtStake(error: BqStreamError, last: Checkpoint | undefined, job: JobDefinition): BqStreamError {
  // A prepared checkpoint is committed right after its save, and the next save is what fails.
  const written = last ? committedTotals({ ...last, phase: 'committed' }, job).rowsWritten : 0;
  const rerun =
    job.source.replayable === false
      ? 'A rerun goes on without the state of this one.'
      : 'A rerun starts from the beginning and writes them again, so remove them from the target first.';
  const stake =
    written === 0 ? 'No row is committed, so the job can be run again.' : `It has committed ${rows(written)}. ${rerun}`;
  return new BqStreamError(error.code, `${error.message} ${stake}`, { cause: error });
}
