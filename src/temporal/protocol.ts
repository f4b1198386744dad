// What passes between client, workflow and activities. Temporal stores all of it, so every later release must read it.
import type { Checkpoint } from '../core/checkpoint.js';
import type { ErrorCode } from '../core/errors.js';
import type { RowCounts } from '../core/events.js';
import type { LostCommitPolicy } from '../core/sink.js';
import type { ResolvedRestartStrategy } from '../runtime/restart-strategy.js';
import type { RunResult } from '../runtime/run-progress.js';

export const RECORD_VERSION = 1;
export const WORKFLOW_TYPE = 'bqstreamJob';
export const CONTROL_SIGNAL = 'control';
export const MEMO_KEY = 'bqstream';

/** Temporal refuses a payload of 2 MiB, and a job's record must fit in one with all that is under way. */
export const MAX_RECORD_BYTES = 1_500_000;

export function taskQueueOf(name: string): string {
  return `bqstream/${name}`;
}

/** Write activities have a queue of their own, which the server paces, so that they never keep a flush waiting. */
export function writeQueueOf(taskQueue: string): string {
  return `${taskQueue}/write`;
}

/** One call of `runOnTemporal`. */
export interface RunRequest {
  /** Counts a job's runs from 1. A request that repeats a number joins that run. */
  readonly run: number;
  readonly fingerprint: Checkpoint['fingerprint'];
  readonly fresh: boolean;
  readonly parallelism: number;
  readonly checkpointIntervalMs: number;
  readonly checkpointTimeoutMs: number;
  readonly heartbeatTimeoutMs: number;
  readonly maxHistoryEvents: number;
  readonly restartStrategy: ResolvedRestartStrategy;
  readonly onLostCommit?: LostCommitPolicy | undefined;
  readonly allowAllRejected?: boolean | undefined;
}

export type Control = { readonly start: RunRequest } | { readonly stop: number };

/** Committables of the sink and of the dead-letter sink. */
export interface Committables {
  readonly sink: readonly unknown[];
  readonly deadLetters: readonly unknown[];
}

/** What one write activity did. Nothing of it is visible until the workflow has it committed. */
export interface Slice extends Committables {
  /** What is left of the splits that it was given, with any that it spawned. */
  readonly rest: readonly unknown[];
  readonly finished: readonly unknown[];
  readonly rowsEmitted: number;
  readonly counts: RowCounts;
}

/** A slice whose commit is due, with the splits to read again if that commit is lost. */
export interface PreparedSlice {
  readonly id: number;
  readonly taken: readonly unknown[];
  readonly slice: Omit<Slice, keyof Committables>;
  readonly now: Committables;
  /** For a sink that commits at the end of the input. */
  readonly later: Committables;
}

/** Where a job stands. Splits that a prepared slice took are not in the checkpoint. */
export interface Standing {
  readonly checkpoint: Checkpoint;
  /** Finished splits of which the enumerator has not been told. */
  readonly finished: readonly unknown[];
}

export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
  readonly retryable: boolean;
  /** True if the worker fell silent, so that nothing is known to be wrong with the job. */
  readonly workerLost?: boolean;
}

export type Outcome = { readonly result: RunResult } | { readonly failure: Failure };

export interface ActiveRun {
  readonly request: RunRequest;
  /** The id that the job gets if this run starts it. */
  readonly newJobId: string;
  readonly stopping: boolean;
  readonly counts: RowCounts;
  readonly checkpoints: number;
  /** When each restart was. */
  readonly failureTimes: readonly number[];
}

/** The workflow's argument: all that one execution hands to the next. */
export interface JobRecord {
  readonly version: typeof RECORD_VERSION;
  readonly standing?: Standing | undefined;
  readonly prepared: readonly PreparedSlice[];
  /** The checkpoint's first committables, while they are being staged. A repeat must get the same ones. */
  readonly staging?: Committables | undefined;
  readonly status: JobStatus;
  /** Missing while the job waits for its next run. */
  readonly active?: ActiveRun | undefined;
}

/** The workflow's memo, which a client can read while no worker is up. */
export interface JobStatus {
  readonly run: number;
  readonly fingerprint?: Checkpoint['fingerprint'];
  readonly totals: RowCounts;
  readonly lastRestart?: { readonly number: number; readonly message: string } | undefined;
  /** Missing while the run lasts. */
  readonly outcome?: Outcome | undefined;
}

export interface Opened extends Standing {
  readonly limit?: number | undefined;
  readonly maxBadRows?: number | undefined;
  /** Which committables wait for the end of the input. */
  readonly commitsAtEnd: Record<keyof Committables, boolean>;
}

/** Every activity gets the checkpoint cut down to what it needs, since Temporal keeps each input. */
export interface Task {
  readonly request: RunRequest;
  readonly checkpoint: Checkpoint;
}

/** It gives null if it was interrupted before it achieved anything. */
type Activity<Input, Result> = (task: Input) => Promise<Result | null>;

export interface Activities {
  readonly open: Activity<{ request: RunRequest; newJobId: string; standing: Standing | undefined }, Opened>;
  readonly discover: Activity<Task & Standing, { splits: readonly unknown[]; state?: unknown; complete: boolean }>;
  readonly write: Activity<Task & { lane: number }, Slice>;
  readonly commit: Activity<Task & Committables, 'committed' | 'replay'>;
  readonly stage: Activity<Task & Committables, Committables>;
  readonly cleanUp: Activity<Task & Committables, true>;
}

export type ActivityName = keyof Activities;
export type InputOf<Name extends ActivityName> = Parameters<Activities[Name]>[0];
export type ResultOf<Name extends ActivityName> = NonNullable<Awaited<ReturnType<Activities[Name]>>>;
