import type { TaskContext } from '../../core/context.js';
import { BqStreamError, hasCode, LostCommitError, messageOf } from '../../core/errors.js';
import type { CommitContext, Sink } from '../../core/sink.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import { deadLetterContext } from '../../runtime/bad-rows/dead-letter-box.js';
import { CheckpointTimer } from '../../runtime/protocol/checkpoint-timer.js';
import { afterLostCommit } from '../../runtime/protocol/lost-commit.js';
import { deadLetterSinkOf, type JobDefinition } from '../../runtime/job-definition.js';
import type { Committables, InputOf } from '../protocol.js';

interface Step {
  readonly part: 'sink' | 'deadLetters';
  readonly sink: Sink<never>;
  readonly committables: unknown[];
  readonly context: CommitContext;
}

/** The dead letters come last, so that replaying the rows of a lost commit repeats no letter. */
function stepsOf(job: JobDefinition, task: InputOf<'commit'>, context: TaskContext, timer: CheckpointTimer): Step[] {
  const { checkpoint } = task;
  return (['sink', 'deadLetters'] as const).flatMap((part) => {
    const sink = part === 'sink' ? job.sink : deadLetterSinkOf(job);
    const committables = task[part].map(fromStored);
    // An overwrite with no rows must still empty the table.
    if (committables.length === 0 && !(checkpoint.endOfInput && sink?.commitAt === 'end')) return [];
    if (sink === undefined || sink.fingerprint !== checkpoint.fingerprint[part]) {
      const message = `The job has rows that are prepared for ${checkpoint.fingerprint[part]}. Run that job once more to commit them, or give this one another name.`;
      throw new BqStreamError('CHECKPOINT_MISMATCH', message);
    }
    const base = part === 'sink' ? context : deadLetterContext(context);
    const { offTheClock } = timer;
    const state = fromStored(checkpoint[part].state);
    return [{ part, sink, committables, context: { ...base, state, checkpointId: checkpoint.id, offTheClock } }];
  });
}

/** Makes prepared rows visible. Any number of tries may run, also at once. */
export async function commitRows(
  job: JobDefinition,
  task: InputOf<'commit'>,
  context: TaskContext,
): Promise<'committed' | 'replay'> {
  const timer = new CheckpointTimer(task.request.checkpointTimeoutMs, context.clock, context.signal);
  for (const step of stepsOf(job, task, context, timer)) {
    try {
      await timer.limit(
        () => 'it was committed',
        () => step.sink.commit(step.committables, step.context),
      );
    } catch (error) {
      if (!hasCode(error, 'COMMIT_LOST')) throw error;
      const { endOfInput } = task.checkpoint;
      const way = afterLostCommit({
        ...step,
        error,
        onLostCommit: task.request.onLostCommit,
        endOfInput,
        canRewind: !endOfInput,
        // An at-least-once sink shows its rows without a commit. A batch takes a slice in only after its letters.
        sinkHasRows:
          job.sink.commitAt === 'end' ? endOfInput : task.sink.length > 0 || job.sink.guarantee !== 'exactly-once',
      });
      if (way === 'replay') {
        context.logger.warn(`${error.message} Reading them again.`);
        return 'replay';
      }
      context.logger.warn(`${error.message} Going on as if they were committed.`);
    }
  }
  return 'committed';
}

/** For a sink that commits at the end: gives the committables that replace these. */
export async function stageRows(
  job: JobDefinition,
  task: InputOf<'stage'>,
  context: TaskContext,
): Promise<Committables> {
  const timer = new CheckpointTimer(task.request.checkpointTimeoutMs, context.clock, context.signal);
  const staged = { sink: task.sink, deadLetters: task.deadLetters };
  for (const { part, sink, committables, context: commitContext } of stepsOf(job, task, context, timer)) {
    const replacements = await timer
      .limit(
        () => 'it was staged',
        async () => sink.stage?.(committables, commitContext),
      )
      .catch((error: unknown) => {
        if (!hasCode(error, 'COMMIT_LOST')) throw error;
        // The workflow has let go of the splits that these rows came from.
        const message = `${error.message} Nothing of the batch was written. Start over with --fresh (fresh: true).`;
        throw new LostCommitError(message, { cause: error });
      });
    if (replacements) staged[part] = replacements.map(toStored);
  }
  return staged;
}

/** Removes staging, once the workflow has recorded its commit or given it up. */
export async function cleanUpStaging(
  job: JobDefinition,
  task: InputOf<'cleanUp'>,
  context: TaskContext,
): Promise<true> {
  const timer = new CheckpointTimer(task.request.checkpointTimeoutMs, context.clock, context.signal);
  try {
    for (const step of stepsOf(job, task, context, timer)) {
      await timer.limit(
        () => 'its staged data was removed',
        async () => step.sink.cleanUp?.(step.committables, step.context),
      );
    }
  } catch (error) {
    context.logger.warn(`Staged data was not removed: ${messageOf(error)}`);
  }
  return true;
}
