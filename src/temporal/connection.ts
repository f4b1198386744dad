import type { z } from 'zod';
import { isError } from '../core/built-ins.js';
import { BqStreamError, messageOf } from '../core/errors.js';
import { OptionsError } from '../core/options.js';
import { loadPems } from '../core/pem.js';
import type { temporalOptions } from './options.js';

export const TEMPORAL_PACKAGES = '@temporalio/client @temporalio/worker @temporalio/workflow @temporalio/activity';

export type Service = z.output<typeof temporalOptions>;

/** What both of the SDK's connection classes take. */
export interface Target {
  readonly address: string;
  readonly apiKey: string | undefined;
  readonly tls: boolean | { serverRootCACertificate?: Buffer; clientCertPair?: { crt: Buffer; key: Buffer } };
}

export function connectionSettings({ address, apiKey, tls = apiKey !== undefined }: Service, subject: string): Target {
  if (apiKey !== undefined && tls === false) {
    throw new OptionsError(subject, [
      { path: ['apiKey'], message: 'apiKey is sent only over TLS, so tls cannot be false' },
    ]);
  }
  if (typeof tls === 'boolean') return { address, apiKey, tls };
  const { ca, cert, key } = loadPems(tls, (part) => `tls.${part}`);
  const clientCertPair = cert && key ? { crt: Buffer.from(cert), key: Buffer.from(key) } : undefined;
  return { address, apiKey, tls: { serverRootCACertificate: ca ? Buffer.from(ca) : undefined, clientCertPair } };
}

const GRPC_PERMISSION_DENIED = 7;
const GRPC_UNAUTHENTICATED = 16;

function grpcCodeOf(error: unknown): unknown {
  if (!isError(error)) return undefined;
  return 'code' in error ? error.code : grpcCodeOf(error.cause);
}

export function temporalFailure(cause: unknown, { address, namespace }: Service): BqStreamError {
  if (cause instanceof BqStreamError) return cause;
  const reason = messageOf(cause).replace(/\.$/, '');
  if (/namespace\b.*not found/i.test(reason)) {
    const message = `Temporal at ${address} has no namespace ${namespace}. Create it, or name another.`;
    return new BqStreamError('BAD_OPTIONS', message, { cause });
  }
  const code = grpcCodeOf(cause);
  if (code === GRPC_UNAUTHENTICATED || code === GRPC_PERMISSION_DENIED) {
    const message = `Temporal at ${address} refused access to namespace ${namespace}: ${reason}. Check apiKey and tls.`;
    return new BqStreamError(code === GRPC_UNAUTHENTICATED ? 'UNAUTHENTICATED' : 'PERMISSION_DENIED', message, {
      cause,
    });
  }
  const message = `Temporal at ${address} cannot be used: ${reason}. Check the address and tls, and that the service is up.`;
  return new BqStreamError('SERVICE_UNAVAILABLE', message, { cause, retryable: true });
}
