import type { Checkpoint } from '../../core/checkpoint.js';
import type { TaskContext } from '../../core/context.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import type { JobDefinition } from '../../runtime/job-definition.js';
import { CheckpointTimer } from '../../runtime/protocol/checkpoint-timer.js';
import { cleanUp, commit, type CommitScope, dutyOf } from '../../runtime/protocol/commit.js';
import { ownerOf, type Part, PARTS, sinkOf } from '../../runtime/protocol/parts.js';
import type { Committables, InputOf } from '../protocol.js';
import { heldIn, holding } from '../workflow/ledger.js';

type CommitTask = InputOf<'commit'>;

/** @param what - completes "A checkpoint timed out while …" */
function scopeFor(job: JobDefinition, { request }: CommitTask, context: TaskContext, what: string): CommitScope {
  const timer = new CheckpointTimer(request.checkpointTimeoutMs, context.clock, context.signal);
  const { onLostCommit } = request;
  return { job, context, onLostCommit, offTheClock: timer.offTheClock, timed: (call) => timer.limit(() => what, call) };
}

/** The task as one checkpoint. A workflow recovers before it admits, so the sinks may be another job's. */
function owed(job: JobDefinition, task: CommitTask): { checkpoint: Checkpoint; parts: Part[] } {
  const checkpoint = holding(task.checkpoint, task);
  const parts = PARTS.filter((part) => task[part].length > 0 || dutyOf(sinkOf(job, part), part, checkpoint) !== 'none');
  const stranded = parts.find((part) => ownerOf(job, part, checkpoint) === undefined);
  if (stranded === undefined) return { checkpoint, parts };
  const message = `The job has rows that are prepared for ${checkpoint.fingerprint[stranded]}. Run that job once more to commit them, or give this one another name.`;
  throw new BqStreamError('CHECKPOINT_MISMATCH', message);
}

/** Makes prepared rows visible. */
export async function commitRows(
  job: JobDefinition,
  task: CommitTask,
  context: TaskContext,
): Promise<'committed' | 'replay'> {
  const { checkpoint } = owed(job, task);
  const { endOfInput } = checkpoint;
  const outcome = await commit(scopeFor(job, task, context, 'it was committed'), checkpoint, {
    canRewind: !endOfInput,
    // An at-least-once sink shows its rows without a commit. A batch takes a slice in only after its letters.
    sinkHasRows:
      job.sink.commitAt === 'end' ? endOfInput : task.sink.length > 0 || job.sink.guarantee !== 'exactly-once',
  });
  if ('after' in outcome) return 'committed';
  context.logger.warn(`${outcome.lost.message} Reading them again.`);
  return 'replay';
}

/** For a sink that commits at the end: gives the committables that replace these. */
export async function stageRows(job: JobDefinition, task: CommitTask, context: TaskContext): Promise<Committables> {
  // The workflow has let go of the splits that these rows came from.
  const doubt = { canRewind: false, sinkHasRows: true };
  const outcome = await commit(scopeFor(job, task, context, 'it was staged'), owed(job, task).checkpoint, doubt);
  if ('lost' in outcome) throw outcome.lost;
  return heldIn(outcome.after);
}

/** Removes staging, once the workflow has recorded its commit or given it up. */
export async function cleanUpStaging(job: JobDefinition, task: CommitTask, context: TaskContext): Promise<true> {
  try {
    const { checkpoint, parts } = owed(job, task);
    await cleanUp(scopeFor(job, task, context, 'its staged data was removed'), checkpoint, parts);
  } catch (error) {
    context.logger.warn(`Staged data was not removed: ${messageOf(error)}`);
  }
  return true;
}
