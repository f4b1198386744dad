import { BqStreamError } from './errors.js';
import { Imprint } from './imprint.js';
import { type Logger, warnOnce } from './logger.js';

/** How many rows show whether their maker shares objects among them. */
export const WATCHED_ROWS = 1000;
/** Of a maker that does not, so many rows of each batch are still watched. */
const SAMPLED_ROWS = 4;
const LARGE_MEMBERS = 200;

/**
 * Gathers the rows that a program's code hands over one by one, and keeps their values if that code
 * changes an object afterwards, as one does that fills the same object or Buffer for each row.
 *
 * An imprint of every row would cost a good part of a write. So the first rows are all watched, and later
 * ones only if those share or change an object. Rows are copied only once a change has been seen.
 */
export class RowGuard<T> {
  private rows: T[] = [];
  private imprints: (Imprint | undefined)[] = [];
  private mode: 'learning' | 'sampling' | 'watching' | 'copying' = 'learning';
  /** The latest imprint of each object, among the first rows. */
  private readonly known = new Map<
    object,
    { readonly imprint: Imprint; readonly batch: number; readonly times: number }
  >();
  /** Class instances that were handed over again with other values. No other instance is copied. */
  private readonly refilled = new WeakSet();
  /** Large objects that the first rows shared and never changed. To watch them would slow every row. */
  private constants: WeakSet<object> | undefined;
  private rowsLearnt = 0;
  private sharesObjects = false;
  private hasRefilled = false;
  private batch = 0;
  /** How many rows of this batch have no imprint, because it only has a sample. */
  private unwatched = 0;
  private lastTaken: unknown;

  /** @param maker - begins a sentence, such as `The function given to map` */
  constructor(
    private readonly maker: string,
    private readonly logger: Logger,
  ) {}

  /** The rows that were added since the last `take`. */
  get size(): number {
    return this.rows.length;
  }

  /** True once the same object has come with other values. */
  get refillsObjects(): boolean {
    return this.hasRefilled;
  }

  add(row: T): void {
    const { rows } = this;
    const index = rows.length;
    const isRepeat = row === (index === 0 ? this.lastTaken : rows[index - 1]);
    rows.push(row);
    if (index >= SAMPLED_ROWS && !isRepeat && this.mode === 'sampling') this.unwatched++;
    else if (typeof row === 'object' && row !== null) this.watch(row, index, isRepeat);
  }

  /** The rows, with the values that they had when they were added. Throws if one's value may be lost. */
  take(): T[] {
    this.noticeChanges();
    const { rows, imprints, unwatched } = this;
    [this.rows, this.imprints, this.unwatched] = [[], [], 0];
    this.lastTaken = rows.at(-1);
    this.batch++;
    if (this.mode !== 'copying') return rows;
    if (unwatched > 0) throw reuseFailure(this.maker);
    const needsCopy = (imprint: Imprint): boolean => !imprint.isInstance || this.refilled.has(imprint.original);
    return rows.map((row, index) => (imprints[index]?.recall(needsCopy) as T | undefined) ?? row);
  }

  private watch(row: object, index: number, isRepeat: boolean): void {
    if (isRepeat && this.rowsLearnt >= WATCHED_ROWS) this.learnAgain(index);
    const imprint = (this.imprints[index] = Imprint.of(row, this.constants));
    if (imprint === undefined || this.rowsLearnt >= WATCHED_ROWS) return;
    imprint.visit(this.learn);
    if (++this.rowsLearnt === WATCHED_ROWS) this.endLearning();
  }

  /** For a maker that begins to repeat an object only after its first rows. */
  private learnAgain(index: number): void {
    this.rowsLearnt = 0;
    if (this.mode === 'sampling') this.mode = 'learning';
    const before = this.imprints[index - 1];
    if (before) before.visit(this.learn);
    else if (index > 0) this.warn('the row before it');
  }

  private noticeChanges(): void {
    if (this.mode === 'copying' || !this.imprints.some((imprint) => imprint && this.showsReuse(imprint))) return;
    if (this.sharesObjects && this.batch > 0) this.warn('an earlier row');
    this.mode = 'copying';
  }

  private endLearning(): void {
    this.noticeChanges();
    if (this.mode === 'learning') this.mode = this.sharesObjects ? 'watching' : 'sampling';
    for (const [object, { imprint, times }] of this.known) {
      const isLookUpTable = this.mode === 'watching' && times > WATCHED_ROWS / 10 && imprint.size > LARGE_MEMBERS;
      if (isLookUpTable) (this.constants ??= new WeakSet()).add(object);
    }
    this.known.clear();
  }

  private readonly learn = (imprint: Imprint): void => {
    const earlier = this.known.get(imprint.original);
    this.known.set(imprint.original, { imprint, batch: this.batch, times: (earlier?.times ?? 0) + 1 });
    if (earlier === undefined) return;
    this.sharesObjects = true;
    if (!earlier.imprint.hasOwnChange()) return;
    this.hasRefilled = true;
    if (imprint.isInstance) this.refilled.add(imprint.original);
    if (this.mode !== 'copying' && earlier.batch < this.batch) this.warn('an earlier row');
    this.mode = 'copying';
  };

  /** An instance may change by itself, as one does that caches what a getter gives. */
  private showsReuse(row: Imprint): boolean {
    if (!row.hasChanged()) return false;
    let isChanged = false;
    row.visit((imprint) => (isChanged ||= !imprint.isInstance && imprint.hasOwnChange()));
    return isChanged;
  }

  private warn(which: string): void {
    warnOnce(
      this.logger,
      `reuse by ${this.maker}`,
      `${this.maker} gave a row that shares an object with ${which}. If that row was changed before the sink had read it, it was written with the later values. Make a new object for each row.`,
    );
  }
}

export function reuseFailure(maker: string): BqStreamError {
  return new BqStreamError(
    'INPUT_CHANGED',
    `${maker} changed a row after handing it over, so earlier rows may have lost their values. Make a new object, and a new Buffer, for each row.`,
  );
}
