import type { Snapshot } from '../core/checkpoint.js';
import type { RowCounts } from '../core/events.js';
import type { TableField } from '../core/field.js';
import type { Reject } from '../core/rejection.js';
import type { SinkContext, WriterContext } from '../core/sink.js';
import type { Delivery, SplitConsumer } from '../core/split-pool.js';
import { fromStored, toStored } from '../core/stored-json.js';
import { BadRowJudge } from './bad-rows/bad-row-judge.js';
import { DeadLetterBox, deadLetterContext } from './bad-rows/dead-letter-box.js';
import { deadLetterSinkOf, type JobDefinition } from './job-definition.js';
import { OperatorChain } from './operators/operator-chain.js';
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

    const letterSink = deadLetterSinkOf(job);
    let columns: Promise<readonly TableField[] | undefined> | undefined;
    this.letters =
      letterSink &&
      new DeadLetterBox(
        letterSink,
        { ...context, ...deadLetterContext(context), state: fromStored(restored.deadLetters.state) },
        async () => (columns ??= job.sink.schema?.(context)),
      );
    this.judge = new BadRowJudge(job.sink, restored.totals.rowsRejected, this.letters, context);
    const reject: Reject = (...rejection) => {
      this.judge.reject(...rejection);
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

  async consume({ rows, origins, block, rejected }: Delivery<unknown>): Promise<void> {
    const count = (block?.rowCount ?? rows.length) + rejected.length;
    this.rowsRead += count;
    this.context.metrics.count('rowsRead', count);
    for (const rejection of rejected) this.judge.reject(...rejection);
    if (block) {
      this.rowsWritten += block.rowCount;
      await this.writers.writeBlock(block, origins);
    } else {
      const batch = await this.chain.apply({ rows, origins });
      this.rowsWritten += batch.rows.length;
      await this.writers.write(batch);
    }
    this.checkRejections();
    if (this.letters?.hasUnwritten) await this.letters.write();
  }

  /** Call it only while no `consume` runs. */
  async prepare(): Promise<Prepared> {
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

  private checkRejections(): void {
    this.judge.throwIfFailed();
    if (this.allowAllRejected) return;
    this.judge.checkSomeAreWritten({ rowsRead: this.rowsRead, rowsWritten: this.rowsWritten }, this.rejectedBySink);
  }
}
