import { EMPTY, of } from 'rxjs';
import { memoryCheckpoints } from '../checkpoints/index.js';
import type { CheckpointStore } from '../core/checkpoint.js';
import { systemClock } from '../core/clock.js';
import { openTaskScope } from '../core/context.js';
import { messageOf } from '../core/errors.js';
import { silentLogger } from '../core/logger.js';
import type { CommitContext, Sink, SinkWriter } from '../core/sink.js';
import type { Source } from '../core/source.js';
import { fromStored, toStored } from '../core/stored-json.js';
import { Condition, deferred, withinGrace } from '../core/waiting.js';
import { wrapSink } from '../core/wrap.js';
import { pipeline } from '../runtime/pipeline.js';
import type { CheckSettings } from './options.js';
import { type Breach, brokenPromise, fingerprintBreach } from './promises.js';
import { keysOf } from './row-keys.js';
import { TargetWatch } from './target-watch.js';

/** A new, empty place for a sink to write to. */
export interface TestTarget<T> {
  /** Makes a sink for this target anew, as a new process would. */
  sink(): Sink<T> | Promise<Sink<T>>;
  /** The rows that a reader of the target sees at this moment: none, if the target does not exist yet. */
  read(): readonly T[] | Promise<readonly T[]>;
}

/** What goes wrong in a trial. After a crash, unlike a failure, nobody closes the writers. */
export type Mishap =
  { readonly kind: 'crash' | 'failure'; readonly step: string } | { readonly kind: 'none' | 'rival' };

/** The first checkpoint meets an empty target, and the second one that has rows. */
const CHECKPOINTS = 2;

/** One run of the job, which stands for a process. */
interface Life {
  isDead: boolean;
  /** Which of the checkpoints the run is working for. */
  during: string;
  rowsCheckpointed: number;
  readonly changed: Condition;
}

/** Takes a sink through one job of the real runtime, with one mishap, and looks at its target after each step. */
export class SinkTrial {
  /** The steps of the first run, at each of which another trial can crash. */
  readonly steps = new Set<string>();
  hasCrashed = false;
  private readonly store = memoryCheckpoints();
  private readonly watch: TargetWatch;
  private readonly unclosed: SinkWriter<unknown, unknown>[] = [];
  private readonly commits: (() => Promise<void>)[] = [];
  private fingerprint: string | undefined;
  private breach: Breach | undefined;
  private step = 'before the first step';
  private runs = 0;
  private rowsSaved = 0;

  constructor(
    private readonly target: TestTarget<unknown>,
    private readonly settings: CheckSettings,
    private readonly mishap: Mishap,
  ) {
    this.watch = new TargetWatch(keysOf(settings.rows, settings));
  }

  async run(): Promise<void> {
    try {
      if (!(await this.runJob())) await this.runJob();
      if (this.mishap.kind === 'none') await this.afterTheEnd();
    } finally {
      await withinGrace(Promise.allSettled(this.unclosed.map(async (writer) => writer.close())), systemClock);
    }
  }

  /** A finished job may be run again, and a process that was frozen may wake in the middle of a commit. */
  private async afterTheEnd(): Promise<void> {
    await this.runJob();
    for (const [index, commit] of this.commits.entries()) {
      this.watch.commitRepeats();
      this.step = `in a late repeat of commit ${index + 1}`;
      // Such a process has lost its claim, so its error does no harm.
      await this.inTime(commit().catch(() => undefined));
      await this.look(`after a late repeat of commit ${index + 1}`);
      this.throwIfBroken();
    }
  }

