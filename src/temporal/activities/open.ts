import type { TaskContext } from '../../core/context.js';
import { fromStored } from '../../core/stored-json.js';
import { admit, verifyEnds } from '../../runtime/protocol/admit.js';
import {
  fingerprintOf,
  firstCheckpoint,
  isFinished,
  NOTHING_PREPARED,
  restorePosition,
  storePosition,
} from '../../runtime/protocol/snapshots.js';
import { openSinks } from '../../runtime/dataflow.js';
import { deadLetterSinkOf, endContexts, type JobDefinition } from '../../runtime/job-definition.js';
import type { InputOf, Opened, Standing } from '../protocol.js';
import { enumerateOnce } from './enumeration.js';

/** The saved job if this one goes on from it, or else a new one. */
export function admitted(
  job: JobDefinition,
  { request, newJobId, standing }: InputOf<'open'>,
  nowMs: number,
): Standing {
  const fresh = request.fresh && standing?.checkpoint.jobId !== newJobId;
  if (standing && admit(standing.checkpoint, job, fresh) === 'resume') return standing;
  return { checkpoint: firstCheckpoint(job, newJobId, nowMs), finished: [] };
}

/** Readies source and sink, as an attempt on one machine does before it reads. No other activity runs meanwhile. */
export async function openJob(
  job: JobDefinition,
  { checkpoint, finished }: Standing,
  context: TaskContext,
): Promise<Opened> {
  const { source, sink } = job;
  const facts = {
    finished: [],
    limit: source.limit,
    maxBadRows: sink.maxBadRows,
    commitsAtEnd: { sink: sink.commitAt === 'end', deadLetters: deadLetterSinkOf(job)?.commitAt === 'end' },
  };
  await verifyEnds(checkpoint, job, context);
  if (isFinished(checkpoint)) return { ...facts, checkpoint };

  const ends = endContexts(job, context);
  const fingerprint = fingerprintOf(job);
  const deadLetters =
    fingerprint.deadLetters === checkpoint.fingerprint.deadLetters ? checkpoint.deadLetters : NOTHING_PREPARED;
  const opened = { ...checkpoint, fingerprint, ...(await openSinks(job, { ...checkpoint, deadLetters }, ends.sink)) };
  if (sink.skipsInput?.(fromStored(opened.sink.state)))
    return { ...facts, checkpoint: { ...opened, endOfInput: true } };

  let position = restorePosition(checkpoint.source);
  if (finished.length > 0) {
    // `restore` may count on a state that knows of every finished split.
    const told = await enumerateOnce(
      source,
      position.state,
      finished.map(fromStored),
      ends.source,
      AbortSignal.abort(),
    );
    position = { ...position, splits: [...position.splits, ...told.splits], state: told.state };
  }
  position = (await source.restore?.(position, ends.source)) ?? position;
  return { ...facts, checkpoint: { ...opened, source: storePosition(position) } };
}
