import type { Checkpoint, SinkSnapshot } from '../../core/checkpoint.js';
import type { TaskContext } from '../../core/context.js';
import { BqStreamError, hasCode, messageOf } from '../../core/errors.js';
import type { CommitContext, LostCommitPolicy, Sink } from '../../core/sink.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import { deadLetterContext } from '../bad-rows/dead-letter-box.js';
import { deadLetterSinkOf, type JobDefinition } from '../job-definition.js';
import type { CheckpointLog } from './checkpoint-log.js';
import type { CheckpointTimer } from './checkpoint-timer.js';
import { afterLostCommit } from './lost-commit.js';
import { firstCheckpoint } from './snapshots.js';

type Part = 'sink' | 'deadLetters';

/** The dead letters come last, so that replaying the rows of a lost commit repeats no letter. */
const PARTS: readonly Part[] = ['sink', 'deadLetters'];

/** A checkpoint after the second phase. `lost` is set if it was given up for the one before. */
export interface Completion {
  readonly checkpoint: Checkpoint;
  readonly lost?: BqStreamError;
}

function committed(sink: Sink<never> | undefined, { state, committables }: SinkSnapshot): SinkSnapshot {
  const after = sink?.stateAfter ? toStored(sink.stateAfter(fromStored(state), committables.map(fromStored))) : state;
  return { state: after, committables: [] };
}

/** The second phase of the commit protocol, for a running job and for recovery alike. */
export class Committer {
  constructor(
    private readonly job: JobDefinition,
    private readonly log: CheckpointLog,
    private readonly timer: CheckpointTimer,
    private readonly context: TaskContext,
    private readonly onLostCommit: LostCommitPolicy | undefined,
  ) {}

  /** False if the checkpoint can be saved as committed straight away. */
  hasWork(checkpoint: Checkpoint): boolean {
    return PARTS.some((part) => this.stepFor(part, checkpoint) !== 'none');
  }

  /** Commits a saved checkpoint and marks it. */
  async complete(prepared: Checkpoint): Promise<Completion> {
    const { previous, ...marked } = { ...prepared, phase: 'committed' as const };
    for (const part of PARTS) {
      let told: SinkSnapshot | undefined;
      const setStateAfter = (state: unknown): void => void (told = { state: toStored(state), committables: [] });
      try {
        const after = await this.commitPart(part, prepared, setStateAfter);
        marked[part] = told ?? after;
      } catch (error) {
        if (!hasCode(error, 'COMMIT_LOST')) throw error;
        if (this.policyFor(part, prepared, error) === 'assume-committed') {
          this.context.logger.warn(`${error.message} Going on as if they were committed.`);
          marked[part] = told ?? committed(this.sinkFor(part, prepared), prepared[part]);
          continue;
        }
        this.context.logger.warn(`${error.message} Reading again from the checkpoint before.`);
        const checkpoint = { ...marked, ...previous, endOfInput: false };
        await this.log.save(checkpoint, this.context.signal);
        return { checkpoint, lost: error };
      }
    }
    await this.log.save(marked, this.context.signal);
    // Only now: until the mark, a recovery may need the staged rows again.
    await this.cleanUp(prepared, (part) => this.stepFor(part, prepared) === 'commit');
    return { checkpoint: marked };
  }

  /** Before a fresh start: completes a pending commit, and removes what was staged for an end that will not come. */
  async retire(last: Checkpoint): Promise<void> {
    let checkpoint = last;
    if (last.phase === 'prepared' && (await this.targetSurvives(last))) {
      checkpoint = await this.completeUnlessHopeless(last);
    }
    const isStaged = (part: Part): boolean => checkpoint[part].committables.length > 0;
    const discarding = [this.job.sink, deadLetterSinkOf(this.job)].filter((sink) => sink?.discardStaged !== undefined);
    if (!PARTS.some(isStaged) && discarding.length === 0) return;
    // The staging may go only when no checkpoint leads to it any more.
    const blank = firstCheckpoint(this.job, last.jobId, this.context.clock.now());
    await this.log.save(blank, this.context.signal);
    await this.cleanUp(checkpoint, isStaged);
    for (const sink of discarding) await sink?.discardStaged?.(this.context);
  }

  /** Repeats the last clean-up of a finished job, which a crash may have cut off. */
  sweep(finished: Checkpoint): Promise<void> {
    return this.cleanUp(finished, (part) => this.sinkFor(part, finished)?.commitAt === 'end');
  }

