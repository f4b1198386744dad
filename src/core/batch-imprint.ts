import { isDate } from './built-ins.js';
import { Imprint, likeDate } from './imprint.js';

type Members = Record<string, unknown>;
type Cells = unknown[];

/** A row that is deeper or larger, or that holds more than records, arrays and dates, gets an `Imprint`. */
const DEEPEST = 6;
const MOST_CELLS = 4000;

/*
 * Each object has an entry, and those within it follow in their order:
 * a record is [record, size, name, value, …], an array [array, ~length, value, …], a date [date, DATE, time].
 */
const DATE = 2 ** 29;

/** Gives the end of what it wrote, or -1 for an object that these cells cannot hold. */
function write(object: object, cells: Cells, start: number, depth: number, limit: number): number {
  let end = start + 2;
  let firstInner = 0;
  let step = 1;
  cells[start] = object;
  cells[start + 1] = DATE;
  if (Object.getPrototypeOf(object) === Object.prototype) {
    for (const name in object) {
      const value = (object as Members)[name];
      cells[end++] = name;
      if (firstInner === 0 && typeof value === 'object' && value !== null) firstInner = end;
      cells[end++] = value;
    }
    cells[start + 1] = (end - start - 2) >> 1;
    step = 2;
  } else if (Array.isArray(object)) {
    if (end + object.length > limit) return -1;
    cells[start + 1] = ~object.length;
    for (const value of object as unknown[]) {
      if (firstInner === 0 && typeof value === 'object' && value !== null) firstInner = end;
      cells[end++] = value;
    }
  } else if (isDate(object)) cells[end++] = object.getTime();
  else return -1;
  if (firstInner === 0) return end;
  if (depth === DEEPEST || end > limit) return -1;
  for (let at = firstInner, ownEnd = end; at < ownEnd && end >= 0; at += step) {
    const value = cells[at];
    if (typeof value === 'object' && value !== null) end = write(value, cells, end, depth + 1, limit);
  }
  return end;
}

function entryEnd(cells: Cells, start: number): number {
  const size = cells[start + 1] as number;
  return start + 2 + (size === DATE ? 1 : size < 0 ? ~size : 2 * size);
}

function hasOwnChange(cells: Cells, start: number, end: number): boolean {
  const size = cells[start + 1] as number;
  let at = start + 2;
  if (size === DATE) return !Object.is((cells[start] as Date).getTime(), cells[at]);
  if (size < 0) {
    const array = cells[start] as unknown[];
    if (array.length !== ~size) return true;
    for (const value of array) if (!Object.is(value, cells[at++])) return true;
    return false;
  }
  const record = cells[start] as Members;
  try {
    for (const name in record)
      if (at === end || name !== cells[at++] || !Object.is(record[name], cells[at++])) return true;
  } catch {
    return true;
  }
  return at !== end;
}

function hasChanged(cells: Cells, start: number, end: number): boolean {
  if (end - start === 1) return (cells[start] as Imprint | undefined)?.hasChanged() ?? false;
  for (let at = start, next; at < end; at = next)
    if (hasOwnChange(cells, at, (next = entryEnd(cells, at)))) return true;
  return false;
}

/** The value of the entry at the cursor, which moves past it and past those within it. */
function recallEntry(cells: Cells, cursor: { at: number }): unknown {
  const start = cursor.at;
  const [original, size] = [cells[start], cells[start + 1] as number];
  const end = (cursor.at = entryEnd(cells, start));
  const before = cells.slice(start + 2, end);
  const parts = before.map((part) => (typeof part === 'object' && part !== null ? recallEntry(cells, cursor) : part));
  if (!hasOwnChange(cells, start, end) && parts.every((part, at) => Object.is(part, before[at]))) return original;
  if (size === DATE) return likeDate(original as Date, parts[0] as number);
  if (size < 0) return parts;
  return Object.fromEntries(Array.from({ length: size }, (_, at) => [parts[2 * at] as string, parts[2 * at + 1]]));
}

/** One row's part of a `BatchImprint`, which keeps no other row alive. */
export type RowImprint = readonly unknown[];

export function hasRowChanged(imprint: RowImprint): boolean {
  return hasChanged(imprint as Cells, 0, imprint.length);
}

/** The row as it was. See {@link Imprint.recall}, which takes `needsCopy` for a row that holds instances. */
export function recallRow<T>(imprint: RowImprint, row: T, needsCopy?: (imprint: Imprint) => boolean): T {
  if (!hasRowChanged(imprint)) return row;
  const [whole] = imprint;
  return (whole instanceof Imprint ? whole.recall(needsCopy) : recallEntry(imprint as Cells, { at: 0 })) as T;
}

/** Sized by the last batch, since growing an array costs more than filling it. */
let cellsPerRow = 0;

/** What the rows of a batch held at one moment. It makes no object for each row, so it can be taken of them all. */
export class BatchImprint {
  private readonly cells: Cells;
  private readonly starts: number[] = [0];

  constructor(rows: readonly unknown[]) {
    const cells = (this.cells = new Array<unknown>(Math.min(cellsPerRow * rows.length, 100_000)));
    let start = 0;
    for (const row of rows) {
      let end = -1;
      try {
        if (typeof row === 'object' && row !== null) end = write(row, cells, start, 0, start + MOST_CELLS);
      } catch {
        // A getter that throws is for the sink to report.
      }
      if (end < 0) cells[(end = start + 1) - 1] = Imprint.of(row);
      this.starts.push((start = end));
    }
    cells.length = start;
    cellsPerRow = Math.ceil(start / (rows.length || 1));
  }

  hasChanged(index: number): boolean {
    return hasChanged(this.cells, this.starts[index] ?? 0, this.starts[index + 1] ?? 0);
  }

  ofRow(index: number): RowImprint {
    return this.cells.slice(this.starts[index], this.starts[index + 1]);
  }

  /** The rows that it was taken of, with the values that they had. */
  recall<T>(rows: readonly T[], needsCopy?: (imprint: Imprint) => boolean): T[] {
    return rows.map((row, index) => (this.hasChanged(index) ? recallRow(this.ofRow(index), row, needsCopy) : row));
  }
}
