import type { Checkpoint } from '../../core/checkpoint.js';
import type { Sink } from '../../core/sink.js';
import { deadLetterSinkOf, type JobDefinition } from '../job-definition.js';

/** A member of a checkpoint that belongs to one sink. */
export type Part = 'sink' | 'deadLetters';

/** The dead letters come last, so that replaying the rows of a lost commit repeats no letter. */
export const PARTS: readonly Part[] = ['sink', 'deadLetters'];

export function sinkOf(job: JobDefinition, part: Part): Sink<never> | undefined {
  return part === 'sink' ? job.sink : deadLetterSinkOf(job);
}

/** The job's sink for a part of the checkpoint, unless that part was saved for another. */
export function ownerOf(job: JobDefinition, part: Part, checkpoint: Checkpoint): Sink<never> | undefined {
  const sink = sinkOf(job, part);
  return sink?.fingerprint === checkpoint.fingerprint[part] ? sink : undefined;
}
