import type { Snapshot } from '../core/checkpoint.js';
import type { RowCounts } from '../core/events.js';
import type { TableField } from '../core/field.js';
import type { Metrics } from '../core/metrics.js';
import type { Reject } from '../core/rejection.js';
import type { SinkContext, WriterContext } from '../core/sink.js';
import type { Delivery, SplitConsumer } from '../core/split-pool.js';
import { fromStored, toStored } from '../core/stored-json.js';
import { BadRowJudge } from './bad-rows/bad-row-judge.js';
import { DeadLetterBox, deadLetterContext } from './bad-rows/dead-letter-box.js';
import { asSource, deadLetterSinkOf, type JobDefinition } from './job-definition.js';
import { OperatorChain } from './operators/operator-chain.js';
import type { Batch } from './operators/operator.js';
import { StepTimer } from './operators/step-timer.js';
import { WriterGroup, type WriterRange } from './writer-group.js';

/** What a barrier gathers downstream of the source, as plain JSON. */
export interface Prepared {
  readonly operators: unknown[];
  /** New since the last barrier. */
  readonly committables: unknown[];
  readonly letterCommittables: unknown[];
  readonly totals: RowCounts;
}

/** All that follows the readers in one attempt: operators, writers and dead letters. */
export class Dataflow implements SplitConsumer<unknown> {
  private readonly chain: OperatorChain;
  private readonly timer: StepTimer | undefined;
  private readonly sourceMetrics: Metrics;
  private readonly writers: WriterGroup<unknown>;
  private readonly letters: DeadLetterBox | undefined;
  private readonly judge: BadRowJudge;
  private rowsRead: number;
  private rowsWritten: number;
  private rejectedBySink = 0;

  constructor(
    private readonly job: JobDefinition,
    private readonly restored: Omit<Snapshot, 'source'>,
    private readonly context: SinkContext & Pick<WriterContext, 'offTheClock'>,
    private readonly allowAllRejected: boolean,
  ) {
    this.rowsRead = restored.totals.rowsRead;
    this.rowsWritten = restored.totals.rowsWritten;
    this.chain = new OperatorChain(job.operators, restored.operators, context);
    const timers = {
      dueAt: () => this.chain.dueAt(),
      fire: () => this.writeAll(this.chain.fire(this.judge.rejectFor)),
    };
    this.timer = this.chain.hasTimers ? new StepTimer(timers, context) : undefined;
    this.sourceMetrics = asSource(job, context).metrics;
    this.sourceMetrics.count('rowsRead', 0);

    const letterSink = deadLetterSinkOf(job);
    let columns: Promise<readonly TableField[] | undefined> | undefined;
    this.letters =
      letterSink &&
      new DeadLetterBox(
        letterSink,
        { ...context, ...deadLetterContext(letterSink, context), state: fromStored(restored.deadLetters.state) },
        async () => (columns ??= job.sink.schema?.(context)),
      );
    this.judge = new BadRowJudge(job.sink, restored.totals.rowsRejected, this.letters, context);
    const reject: Reject = (...rejection) => {
      this.judge.rejectFor(context.metrics)(...rejection);
      this.rowsWritten--;
      this.rejectedBySink++;
    };
    this.writers = new WriterGroup(job.sink, { ...context, state: fromStored(restored.sink.state), reject });
  }

  /** @param range - the writers to create, for an engine that spreads them over machines */
  async open(range?: WriterRange): Promise<void> {
    await this.writers.open(range);
    await this.letters?.open(range);
  }

  get acceptsBlocks(): boolean {
    return this.job.operators.length === 0 && this.writers.acceptsBlocks;
  }

  /** Grows with each change that no source's position accounts for. */
  get revision(): number {
    return this.timer?.revision ?? 0;
  }

  consume(delivery: Delivery<unknown>): Promise<void> {
    return this.timer ? this.timer.between(() => this.take(delivery)) : this.take(delivery);
  }

  /** Lets the steps' timers fire until the next `prepare`. */
  runTimers(onFailure: (error: unknown) => void): void {
    this.timer?.resume(onFailure);
  }

  /** Call it once the whole input is consumed, before the last `prepare`. */
  async end(): Promise<void> {
    await this.timer?.pause();
    await this.writeAll(this.chain.end(this.judge.rejectFor));
  }

  /** Call it only while no `consume` runs. */
  async prepare(): Promise<Prepared> {
    await this.timer?.pause();
    const operators = this.chain.snapshot();
    const committables = await this.writers.prepare();
    this.checkRejections();
    // Last, since the service can reject a row until its append is answered.
    const letterCommittables = (await this.letters?.prepare()) ?? [];
    return {
      operators,
      committables: committables.map(toStored),
      letterCommittables: letterCommittables.map(toStored),
      totals: {
        rowsRead: this.rowsRead,
        rowsWritten: this.rowsWritten,
        rowsRejected: this.restored.totals.rowsRejected + this.judge.count,
      },
    };
  }

  /** Abort the context's signal first. */
  async close(): Promise<void> {
    await Promise.all([this.writers.close(), this.letters?.close()]);
  }

  private async take({ rows, origins, block, rejected }: Delivery<unknown>): Promise<void> {
    const count = (block?.rowCount ?? rows.length) + rejected.length;
    this.rowsRead += count;
    this.sourceMetrics.count('rowsRead', count);
    for (const rejection of rejected) this.judge.rejectFor(this.sourceMetrics)(...rejection);
    if (block) {
      this.rowsWritten += block.rowCount;
      await this.writers.writeBlock(block, origins);
    } else {
      await this.write(await this.chain.apply({ rows, origins }, this.judge.rejectFor));
    }
    this.checkRejections();
    if (this.letters?.hasUnwritten) await this.letters.write();
  }

  private write(batch: Batch): Promise<void> {
    this.rowsWritten += batch.rows.length;
    return this.writers.write(batch);
  }

  private async writeAll(batches: AsyncIterable<Batch>): Promise<void> {
    for await (const batch of batches) await this.write(batch);
    this.checkRejections();
    if (this.letters?.hasUnwritten) await this.letters.write();
  }

  private checkRejections(): void {
    this.judge.throwIfFailed();
    if (this.allowAllRejected) return;
    this.judge.checkSomeAreWritten({ rowsRead: this.rowsRead, rowsWritten: this.rowsWritten }, this.rejectedBySink);
  }
}
