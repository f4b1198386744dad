import type { Checkpoint } from '../../core/checkpoint.js';
import type { RowCounts } from '../../core/events.js';
import type { SinkSnapshots } from '../../runtime/protocol/mark.js';
import type { Committables, Opened, PreparedSlice, Standing } from '../protocol.js';

export const ZERO_ROWS: RowCounts = { rowsRead: 0, rowsWritten: 0, rowsRejected: 0 };

export function plus(a: RowCounts, b: RowCounts): RowCounts {
  return {
    ...a,
    rowsRead: a.rowsRead + b.rowsRead,
    rowsWritten: a.rowsWritten + b.rowsWritten,
    rowsRejected: a.rowsRejected + b.rowsRejected,
  };
}

export function hasAny({ sink, deadLetters }: Committables): boolean {
  return sink.length + deadLetters.length > 0;
}

export function joined(a: Committables, b: Committables): Committables {
  return { sink: [...a.sink, ...b.sink], deadLetters: [...a.deadLetters, ...b.deadLetters] };
}

/** The committables that wait for the end of the input. */
export function heldIn({ sink, deadLetters }: SinkSnapshots): Committables {
  return { sink: sink.committables, deadLetters: deadLetters.committables };
}

export function holding(checkpoint: Checkpoint, { sink, deadLetters }: Committables): Checkpoint {
  return {
    ...checkpoint,
    sink: { ...checkpoint.sink, committables: sink },
    deadLetters: { ...checkpoint.deadLetters, committables: deadLetters },
  };
}

export const NO_COMMITTABLES: Committables = { sink: [], deadLetters: [] };

/** A slice's committables, parted into those to commit now and those for the end. */
export function parted(slice: Committables, atEnd: Opened['commitsAtEnd']): { now: Committables; later: Committables } {
  const those = (end: boolean): Committables => ({
    sink: atEnd.sink === end ? slice.sink : [],
    deadLetters: atEnd.deadLetters === end ? slice.deadLetters : [],
  });
  return { now: those(false), later: those(true) };
}

export function withSource(standing: Standing, source: Partial<Checkpoint['source']>): Standing {
  const { checkpoint } = standing;
  return { ...standing, checkpoint: { ...checkpoint, source: { ...checkpoint.source, ...source } } };
}

export function withSplitsBack(standing: Standing, splits: readonly unknown[]): Standing {
  return withSource(standing, { splits: [...standing.checkpoint.source.splits, ...splits] });
}

/** Where the job stands once a slice is committed. */
export function afterSlice(standing: Standing, { slice, later }: PreparedSlice, savedAt: number): Standing {
  const { checkpoint } = withSource(withSplitsBack(standing, slice.rest), {
    rowsEmitted: standing.checkpoint.source.rowsEmitted + slice.rowsEmitted,
  });
  return {
    checkpoint: {
      ...holding(checkpoint, joined(heldIn(checkpoint), later)),
      savedAt,
      totals: plus(checkpoint.totals, slice.counts),
    },
    finished: [...standing.finished, ...slice.finished],
  };
}

/** The checkpoint as an activity gets it: without committables, and with only the given splits and state. */
export function cutDown(checkpoint: Checkpoint, given: Partial<Checkpoint['source']> = {}): Checkpoint {
  const { state: _state, ...source } = checkpoint.source;
  return { ...holding(checkpoint, NO_COMMITTABLES), source: { ...source, splits: [], ...given } };
}
