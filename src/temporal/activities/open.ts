import type { Checkpoint } from '../../core/checkpoint.js';
import type { TaskContext } from '../../core/context.js';
import type { SourceContext } from '../../core/source.js';
import { fromStored } from '../../core/stored-json.js';
import { deadLetterSinkOf, endContexts, type JobDefinition } from '../../runtime/job-definition.js';
import { admit, verifyEnds } from '../../runtime/protocol/admit.js';
import { isFinished } from '../../runtime/protocol/mark.js';
import { openSinks, restoreSource } from '../../runtime/protocol/open.js';
import { firstCheckpoint, restorePosition, withPosition } from '../../runtime/protocol/snapshots.js';
import type { InputOf, Opened, Standing } from '../protocol.js';
import { enumerateOnce } from './enumeration.js';

/** The saved job if this one goes on from it, or else a new one. */
export function admitted(
  job: JobDefinition,
  { request, newJobId, standing }: InputOf<'open'>,
  nowMs: number,
): Standing {
  if (standing && admit(standing.checkpoint, job, { fresh: request.fresh, newJobId }) === 'resume') return standing;
  return { checkpoint: firstCheckpoint(job, newJobId, nowMs), finished: [] };
}

/** The source's `restore` may count on a state that knows of every finished split. */
async function toldOfFinished(
  { source }: JobDefinition,
  { checkpoint, finished }: Standing,
  context: SourceContext,
): Promise<Checkpoint> {
  if (finished.length === 0) return checkpoint;
  const position = restorePosition(checkpoint.source);
  const told = await enumerateOnce(source, position.state, finished.map(fromStored), context, AbortSignal.abort());
  return withPosition(checkpoint, { ...position, splits: [...position.splits, ...told.splits], state: told.state });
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
  const { checkpoint: opened, skipsInput } = await openSinks(job, checkpoint, ends.sink);
  if (skipsInput) return { ...facts, checkpoint: { ...opened, endOfInput: true } };
  const told = await toldOfFinished(job, { checkpoint: opened, finished }, ends.source);
  return { ...facts, checkpoint: (await restoreSource(job, told, ends.source)).checkpoint };
}
