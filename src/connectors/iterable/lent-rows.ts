import { BatchImprint, hasRowChanged, recallRow, type RowImprint } from '../../core/batch-imprint.js';

/** A row that a job has changed in place, or may yet change. */
interface Change {
  readonly id: string;
  readonly position: number;
  readonly run: object | undefined;
  readonly before: RowImprint;
  readonly after: RowImprint;
}

/** Makes the row the instance of a class that extends this one. */
class Lender {
  constructor(row: object) {
    return row;
  }
}

/**
 * Keeps a change in a private field of its row, where no other code sees it and it lasts as long as the row.
 * A WeakMap does the same at several times the cost, so it has only the rows that take no new field.
 */
class Changes extends Lender {
  private static readonly ofFrozen = new WeakMap<object, Change>();
  #change: Change;

  private constructor(row: object, change: Change) {
    super(row);
    this.#change = change;
  }

  static get(row: unknown): Change | undefined {
    if (typeof row !== 'object' || row === null) return undefined;
    return #change in row ? row.#change : Changes.ofFrozen.get(row);
  }

  static set(row: object, change: Change): void {
    if (#change in row) row.#change = change;
    else if (Object.isExtensible(row)) new Changes(row, change);
    else Changes.ofFrozen.set(row, change);
  }
}

/** Spares the look-up of every row in a process whose jobs change none. */
let hasChanges = false;

/**
 * One read of rows that the program keeps, such as those of an array. A step may change them in place,
 * and the next read must still give what this one gave.
 */
export class LentRows<T> {
  /**
   * @param run - the same for each attempt of one run
   * @param mayBeKept - true if a step may keep a row as its state, and change it when a later one comes
   */
  constructor(
    private readonly id: string,
    private readonly run: object | undefined,
    private readonly mayBeKept: boolean,
  ) {}

  /** The rows as the program made them. `first` is the position of the first. */
  unchanged(rows: T[], first: number): T[] {
    if (!hasChanges) return rows;
    return rows.map((row, index) => {
      const change = Changes.get(row);
      if (change?.id !== this.id || change.position !== first + index) return row;
      // Between two runs, a further change is the program's own, such as the mending of a bad row.
      if (change.run !== this.run && hasRowChanged(change.after)) return row;
      return recallRow(change.before, row);
    });
  }

  /**
   * Call before the job gets the rows.
   *
   * @returns what to call when the job is done with them, or has given them up while a step may still run
   */
  lend(given: readonly T[], first: number): (isDone: boolean) => void {
    const rows = [...given];
    const imprint = new BatchImprint(rows);
    return (isDone) => {
      const { id, run } = this;
      const mayChangeLater = this.mayBeKept || !isDone;
      let now: BatchImprint | undefined;
      rows.forEach((row, index) => {
        const isChanged = imprint.hasChanged(index);
        if (!(isChanged || mayChangeLater) || typeof row !== 'object' || row === null) return;
        const before = imprint.ofRow(index);
        const after = isChanged ? (now ??= new BatchImprint(rows)).ofRow(index) : before;
        Changes.set(row, { id, run, position: first + index, before, after });
        hasChanges = true;
      });
    };
  }
}
