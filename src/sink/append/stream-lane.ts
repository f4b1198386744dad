import { BqStreamError } from '../../core/errors.js';
import type { Reject } from '../../core/rejection.js';
import type { AppendOutcome } from '../../google/write/append-response.js';
import type { TargetTable } from '../table/target-table.js';
import { type Failed, isSuccess, mayHaveLanded, planRecovery } from './recovery-plan.js';
import { recycle } from './request-buffers.js';
import type { Retries } from './retries.js';
import type { RowBatch } from './row-batch.js';
import type { OpenStream, StreamPolicy } from './stream-policy.js';
import type { WriterLoad } from './writer-load.js';

export interface LaneParts<Committable> {
  readonly policy: StreamPolicy<Committable>;
  readonly table: TargetTable;
  readonly retries: Retries;
  readonly load: WriterLoad;
  readonly reject: Reject;
  readonly onWritten: (batch: RowBatch) => void;
}

/**
 * Carries one writer's batches to one table until each is acknowledged. Many are in flight at once.
 * After a failure it sends nothing until all are answered (W24), recovers, and sends them again in order.
 */
export class StreamLane<Committable> {
  private stream: OpenStream | undefined;
  private waiting: RowBatch[] = [];
  private failed: Failed<RowBatch>[] = [];
  private inFlight = 0;
  private nextOffset = 0;
  /** Every append behind a refused one is sent in vain, so after a refusal their number grows from one again. */
  private window = Infinity;
  private busy = false;
  private closed = false;
  private committables: Committable[] = [];

  constructor(private readonly parts: LaneParts<Committable>) {}

  get isDrained(): boolean {
    return !this.busy && this.inFlight + this.waiting.length + this.failed.length === 0;
  }

  private get hasDoubts(): boolean {
    return this.waiting.some(({ inDoubt }) => inDoubt);
  }

  add(batch: RowBatch): void {
    this.parts.load.change(batch.memory);
    this.waiting.push(batch);
    this.advance();
  }

  /** What is new to commit. The lane must be drained. */
  async prepare(): Promise<Committable[]> {
    const { stream, parts } = this;
    if (stream && parts.policy.endsAtBarrier) await this.retire(stream, true);
    else if (stream) this.committables.push(...parts.policy.prepare(stream));
    return this.committables.splice(0);
  }

  close(): void {
    this.closed = true;
    if (this.stream) this.parts.policy.release(this.stream);
  }

  private advance(): void {
    const { stream } = this;
    if (this.busy || this.closed) return;
    if (stream === undefined) {
      if (this.waiting.length > 0) this.pauseFor(this.open());
    } else if (this.failed.length === 0) {
      this.sendWaiting(stream);
    } else if (this.inFlight === 0) {
      this.pauseFor(this.recover(stream));
    }
  }

  private pauseFor(work: Promise<void>): void {
    this.busy = true;
    work
      .then(() => {
        this.busy = false;
        this.advance();
        this.parts.load.change(0);
      })
      .catch((error: unknown) => {
        this.parts.load.fail(error);
      });
  }

  private async open(): Promise<void> {
    this.stream = await this.parts.policy.open();
    this.nextOffset = 0;
    if (this.closed) this.close();
  }

  private sendWaiting(stream: OpenStream): void {
    for (let batch = this.waiting[0]; batch && this.inFlight < this.window; batch = this.waiting[0]) {
      if (!stream.connection.accepts(batch.format.encoder.descriptor)) return;
      this.waiting.shift();
      this.send(stream, batch);
    }
  }

  private send(stream: OpenStream, batch: RowBatch): void {
    const offset = this.parts.policy.usesOffsets ? this.nextOffset : undefined;
    const { payload, defaults, format } = batch;
    this.nextOffset += batch.rowCount;
    this.inFlight++;
    const append = { stream: stream.name, offset, descriptor: format.encoder.descriptor, defaults, payload };
    stream.connection.send(append, (outcome) => {
      this.inFlight--;
      if (!this.closed) this.settle(stream, batch, offset, outcome);
    });
  }

