import { BqStreamError } from '../core/errors.js';
import type { Sink } from '../core/sink.js';
import { deadLetterSinkOf, type JobDefinition } from '../runtime/job-definition.js';
import { isStateful } from '../runtime/operators/operator-chain.js';

function sinkObstacle(sink: Sink<never> | undefined): string | undefined {
  if (sink === undefined) return undefined;
  if (!sink.distributable || 'stateAfter' in sink) return `several machines cannot share the sink ${sink.fingerprint}`;
  if ('keyOf' in sink) return `the sink ${sink.fingerprint} needs all rows of one key or table in one writer`;
  return undefined;
}

function obstacleIn(job: JobDefinition): string | undefined {
  const { source, operators, sink } = job;
  if (source.checkpoints)
    return 'its source shares out its own work, so that you only need to start it on each machine';
  if (!source.distributable || source.replayable === false)
    return `several machines cannot share the source ${source.fingerprint}`;
  const keyed = operators.find(isStateful);
  if (keyed) return `${keyed.name} needs all rows of one key in one process`;
  return sinkObstacle(sink) ?? sinkObstacle(deadLetterSinkOf(job));
}

/** Refuses a job that workers could not share correctly. */
export function checkDistributable(job: JobDefinition): void {
  const obstacle = obstacleIn(job);
  if (obstacle === undefined) return;
  throw new BqStreamError('UNSUPPORTED', `This job cannot run on Temporal: ${obstacle}. Run it without Temporal.`);
}
