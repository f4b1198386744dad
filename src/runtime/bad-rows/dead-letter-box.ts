import type { TaskContext } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { TableField } from '../../core/field.js';
import {
  type DeadLetter,
  describeOrigin,
  describeRejection,
  type Origin,
  type Reject,
  type RejectReason,
} from '../../core/rejection.js';
import type { Sink, SinkContext, WriterContext } from '../../core/sink.js';
import { asSink } from '../job-definition.js';
import { WriterGroup, type WriterRange } from '../writer-group.js';
import { rowText } from './row-text.js';

const DEAD_LETTER_COLUMNS: readonly TableField[] = [
  { name: 'row', type: 'STRING', description: 'The row as JSON, or the input that could not be parsed.' },
  { name: 'column', type: 'STRING', description: 'The path of the value at fault.' },
  { name: 'reason', type: 'STRING' },
  { name: 'origin', type: 'STRING', description: 'Where the row came from.' },
  { name: 'rejectedAt', type: 'TIMESTAMP' },
];

/** What is kept of a row that is too large even for the dead letters. */
const EXCERPT_LENGTH = 100_000;

export function deadLetterContext(sink: Sink<never>, context: TaskContext): SinkContext {
  // The letters' writers would otherwise count into the main sink's metrics.
  const named = (name: string): string => `deadLetter${name.charAt(0).toUpperCase()}${name.slice(1)}`;
  const { metrics } = asSink(sink, context);
  return {
    ...context,
    metrics: {
      count: (name, amount) => metrics.count(named(name), amount),
      gauge: (name, value) => metrics.gauge(named(name), value),
      adjust: (name, change) => metrics.adjust(named(name), change),
    },
    sourceSchema: () => Promise.resolve(DEAD_LETTER_COLUMNS),
    sourceInfersSchema: false,
    takesDeadLetters: true,
  };
}

/** Turns rejected rows into letters and writes them. */
export class DeadLetterBox {
  private readonly writers: WriterGroup<DeadLetter>;
  private readonly rejected: { row: unknown; reason: RejectReason; origin: Origin | undefined }[] = [];
  private readonly shortened: DeadLetter[] = [];

  constructor(
    sink: Sink<DeadLetter>,
    private readonly context: Omit<WriterContext, 'writerIndex' | 'writerCount' | 'reject'>,
    private readonly targetColumns: () => Promise<readonly TableField[] | undefined>,
  ) {
    this.writers = new WriterGroup(sink, { ...context, reject: this.onLetterRejected });
  }

  open(range?: WriterRange): Promise<void> {
    return this.writers.open(range);
  }

  add(row: unknown, reason: RejectReason, origin: Origin | undefined): void {
    this.rejected.push({ row, reason, origin });
  }

  get hasUnwritten(): boolean {
    return this.rejected.length > 0 || this.shortened.length > 0;
  }

  async write(): Promise<void> {
    const columns = await this.targetColumns();
    const rejectedAt = new Date(this.context.clock.now());
    const letters = this.rejected.splice(0).map(({ row, reason, origin }): DeadLetter => {
      const { text, note } = rowText(row, columns);
      return {
        row: wellFormed(text),
        column: reason.column === undefined ? null : wellFormed(reason.column),
        reason: wellFormed(note === undefined ? reason.message : `${reason.message} (${note})`),
        origin: origin ? describeOrigin(origin) : null,
        rejectedAt,
      };
    });
    await this.writers.write({ rows: [...this.shortened.splice(0), ...letters] });
  }

  async prepare(): Promise<unknown[]> {
    const committables: unknown[] = [];
    do {
      if (this.hasUnwritten) await this.write();
      committables.push(...(await this.writers.prepare()));
    } while (this.hasUnwritten);
    return committables;
  }

  close(): Promise<void> {
    return this.writers.close();
  }

  private readonly onLetterRejected: Reject = (rejected, why) => {
    const letter = rejected as DeadLetter;
    if (letter.row.length > EXCERPT_LENGTH) {
      const reason = `${letter.reason} (the row is cut to ${EXCERPT_LENGTH} of its ${letter.row.length} characters)`;
      this.shortened.push({ ...letter, row: wellFormed(letter.row.slice(0, EXCERPT_LENGTH)), reason });
      return;
    }
    throw new BqStreamError(
      'BAD_ROW',
      `The dead-letter sink refused the letter for ${letter.origin ?? 'a row'}: ${describeRejection(why, undefined)} It must take the columns ${DEAD_LETTER_COLUMNS.map(({ name }) => name).join(', ')}.`,
    );
  };
}

/** Half a surrogate pair has no UTF-8 form, so it is written as its JSON escape. */
function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
}