  /** False if the run died. */
  private async runJob(): Promise<boolean> {
    const sink = await this.target.sink();
    this.breach ??= fingerprintBreach((this.fingerprint ??= sink.fingerprint), sink.fingerprint);
    this.throwIfBroken();
    this.watch.isExactlyOnce = sink.guarantee === 'exactly-once';
    this.runs++;
    const life: Life = { isDead: false, during: 'at the start', rowsCheckpointed: 0, changed: new Condition() };
    const stop = new AbortController();
    const job = pipeline(this.rowsFor(life, sink)).to(this.observed(sink, life));
    job.events$.subscribe(({ type }) => {
      if (type !== 'checkpoint') return;
      life.rowsCheckpointed = this.rowsSaved;
      life.changed.notify();
    });
    const running = job.run({
      checkpoints: this.storeFor(life),
      checkpointIntervalMs: 1,
      restartStrategy: { type: 'none' },
      signal: stop.signal,
      clock: this.settings.clock,
      logger: silentLogger,
    });
    try {
      await this.inTime(running);
    } catch (cause) {
      if (!life.isDead) this.broke(this.runs > 1 ? 'recovers' : 'runs', this.step, messageOf(cause), cause);
    }
    const hasEnded = !life.isDead;
    life.isDead = true;
    stop.abort();
    this.throwIfBroken();
    if (hasEnded) this.watch.mustShow(this.settings.rows.length);
    await this.look(hasEnded ? 'after the end of the job' : 'before the restart');
    this.throwIfBroken();
    return hasEnded;
  }

  /** Gives a share of the rows for each checkpoint, and waits for that checkpoint. */
  private rowsFor(life: Life, { commitAt, parallelism = 1 }: Sink<unknown>): Source<unknown, number, true> {
    const { rows } = this.settings;
    const share = Math.ceil(rows.length / CHECKPOINTS);
    const checkpointed = async (count: number, signal: AbortSignal): Promise<void> => {
      await life.changed.until(() => life.rowsCheckpointed >= count, signal);
      if (commitAt === 'checkpoint' && !life.isDead) this.watch.mustShow(count);
      await this.look(`after the last step ${life.during}`);
    };
    return {
      fingerprint: 'rows to check with',
      enumerate: (restored) => (restored ? EMPTY : of({ splits: [0], state: true as const })),
      holdsBarrier: (at) => at % share !== 0 && at < rows.length,
      async *read(from, { signal }) {
        for (let at = from; at < rows.length; at += share) {
          const rest = Math.min(at + share, rows.length);
          life.during = `in checkpoint ${at / share + 1}`;
          // The second share has two batches for each writer, to show one that keeps only its last.
          const batchRows = at === 0 ? share : Math.ceil((rest - at) / (2 * parallelism));
          for (let start = at; start < rest; start += batchRows) {
            const end = Math.min(start + batchRows, rest);
            yield { rows: rows.slice(start, end), rest: end };
          }
          await checkpointed(rest, signal);
        }
        life.during = 'at the end of the input';
      },
    };
  }

  private storeFor(life: Life): CheckpointStore {
    return {
      peek: () => this.store.peek(),
      claim: async () => {
        const claim = await this.store.claim();
        return {
          last: claim.last,
          save: (next) =>
            this.take(life, `saving the checkpoint as ${next.phase}`, async () => {
              await claim.save(next);
              this.rowsSaved = next.source.rowsEmitted;
            }),
        };
      },
    };
  }

  private observed(sink: Sink<unknown>, life: Life): Sink<unknown> {
    const [open, stage, cleanUp] = [sink.open?.bind(sink), sink.stage?.bind(sink), sink.cleanUp?.bind(sink)];
    return wrapSink(sink, {
      // No quota is at stake without restarts, and no policy may hide a fault.
      needsRestartStrategy: false,
      onBadRow: 'fail',
      onLostCommit: 'fail',
      open: open && ((...given) => this.take(life, 'open', () => open(...given))),
      stage: stage && ((...given) => this.take(life, 'stage', () => stage(...given))),
      cleanUp: cleanUp && ((...given) => this.take(life, 'cleanUp', () => cleanUp(...given))),
      commit: (committables, context) =>
        this.take(life, 'commit', () => this.commit(sink, life, committables, context)),
      createWriter: (context) =>
        this.take(life, 'createWriter', async () => {
          const writer = await sink.createWriter(context);
          this.unclosed.push(writer);
          return {
            write: (...given) => this.take(life, 'write', () => writer.write(...given)),
            prepareCommit: () => this.take(life, 'prepareCommit', () => writer.prepareCommit()),
            close: async () => {
              if (life.isDead && this.mishap.kind === 'crash') return;
              this.unclosed.splice(this.unclosed.indexOf(writer), 1);
              await writer.close();
            },
          };
        }),
    });
  }

