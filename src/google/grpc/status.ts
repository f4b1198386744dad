import type { StatusObject } from '@grpc/grpc-js';
import { isUint8Array } from '../../core/built-ins.js';
import { type Failure, GRPC_STATUSES } from '../google-error.js';
import { decodeMessage, STORAGE_PACKAGE } from './messages.js';

/** A decoded `google.rpc.Status`. */
export interface RpcStatus {
  readonly code?: number | null;
  readonly message?: string | null;
  readonly details?:
    readonly { type_url?: string | null; typeUrl?: string | null; value?: Uint8Array | string | null }[] | null;
}

function tryDecode<Message extends object>(name: string, bytes: unknown): Message | undefined {
  try {
    return isUint8Array(bytes) ? decodeMessage<Message>(name, bytes) : undefined;
  } catch {
    // A damaged detail must not hide the status that it came with.
    return undefined;
  }
}

function detailOf(status: RpcStatus | undefined, type: string): unknown {
  return status?.details?.find((any) => (any.type_url ?? any.typeUrl)?.endsWith(`/${type}`))?.value;
}

function storageErrorCode(bytes: unknown): string | undefined {
  return tryDecode<{ code?: string }>('StorageError', bytes)?.code;
}

function retryDelayMs(retryInfo: unknown): number | undefined {
  // The package has no RetryInfo. Its one field is a Duration, which reads as the bytes of a BytesValue.
  const wrapped = tryDecode<{ value?: Uint8Array }>('google.protobuf.BytesValue', retryInfo);
  const delay = tryDecode<{ seconds?: string; nanos?: number }>('google.protobuf.Duration', wrapped?.value);
  return delay && Number(delay.seconds ?? 0) * 1000 + (delay.nanos ?? 0) / 1e6;
}

/** Reads a status that came inside a response (W12, W13). */
export function failureOfStatus(status: RpcStatus): Failure {
  return {
    grpcStatus: GRPC_STATUSES[status.code ?? 0] ?? 'UNKNOWN',
    detail: status.message || 'the service gave no reason',
    reason: storageErrorCode(detailOf(status, `${STORAGE_PACKAGE}.StorageError`)),
    retryDelayMs: retryDelayMs(detailOf(status, 'google.rpc.RetryInfo')),
  };
}

/** Reads the status that ended a call. Its details may be in one trailer, or each in its own (W13). */
export function failureOfCall({ code, details: message, metadata }: StatusObject): Failure {
  const trailer = (name: string): unknown => metadata.get(`${name}-bin`)[0];
  const status = tryDecode<RpcStatus>('google.rpc.Status', trailer('grpc-status-details'));
  const failure = failureOfStatus({ code, message, details: status?.details });
  return {
    ...failure,
    reason: failure.reason ?? storageErrorCode(trailer(`${STORAGE_PACKAGE}.storageerror`)),
    retryDelayMs: failure.retryDelayMs ?? retryDelayMs(trailer('google.rpc.retryinfo')),
  };
}
