import { z } from 'zod';
import { lostCommitOption } from '../core/bad-row-options.js';
import type { CheckpointStore } from '../core/checkpoint.js';
import { type Clock, systemClock } from '../core/clock.js';
import { BqStreamError } from '../core/errors.js';
import { defaultLogger, type Logger, loggerForRun } from '../core/logger.js';
import { objectWith, parseOptions } from '../core/options.js';
import type { LostCommitPolicy, Sink } from '../core/sink.js';
import { deadLetterSinkOf, type JobDefinition } from './job-definition.js';
import { isStateful } from './operators/operator-chain.js';
import { stateNamesOf } from './operators/stored-state.js';
import {
  quotaRisks,
  type ResolvedRestartStrategy,
  type RestartStrategy,
  restartStrategySchema,
} from './restart-strategy.js';

/** The options of {@link Job.run}. */
export interface RunOptions {
  /** Where the job's position is kept. Required, unless the source keeps it, as a Kafka group does. */
  readonly checkpoints?: CheckpointStore | undefined;
  /** The time from one checkpoint to the next. Default 10 seconds. */
  readonly checkpointIntervalMs?: number | undefined;
  /** A checkpoint that takes longer ends the attempt. Default 10 minutes. */
  readonly checkpointTimeoutMs?: number | undefined;
  /** Default `exponential-delay`. An exactly-once `bigQuerySink` needs it set explicitly. */
  readonly restartStrategy?: RestartStrategy | undefined;
  /** Aborting it takes a last checkpoint, commits it and stops. */
  readonly signal?: AbortSignal | undefined;
  /** Completes any pending commit, and then starts from the beginning of the input. */
  readonly fresh?: boolean | undefined;
  /** Lets an exactly-once sink take a source that cannot replay, and accepts that a crash loses uncommitted rows. */
  readonly allowUnreplayable?: boolean | undefined;
  /** Goes on although the first 1,000 rows were all rejected. */
  readonly allowAllRejected?: boolean | undefined;
  /** The names of stored `statefulMap` states to give up, since their steps are gone. */
  readonly dropState?: readonly string[] | undefined;
  /** What to do when prepared rows are gone. Default: the sink's setting, or `'fail'`. */
  readonly onLostCommit?: LostCommitPolicy | undefined;
  /** The `job` attribute of the OpenTelemetry metrics. Default: the sink's fingerprint. */
  readonly name?: string | undefined;
  /** Default: warnings and errors on stderr. */
  readonly logger?: Logger | undefined;
  /** Replaces the system's clock, for tests. */
  readonly clock?: Clock | undefined;
}

export const runOptionsSchema = z.strictObject({
  checkpoints: objectWith<CheckpointStore>('a checkpoint store, such as fileCheckpoints(directory)', 'peek', 'claim')
    .optional()
    .describe("Where the job's position is kept. Required, unless the source keeps it, as a Kafka group does."),
  checkpointIntervalMs: z.number().positive().default(10_000).describe('The time from one checkpoint to the next.'),
  checkpointTimeoutMs: z
    .number()
    .positive()
    .default(600_000)
    .describe(
      'A checkpoint that takes longer ends the attempt. Waits for a quota, a load job or a source that defers checkpoints do not count.',
    ),
  restartStrategy: restartStrategySchema
    .optional()
    .describe(
      'When to try again after a failure. Default `exponential-delay`; an exactly-once `bigQuerySink` needs it set explicitly.',
    ),
  signal: z.instanceof(AbortSignal).optional().describe('Aborting it takes a last checkpoint, commits it and stops.'),
  fresh: z
    .boolean()
    .default(false)
    .describe('Complete any pending commit, and then start from the beginning of the input.'),
  allowUnreplayable: z
    .boolean()
    .default(false)
    .describe('Let an exactly-once sink take a source that cannot replay. A crash then loses the uncommitted rows.'),
  allowAllRejected: z
    .boolean()
    .default(false)
    .describe('Go on although the first 1,000 rows were all rejected. A sink with `maxBadRows` does so too.'),
  dropState: z
    .array(z.string().min(1))
    .readonly()
    .optional()
    .describe('The names of stored `statefulMap` states to give up, since their steps are gone.'),
  onLostCommit: lostCommitOption,
  name: z
    .string()
    .min(1)
    .optional()
    .describe("The `job` attribute of the OpenTelemetry metrics. Default: the sink's fingerprint."),
  logger: objectWith<Logger>('a logger with debug, info, warn and error', 'debug', 'info', 'warn', 'error')
    .optional()
    .describe('Where the log goes; `console` fits. Default: warnings and errors on stderr.'),
  clock: objectWith<Clock>('a clock with now, sleep and timer', 'now', 'sleep', 'timer')
    .optional()
    .describe("Replaces the system's clock, for tests."),
});

