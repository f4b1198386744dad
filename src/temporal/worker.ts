import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type * as Sdk from '@temporalio/worker';
import { systemClock } from '../core/clock.js';
import { messageOf } from '../core/errors.js';
import { defaultLogger, type Logger } from '../core/logger.js';
import { loadOptional } from '../core/optional-dependency.js';
import { parseOptions } from '../core/options.js';
import { deadLetterSinkOf, definitionOf, type JobDefinition } from '../runtime/job-definition.js';
import type { Job } from '../runtime/job.js';
import { ExportedMetrics } from '../runtime/telemetry.js';
import { activitiesFor } from './activities/job-activities.js';
import { connectionSettings, TEMPORAL_PACKAGES, temporalFailure } from './connection.js';
import { checkDistributable } from './distribution-check.js';
import { temporalOptions, type TemporalWorkerOptions, workerOptions } from './options.js';
import { taskQueueOf, writeQueueOf } from './protocol.js';
import { checkTls } from './tls-check.js';

/** 9,000 an hour, of the 10,000 that a project may create (W44). */
const STREAMS_PER_SECOND = 2.5;

/** The server holds this rate for all workers together. Each write activity creates one stream for each sink. */
function writeActivitiesPerSecond(job: JobDefinition): number {
  return STREAMS_PER_SECOND / (deadLetterSinkOf(job) ? 2 : 1);
}

/** Temporal tries such a task again for ever, and the job stands still. The SDK and its core each have a wording. */
const FAILED_TASK = /^(Workflow failed|Failing workflow task)/;

/** The SDK would otherwise log a great deal, and take over the process's signals. */
function installRuntime({ Runtime, DefaultLogger }: typeof Sdk, logger: Logger): void {
  const sdkLogger = new DefaultLogger('WARN', ({ level, message, meta }) => {
    const reason: unknown = meta?.error ?? meta?.failure;
    const line = `Temporal: ${message}${reason === undefined ? '' : `: ${messageOf(reason)}`}`;
    logger[level === 'ERROR' || FAILED_TASK.test(message) ? 'warn' : 'debug'](line);
  });
  try {
    Runtime.install({
      logger: sdkLogger,
      shutdownSignals: [],
      telemetryOptions: { logging: { filter: { core: 'WARN', other: 'ERROR' }, forward: {} } },
    });
  } catch {
    // The program has set up the SDK itself, or runs another worker.
  }
}

/**
 * Does a job's work for {@link runOnTemporal}, until the signal aborts. Start it in as many processes
 * as you like, each with the same job and name.
 *
 * @example
 * ```ts
 * await runTemporalWorker(job, { name: 'copy-orders', address: 'temporal:7233', signal });
 * ```
 */
export async function runTemporalWorker(job: Job, options: TemporalWorkerOptions): Promise<void> {
  const settings = parseOptions(temporalOptions.extend(workerOptions.shape), options, 'runTemporalWorker');
  const { name, namespace, slots, signal, logger = defaultLogger } = settings;
  const target = connectionSettings(settings, 'runTemporalWorker');
  const definition = definitionOf(job);
  checkDistributable(definition);
  const [sdk, { Context, ApplicationFailure }] = await loadOptional(
    () => Promise.all([import('@temporalio/worker'), import('@temporalio/activity')]),
    TEMPORAL_PACKAGES,
    'A Temporal worker',
  );
  installRuntime(sdk, logger);

  const { write, ...control } = activitiesFor(
    definition,
    { clock: systemClock, logger, metrics: new ExportedMetrics(name) },
    () => {
      const context = Context.current();
      return {
        interrupted: context.cancellationSignal,
        heartbeat: () => context.heartbeat(),
        errorFor: (failure) =>
          ApplicationFailure.create({ message: failure.message, type: failure.code, details: [failure] }),
      };
    },
  );

  let connection: Sdk.NativeConnection | undefined;
  const workers: Sdk.Worker[] = [];
  const runs: Promise<void>[] = [];
  const shutDown = (): void => {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
  };
  const start = async (own: Omit<Sdk.WorkerOptions, 'connection'>): Promise<void> => {
    // The activities pace their own heartbeats, which the SDK would otherwise hold back.
    const worker = await sdk.Worker.create({ connection, namespace, maxHeartbeatThrottleInterval: 1000, ...own });
    workers.push(worker);
    const run = worker.run();
    run.catch(shutDown);
    runs.push(run);
  };
  try {
    connection = await sdk.NativeConnection.connect(target);
    const taskQueue = taskQueueOf(name);
    // First, since a worker with workflows leaves a thread running if the namespace refuses it.
    await start({
      taskQueue: writeQueueOf(taskQueue),
      activities: { write },
      maxConcurrentActivityTaskExecutions: slots,
      maxTaskQueueActivitiesPerSecond: writeActivitiesPerSecond(definition),
    });
    const workflowFile = `./workflow/job-workflow${extname(fileURLToPath(import.meta.url))}`;
    await start({
      taskQueue,
      activities: control,
      workflowsPath: fileURLToPath(new URL(workflowFile, import.meta.url)),
      // How long the workflow waits for the worker that has it in memory, before another replays it.
      stickyQueueScheduleToStartTimeout: 3000,
    });
    logger.info(`Working on the job ${name}.`);
    signal?.addEventListener('abort', shutDown, { once: true });
    if (signal?.aborted) shutDown();
    await Promise.all(runs);
  } catch (error) {
    const failure = temporalFailure(error, settings);
    if (!connection && failure.retryable) await checkTls(target, error);
    throw failure;
  } finally {
    signal?.removeEventListener('abort', shutDown);
    shutDown();
    await Promise.allSettled(runs);
    await connection?.close();
  }
}
