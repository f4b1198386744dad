import type { Checkpoint } from '../../core/checkpoint.js';
import type { SinkContext } from '../../core/sink.js';
import type { SourceContext, SourcePosition } from '../../core/source.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import { deadLetterContext } from '../bad-rows/dead-letter-box.js';
import { deadLetterSinkOf, type JobDefinition } from '../job-definition.js';
import { withStatesOf } from './admit.js';
import { fingerprintOf, NOTHING_PREPARED, restorePosition, withPosition } from './snapshots.js';

/**
 * Fits a recovered checkpoint to the job, and readies the sinks. Save the result before any writer
 * exists. If `skipsInput` is true, the job is finished without reading.
 */
export async function openSinks(
  job: JobDefinition,
  recovered: Checkpoint,
  context: SinkContext,
  dropState: readonly string[] = [],
): Promise<{ checkpoint: Checkpoint; skipsInput: boolean }> {
  const fingerprint = fingerprintOf(job);
  const letters =
    fingerprint.deadLetters === recovered.fingerprint.deadLetters ? recovered.deadLetters : NOTHING_PREPARED;
  const state = toStored(await job.sink.open?.(fromStored(recovered.sink.state), context));
  const letterSink = deadLetterSinkOf(job);
  const letterState = toStored(
    await letterSink?.open?.(fromStored(letters.state), deadLetterContext(letterSink, context)),
  );
  const { deadLetters: _deadLetters, ...saved } = recovered.fingerprint;
  return {
    checkpoint: {
      ...withStatesOf(job, recovered, dropState),
      fingerprint: { ...saved, ...fingerprint },
      sink: { ...recovered.sink, state },
      deadLetters: { ...letters, state: letterState },
    },
    skipsInput: job.sink.skipsInput?.(fromStored(state)) ?? false,
  };
}

/** Lets the source rewrite its position. Save the result before any row is read. */
export async function restoreSource(
  job: JobDefinition,
  opened: Checkpoint,
  context: SourceContext,
): Promise<{ checkpoint: Checkpoint; position: SourcePosition<unknown, unknown> }> {
  const saved = restorePosition(opened.source);
  const position = (await job.source.restore?.(saved, context)) ?? saved;
  return { checkpoint: withPosition(opened, position), position };
}