  private settle(stream: OpenStream, batch: RowBatch, offset: number | undefined, outcome: AppendOutcome): void {
    if (outcome.kind === 'appended' && outcome.schemaChanged) this.parts.table.markStale();
    // With offsets, acknowledged rows must stay a prefix of the stream.
    const isNext = offset === undefined || this.failed.length === 0;
    if (isNext && isSuccess(outcome, offset, batch.inDoubt)) {
      stream.acknowledged += batch.rowCount;
      this.window++;
      this.acknowledge(batch);
      recycle(batch.payload.spentBuffer);
    } else {
      this.failed.push({ batch, outcome });
    }
    this.advance();
  }

  private acknowledge(batch: RowBatch): void {
    this.parts.retries.reset();
    this.parts.onWritten(batch);
    this.parts.load.change(-batch.memory);
  }

  private async recover(stream: OpenStream): Promise<void> {
    const { policy, table, retries } = this.parts;
    const failed = this.failed.splice(0);
    for (const [index, { batch }] of failed.entries()) batch.inDoubt ||= mayHaveLanded(failed, index);
    this.waiting.unshift(...failed.map(({ batch }) => batch));
    this.nextOffset = stream.acknowledged;

    const plan = planRecovery(failed, { usesOffsets: policy.usesOffsets, hasRows: stream.acknowledged > 0 });
    switch (plan.step) {
      case 'drop-bad-rows':
        if (policy.usesOffsets) {
          this.window = 1;
          // An unanswered append can still land at its old offset, so such a stream is never renumbered.
          if (this.hasDoubts) await this.retire(stream, true);
        }
        this.dropBadRows(failed);
        if (plan.alsoFailed) await retries.pause(plan.alsoFailed);
        return;
      case 'await-schema':
        // A connection may keep the table's schema as it was when it opened.
        stream.connection.close();
        await this.checkColumnsExist();
        await retries.pause(plan.error, 'schema-lag');
        return;
      case 'replace-stream':
        await table.confirm();
        await retries.pause(plan.error);
        await this.retire(stream, plan.rowsIntact);
        return;
      case 'resend':
        await retries.pause(plan.error);
        return;
      case 'fail':
        throw plan.error;
    }
  }

  private dropBadRows(failed: readonly Failed<RowBatch>[]): void {
    const { load, reject, retries } = this.parts;
    for (const { batch, outcome } of failed) {
      const position = this.waiting.indexOf(batch);
      if (outcome.kind !== 'refused' || outcome.rowErrors.length === 0 || position < 0) continue;
      const rest = batch.rejecting(outcome.rowErrors, reject);
      this.waiting.splice(position, 1, ...(rest ? [rest] : []));
      load.change((rest?.memory ?? 0) - batch.memory);
      retries.reset();
    }
  }

  /** Waiting heals a column that the service does not know yet, but not one that was dropped. */
  private async checkColumnsExist(): Promise<void> {
    const { table } = this.parts;
    await table.confirm();
    const dropped = this.waiting[0]?.format.columnMissingFrom(table.columns);
    if (!dropped) return;
    const message = `The column ${JSON.stringify(dropped)} was dropped from ${table.label} while rows were on their way.`;
    throw new BqStreamError('SCHEMA_MISMATCH', `${message} A restart encodes them anew.`, { retryable: true });
  }

  private async retire(stream: OpenStream, rowsIntact: boolean): Promise<void> {
    const { policy, table } = this.parts;
    this.stream = undefined;
    policy.release(stream);
    const { committables, rowCount } = await policy.retire(stream, { rowsIntact, hasDoubtfulTail: this.hasDoubts });
    // Rows past the acknowledged ones can only be whole batches whose answers were lost.
    let counted = stream.acknowledged;
    for (let batch = this.waiting[0]; batch?.inDoubt && counted < rowCount; batch = this.waiting[0]) {
      counted += batch.rowCount;
      this.waiting.shift();
      this.acknowledge(batch);
    }
    if (counted !== rowCount) {
      throw new BqStreamError(
        'SERVICE_UNAVAILABLE',
        `A write stream of ${table.label} was closed by BigQuery, or holds other rows than the ${counted} that it acknowledged. ` +
          'None of them was committed; a restart writes them again from the last checkpoint.',
        { retryable: true },
      );
    }
    this.committables.push(...committables);
    for (const batch of this.waiting) batch.inDoubt = false;
  }
}
