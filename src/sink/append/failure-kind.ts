import { adviceOnRefusal, GoogleError, type GrpcStatus } from '../../google/google-error.js';
import { isTransient } from '../../google/retry.js';

/** What a failed call of the Write API means for the caller. */
export type FailureKind =
  /** The same request may succeed later. It may also have been applied (W26, W27). */
  | 'transient'
  /** The service has not yet seen a change to the table's schema (W17, W30). */
  | 'schema-lag'
  /** The table is missing, new or forbidden; only `tables.get` tells which (W20, W32). */
  | 'table-hidden'
  /** The service has finalized the stream or let it expire (W3, W16, W40). */
  | 'stream-closed'
  | 'offset-taken'
  | 'offset-ahead'
  | 'refused';

const BY_STORAGE_ERROR = new Map<string | undefined, FailureKind>([
  ['TABLE_NOT_FOUND', 'table-hidden'],
  ['STREAM_NOT_FOUND', 'stream-closed'],
  ['STREAM_FINALIZED', 'stream-closed'],
  ['SCHEMA_MISMATCH_EXTRA_FIELDS', 'schema-lag'],
]);

const BY_STATUS = new Map<GrpcStatus | undefined, FailureKind>([
  ['NOT_FOUND', 'table-hidden'],
  ['PERMISSION_DENIED', 'table-hidden'],
  ['ALREADY_EXISTS', 'offset-taken'],
  ['OUT_OF_RANGE', 'offset-ahead'],
]);

/** A fault of the table's encryption key (W22). Whatever its status, the table and the stream are still there. */
export function isKeyFault(error: unknown): boolean {
  return error instanceof GoogleError && /CMEK|KMS/.test(error.reason ?? '');
}

export function isFinalized(error: unknown): boolean {
  return error instanceof GoogleError && (error.reason === 'STREAM_FINALIZED' || /finalized/i.test(error.detail));
}

export function failureKind(error: unknown): FailureKind {
  if (error instanceof GoogleError && !isKeyFault(error) && adviceOnRefusal(error) === undefined) {
    const kind = BY_STORAGE_ERROR.get(error.reason) ?? BY_STATUS.get(error.grpcStatus);
    if (kind) return kind;
    // A proxy may strip the details that carry the storage error.
    if (isFinalized(error) || /invalid stream name/i.test(error.detail)) return 'stream-closed';
    if (/extra fields|more fields than/i.test(error.detail)) return 'schema-lag';
  }
  return isTransient(error) ? 'transient' : 'refused';
}
