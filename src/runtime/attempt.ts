import { isDeepStrictEqual } from 'node:util';
import type { Checkpoint } from '../core/checkpoint.js';
import { openTaskScope, type TaskContext } from '../core/context.js';
import type { SourceContext } from '../core/source.js';
import { SplitPool } from '../core/split-pool.js';
import { abortable, withinGrace } from '../core/waiting.js';
import { admit, verifyEnds } from './protocol/admit.js';
import type { CheckpointLog } from './protocol/checkpoint-log.js';
import { CheckpointTimer } from './protocol/checkpoint-timer.js';
import { Committer } from './protocol/committer.js';
import { isFinished } from './protocol/mark.js';
import { openSinks, restoreSource } from './protocol/open.js';
import { retire } from './protocol/retire.js';
import { firstCheckpoint } from './protocol/snapshots.js';
import { Coordinator } from './coordinator.js';
import { Dataflow } from './dataflow.js';
import { asSource, endContexts, type JobDefinition } from './job-definition.js';
import { warnOfChangedInput, warnOfEarlierBatch } from './notices.js';
import type { RunProgress, RunResult } from './run-progress.js';
import type { ReplayBuffer } from './replay-buffer.js';
import type { RunSettings } from './run-options.js';

export type RunStatus = RunResult['status'];

/** What the attempts of one run share. */
export interface RunState {
  readonly job: JobDefinition;
  readonly settings: RunSettings;
  readonly log: CheckpointLog;
  readonly progress: RunProgress;
  readonly replay: ReplayBuffer | undefined;
  /** The id that the job gets if this run starts it. */
  readonly newJobId: string;
  /** What the source is told of the run. */
  readonly forSource: NonNullable<SourceContext['run']>;
}

/** Compares stored forms. A member that is undefined is not stored. */
function isSame(one: unknown, other: unknown): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(one)), JSON.parse(JSON.stringify(other)));
}

/** One try at a job: admission, recovery, then rows until the end, a stop or a failure. */
export class Attempt {
  private readonly controller = new AbortController();
  private readonly signal = this.controller.signal;
  private readonly timer: CheckpointTimer;
  private readonly cleanUps: (() => Promise<void>)[] = [];
  private readonly contexts = new Map<string, TaskContext>();
  private isReading = false;
  private isCutShort = false;

  constructor(private readonly run: RunState) {
    this.timer = new CheckpointTimer(run.settings.checkpointTimeoutMs, run.settings.clock, this.signal);
  }

  async execute(): Promise<RunStatus> {
    const { settings, replay } = this.run;
    // Before the first row there is nothing to checkpoint, so a stop need not wait, unless rows cannot be read again.
    const onStop = (): void => {
      if (this.isReading || replay) return;
      this.isCutShort = true;
      this.controller.abort();
    };
    if (settings.signal.aborted) onStop();
    settings.signal.addEventListener('abort', onStop, { once: true });
    try {
      this.signal.throwIfAborted();
      return await abortable(this.steps(), this.signal);
    } catch (error) {
      if (this.isCutShort) return 'stopped';
      throw error;
    } finally {
      settings.signal.removeEventListener('abort', onStop);
      this.controller.abort();
      for (const cleanUp of this.cleanUps.reverse()) await withinGrace(cleanUp(), settings.clock);
    }
  }

  private async steps(): Promise<RunStatus> {
    const { job, log, progress, settings, newJobId } = this.run;
    let verified: Checkpoint | undefined;
    if (!log.isClaimed) {
      // Before the claim, so that a wrong command cannot fence the job that is running.
      const seen = await this.timed('it was read', () => log.peek());
      if (seen && this.resumes(seen)) {
        await verifyEnds((verified = seen), job, this.contextFor(seen.jobId));
        if (isFinished(seen)) return this.alreadyFinished(seen);
      }
    }

    let last = await this.timed('it was read', () => log.load(this.signal));
    if (last === undefined || !this.resumes(last)) {
      const old = last;
      if (old && !settings.fresh && this.isOthersBatch(old)) warnOfEarlierBatch(old, false, settings.logger);
      if (old) await this.timed('it was completed', () => retire(this.committer(old.jobId), old));
      last = firstCheckpoint(job, newJobId, settings.clock.now());
      await this.save(last);
    } else if (last.jobId !== verified?.jobId || last.id !== verified.id) {
      await verifyEnds(last, job, this.contextFor(last.jobId));
    }
    if (isFinished(last) && !progress.hasBegun) return this.alreadyFinished(last);
    if (!progress.hasBegun && this.isOthersBatch(last)) warnOfEarlierBatch(last, true, settings.logger);
    progress.restored(last);

    if (last.phase === 'prepared') {
      const prepared = last;
      last = (await this.timed('it was recovered', () => this.committer(prepared.jobId).complete(prepared))).checkpoint;
      progress.restored(last);
    }
    if (!isFinished(last)) return this.read(last);
    // The rows of a source that cannot replay are new at each run, whatever the last run finished.
    return this.isOthersEnd(last) ? this.steps() : 'finished';
  }

