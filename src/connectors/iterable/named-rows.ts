import { BatchImprint, recallRow, type RowImprint } from '../../core/batch-imprint.js';
import { BqStreamError } from '../../core/errors.js';
import { warnOnce } from '../../core/logger.js';
import type { ReaderContext } from '../../core/source.js';
import type { CountedBatch, CountedSplit } from './counted-source.js';
import { batchesOf, type Rows } from './iterable-batches.js';
import { LentRows } from './lent-rows.js';
import { MarkCheck } from './mark-check.js';
import { type KeyOf, MARKED_ROWS, markOf, type RowMark } from './row-mark.js';

interface Settings<T> {
  readonly id: string;
  readonly keyOf: KeyOf<T>;
  readonly batchSize: number;
}

/** What earlier attempts of a run were given, committed or not. */
interface Given {
  count: number;
  /** Before its first checkpoint, only this tells a run that its input goes on from the middle. */
  first?: CountedSplit;
}

/** The last rows of a read, with what they held before any step had them. */
type Recent<T> = readonly (readonly [RowImprint, T])[];

function withBatch<T>(recent: Recent<T>, batch: readonly T[]): Recent<T> {
  const rows = batch.slice(-MARKED_ROWS);
  const imprint = new BatchImprint(rows);
  return [...recent, ...rows.map((row, index) => [imprint.ofRow(index), row] as const)].slice(-MARKED_ROWS);
}

function markAfter<T>(recent: Recent<T>, keyOf: KeyOf<T>): RowMark | undefined {
  return markOf(
    recent.map(([imprint, row]) => recallRow(imprint, row)),
    keyOf,
  );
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
    const lent = new LentRows<T>(id, run, run?.hasState === true);
    const canComeAgain = typeof this.rows === 'function' || !goesOn(input);
    const given = this.givenTo(run);
    const checks = [
      this.checkOf(given.first, 'that this run read before its restart', context),
      this.checkOf(from, 'that the checkpoint read last', context),
    ];
    let count = 0;
    let recent: Recent<T> = [];
    for await (const taken of batchesOf(input, batchSize, true, context)) {
      const first = count;
      const batch = lent.unchanged(taken, first);
      count += batch.length;
      for (const check of checks) check?.(batch, first);
      const rowsTaken = Math.min(count, MARKED_ROWS);
      if (rowsTaken > (given.first?.rowsTaken ?? 0))
        given.first = { rowsTaken, last: markAfter(withBatch(recent, batch.slice(0, rowsTaken - first)), keyOf) };
      const last = (recent = withBatch(recent, batch));
      given.count = Math.max(given.count, count);
      const skipped = Math.max(0, from.rowsTaken - first);
      if (skipped >= batch.length) continue;

      const rows = skipped === 0 ? batch : batch.slice(skipped);
      // Without steps, only the rows that later reads are checked by must be kept from a sink that changes them.
      const isLentWhole = run?.hasSteps === true || first < MARKED_ROWS;
      const loan = isLentWhole ? rows : rows.slice(-MARKED_ROWS);
      const giveBack = canComeAgain ? lent.lend(loan, count - loan.length) : undefined;
      let isDone = false;
      try {
        yield { rows, markLast: () => markAfter(last, keyOf) };
        isDone = true;
      } finally {
        giveBack?.(isDone);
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

  /** What holds each batch against the mark of a place, if it has one. */
  private checkOf(
    place: CountedSplit | undefined,
    which: string,
    { logger }: ReaderContext,
  ): ((batch: readonly T[], first: number) => void) | undefined {
    if (place?.last === undefined) return undefined;
    const { id, keyOf } = this.settings;
    const check = new MarkCheck(place.last, place.rowsTaken, keyOf);
    const row = `Row ${place.rowsTaken}`;
    return (batch, first) => {
      const found = check.see(batch, first);
      if (found === undefined) return;
      if (found.is === 'other') throw this.changed(row, which);
      const reason =
        found.sameIn === undefined
          ? 'What differs looks like a time of reading or a random value'
          : `It has the same ${JSON.stringify(found.sameIn)}`;
      warnOnce(
        logger,
        `last row of ${id}`,
        `${row} of "${id}" differs from the one ${which}. ${reason}, so the job goes on. Give fromIterable a keyOf to say what identifies a row.`,
      );
    };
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
