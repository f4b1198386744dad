import { isDeepStrictEqual } from 'node:util';
import { openTaskScope, type TaskContext, type TaskScope } from '../../core/context.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import { fromStored, toStored } from '../../core/stored-json.js';
import { abortable, withinGrace } from '../../core/waiting.js';
import { fingerprintOf } from '../../runtime/protocol/snapshots.js';
import { endContexts, type JobDefinition } from '../../runtime/job-definition.js';
import {
  type Activities,
  type Failure,
  type InputOf,
  MAX_RECORD_BYTES,
  type RunRequest,
  type Task,
} from '../protocol.js';
import { cleanUpStaging, commitRows, stageRows } from './commit.js';
import { enumerateOnce } from './enumeration.js';
import { startHeartbeats } from './heartbeats.js';
import { admitted, openJob } from './open.js';
import { writeSlice } from './write.js';

/** What the activity that is running needs of Temporal. */
export interface ActivityHost {
  /** Aborts when the workflow asks for an early end, the worker shuts down, or this try has timed out. */
  readonly interrupted: AbortSignal;
  heartbeat(): void;
  /** The error that carries a failure to the workflow. */
  errorFor(failure: Failure): Error;
}

/** The failure goes into the workflow's memo, which is small. */
const LONGEST_MESSAGE = 2000;

function failureOf(error: unknown): Failure {
  const message = messageOf(error).slice(0, LONGEST_MESSAGE);
  // An error that we did not make comes from a user's code or a library, and nothing says that it will last.
  if (!(error instanceof BqStreamError)) return { code: 'OPERATOR_FAILED', message, retryable: true };
  return { code: error.code, message, retryable: error.retryable };
}

function checkSameJob(job: JobDefinition, { fingerprint }: RunRequest): void {
  const ours = fingerprintOf(job);
  if (isDeepStrictEqual(ours, fingerprint)) return;
  const [asked, held] = [fingerprint, ours].map((parts) => Object.values(parts).join(' to '));
  const message = `The run is for the job ${asked}, and a worker of the same name has the job ${held}. Give both the same job.`;
  throw new BqStreamError('CHECKPOINT_MISMATCH', message);
}

function checkSize(result: unknown): void {
  const bytes = Buffer.byteLength(JSON.stringify(result));
  if (bytes <= MAX_RECORD_BYTES) return;
  const message = `The source's splits take ${bytes} bytes, and a workflow can carry ${MAX_RECORD_BYTES}. Ask the source for fewer.`;
  throw new BqStreamError('LIMIT_EXCEEDED', message);
}

/** A job's activities. Each has a scope of its own, so that nothing of one try reaches another. */
export function activitiesFor(
  job: JobDefinition,
  shared: Pick<TaskContext, 'clock' | 'logger' | 'metrics'>,
  currentHost: () => ActivityHost,
): Activities {
  async function run<R>(
    request: RunRequest,
    jobIdOf: () => string,
    work: (scope: TaskScope, interrupted: AbortSignal) => Promise<R>,
  ): Promise<R | null> {
    const host = currentHost();
    const { interrupted } = host;
    const endHeartbeats = startHeartbeats(() => host.heartbeat(), request.heartbeatTimeoutMs);
    let scope: TaskScope | undefined;
    try {
      checkSameJob(job, request);
      scope = openTaskScope({ ...shared, jobId: jobIdOf() });
      const result = await work(scope, interrupted);
      checkSize(result);
      return result;
    } catch (error) {
      if (interrupted.aborted && error === interrupted.reason) return null;
      shared.logger.warn(`An activity failed: ${messageOf(error)}`);
      throw host.errorFor(failureOf(error));
    } finally {
      if (scope) await withinGrace(scope.close(), shared.clock);
      endHeartbeats();
    }
  }

  function within<Input extends Task, R>(
    work: (task: Input, scope: TaskScope, interrupted: AbortSignal) => Promise<R>,
  ): (task: Input) => Promise<R | null> {
    return (task) =>
      run(
        task.request,
        () => task.checkpoint.jobId,
        (scope, interrupted) => work(task, scope, interrupted),
      );
  }

  return {
    open(task) {
      const standing = (): ReturnType<typeof admitted> => admitted(job, task, shared.clock.now());
      return run(
        task.request,
        () => standing().checkpoint.jobId,
        ({ context }, interrupted) => abortable(openJob(job, standing(), context), interrupted),
      );
    },
    discover: within(async ({ checkpoint, finished }: InputOf<'discover'>, { context }, interrupted) => {
      const restored = fromStored(checkpoint.source.state);
      const { source } = endContexts(job, context);
      const found = await enumerateOnce(job.source, restored, finished.map(fromStored), source, interrupted);
      return { splits: found.splits.map(toStored), state: toStored(found.state), complete: found.complete };
    }),
    write: within((task: InputOf<'write'>, scope, interrupted) => writeSlice(job, task, scope, interrupted)),
    commit: within((task: InputOf<'commit'>, { context }) => commitRows(job, task, context)),
    stage: within((task: InputOf<'stage'>, { context }) => stageRows(job, task, context)),
    cleanUp: within((task: InputOf<'cleanUp'>, { context }) => cleanUpStaging(job, task, context)),
  };
}
