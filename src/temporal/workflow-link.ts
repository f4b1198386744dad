import { monotonicMs, systemClock } from '../core/clock.js';
import { BqStreamError } from '../core/errors.js';
import { loadOptional } from '../core/optional-dependency.js';
import { connectionSettings, type Service, TEMPORAL_PACKAGES, temporalFailure } from './connection.js';
import { type Control, CONTROL_SIGNAL, type JobStatus, MEMO_KEY, taskQueueOf, WORKFLOW_TYPE } from './protocol.js';
import { checkTls } from './tls-check.js';

const RETRY_DELAY_MS = 1000;
const CONNECT_TIMEOUT_MS = 5000;
const CALL_TIMEOUT_MS = 10_000;

/** A client's view of one job's workflow. Both calls are safe to repeat, and sit out an outage of the service. */
export interface WorkflowLink {
  /** `'new'` until a worker has taken up the job's first run; `'closed'` if somebody terminated the workflow. */
  status(): Promise<JobStatus | 'new' | 'closed'>;
  /** A start creates the workflow if none is open. */
  send(control: Control): Promise<void>;
  close(): Promise<void>;
}

export async function connectToWorkflow(
  service: Service & { readonly outageTimeoutMs: number },
): Promise<WorkflowLink> {
  const { name, namespace, outageTimeoutMs } = service;
  const target = connectionSettings(service, 'runOnTemporal');
  const sdk = await loadOptional(() => import('@temporalio/client'), TEMPORAL_PACKAGES, 'Running on Temporal');
  const connection = sdk.Connection.lazy({ ...target, connectTimeout: CONNECT_TIMEOUT_MS });
  try {
    await connection.ensureConnected();
  } catch (error) {
    await connection.close();
    const failure = temporalFailure(error, service);
    if (failure.retryable) await checkTls(target, error);
    throw failure;
  }
  const client = new sdk.Client({ connection, namespace });
  const handle = client.workflow.getHandle(name);

  async function patiently<R>(call: () => Promise<R>): Promise<R> {
    for (let since: number | undefined; ; await systemClock.sleep(RETRY_DELAY_MS)) {
      try {
        return await connection.withDeadline(systemClock.now() + CALL_TIMEOUT_MS, call);
      } catch (error) {
        const failure = temporalFailure(error, service);
        since ??= monotonicMs(systemClock);
        if (!failure.retryable || monotonicMs(systemClock) - since >= outageTimeoutMs) throw failure;
      }
    }
  }

  async function status(): ReturnType<WorkflowLink['status']> {
    const found = await handle.describe().catch((error: unknown) => {
      if (!(error instanceof sdk.WorkflowNotFoundError)) throw error;
    });
    if (!found) return 'new';
    if (found.type !== WORKFLOW_TYPE) {
      throw new BqStreamError('BAD_OPTIONS', `The workflow ${name} is not a bqstream job. Give the job another name.`);
    }
    if (found.status.name !== 'RUNNING' && found.status.name !== 'CONTINUED_AS_NEW') return 'closed';
    return (found.memo?.[MEMO_KEY] as JobStatus | undefined) ?? 'new';
  }

  async function send(control: Control): Promise<void> {
    if ('start' in control) {
      const options = { workflowId: name, taskQueue: taskQueueOf(name), signal: CONTROL_SIGNAL, signalArgs: [control] };
      await client.workflow.signalWithStart(WORKFLOW_TYPE, options);
      return;
    }
    await handle.signal(CONTROL_SIGNAL, control).catch((error: unknown) => {
      if (!(error instanceof sdk.WorkflowNotFoundError)) throw error;
    });
  }

  return {
    status: () => patiently(status),
    send: (control) => patiently(() => send(control)),
    close: () => connection.close(),
  };
}
