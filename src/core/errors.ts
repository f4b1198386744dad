import { isError } from './built-ins.js';

/** Every code that a {@link BqStreamError} can carry. TROUBLESHOOT.md has a section for each. */
export const ERROR_CODES = [
  'BAD_OPTIONS',
  'BAD_ROW',
  'TOO_MANY_BAD_ROWS',
  'BAD_SCHEMA',
  'SCHEMA_MISMATCH',
  'BAD_FILE',
  'FILE_NOT_FOUND',
  'FILE_EXISTS',
  'FILE_IO',
  'AMBIGUOUS_INPUT',
  'INPUT_CHANGED',
  'LIMIT_EXCEEDED',
  'BAD_JOB_FILE',
  'BAD_SQL',
  'UNSUPPORTED',
  'MISSING_DEPENDENCY',
  'OPERATOR_FAILED',
  'CHECKPOINT_MISMATCH',
  'CHECKPOINT_DAMAGED',
  'CHECKPOINT_TOO_NEW',
  'CHECKPOINT_TIMEOUT',
  'CHECKPOINT_IO',
  'CLAIM_LOST',
  'COMMIT_LOST',
  'SOURCE_NOT_REPLAYABLE',
  'SESSION_EXPIRED',
  'OFFSET_OUT_OF_RANGE',
  'REBALANCED',
  'TABLE_NOT_FOUND',
  'TABLE_EXISTS',
  'TABLE_REPLACED',
  'UNAUTHENTICATED',
  'PERMISSION_DENIED',
  'QUOTA_EXCEEDED',
  'SERVICE_UNAVAILABLE',
  'REQUEST_REFUSED',
  'BIGQUERY_JOB_FAILED',
  'BAD_RESPONSE',
  'BAD_DATA_DIR',
  'ADDRESS_IN_USE',
] as const;

/** The stable name of a kind of failure. Later releases may add codes. */
export type ErrorCode = (typeof ERROR_CODES)[number];

/** What a {@link BqStreamError} may carry beside its code and message. */
export interface BqStreamErrorOptions {
  readonly cause?: unknown;
  /** True if the same work may succeed later, so that a restart is worth trying. Default false. */
  readonly retryable?: boolean;
}

/**
 * A failure that bqstream understands. The message names the place, the cause and the way out.
 *
 * @example
 * ```ts
 * if (error instanceof BqStreamError && error.code === 'CLAIM_LOST') process.exit(0);
 * ```
 */
export class BqStreamError extends Error {
  override readonly name: string = 'BqStreamError';
  readonly code: ErrorCode;
  readonly retryable: boolean;

  constructor(code: ErrorCode, message: string, options: BqStreamErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
    this.retryable = options.retryable ?? false;
  }
}

/**
 * Thrown by a sink's `commit` or `stage` when prepared rows are gone. Commit all that can be
 * committed first, and say in the message which rows are in doubt.
 *
 * @example
 * ```ts
 * throw new LostCommitError(`Transaction ${id} with 120 rows has expired.`);
 * ```
 */
export class LostCommitError extends BqStreamError {
  /** True if the sink knows that no row of this checkpoint landed, so that a replay adds no duplicate. */
  readonly safeToReplay: boolean;

  constructor(message: string, options: { readonly cause?: unknown; readonly safeToReplay?: boolean } = {}) {
    super('COMMIT_LOST', message, { cause: options.cause });
    this.safeToReplay = options.safeToReplay ?? false;
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is BqStreamError {
  return error instanceof BqStreamError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return isError(error) ? error.message : String(error);
}

/** The `code` of one of Node's system errors, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  return isError(error) && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
