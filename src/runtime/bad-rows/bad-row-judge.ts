import type { TaskContext } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { RowCounts } from '../../core/events.js';
import type { Metrics } from '../../core/metrics.js';
import { describeRejection, type Origin, type Reject } from '../../core/rejection.js';
import type { Sink } from '../../core/sink.js';
import type { DeadLetterBox } from './dead-letter-box.js';

const KEEP_GOING =
  "Fix the row, or keep going with dead letters (--dead-letters FILE; deadLetters in a job file, 'write.dead-letters' in SQL, onBadRow in a program).";
const LOGGED_ONE_BY_ONE = 10;
/** So many bad rows and no good one show a wrong setting, and not a few faults in the input. */
const MOST_LEADING_BAD_ROWS = 1000;

/** Carries out a sink's `onBadRow` and `maxBadRows`. */
export class BadRowJudge {
  /** Rows rejected in this attempt. */
  count = 0;
  private first: string | undefined;
  private verdict: BqStreamError | undefined;

  /** @param earlier - rows rejected up to the restored checkpoint */
  constructor(
    private readonly sink: Pick<Sink<unknown>, 'onBadRow' | 'maxBadRows' | 'commitAt'>,
    private readonly earlier: number,
    private readonly letters: DeadLetterBox | undefined,
    private readonly context: TaskContext,
  ) {}

  /** The `reject` of the source, step or sink whose metrics these are. */
  readonly rejectFor =
    (by: Metrics): Reject =>
    (...rejection) =>
      this.judge(by, ...rejection);

  private judge(by: Metrics, ...[row, why, origin]: Parameters<Reject>): void {
    const { onBadRow = 'fail', maxBadRows = Infinity } = this.sink;
    const reason = typeof why === 'string' ? { message: why } : why;
    if (onBadRow === 'fail') {
      this.verdict ??= new BqStreamError(
        'BAD_ROW',
        `${describeRejection(reason, origin)} ${KEEP_GOING}${this.caveat(origin)}`,
      );
    } else if (this.earlier + this.count >= maxBadRows) {
      this.verdict ??= new BqStreamError(
        'TOO_MANY_BAD_ROWS',
        `More than ${maxBadRows} rows were rejected. The last: ${describeRejection(reason, origin)} Fix the input, or raise maxBadRows (--max-bad-rows).${this.caveat(origin)}`,
      );
    }
    this.throwIfFailed();

    this.count++;
    this.first ??= describeRejection(reason, origin);
    this.letters?.add(row, reason, origin);
    by.count('rowsRejected', 1);
    this.context.emit({ type: 'rejected', row, reason: reason.message, column: reason.column, origin });
    if (this.count <= LOGGED_ONE_BY_ONE || Number.isInteger(Math.log10(this.count))) {
      const action = this.letters ? 'Sent a row to the dead letters' : 'Skipped a row';
      const tally = this.count < LOGGED_ONE_BY_ONE ? '' : ` (${this.count} so far; not every one is logged)`;
      this.context.logger.warn(`${action}${tally}: ${describeRejection(reason, origin)}`);
    }
  }

  /**
   * Throws if the job has rejected many rows and written none, unless its sink says how many it may reject.
   *
   * @param bySink - how many of this attempt's rejections were the sink's
   */
  checkSomeAreWritten({ rowsRead, rowsWritten }: Omit<RowCounts, 'rowsRejected'>, bySink: number): void {
    const rejected = this.earlier + this.count;
    // A filter may have dropped the good rows among those that the source or a step rejected.
    const inARow = rejected >= rowsRead ? rejected : bySink;
    if (rowsWritten > 0 || inARow < MOST_LEADING_BAD_ROWS || this.first === undefined) return;
    if (this.sink.maxBadRows !== undefined) return;
    throw new BqStreamError(
      'TOO_MANY_BAD_ROWS',
      `All of the first ${inARow} rows were rejected, such as: ${this.first} Check the format and the schema, or go on with --allow-all-rejected (allowAllRejected: true).`,
    );
  }

  /** A writer that swallowed the error of `reject` must not get a checkpoint past the row. */
  throwIfFailed(): void {
    if (this.verdict) throw this.verdict;
  }

  /** A job does not resume in a file that was edited, which whoever is told to fix a row must know beforehand. */
  private caveat(origin: Origin | undefined): string {
    // A Kafka message is in no file, and cannot be edited.
    if (origin?.offset !== undefined) return '';
    return this.sink.commitAt === 'end'
      ? ' After an edit of an input file, add --fresh (fresh: true).'
      : ' An edited input file needs --fresh (fresh: true), which writes any committed rows again.';
  }
}
