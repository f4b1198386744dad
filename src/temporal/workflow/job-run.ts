import { isFinished } from '../../runtime/protocol/mark.js';
import type { RunResult } from '../../runtime/run-progress.js';
import {
  type ActiveRun,
  type JobRecord,
  type Opened,
  type Outcome,
  RECORD_VERSION,
  type RunRequest,
} from '../protocol.js';
import { cleanUp, commitEnd, recover } from './commits.js';
import { heldIn, ZERO_ROWS } from './ledger.js';
import type { RunState } from './run-state.js';
import { Scheduler } from './scheduler.js';

export const NEW_RECORD: JobRecord = { version: RECORD_VERSION, prepared: [], status: { run: 0, totals: ZERO_ROWS } };

export function beginRun(
  record: JobRecord,
  request: RunRequest,
  newJobId: string,
): JobRecord & { readonly active: ActiveRun } {
  return {
    ...record,
    status: { run: request.run, totals: record.status.totals },
    active: { request, newJobId, stopping: false, counts: ZERO_ROWS, checkpoints: 0, failureTimes: [] },
  };
}

async function open(state: RunState): Promise<Opened | undefined> {
  const { request, newJobId } = state.active;
  const before = state.standing;
  while (!state.isHalting) {
    const opened = await state.attempt('open', { request, newJobId, standing: before });
    if (opened === null) continue;
    const { checkpoint, finished } = opened;
    state.standing = { checkpoint, finished };
    state.needsReopening = false;
    if (before && before.checkpoint.jobId !== checkpoint.jobId) {
      state.active = { ...state.active, counts: ZERO_ROWS };
      state.staging = undefined;
      await cleanUp(state, heldIn(before.checkpoint), before.checkpoint);
    }
    state.engine.publish(state.status());
    return opened;
  }
  return undefined;
}

/** Works until the run is over or the history is full. No activity is under way when it returns. */
async function work(state: RunState): Promise<RunResult['status'] | 'continues'> {
  const wasFinished = isFinished(state.standing?.checkpoint);
  const jobIdBefore = state.standing?.checkpoint.jobId;
  await recover(state);
  for (;;) {
    const opened = await open(state);
    if (opened === undefined) return 'stopped';
    if (opened.checkpoint.endOfInput) {
      return wasFinished && opened.checkpoint.jobId === jobIdBefore ? 'already-finished' : 'finished';
    }
    const scheduler = new Scheduler(state, opened);
    const inputEnded = await scheduler.run();
    await cleanUp(state, scheduler.committed);
    if (inputEnded) {
      const { checkpoint } = state.standing!;
      const id = checkpoint.id + 1;
      state.standing = { checkpoint: { ...checkpoint, id, endOfInput: true, phase: 'prepared' }, finished: [] };
      await commitEnd(state);
      return 'finished';
    }
    if (state.isHalting) return 'stopped';
    if (state.engine.historyIsFull()) return 'continues';
  }
}

/** Carries a run on, and gives the record for the workflow's next execution. */
export async function carryOn(state: RunState): Promise<JobRecord> {
  const status = await work(state);
  const { standing, prepared, staging, active, failure, restarts } = state;
  const record = { version: RECORD_VERSION, standing, prepared, staging } as const;
  if (status === 'continues') return { ...record, active, status: state.status() };
  const { totals } = state.status();
  const outcome: Outcome = failure
    ? { failure }
    : { result: { status, ...active.counts, checkpoints: active.checkpoints, restarts, totals } };
  return { ...record, status: { ...state.status(), outcome } };
}
