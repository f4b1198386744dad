import { EMPTY } from 'rxjs';
import type { TaskScope } from '../../core/context.js';
import type { Source } from '../../core/source.js';
import { SplitPool } from '../../core/split-pool.js';
import { toStored } from '../../core/stored-json.js';
import { abortable, deferred, withinGrace } from '../../core/waiting.js';
import { wrapSource } from '../../core/wrap.js';
import { CheckpointTimer } from '../../runtime/protocol/checkpoint-timer.js';
import { prepare, PREPARING } from '../../runtime/protocol/prepare.js';
import { restorePosition } from '../../runtime/protocol/snapshots.js';
import { Dataflow } from '../../runtime/dataflow.js';
import { endContexts, type JobDefinition } from '../../runtime/job-definition.js';
import type { InputOf, Slice } from '../protocol.js';
import { heldIn } from '../workflow/ledger.js';

/** The source as one activity sees it: one reader, and no splits but those that it was given. */
function oneReader(source: Source<unknown>): Source<unknown> {
  return wrapSource(source, { parallelism: 1, enumerate: () => EMPTY });
}

/**
 * Moves rows with a new writer until its splits end, the interval is over or it is interrupted, and
 * prepares them. It never commits: a try that timed out may still be running beside its successor.
 */
export async function writeSlice(
  job: JobDefinition,
  { request, checkpoint, lane }: InputOf<'write'>,
  scope: TaskScope,
  interrupted: AbortSignal,
): Promise<Slice | null> {
  const finished: unknown[] = [];
  const { clock, signal } = scope.context;
  const ends = endContexts(job, {
    ...scope.context,
    emit: (event) => void (event.type === 'split-finished' && finished.push(toStored(event.split))),
  });
  const timer = new CheckpointTimer(request.checkpointTimeoutMs, clock, signal);
  const flow = new Dataflow(
    job,
    checkpoint,
    { ...ends.sink, offTheClock: timer.offTheClock },
    request.allowAllRejected ?? false,
  );
  const pool = new SplitPool(oneReader(job.source), restorePosition(checkpoint.source), ends.source, flow);
  const due = deferred();
  let cancelInterval = (): void => undefined;
  try {
    await abortable(flow.open({ first: lane, count: 1, total: request.parallelism }), interrupted);
    cancelInterval = clock.timer(request.checkpointIntervalMs, due.resolve);
    interrupted.addEventListener('abort', () => due.resolve(), { signal });
    pool.run().then(due.resolve, (error: unknown) => scope.abort(error));
    await abortable(due.promise, signal);

    const { position } = await pool.closeGate(interrupted);
    // A split may still end behind the barrier; it is then among the rest, and its next reader finds its end.
    const finishedAtBarrier = [...finished];
    const next = await timer.limit(
      () => PREPARING,
      () => prepare(checkpoint, { pool, position, endOfInput: false }, flow, clock),
    );
    const { source, totals } = next;
    // The split that was being read goes last, so that one without end does not starve the others.
    const rest = [...source.splits.slice(1), ...source.splits.slice(0, 1)];
    return {
      ...heldIn(next),
      rest,
      finished: finishedAtBarrier,
      rowsEmitted: source.rowsEmitted - checkpoint.source.rowsEmitted,
      counts: {
        rowsRead: totals.rowsRead - checkpoint.totals.rowsRead,
        rowsWritten: totals.rowsWritten - checkpoint.totals.rowsWritten,
        rowsRejected: totals.rowsRejected - checkpoint.totals.rowsRejected,
      },
    };
  } finally {
    cancelInterval();
    scope.abort();
    await pool.stopReaders();
    await withinGrace(flow.close(), clock);
  }
}
