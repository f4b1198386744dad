import { z } from 'zod';
import type { RowCounts } from '../core/events.js';
import type { Logger } from '../core/logger.js';
import type { LostCommitPolicy } from '../core/sink.js';
import type { RestartStrategy } from '../runtime/restart-strategy.js';
import { runOptionsSchema } from '../runtime/run-options.js';

/** Which job, on which Temporal service. */
export interface TemporalOptions {
  /** Names the job: it is the workflow's id, and part of the task queue's name. */
  readonly name: string;
  /** Default `127.0.0.1:7233`. */
  readonly address?: string | undefined;
  /** Default `default`. */
  readonly namespace?: string | undefined;
  /** `true`, or certificates and a key as PEM text or paths of PEM files. Default: on if there is an `apiKey`. */
  readonly tls?:
    | boolean
    | { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly passphrase?: string }
    | undefined;
  readonly apiKey?: string | undefined;
  /** Default: warnings and errors on stderr. */
  readonly logger?: Logger | undefined;
}

/** The options of {@link runTemporalWorker}. */
export interface TemporalWorkerOptions extends TemporalOptions {
  /** How many write activities this process runs at once. Default 4. */
  readonly slots?: number | undefined;
  /** Aborting it reports the work under way for commit, and stops the worker. */
  readonly signal?: AbortSignal | undefined;
}

/** The options of {@link runOnTemporal}. docs/temporal.md has the defaults. */
export interface TemporalRunOptions extends TemporalOptions {
  /** How many write activities run at once on all workers together. */
  readonly parallelism?: number | undefined;
  /** How long one write activity, and so one write stream, lasts. */
  readonly checkpointIntervalMs?: number | undefined;
  readonly checkpointTimeoutMs?: number | undefined;
  readonly heartbeatTimeoutMs?: number | undefined;
  readonly outageTimeoutMs?: number | undefined;
  readonly maxHistoryEvents?: number | undefined;
  readonly restartStrategy?: RestartStrategy | undefined;
  readonly onLostCommit?: LostCommitPolicy | undefined;
  readonly allowAllRejected?: boolean | undefined;
  readonly fresh?: boolean | undefined;
  /** Aborting it stops the job on all workers, after a last commit. */
  readonly signal?: AbortSignal | undefined;
  /** Receives the job's counts whenever they have changed. */
  readonly onProgress?: ((totals: RowCounts) => void) | undefined;
}

const pem = z.string().min(1).optional();

export const temporalOptions = z.strictObject({
  name: z
    .string()
    .regex(/^[^\p{Cc}]{1,200}$/u, 'must be 1 to 200 printable characters')
    .describe("Names the job: it is the workflow's id, and part of the task queue's name."),
  address: z
    .string()
    .regex(/^([\w.-]+|\[[\da-f:]+\]):\d{1,5}$/i, 'must be host:port')
    .default('127.0.0.1:7233')
    .describe('The Temporal service, as `host:port`.'),
  namespace: z.string().min(1).default('default').describe('The Temporal namespace.'),
  tls: z
    .union([
      z.boolean(),
      z
        .strictObject({ ca: pem, cert: pem, key: pem, passphrase: z.string().optional() })
        .refine(({ cert, key }) => !cert === !key, 'give cert and key together'),
    ])
    .optional()
    .describe(
      '`true`, or `{ ca, cert, key, passphrase }`. The first three are PEM text, or paths of PEM files. Default: on if there is an `apiKey`.',
    ),
  apiKey: z.string().min(1).optional().describe('An API key. It is sent only over TLS.'),
  logger: runOptionsSchema.shape.logger,
});

export const workerOptions = z.strictObject({
  slots: z.int().min(1).max(512).default(4).describe('How many write activities this process runs at once.'),
  signal: z
    .instanceof(AbortSignal)
    .optional()
    .describe('Aborting it reports the work under way for commit, and stops the worker.'),
});

export const temporalRunOptions = z.strictObject({
  parallelism: z
    .int()
    .min(1)
    .max(512)
    .optional()
    .describe(
      "How many write activities run at once on all workers together, each with one reader and one writer. Default: the sink's `sinkParallelism` if that is above 1, or else 8.",
    ),
  checkpointIntervalMs: z
    .number()
    .positive()
    .default(60_000)
    .describe('How long one write activity, and so one write stream, lasts before its rows are committed.'),
  checkpointTimeoutMs: runOptionsSchema.shape.checkpointTimeoutMs,
  heartbeatTimeoutMs: z
    .int()
    .min(1000)
    .default(30_000)
    .describe(
      'How long a worker may be silent before its splits go to another. Heartbeats, which also deliver a stop, come every third of this time.',
    ),
  outageTimeoutMs: z
    .int()
    .positive()
    .default(300_000)
    .describe(
      'How long this call waits for a Temporal service that has stopped answering. The job goes on regardless.',
    ),
  maxHistoryEvents: z
    .int()
    .min(50)
    .max(30_000)
    .default(10_000)
    .describe('The workflow continues as new when its history is this long.'),
  restartStrategy: runOptionsSchema.shape.restartStrategy,
  onLostCommit: runOptionsSchema.shape.onLostCommit,
  allowAllRejected: runOptionsSchema.shape.allowAllRejected,
  fresh: runOptionsSchema.shape.fresh,
  signal: z
    .instanceof(AbortSignal)
    .optional()
    .describe('Aborting it stops the job on all workers, after a last commit.'),
  onProgress: z
    .custom<(totals: RowCounts) => void>((value) => typeof value === 'function', 'must be a function')
    .optional()
    .describe("Receives the job's counts whenever they have changed."),
});
