import { BqStreamError } from '../../core/errors.js';
import { warnOnce } from '../../core/logger.js';
import type { ReaderContext } from '../../core/source.js';
import type { CountedBatch, CountedSplit } from './counted-source.js';
import { batchesOf, type Rows } from './iterable-batches.js';
import { LentRows } from './lent-rows.js';
import { laterMark, markOf, NEIGHBOURS, recognise, type RowMark } from './row-mark.js';

interface Settings<T> {
  readonly id: string;
  readonly keyOf: ((row: T) => unknown) | undefined;
  readonly batchSize: number;
}

/** What earlier attempts of a run were given, committed or not. */
interface Given {
  count: number;
  first?: RowMark | undefined;
}

const START_OVER = 'Give new data a new id and its own checkpoints, or start over with fresh: true.';

/** The inputs that a source has begun to read, and that go on where that read left them. */
const begun = new WeakSet();

/** True for a generator or another iterator, and for a stream of Node's or the web's. */
function goesOn(input: object): boolean {
  return 'next' in input || 'pipe' in input || 'getReader' in input;
}

/** Rows with an id, which are read again from their start after a restart. It checks that they are the same. */
export class NamedRows<T> {
  private readonly given = new WeakMap<object, Given>();
  private wasRead = false;

  constructor(
    private readonly rows: Rows<T> | (() => Rows<T>),
    private readonly settings: Settings<T>,
  ) {}

  async *batches(from: CountedSplit, context: ReaderContext): AsyncGenerator<CountedBatch<T>> {
    const { id, keyOf, batchSize } = this.settings;
    const { run } = context;
    const input = this.open();
    const lent = new LentRows<T>(id, run);
    const canComeAgain = typeof this.rows === 'function' || !goesOn(input);
    const given = this.givenTo(run);
    let count = 0;
    let recent: T[] = [];
    for await (const taken of batchesOf(input, batchSize, true, context)) {
      const first = count;
      const batch = lent.unchanged(taken, first);
      count += batch.length;
      if (first === 0) this.checkFirst(batch, given);
      recent = [...recent, ...batch.slice(-NEIGHBOURS)].slice(-NEIGHBOURS);
      given.count = Math.max(given.count, count);
      const skipped = Math.max(0, from.rowsTaken - first);
      if (skipped > 0 && skipped <= batch.length) this.checkLast(batch[skipped - 1] as T, from, context);
      if (skipped >= batch.length) continue;

      const rows = skipped === 0 ? batch : batch.slice(skipped);
      const markLast = laterMark(rows.at(-1) as T, recent, keyOf);
      // Without steps, only the rows that later reads are checked by must be kept from a sink that changes them.
      const loans = !canComeAgain
        ? []
        : run?.hasSteps
          ? [lent.lend(rows, first + skipped)]
          : [lent.lend(rows.slice(0, 1), first + skipped), lent.lend(rows.slice(-1), count - 1)];
      let isDone = false;
      try {
        yield { rows, markLast };
        isDone = true;
      } finally {
        for (const giveBack of loans) giveBack(isDone);
      }
    }
    if (!context.signal.aborted) this.checkCount(count, from, given);
  }

  private open(): Rows<T> {
    const { rows } = this;
    const input = typeof rows === 'function' ? rows() : rows;
    const isUsedUp = begun.has(input) || (this.wasRead && typeof rows !== 'function' && Symbol.asyncIterator in input);
    if (isUsedUp) {
      throw new BqStreamError(
        'SOURCE_NOT_REPLAYABLE',
        `The rows of "${this.settings.id}" must be read again, but their iterator is used up. Give fromIterable a function that makes a new one at each call.`,
      );
    }
    this.wasRead = true;
    if (goesOn(input)) begun.add(input);
    return input;
  }

  private givenTo(run: object | undefined): Given {
    const given = (run && this.given.get(run)) ?? { count: 0 };
    if (run) this.given.set(run, given);
    return given;
  }

  /** Before its first checkpoint, only this tells a run that its input goes on from the middle. */
  private checkFirst(batch: readonly T[], given: Given): void {
    const { keyOf } = this.settings;
    const row = batch[0] as T;
    if (recognise(row, given.first, keyOf) === 'other')
      throw this.changed('Row 1', 'that this run read before its restart');
    given.first ??= markOf(row, batch.slice(0, NEIGHBOURS), keyOf);
  }

  private checkLast(row: T, { last, rowsTaken }: CountedSplit, { logger }: ReaderContext): void {
    const { id, keyOf } = this.settings;
    const found = recognise(row, last, keyOf);
    if (found === 'same') return;
    if (found === 'other') throw this.changed(`Row ${rowsTaken}`, 'that the checkpoint read last');
    warnOnce(
      logger,
      `last row of ${id}`,
      `Row ${rowsTaken} of "${id}" differs from the one that the checkpoint read last. It has the same ${JSON.stringify(found.by)}, so the job goes on after it. Give fromIterable a keyOf to say what identifies a row.`,
    );
  }

  private checkCount(count: number, { rowsTaken }: CountedSplit, given: Given): void {
    const { id } = this.settings;
    if (count < rowsTaken) {
      throw new BqStreamError(
        'INPUT_CHANGED',
        `"${id}" has ${count} rows, but the checkpoint has read ${rowsTaken}. ${START_OVER}`,
      );
    }
    if (count >= given.count) return;
    throw new BqStreamError(
      'INPUT_CHANGED',
      `"${id}" has ${count} rows, but had at least ${given.count} before the restart. Give fromIterable a function that reads the same rows from their start at each call.`,
    );
  }

  private changed(row: string, which: string): BqStreamError {
    const { id, keyOf } = this.settings;
    const otherwise = keyOf
      ? ''
      : ' If the rows are the same but for a member such as the time of reading, give fromIterable a keyOf.';
    return new BqStreamError(
      'INPUT_CHANGED',
      `${row} of "${id}" is not the one ${which}, so going on could skip or repeat rows. ${START_OVER}${otherwise}`,
    );
  }
}