/** Run options that are checked against their job, with every default filled in. */
export interface RunSettings {
  readonly checkpoints: CheckpointStore;
  readonly checkpointIntervalMs: number;
  readonly checkpointTimeoutMs: number;
  readonly restartStrategy: ResolvedRestartStrategy;
  readonly signal: AbortSignal;
  readonly fresh: boolean;
  readonly allowAllRejected: boolean;
  readonly dropState: readonly string[];
  readonly onLostCommit: LostCommitPolicy | undefined;
  readonly name: string;
  readonly logger: Logger;
  readonly clock: Clock;
}

function checkRestartStrategy(strategy: ResolvedRestartStrategy | undefined): void {
  const why = "each restart uses up some of the project's stream quota";
  if (strategy === undefined) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      `run: an exactly-once job must name its restartStrategy, since ${why}. Pass restartStrategy: { type: 'exponential-delay' }.`,
    );
  }
  const risks = quotaRisks(strategy);
  if (risks.length === 0) return;
  throw new BqStreamError(
    'BAD_OPTIONS',
    `run: the restartStrategy of an exactly-once job needs ${risks.join(' and ')}, since ${why}.`,
  );
}

export function runSettings(job: JobDefinition, given: RunOptions | undefined): RunSettings {
  const options = parseOptions(runOptionsSchema, given, 'run');
  const { source, sink } = job;
  const letters = deadLetterSinkOf(job);
  const sinks: Sink<never>[] = letters ? [sink, letters] : [sink];
  const stateful = job.operators.some(isStateful);
  source.checkJob?.({ sinks, stateful, checkpoints: options.checkpoints, fresh: options.fresh });
  const checkpoints = options.checkpoints ?? source.checkpoints;
  if (checkpoints === undefined) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      'run: checkpoints is required. Pass fileCheckpoints(directory), or memoryCheckpoints() if the job need not survive a crash.',
    );
  }
  if (sinks.some((each) => each.needsRestartStrategy)) checkRestartStrategy(options.restartStrategy);
  if (source.replayable === false && sink.guarantee === 'exactly-once' && !options.allowUnreplayable) {
    throw new BqStreamError(
      'SOURCE_NOT_REPLAYABLE',
      'An exactly-once job needs a source that can replay, or a crash loses its uncommitted rows. Give fromIterable an id, or accept that with allowUnreplayable: true.',
    );
  }
  const dropState = options.dropState ?? [];
  const inUse = stateNamesOf(job.operators).find(({ name }) => name !== undefined && dropState.includes(name));
  if (inUse) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      `run: dropState lists ${JSON.stringify(inUse.name)}, which a step of this job has. To start that step empty, give it another name.`,
    );
  }
  const endless = source.boundedness === 'continuous-unbounded' && source.limit === undefined;
  if (endless && sinks.some((each) => each.commitAt === 'end')) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      'This sink commits at the end of the input, and this source never ends. Use a streaming sink, or give the source a limit.',
    );
  }
  return {
    ...options,
    checkpoints,
    dropState,
    restartStrategy: options.restartStrategy ?? restartStrategySchema.parse({ type: 'exponential-delay' }),
    signal: options.signal ?? new AbortController().signal,
    onLostCommit: options.onLostCommit,
    name: options.name ?? sink.fingerprint,
    logger: loggerForRun(options.logger ?? defaultLogger),
    clock: options.clock ?? systemClock,
  };
}
