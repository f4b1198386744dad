import { defer, EMPTY, type Observable } from 'rxjs';
import type { TaskContext } from '../../core/context.js';
import type { Discovery, SourcePosition } from '../../core/source.js';
import { isSessionGone } from '../../google/read/read-sessions.js';
import { inspectInput } from '../bounded-input.js';
import { openSession } from '../open-session.js';
import { type ReadPlan, sessionTuning } from '../read-plan.js';
import { openStream } from '../reader/open-stream.js';
import { sessionExpired } from '../reader/session-expired.js';
import { FORMAT_VERSION, type SessionState, type StreamSplit } from '../splits.js';

type Position = SourcePosition<StreamSplit, SessionState>;

async function discoverStreams(plan: ReadPlan, context: TaskContext): Promise<Discovery<StreamSplit, SessionState>> {
  const google = await plan.connection.open(context);
  const { table, selectedFields, rowRestriction } = await (await inspectInput(google, plan)).readable();
  const request = {
    ...sessionTuning(plan),
    table: table.name,
    selectedFields,
    rowRestriction,
    snapshotMs: plan.settings.snapshotTimeInMillis,
  };
  const { streams, estimatedRows } = await openSession(google, request, plan.settings);
  const modifiedMs = Number(table.resource.lastModifiedTime) || undefined;
  const state: SessionState = { version: FORMAT_VERSION, table: table.label, estimatedRows, modifiedMs };
  reportSize(plan, state, context);
  return { splits: streams.map((stream) => ({ version: FORMAT_VERSION, stream, offset: 0 })), state };
}

function reportSize({ settings }: ReadPlan, { estimatedRows }: SessionState, context: TaskContext): void {
  context.metrics.gauge('estimatedRows', Math.min(estimatedRows, settings.limit ?? Infinity));
}

/** Opens one read session, and makes a split of each of its streams. */
export function enumerateStreams(
  plan: ReadPlan,
  restored: SessionState | undefined,
  context: TaskContext,
): Observable<Discovery<StreamSplit, SessionState>> {
  if (restored === undefined) return defer(() => discoverStreams(plan, context));
  reportSize(plan, restored, context);
  return EMPTY;
}

/** The error that says so if the split's session is over. Only the service knows, since our clock may be wrong. */
async function findExpiry(plan: ReadPlan, split: StreamSplit, context: TaskContext): Promise<unknown> {
  const reader = openStream(plan, await plan.connection.open(context), split);
  try {
    await reader.next();
    return undefined;
  } catch (error) {
    if (isSessionGone(error)) return error;
    throw error;
  } finally {
    reader.close();
  }
}

/** Drops the whole of an expired session or fails, since its offsets mean nothing in a new one (R9). */
export async function restoreSession(plan: ReadPlan, position: Position, context: TaskContext): Promise<Position> {
  const { splits, rowsEmitted } = position;
  const { limit = Infinity, onSessionExpired } = plan.settings;
  const cause = splits[0] && rowsEmitted < limit ? await findExpiry(plan, splits[0], context) : undefined;
  if (cause === undefined) return position;
  if (rowsEmitted > 0) {
    if (onSessionExpired === 'fail') throw sessionExpired(plan.label, rowsEmitted, { cause, retryable: false });
    context.logger.warn(
      `The read session of ${plan.label} has expired. Reading it again repeats up to ${rowsEmitted} rows.`,
    );
  }
  return { splits: [], state: undefined, rowsEmitted };
}
