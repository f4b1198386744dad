import type { JobMetadata } from '@google-cloud/bigquery';
import { BqStreamError, type ErrorCode } from '../../core/errors.js';
import { adviceOnRefusal, asSentence } from '../google-error.js';
import type { JobSettings } from '../job-options.js';

export type JobResource = JobMetadata;
export type JobConfiguration = NonNullable<JobResource['configuration']>;
export type QueryConfiguration = NonNullable<JobConfiguration['query']>;
export type QueryParameter = NonNullable<QueryConfiguration['queryParameters']>[number];

/** Adds the user's job options. Queries are GoogleSQL, which is not the default (J7). */
export function configure(configuration: JobConfiguration, settings: JobSettings): JobConfiguration {
  const { query } = configuration;
  return {
    ...configuration,
    labels: { ...settings.bigQueryJobLabel, ...configuration.labels },
    jobTimeoutMs: String(Math.ceil(settings.bigQueryJobTimeoutInMinutes * 60_000)),
    ...(query && {
      query: {
        useLegacySql: false,
        priority: settings.queryJobPriority,
        maximumBytesBilled: settings.maximumBytesBilled?.toString(),
        ...query,
      },
    }),
  };
}

const PASSING_REASONS =
  /^(backendError|internalError|rateLimitExceeded|job(Backend|Internal)Error|jobRateLimitExceeded|tableUnavailable)$/;

const CODES = new Map<string, ErrorCode>([
  ['accessDenied', 'PERMISSION_DENIED'],
  ['quotaExceeded', 'QUOTA_EXCEEDED'],
  ['notFound', 'TABLE_NOT_FOUND'],
  ['duplicate', 'TABLE_EXISTS'],
  ['invalidQuery', 'BAD_SQL'],
]);

/** A job that ended with an `errorResult`, and so changed nothing (J5, J8). */
export class JobFailedError extends BqStreamError {
  readonly reason: string;

  /** @param retryTimeout - true if a job that ran out of time is worth running anew */
  constructor(action: string, { jobReference, status }: JobResource, retryTimeout: boolean) {
    const { reason = 'unknown', message = 'no reason was given' } = status?.errorResult ?? {};
    const more = (status?.errors ?? []).flatMap((error) =>
      error.message && error.message !== message ? [error.message] : [],
    );
    const timedOut = reason === 'timeout' || /timed out/i.test(message);
    const advice = timedOut ? 'Raise bigQueryJobTimeoutInMinutes.' : adviceOnRefusal({ reason, detail: message });
    super(
      CODES.get(reason) ?? 'BIGQUERY_JOB_FAILED',
      `Could not ${action}: ${[message, ...more.slice(0, 3)].map(asSentence).join(' ')} (job ${jobReference?.jobId}, ${reason}) ${advice ?? ''}`.trimEnd(),
      { retryable: timedOut ? retryTimeout : PASSING_REASONS.test(reason) },
    );
    this.reason = reason;
  }
}