  private async commit(
    sink: Sink<unknown>,
    life: Life,
    committables: unknown[],
    context: CommitContext,
  ): Promise<void> {
    const [stored, rows] = [toStored([committables, context.state]), this.rowsSaved];
    const inAnotherProcess = async (): Promise<void> => {
      const [same, state] = fromStored(stored) as [unknown[], unknown];
      const scope = openTaskScope({ jobId: context.jobId, clock: context.clock, logger: silentLogger });
      const own = {
        ...context,
        ...scope.context,
        state,
        offTheClock: <R>(wait: Promise<R>) => wait,
        setStateAfter() {},
      };
      try {
        await (await this.target.sink()).commit(same, own);
      } finally {
        await scope.close();
      }
    };
    this.commits.push(inAnotherProcess);
    this.watch.commitBegins(rows, context.checkpointId);
    if (this.mishap.kind === 'rival' && this.runs === 1) {
      this.watch.commitRepeats();
      const [own] = await Promise.allSettled([sink.commit(committables, context), inAnotherProcess()]);
      // It may lose the race with an error, if the next attempt then recovers.
      if (own.status === 'rejected') this.die(life);
    } else {
      await sink.commit(committables, context);
    }
    this.watch.mustShow(rows);
  }

  /** Takes one step of the protocol, looks at the target, and dies there if that is the mishap. */
  private async take<R>(life: Life, name: string, work: () => Promise<R>): Promise<R> {
    if (life.isDead) this.die(life);
    const step = `${name} ${life.during}`;
    this.step = `in ${step}`;
    const result = await work();
    await this.look(`after ${step}`);
    if (this.breach) this.die(life);
    if (this.runs > 1) return result;
    this.steps.add(step);
    if ('step' in this.mishap && this.mishap.step === step) {
      this.hasCrashed = true;
      this.die(life);
    }
    return result;
  }

  /** Every later step fails too, since the runtime passes over the errors of some. */
  private die(life: Life): never {
    life.isDead = true;
    throw new Error('The conformance check ended this run.');
  }

  private async look(step: string): Promise<void> {
    const wrong = await this.watch.judge(async () => keysOf(await this.target.read(), this.settings));
    if (wrong) this.broke(wrong.promise, step, wrong.found);
  }

  private async inTime(work: Promise<unknown>): Promise<void> {
    const { timeoutMs } = this.settings;
    const over = deferred<unknown>();
    const cancel = systemClock.timer(timeoutMs, () => {
      this.broke(this.runs > 1 ? 'recovers' : 'runs', this.step, `It had not ended after ${timeoutMs} ms.`);
      over.resolve(undefined);
    });
    work.then(over.resolve, over.reject);
    await over.promise.finally(cancel);
  }

  private broke(promise: Breach['promise'], step: string, found: string, cause?: unknown): void {
    const { mishap, hasCrashed } = this;
    const history =
      'step' in mishap && hasCrashed
        ? `${this.runs > 1 ? 'resumed from' : 'ended by'} a ${mishap.kind} after ${mishap.step}`
        : mishap.kind === 'rival'
          ? 'with two processes in each commit at once'
          : 'without a crash';
    this.breach ??= { promise, step: `${history}, ${step}`, found, cause };
  }

  private throwIfBroken(): void {
    if (this.breach) throw brokenPromise(`sink ${this.fingerprint}`, this.breach);
  }
}
