import { BqStreamError, type ErrorCode } from '../core/errors.js';

/** gRPC's status names, in the order of their numbers. */
export const GRPC_STATUSES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
] as const;

export type GrpcStatus = (typeof GRPC_STATUSES)[number];

/** What is known of a failed call. With neither status, no answer came. */
export interface Failure {
  /** The service's own words. */
  readonly detail: string;
  readonly grpcStatus?: GrpcStatus | undefined;
  readonly httpStatus?: number | undefined;
  /** REST's reason (J2), a StorageError's code (W22) such as `STREAM_FINALIZED`, or a system code such as `ECONNRESET`. */
  readonly reason?: string | undefined;
  /** The pause that the service asked for. */
  readonly retryDelayMs?: number | undefined;
  /** True if a token was refused and a new one can be had. */
  readonly renewable?: boolean | undefined;
}

type Verdict = readonly [code: ErrorCode, retryable: boolean];

const UNAVAILABLE: Verdict = ['SERVICE_UNAVAILABLE', true];
const THROTTLED: Verdict = ['QUOTA_EXCEEDED', true];
const REFUSED: Verdict = ['REQUEST_REFUSED', false];

const BY_GRPC_STATUS: Partial<Record<GrpcStatus, Verdict>> = {
  CANCELLED: UNAVAILABLE,
  UNKNOWN: UNAVAILABLE,
  DEADLINE_EXCEEDED: UNAVAILABLE,
  ABORTED: UNAVAILABLE,
  INTERNAL: UNAVAILABLE,
  UNAVAILABLE,
  RESOURCE_EXHAUSTED: THROTTLED,
  NOT_FOUND: ['TABLE_NOT_FOUND', false],
  PERMISSION_DENIED: ['PERMISSION_DENIED', false],
  OUT_OF_RANGE: ['OFFSET_OUT_OF_RANGE', false],
  UNIMPLEMENTED: ['UNSUPPORTED', false],
  DATA_LOSS: ['BAD_RESPONSE', false],
};

const BY_HTTP_STATUS: Partial<Record<number, Verdict>> = {
  403: ['PERMISSION_DENIED', false],
  404: ['TABLE_NOT_FOUND', false],
  407: ['UNAUTHENTICATED', false],
  408: UNAVAILABLE,
  409: ['TABLE_EXISTS', false],
  // Cloud Storage has dropped a resumable upload, and a new one will do.
  410: UNAVAILABLE,
  429: THROTTLED,
  501: ['UNSUPPORTED', false],
};

const BY_REASON = new Map<string | undefined, Verdict>([
  ['rateLimitExceeded', THROTTLED],
  ['userRateLimitExceeded', THROTTLED],
  ['jobRateLimitExceeded', THROTTLED],
  ['quotaExceeded', ['QUOTA_EXCEEDED', false]],
  ['invalidQuery', ['BAD_SQL', false]],
  ['tableUnavailable', UNAVAILABLE],
  ['KMS_SERVICE_ERROR', UNAVAILABLE],
]);

const ADVICE: Partial<Record<ErrorCode, string>> = {
  UNAUTHENTICATED: 'Check credentialsOptions, or run `gcloud auth application-default login`.',
  PERMISSION_DENIED: '`bqstream check TABLE` says which permission is missing.',
  QUOTA_EXCEEDED: 'Lower the parallelism, wait, or ask Google for more quota.',
  SERVICE_UNAVAILABLE: 'Check the network, and any endpoint or proxy that is set.',
};

const NO_BILLING = /not allowed in the free tier|billing has not been enabled/i;

/** What to do about a refusal that has the status of a missing permission and another cause. Undefined for any other. */
export function adviceOnRefusal({ reason, detail }: Pick<Failure, 'reason' | 'detail'>): string | undefined {
  if (reason === 'billingNotEnabled' || NO_BILLING.test(detail))
    return 'A project without billing (a sandbox) allows neither streaming nor DML. Link a billing account to it, or try the emulator (--local).';
  if (reason === 'blocked') return 'BigQuery has blocked this operation for a time. Ask Google Cloud support.';
  return reason === 'responseTooLarge' ? 'The result is too large for a temporary table.' : undefined;
}

