import type { Checkpoint, SinkSnapshot } from '../../core/checkpoint.js';
import type { TaskContext } from '../../core/context.js';
import { type BqStreamError, hasCode, messageOf } from '../../core/errors.js';
import type { CommitContext, LostCommitPolicy, Sink } from '../../core/sink.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import { deadLetterContext } from '../bad-rows/dead-letter-box.js';
import { asSink, type JobDefinition } from '../job-definition.js';
import { afterLostCommit, type Doubt } from './lost-commit.js';
import type { SinkSnapshots } from './mark.js';
import { ownerOf, type Part, PARTS } from './parts.js';

/** What an engine lends to the second phase. */
export interface CommitScope {
  readonly job: JobDefinition;
  readonly context: TaskContext;
  readonly offTheClock: CommitContext['offTheClock'];
  /** The run's own choice, which overrides the sink's. */
  readonly onLostCommit: LostCommitPolicy | undefined;
  /** Puts a deadline on each sink's call, for an engine that has none on the whole checkpoint. */
  readonly timed?: <R>(call: () => Promise<R>) => Promise<R>;
}

/** The sinks' parts after a commit, or the loss for which the checkpoint's rows must be read again. */
export type CommitOutcome = { readonly after: SinkSnapshots } | { readonly lost: BqStreamError };

/** What a saved checkpoint asks of a sink. */
export function dutyOf(sink: Sink<never> | undefined, part: Part, checkpoint: Checkpoint): 'commit' | 'stage' | 'none' {
  const hasRows = checkpoint[part].committables.length > 0;
  if (sink === undefined) return 'none';
  if (sink.commitAt === 'checkpoint') return hasRows ? 'commit' : 'none';
  // An overwrite with no rows must still empty the table.
  if (checkpoint.endOfInput) return 'commit';
  return hasRows && sink.stage ? 'stage' : 'none';
}

/** The parts whose sinks have the duty. */
export function partsDue(job: JobDefinition, checkpoint: Checkpoint, ...duties: ('commit' | 'stage')[]): Part[] {
  return PARTS.filter((part) =>
    duties.some((duty) => duty === dutyOf(ownerOf(job, part, checkpoint), part, checkpoint)),
  );
}

function contextFor(
  { context, offTheClock }: CommitScope,
  sink: Sink<never>,
  part: Part,
  checkpoint: Checkpoint,
): CommitContext {
  return {
    ...(part === 'sink' ? asSink(sink, context) : deadLetterContext(sink, context)),
    state: fromStored(checkpoint[part].state),
    checkpointId: checkpoint.id,
    offTheClock,
  };
}

function call<R>({ timed }: CommitScope, work: () => Promise<R>): Promise<R> {
  return timed ? timed(work) : work();
}

function committed(sink: Sink<never>, snapshot: SinkSnapshot): SinkSnapshot {
  const { state, committables } = snapshot;
  const after = sink.stateAfter ? toStored(sink.stateAfter(fromStored(state), committables.map(fromStored))) : state;
  return { ...snapshot, state: after, committables: [] };
}

/**
 * Has each sink commit its part of a saved checkpoint, or stage it if that sink commits at the end.
 * Any number of tries may run, also at once.
 */
export async function commit(scope: CommitScope, prepared: Checkpoint, doubt: Doubt): Promise<CommitOutcome> {
  const { job, context, onLostCommit } = scope;
  const after = { sink: prepared.sink, deadLetters: prepared.deadLetters };
  for (const part of PARTS) {
    const sink = ownerOf(job, part, prepared);
    const duty = dutyOf(sink, part, prepared);
    if (sink === undefined || duty === 'none') continue;
    context.signal.throwIfAborted();
    const snapshot = prepared[part];
    const committables = snapshot.committables.map(fromStored);
    const partContext = contextFor(scope, sink, part, prepared);
    let told: SinkSnapshot | undefined;
    const setStateAfter = (state: unknown): void =>
      void (told = { ...snapshot, state: toStored(state), committables: [] });
    try {
      if (duty === 'stage') {
        const staged = await call(scope, () => sink.stage!(committables, partContext));
        after[part] = { ...snapshot, committables: staged.map(toStored) };
        continue;
      }
      await call(scope, () => sink.commit(committables, { ...partContext, setStateAfter }));
    } catch (error) {
      if (!hasCode(error, 'COMMIT_LOST')) throw error;
      const way = afterLostCommit({ ...doubt, error, part, sink, onLostCommit, endOfInput: prepared.endOfInput });
      if (way === 'replay') return { lost: error };
      context.logger.warn(`${error.message} Going on as if they were committed.`);
    }
    after[part] = told ?? committed(sink, snapshot);
  }
  return { after };
}

/** Removes the parts' staging. Call it only once no saved checkpoint leads to that staging. Never rejects. */
export async function cleanUp(scope: CommitScope, checkpoint: Checkpoint, parts: readonly Part[]): Promise<void> {
  for (const part of parts) {
    try {
      const committables = checkpoint[part].committables.map(fromStored);
      const sink = ownerOf(scope.job, part, checkpoint);
      await call(scope, async () => sink?.cleanUp?.(committables, contextFor(scope, sink, part, checkpoint)));
    } catch (error) {
      scope.context.logger.warn(`Staged data was not removed: ${messageOf(error)}`);
    }
  }
}
