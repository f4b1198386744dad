import type { Checkpoint } from '../../core/checkpoint.js';
import type { TaskContext } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import { fromStored } from '../../core/stored-json.js';
import { asSink, asSource, type JobDefinition } from '../job-definition.js';
import { matchStates } from '../operators/stored-state.js';
import { ownerOf, PARTS } from './parts.js';
import { fingerprintOf, restorePosition } from './snapshots.js';

function mismatchOf(checkpoint: Checkpoint, job: JobDefinition, dropState: readonly string[]): string | undefined {
  const otherwise =
    'this job its own checkpoints, or start over with --fresh (fresh: true). Either reads the input from its start, and rows that are committed stay.';
  const ours = fingerprintOf(job);
  for (const end of ['source', 'sink'] as const) {
    const theirs = checkpoint.fingerprint[end];
    if (theirs !== ours[end]) return `its ${end} is ${theirs}, and this job's is ${ours[end]}. Give ${otherwise}`;
  }
  const match = matchStates(checkpoint, job.operators, dropState);
  return 'states' in match ? undefined : `${match.difference}. ${match.way} Otherwise give ${otherwise}`;
}

/** The sink, if any, to which the checkpoint owes a commit that this job cannot make. */
function strandedCommit(checkpoint: Checkpoint, job: JobDefinition, fresh: boolean): string | undefined {
  const ours = fingerprintOf(job);
  // A marked checkpoint still holds what an 'end' sink has staged, which only a fresh start may give up.
  if (checkpoint.phase === 'committed' && fresh) return undefined;
  const end = PARTS.find(
    (name) => checkpoint[name].committables.length > 0 && checkpoint.fingerprint[name] !== ours[name],
  );
  return end && checkpoint.fingerprint[end];
}

/** A job that failed before its first row leaves nothing that a corrected one must respect. */
function isBlank(checkpoint: Checkpoint): boolean {
  return checkpoint.id === 0 && checkpoint.source.splits.length === 0 && checkpoint.totals.rowsRead === 0;
}

/** What a run asks of admission. */
export interface Applicant {
  readonly fresh: boolean;
  /** The id that the job gets if this run starts it. A run starts over only once. */
  readonly newJobId: string;
  readonly dropState?: readonly string[];
}

/** Decides whether a job goes on from a checkpoint or starts over, and throws if it may do neither. */
export function admit(checkpoint: Checkpoint, job: JobDefinition, run: Applicant): 'resume' | 'start' {
  const fresh = run.fresh && checkpoint.jobId !== run.newJobId;
  const stranded = strandedCommit(checkpoint, job, fresh);
  if (stranded !== undefined) {
    throw new BqStreamError(
      'CHECKPOINT_MISMATCH',
      `The checkpoint holds rows that are prepared for ${stranded} and may not be committed. Run that job once more to commit them, or give this one its own checkpoints${checkpoint.phase === 'committed' ? ', or start over with --fresh (fresh: true)' : ''}.`,
    );
  }
  if (fresh) return 'start';
  const mismatch = mismatchOf(checkpoint, job, run.dropState ?? []);
  if (mismatch === undefined) return 'resume';
  if (isBlank(checkpoint)) return 'start';
  throw new BqStreamError('CHECKPOINT_MISMATCH', `The checkpoint belongs to another job: ${mismatch}`);
}

/** An admitted checkpoint, with its states in the order of this job's steps. */
export function withStatesOf(job: JobDefinition, checkpoint: Checkpoint, dropState: readonly string[]): Checkpoint {
  const match = matchStates(checkpoint, job.operators, dropState);
  const { stateNames: _stateNames, ...rest } = checkpoint;
  return 'states' in match ? { ...rest, ...match.states } : checkpoint;
}

/** Asks each end whether the checkpoint still fits it. */
export async function verifyEnds(checkpoint: Checkpoint, job: JobDefinition, context: TaskContext): Promise<void> {
  if (isBlank(checkpoint)) return;
  await job.source.verify?.(restorePosition(checkpoint.source), asSource(job, context));
  for (const part of PARTS) {
    const { state } = checkpoint[part];
    const sink = ownerOf(job, part, checkpoint);
    if (state !== undefined) await sink?.verify?.(fromStored(state), asSink(sink, context));
  }
}
