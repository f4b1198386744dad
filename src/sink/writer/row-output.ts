import type { RowSource } from '../append/row-batch.js';
import type { RowBlock } from '../../core/row-block.js';

/** Takes the rows for one table: into appends, or into files for a load. */
export interface RowOutput<Committable> {
  /**
   * Encodes one row under the table's present columns, or throws a `ValueError` and changes nothing.
   * If it gives false, `makeRoom` must be awaited before the next.
   */
  add(row: unknown, source: RowSource, index: number): boolean;
  /** Encodes as many of the rows from `start` to before `end` as it likes, and gives their number. `add` must follow. */
  addRun?(rows: readonly unknown[], source: RowSource, start: number, end: number): number;
  /** Encodes a block's rows until one does not fit the table, and gives their number. */
  addBlock?(block: RowBlock, source: RowSource): Promise<number>;
  /** Also ends each run of `add`. */
  makeRoom(): Promise<void>;
  /** Resolves when all rows so far are durable or rejected. */
  prepare(): Promise<Committable[]>;
  close(): void;
}
