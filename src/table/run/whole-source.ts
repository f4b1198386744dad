import { EMPTY, of } from 'rxjs';
import { BqStreamError } from '../../core/errors.js';
import { readBatches } from '../../core/iterable-source.js';
import type { ReaderContext, Source } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';

/** Kept in checkpoints. None is taken at `'partway'`. */
interface WholeSplit {
  readonly progress: 'unread' | 'partway' | 'read';
}

interface WholeState {
  readonly version: 1;
}

/**
 * Rows that cannot be resumed in the middle, since computing them again may give another order. They
 * are committed together or not at all, and so still land once.
 */
export function wholeSource<T>(
  { fingerprint, replayable }: Pick<Source<T>, 'fingerprint' | 'replayable'>,
  produce: (context: ReaderContext) => AsyncIterable<T[]>,
): Source<T, WholeSplit, WholeState> {
  return {
    fingerprint,
    replayable,
    enumerate: (restored) =>
      restored ? EMPTY : of({ splits: [{ progress: 'unread' as const }], state: { version: 1 as const } }),
    holdsBarrier: ({ progress }) => progress === 'partway',
    // Its position tells nothing of the inputs that the rows were computed from.
    hasInputChanged: () => Promise.resolve(undefined),
    verify({ state }) {
      if ((state?.version ?? 1) === 1) return Promise.resolve();
      return Promise.reject(
        new BqStreamError(
          'CHECKPOINT_TOO_NEW',
          'A newer bqstream began this statement. Upgrade, or start over with --fresh.',
        ),
      );
    },
    async *read({ progress }, context) {
      if (progress === 'read') return;
      for await (const rows of produce(context)) yield { rows, rest: { progress: 'partway' } };
      context.signal.throwIfAborted();
      yield { rows: [], rest: { progress: 'read' } };
    },
  };
}

/** Reads another source to its end for a reader, which takes the rows that it rejects. */
export async function* readWithin<T>(source: Source<T>, context: ReaderContext): AsyncIterable<T[]> {
  const { signal, clock, logger, metrics, reject, run } = context;
  const reporting = wrapSource(source, { read: (split, inner) => source.read(split, { ...inner, reject, run }) });
  for await (const { rows } of readBatches(reporting, { signal, clock, logger, metrics })) yield rows;
}
