import { type Checkpoint, type SinkSnapshot, type Snapshot } from '../../core/checkpoint.js';
import type { RowCounts } from '../../core/events.js';
import type { SourcePosition } from '../../core/source.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import { deadLetterSinkOf, type JobDefinition } from '../job-definition.js';
import { emptyStates } from '../operators/stored-state.js';
import { isFinished } from './mark.js';

export const NO_ROWS: RowCounts = { rowsRead: 0, rowsWritten: 0, rowsRejected: 0 };

export const NOTHING_PREPARED: SinkSnapshot = { committables: [] };

export function fingerprintOf(job: JobDefinition): Checkpoint['fingerprint'] {
  const letters = deadLetterSinkOf(job);
  return {
    source: job.source.fingerprint,
    sink: job.sink.fingerprint,
    ...(letters && { deadLetters: letters.fingerprint }),
  };
}

export function firstCheckpoint(job: JobDefinition, jobId: string, nowMs: number): Checkpoint {
  return {
    ...emptyStates(job.operators),
    jobId,
    id: 0,
    savedAt: nowMs,
    fingerprint: fingerprintOf(job),
    phase: 'committed',
    endOfInput: false,
    source: { splits: [], rowsEmitted: 0 },
    sink: NOTHING_PREPARED,
    deadLetters: NOTHING_PREPARED,
    totals: NO_ROWS,
  };
}

export function snapshotOf({ source, operators, sink, deadLetters, totals }: Snapshot): Snapshot {
  return { source, operators, sink, deadLetters, totals };
}

/** What a checkpoint shows to have been committed. An 'end' sink has written nothing until the job is finished. */
export function committedTotals(checkpoint: Checkpoint, { sink }: JobDefinition): RowCounts {
  const { totals } = checkpoint.phase === 'prepared' ? (checkpoint.previous ?? checkpoint) : checkpoint;
  return sink.commitAt === 'end' && !isFinished(checkpoint) ? { ...totals, rowsWritten: 0 } : totals;
}

export function withPosition(
  checkpoint: Checkpoint,
  { splits, state, rowsEmitted }: SourcePosition<unknown, unknown>,
): Checkpoint {
  const source = { ...checkpoint.source, splits: splits.map(toStored), state: toStored(state), rowsEmitted };
  return { ...checkpoint, source };
}

export function restorePosition({ splits, state, rowsEmitted }: Snapshot['source']): SourcePosition<unknown, unknown> {
  return { splits: splits.map(fromStored), state: fromStored(state), rowsEmitted };
}