  /** A batch that cannot commit has changed nothing, and starting over is the way out of it. */
  private async completeUnlessHopeless(last: Checkpoint): Promise<Checkpoint> {
    try {
      return (await this.complete(last)).checkpoint;
    } catch (error) {
      const isLasting = error instanceof BqStreamError && !error.retryable && error.code !== 'CLAIM_LOST';
      if (!isLasting || this.sinkFor('sink', last)?.commitAt !== 'end') throw error;
      this.context.logger.warn(`The last run's batch is given up, since it cannot be completed: ${error.message}`);
      return last;
    }
  }

  private async targetSurvives(checkpoint: Checkpoint): Promise<boolean> {
    try {
      const { state } = checkpoint.sink;
      if (state !== undefined) await this.sinkFor('sink', checkpoint)?.verify?.(fromStored(state), this.context);
      return true;
    } catch (error) {
      if (!hasCode(error, 'TABLE_REPLACED', 'TABLE_NOT_FOUND')) throw error;
      this.context.logger.warn(
        'The last checkpoint prepared rows for a table that is gone, so they are dropped with it.',
      );
      return false;
    }
  }

  private stepFor(part: Part, checkpoint: Checkpoint): 'commit' | 'stage' | 'none' {
    const sink = this.sinkFor(part, checkpoint);
    const hasRows = checkpoint[part].committables.length > 0;
    if (sink === undefined) return 'none';
    if (sink.commitAt === 'checkpoint') return hasRows ? 'commit' : 'none';
    // An overwrite with no rows must still empty the table.
    if (checkpoint.endOfInput) return 'commit';
    return hasRows && sink.stage ? 'stage' : 'none';
  }

  private async commitPart(
    part: Part,
    checkpoint: Checkpoint,
    setStateAfter: (state: unknown) => void,
  ): Promise<SinkSnapshot> {
    const step = this.stepFor(part, checkpoint);
    const sink = this.sinkFor(part, checkpoint);
    const snapshot = checkpoint[part];
    if (step === 'none' || sink === undefined) return snapshot;
    this.context.signal.throwIfAborted();
    const committables = snapshot.committables.map(fromStored);
    const context = this.contextFor(part, checkpoint);
    if (step === 'stage')
      return { ...snapshot, committables: (await sink.stage!(committables, context)).map(toStored) };
    await sink.commit(committables, { ...context, setStateAfter });
    return committed(sink, snapshot);
  }

  private policyFor(part: Part, checkpoint: Checkpoint, error: BqStreamError): Exclude<LostCommitPolicy, 'fail'> {
    const { id, endOfInput, previous, totals } = checkpoint;
    const rows = previous && ` It covers the job's input rows ${previous.totals.rowsRead + 1} to ${totals.rowsRead}.`;
    return afterLostCommit({
      error,
      part,
      sink: this.sinkFor(part, checkpoint)!,
      onLostCommit: this.onLostCommit,
      endOfInput,
      canRewind: previous !== undefined && this.job.source.replayable !== false,
      // By the time that the letters commit, a batch has taken this checkpoint's rows in, and cannot give them back.
      sinkHasRows:
        this.job.sink.commitAt === 'end' ||
        checkpoint.sink.committables.length > 0 ||
        totals.rowsWritten !== previous?.totals.rowsWritten,
      extent: `Checkpoint ${id} is in doubt.${rows ?? ''}`,
    });
  }

  private async cleanUp(checkpoint: Checkpoint, isDue: (part: Part) => boolean): Promise<void> {
    for (const part of PARTS.filter(isDue)) {
      try {
        const committables = checkpoint[part].committables.map(fromStored);
        await this.sinkFor(part, checkpoint)?.cleanUp?.(committables, this.contextFor(part, checkpoint));
      } catch (error) {
        this.context.logger.warn(`Staged data was not removed: ${messageOf(error)}`);
      }
    }
  }

  private sinkFor(part: Part, checkpoint: Checkpoint): Sink<never> | undefined {
    const sink = part === 'sink' ? this.job.sink : deadLetterSinkOf(this.job);
    return sink?.fingerprint === checkpoint.fingerprint[part] ? sink : undefined;
  }

  private contextFor(part: Part, checkpoint: Checkpoint): CommitContext {
    return {
      ...(part === 'sink' ? this.context : deadLetterContext(this.context)),
      state: fromStored(checkpoint[part].state),
      checkpointId: checkpoint.id,
      offTheClock: this.timer.offTheClock,
    };
  }
}
