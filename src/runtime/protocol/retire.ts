import type { Checkpoint } from '../../core/checkpoint.js';
import { BqStreamError, hasCode } from '../../core/errors.js';
import { fromStored } from '../../core/stored-json.js';
import { asSink } from '../job-definition.js';
import { cleanUp, type CommitScope } from './commit.js';
import type { Committer } from './committer.js';
import { ownerOf, PARTS, sinkOf } from './parts.js';
import { firstCheckpoint } from './snapshots.js';

async function targetSurvives({ job, context }: CommitScope, checkpoint: Checkpoint): Promise<boolean> {
  try {
    const { state } = checkpoint.sink;
    const sink = ownerOf(job, 'sink', checkpoint);
    if (state !== undefined) await sink?.verify?.(fromStored(state), asSink(sink, context));
    return true;
  } catch (error) {
    if (!hasCode(error, 'TABLE_REPLACED', 'TABLE_NOT_FOUND')) throw error;
    context.logger.warn('The last checkpoint prepared rows for a table that is gone, so they are dropped with it.');
    return false;
  }
}

/** A batch that cannot commit has changed nothing, and starting over is the way out of it. */
async function completeUnlessHopeless(committer: Committer, last: Checkpoint): Promise<Checkpoint> {
  const { job, context } = committer.scope;
  try {
    const { checkpoint } = await committer.complete(last);
    // Its run ended in a failure, so the user has reason to think that it wrote nothing.
    if (checkpoint.endOfInput && checkpoint.totals.rowsWritten > 0 && ownerOf(job, 'sink', last)?.commitAt === 'end') {
      context.logger.warn(
        `The last run's batch was ready to commit, and its rows (${checkpoint.totals.rowsWritten.toLocaleString('en-US')}) are now in the target. This run starts over, so a sink that appends gets them a second time.`,
      );
    }
    return checkpoint;
  } catch (error) {
    const isLasting = error instanceof BqStreamError && !error.retryable && error.code !== 'CLAIM_LOST';
    if (!isLasting || ownerOf(job, 'sink', last)?.commitAt !== 'end') throw error;
    context.logger.warn(`The last run's batch is given up, since it cannot be completed: ${error.message}`);
    return last;
  }
}

/** Before a fresh start: completes a pending commit, and removes what was staged for an end that will not come. */
export async function retire(committer: Committer, last: Checkpoint): Promise<void> {
  const { scope, log } = committer;
  const { job, context } = scope;
  const isOwed = last.phase === 'prepared' && (await targetSurvives(scope, last));
  const checkpoint = isOwed ? await completeUnlessHopeless(committer, last) : last;
  const staged = PARTS.filter((part) => checkpoint[part].committables.length > 0);
  const discarding = PARTS.map((part) => sinkOf(job, part)).filter((sink) => sink?.discardStaged !== undefined);
  if (staged.length + discarding.length === 0) return;
  // The staging may go only when no checkpoint leads to it any more.
  await log.save(firstCheckpoint(job, last.jobId, context.clock.now()), context.signal);
  await cleanUp(scope, checkpoint, staged);
  for (const sink of discarding) await sink?.discardStaged?.(asSink(sink, context));
}