const UNTRUSTED = /self[- ]signed certificate|unable to (verify|get local issuer)|certificate has expired|altnames/i;

/** True for the failures of a connection that only a change of settings can mend. */
export function isMisconfigured(detail: string): boolean {
  return UNTRUSTED.test(detail) || /refused the tunnel with status 4(?!08|29)/.test(detail);
}

function judge(failure: Failure): Verdict {
  const { grpcStatus, httpStatus, reason, renewable = false, detail } = failure;
  if (grpcStatus === 'UNAUTHENTICATED' || httpStatus === 401) return ['UNAUTHENTICATED', renewable];
  const verdict = adviceOnRefusal(failure) === undefined ? BY_REASON.get(reason) : REFUSED;
  if (verdict) return verdict;
  if (httpStatus !== undefined) return BY_HTTP_STATUS[httpStatus] ?? (httpStatus >= 500 ? UNAVAILABLE : REFUSED);
  if ((grpcStatus ?? 'UNAVAILABLE') === 'UNAVAILABLE' && isMisconfigured(detail)) return ['SERVICE_UNAVAILABLE', false];
  return grpcStatus === undefined ? UNAVAILABLE : (BY_GRPC_STATUS[grpcStatus] ?? REFUSED);
}

function adviceFor(code: ErrorCode, action: string, failure: Failure): string | undefined {
  const { httpStatus, detail } = failure;
  if (code === 'REQUEST_REFUSED') return adviceOnRefusal(failure);
  if (code === 'PERMISSION_DENIED' && action.includes('gs://')) return 'Grant roles/storage.objectUser on the bucket.';
  if (httpStatus === 407) return 'Check proxyUsername and proxyPassword.';
  if (code === 'SERVICE_UNAVAILABLE' && UNTRUSTED.test(detail)) {
    return "Give the server's authority in endpoints.tls.ca or NODE_EXTRA_CA_CERTS.";
  }
  return ADVICE[code];
}

export function asSentence(text: string): string {
  const trimmed = text.trim();
  return /[.?!]$/.test(trimmed) ? trimmed : `${trimmed}.`;
}

/** A call to Google that failed. It never has a `cause`, since the clients' errors hold request headers. */
export class GoogleError extends BqStreamError {
  readonly detail: string;
  readonly grpcStatus: GrpcStatus | undefined;
  readonly httpStatus: number | undefined;
  readonly reason: string | undefined;
  readonly retryDelayMs: number | undefined;

  /** @param action - what was tried, to follow "Could not": `read table shop.orders` */
  constructor(action: string, failure: Failure) {
    const [code, retryable] = judge(failure);
    const label = failure.grpcStatus ?? (failure.httpStatus === undefined ? undefined : `HTTP ${failure.httpStatus}`);
    const cause = `Could not ${action}${label === undefined ? '' : ` (${label})`}: ${asSentence(failure.detail)}`;
    super(code, `${cause} ${adviceFor(code, action, failure) ?? ''}`.trimEnd(), { retryable });
    this.detail = failure.detail;
    this.grpcStatus = failure.grpcStatus;
    this.httpStatus = failure.httpStatus;
    this.reason = failure.reason;
    this.retryDelayMs = failure.retryDelayMs;
  }
}

export function hasGrpcStatus(
  error: unknown,
  ...statuses: GrpcStatus[]
): error is GoogleError & { grpcStatus: GrpcStatus } {
  return error instanceof GoogleError && statuses.some((status) => status === error.grpcStatus);
}

export function hasHttpStatus(error: unknown, ...statuses: number[]): error is GoogleError & { httpStatus: number } {
  return error instanceof GoogleError && statuses.some((status) => status === error.httpStatus);
}

/** Gives undefined in place of a failure with this HTTP status. */
export async function unlessHttpStatus<R>(status: number, call: Promise<R>): Promise<R | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasHttpStatus(error, status)) return undefined;
    throw error;
  }
}
