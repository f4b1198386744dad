import { EMPTY, of } from 'rxjs';
import { z } from 'zod';
import type { ReaderContext, Source } from '../../core/source.js';
import type { RowMark } from './row-mark.js';

export const batchSizeOption = z.int().positive().default(1000).describe('The most rows in one batch.');

/** The only split of a source that is one sequence of rows. */
export interface CountedSplit {
  readonly rowsTaken: number;
  readonly last?: RowMark | undefined;
}

export interface CountedBatch<T> {
  readonly rows: T[];
  /** Called only for the few batches that a checkpoint records. */
  readonly markLast?: () => RowMark | undefined;
}

/** A source whose position is the number of rows taken. `batches` gives the rows after that many. */
export function countedSource<T>(
  { name, ...members }: { name: string } & Pick<Source<T>, 'fingerprint' | 'replayable'>,
  batches: (from: CountedSplit, context: ReaderContext) => AsyncIterable<CountedBatch<T>>,
): Source<T> {
  const source: Source<T, CountedSplit, 'enumerated'> = {
    ...members,
    enumerate: (restored) => (restored ? EMPTY : of({ splits: [{ rowsTaken: 0 }], state: 'enumerated' as const })),
    async *read(split, context) {
      let { rowsTaken } = split;
      for await (const { rows, markLast } of batches(split, context)) {
        const first = rowsTaken + 1;
        rowsTaken += rows.length;
        const rest = {
          rowsTaken,
          get last() {
            return markLast?.();
          },
        };
        yield { rows, rest, origins: (index) => ({ source: name, row: first + index }) };
      }
    },
  };
  return source;
}
