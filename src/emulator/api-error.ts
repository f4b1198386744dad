import { isError } from '../core/built-ins.js';

/** The names of gRPC's status codes, each at the index of its number. */
export const STATUS_NAMES = [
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

/**
 * The name of a gRPC status that is an error.
 *
 * @example
 * ```ts
 * const status: StatusName = 'UNAVAILABLE';
 * ```
 */
export type StatusName = Exclude<(typeof STATUS_NAMES)[number], 'OK'>;

/** The HTTP code and the `reason` that go with each status (J2). */
const REST_FORMS: Record<StatusName, readonly [number, string]> = {
  CANCELLED: [499, 'stopped'],
  UNKNOWN: [500, 'internalError'],
  INVALID_ARGUMENT: [400, 'invalid'],
  DEADLINE_EXCEEDED: [504, 'backendError'],
  NOT_FOUND: [404, 'notFound'],
  ALREADY_EXISTS: [409, 'duplicate'],
  PERMISSION_DENIED: [403, 'accessDenied'],
  RESOURCE_EXHAUSTED: [403, 'rateLimitExceeded'],
  FAILED_PRECONDITION: [412, 'conditionNotMet'],
  ABORTED: [409, 'aborted'],
  OUT_OF_RANGE: [400, 'invalid'],
  // The service would say 501, but clients retry that, and a missing feature does not heal.
  UNIMPLEMENTED: [400, 'notImplemented'],
  INTERNAL: [500, 'internalError'],
  UNAVAILABLE: [503, 'backendError'],
  DATA_LOSS: [500, 'internalError'],
  UNAUTHENTICATED: [401, 'authError'],
};

export interface ApiErrorDetails {
  readonly reason?: string | undefined;
  readonly httpStatus?: number | undefined;
  /** The name of a `StorageErrorCode` (W13). */
  readonly storageError?: string | undefined;
  readonly entity?: string | undefined;
  /** Sent as `RetryInfo` (R18) or `Retry-After`. */
  readonly retryDelayMs?: number | undefined;
}

/** A refusal, which each protocol puts in its own form. */
export class ApiError extends Error {
  readonly httpStatus: number;
  readonly reason: string;

  constructor(
    readonly status: StatusName,
    message: string,
    readonly details: ApiErrorDetails = {},
  ) {
    super(message);
    this.httpStatus = details.httpStatus ?? REST_FORMS[status][0];
    this.reason = details.reason ?? REST_FORMS[status][1];
  }
}

export function invalid(message: string): ApiError {
  return new ApiError('INVALID_ARGUMENT', message);
}

export function invalidQuery(message: string): ApiError {
  return new ApiError('INVALID_ARGUMENT', message, { reason: 'invalidQuery' });
}

/** @param what - such as `Table p:d.t` */
export function notFound(what: string): ApiError {
  return new ApiError('NOT_FOUND', `Not found: ${what}`);
}

export function duplicate(what: string): ApiError {
  return new ApiError('ALREADY_EXISTS', `Already Exists: ${what}`);
}

/** Names something that the service has and the emulator lacks. */
export function unsupported(what: string): ApiError {
  return new ApiError('UNIMPLEMENTED', `The bqstream emulator does not implement ${what}.`);
}

export function quotaExceeded(message: string): ApiError {
  return new ApiError('RESOURCE_EXHAUSTED', message, { reason: 'quotaExceeded' });
}

/** Anything thrown while serving a call, as the error that its client gets. */
export function asApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  if (!isError(error)) return new ApiError('INTERNAL', String(error));
  if ('code' in error && error.code === 'MISSING_DEPENDENCY') return new ApiError('UNIMPLEMENTED', error.message);
  return new ApiError('INTERNAL', `The bqstream emulator failed: ${error.stack ?? error.message}`);
}
