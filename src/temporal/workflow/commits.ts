import { marked } from '../../runtime/protocol/mark.js';
import type { Committables, PreparedSlice } from '../protocol.js';
import {
  afterSlice,
  cutDown,
  hasAny,
  heldIn,
  holding,
  joined,
  NO_COMMITTABLES,
  plus,
  withSplitsBack,
} from './ledger.js';
import type { RunState } from './run-state.js';

/** Has a prepared slice committed, and records that. False if it must be read again, or the run has failed. */
export async function commitSlice(state: RunState, prepared: PreparedSlice): Promise<boolean> {
  const { id, taken, slice, now } = prepared;
  const checkpoint = { ...cutDown(state.standing!.checkpoint), id };
  const answer = hasAny(now)
    ? await state.insist('commit', { request: state.active.request, checkpoint, ...now })
    : 'committed';
  if (answer === null) return false;
  state.prepared = state.prepared.filter((other) => other !== prepared);
  if (answer === 'replay') {
    state.standing = withSplitsBack(state.standing!, taken);
    return false;
  }
  state.standing = afterSlice(state.standing!, prepared, state.engine.now());
  const { counts, checkpoints } = state.active;
  state.active = { ...state.active, counts: plus(counts, slice.counts), checkpoints: checkpoints + 1 };
  state.engine.publish(state.status());
  return true;
}

/** Stages the committables that wait for the end. Slices may add more meanwhile. */
export async function stageHeld(state: RunState): Promise<void> {
  const given = (state.staging ??= heldIn(state.standing!.checkpoint));
  const task = { request: state.active.request, checkpoint: cutDown(state.standing!.checkpoint), ...given };
  const staged = await state.insist('stage', task);
  if (staged === null) return;
  const { checkpoint, finished } = state.standing!;
  const { sink, deadLetters } = heldIn(checkpoint);
  const added = { sink: sink.slice(given.sink.length), deadLetters: deadLetters.slice(given.deadLetters.length) };
  state.standing = { checkpoint: holding(checkpoint, joined(staged, added)), finished };
  state.staging = undefined;
}

/** A failure only leaves staged data behind, so there is one try. */
export async function cleanUp(
  state: RunState,
  committables: Committables,
  checkpoint = state.standing?.checkpoint,
): Promise<void> {
  if (!checkpoint || !hasAny(committables)) return;
  const task = { request: state.active.request, checkpoint: cutDown(checkpoint), ...committables };
  await state.engine.start('cleanUp', task).ending;
}

/** Commits what waited for the end of the input, and marks the job finished. */
export async function commitEnd(state: RunState): Promise<void> {
  const { checkpoint } = state.standing!;
  const task = { request: state.active.request, checkpoint: cutDown(checkpoint), ...heldIn(checkpoint) };
  if ((await state.insist('commit', task)) === null) return;
  state.standing = { checkpoint: marked(checkpoint, holding(checkpoint, NO_COMMITTABLES)), finished: [] };
  await cleanUp(state, heldIn(checkpoint));
}

/** A batch that cannot commit has changed nothing, and starting over is the way out of it. */
async function recoverEnd(state: RunState): Promise<void> {
  const { request, newJobId } = state.active;
  const startsOver = request.fresh && state.standing?.checkpoint.jobId !== newJobId;
  await commitEnd(state);
  if (startsOver && state.failure?.retryable === false) state.failure = undefined;
}

/** Completes what an earlier run left. */
export async function recover(state: RunState): Promise<void> {
  let committed = NO_COMMITTABLES;
  for (const prepared of state.prepared) {
    if (!state.failure && (await commitSlice(state, prepared))) committed = joined(committed, prepared.now);
  }
  await cleanUp(state, committed);
  // A fresh start gives staged rows up, which is the way out if they are lost.
  if (!state.failure && state.staging && !state.active.request.fresh) await stageHeld(state);
  if (!state.failure && state.standing?.checkpoint.phase === 'prepared') await recoverEnd(state);
}