  private async alreadyFinished(checkpoint: Checkpoint): Promise<RunStatus> {
    this.run.progress.restored(checkpoint);
    await this.committer(checkpoint.jobId).sweep(checkpoint);
    const { job } = this.run;
    await warnOfChangedInput(checkpoint, job, asSource(job, this.contextFor(checkpoint.jobId)));
    return 'already-finished';
  }

  private resumes(checkpoint: Checkpoint): boolean {
    const { job, settings, newJobId } = this.run;
    if (admit(checkpoint, job, { ...settings, newJobId }) === 'start') return false;
    // A clean stop ends its split. After a crash or a failure, nobody knows where the next run's rows begin.
    if (this.isOthersBatch(checkpoint)) return checkpoint.source.splits.length === 0;
    return !(isFinished(checkpoint) && this.isOthersEnd(checkpoint));
  }

  private isOthersBatch(checkpoint: Checkpoint): boolean {
    return this.run.job.sink.commitAt === 'end' && !checkpoint.endOfInput && this.isOthersEnd(checkpoint);
  }

  private isOthersEnd(checkpoint: Checkpoint): boolean {
    const { replay, newJobId } = this.run;
    return replay !== undefined && !replay.owns(checkpoint.source) && checkpoint.jobId !== newJobId;
  }

  private async read(recovered: Checkpoint): Promise<RunStatus> {
    const { job, progress, settings, replay } = this.run;
    const context = this.contextFor(recovered.jobId);
    const ends = endContexts(job, context);
    replay?.release(recovered.source);

    const { checkpoint: opened, skipsInput } = await openSinks(job, recovered, ends.sink, settings.dropState);
    if (skipsInput) return this.finishUnread(opened);
    if (!isSame(opened, recovered)) await this.save(opened);

    const { checkpoint: last, position } = await restoreSource(job, opened, ends.source);
    if (!isSame(last.source, opened.source)) await this.save(last);

    const flow = new Dataflow(
      job,
      last,
      { ...ends.sink, offTheClock: this.timer.offTheClock },
      settings.allowAllRejected,
    );
    this.onEnd(() => flow.close());
    await flow.open();
    const pool = new SplitPool(job.source, position, { ...ends.source, run: this.run.forSource }, flow);
    this.onEnd(() => pool.stopReaders());

    this.isReading = true;
    progress.started(last);
    return new Coordinator(
      {
        pool,
        flow,
        context,
        replay,
        timer: this.timer,
        committer: this.committer(last.jobId),
        intervalMs: settings.checkpointIntervalMs,
        stop: settings.signal,
        abort: (reason) => this.controller.abort(reason),
        onCommitted(checkpoint, durationMs) {
          replay?.release(checkpoint.source);
          progress.committed(checkpoint, durationMs);
        },
      },
      last,
    ).run();
  }

  private async finishUnread(last: Checkpoint): Promise<RunStatus> {
    const finished = { ...last, id: last.id + 1, savedAt: this.run.settings.clock.now(), endOfInput: true };
    await this.save(finished);
    this.run.settings.logger.warn(
      'The input was skipped, and no row was written: the target exists, and saveMode (--save-mode) is ignore.',
    );
    this.run.progress.committed(finished, 0);
    return 'finished';
  }

  /** A fresh start works under two job ids: the old one's last commit, then its own. */
  private contextFor(jobId: string): TaskContext {
    let context = this.contexts.get(jobId);
    if (context === undefined) {
      const { progress, settings } = this.run;
      const { clock, logger } = settings;
      this.signal.throwIfAborted();
      const scope = openTaskScope({
        jobId,
        clock,
        logger,
        signal: this.signal,
        metrics: progress.metrics,
        emit: progress.emit,
      });
      this.onEnd(() => scope.close());
      this.contexts.set(jobId, (context = scope.context));
    }
    return context;
  }

  private committer(jobId: string): Committer {
    const { job, log, settings } = this.run;
    const { offTheClock } = this.timer;
    return new Committer(
      { job, context: this.contextFor(jobId), offTheClock, onLostCommit: settings.onLostCommit },
      log,
    );
  }

  private save(checkpoint: Checkpoint): Promise<void> {
    return this.timed('it was saved', () => this.run.log.save(checkpoint, this.signal));
  }

  private timed<R>(step: string, work: () => Promise<R>): Promise<R> {
    return this.timer.limit(() => step, work);
  }

  private onEnd(cleanUp: () => Promise<void>): void {
    this.signal.throwIfAborted();
    this.cleanUps.push(cleanUp);
  }
}
