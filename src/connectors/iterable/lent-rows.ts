import { Imprint } from '../../core/imprint.js';

/** A row that a job has changed in place. */
interface Change {
  readonly id: string;
  readonly position: number;
  readonly run: object | undefined;
  readonly before: Imprint;
  readonly after: Imprint | undefined;
}

/** Weak, so that only rows which the program can give again are remembered. */
const changes = new WeakMap<object, Change>();
/** Spares the look-up of every row in a process whose jobs change none. */
let hasChanges = false;

/**
 * One read of rows that the program keeps, such as those of an array. A step may change them in place,
 * and the next read must still give what this one gave.
 */
export class LentRows<T> {
  /** @param run - the same for each attempt of one run */
  constructor(
    private readonly id: string,
    private readonly run: object | undefined,
  ) {}

  /** The rows as the program made them. `first` is the position of the first. */
  unchanged(rows: T[], first: number): T[] {
    if (!hasChanges) return rows;
    return rows.map((row, index) => {
      const change = changes.get(row as object);
      if (change?.id !== this.id || change.position !== first + index) return row;
      // Between two runs, a further change is the program's own, such as the mending of a bad row.
      if (change.run !== this.run && change.after?.hasChanged()) return row;
      return change.before.recall() as T;
    });
  }

  /**
   * Call before the job gets the rows.
   *
   * @returns what to call when the job is done with them, or has given them up while a step may still run
   */
  lend(rows: readonly T[], first: number): (isDone: boolean) => void {
    const imprints = rows.map((row) => Imprint.of(row));
    return (isDone) => {
      const { id, run } = this;
      imprints.forEach((before, index) => {
        if (before === undefined || (isDone && !before.hasChanged())) return;
        changes.set(before.original, { id, run, position: first + index, before, after: Imprint.of(before.original) });
        hasChanges = true;
      });
    };
  }
}
