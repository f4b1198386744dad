import { isIP } from 'node:net';
import { connect, type ConnectionOptions } from 'node:tls';
import { BqStreamError, systemCodeOf } from '../core/errors.js';
import { tlsAdvice, tlsReason, type TlsRemedies } from '../core/tls-failure.js';
import type { Target } from './connection.js';

const TIMEOUT_MS = 3000;
const HTTP2_PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

const REMEDIES: TlsRemedies = {
  unknownCa: 'Give its CA as tls.ca (--temporal-tls-ca)',
  clientCertificate: 'Give one as tls.cert and tls.key (--temporal-tls-cert, --temporal-tls-key)',
  noTls: 'Leave out tls (--temporal-tls) and the API key, or correct the address',
};

/** Waits for the server's first bytes, since under TLS 1.3 it refuses a client only after the handshake. */
function handshake(address: string, options: ConnectionOptions): Promise<{ isSecured: boolean; error: unknown }> {
  const at = address.lastIndexOf(':');
  const [host, port] = [address.slice(0, at).replace(/^\[|\]$/g, ''), Number(address.slice(at + 1))];
  return new Promise((resolve) => {
    let isSecured = false;
    const socket = connect({ ...options, host, port, servername: isIP(host) ? '' : host, ALPNProtocols: ['h2'] });
    const end = (error?: unknown): void => {
      socket.destroy();
      resolve({ isSecured, error });
    };
    socket.on('secureConnect', () => {
      isSecured = true;
      socket.write(HTTP2_PREFACE);
    });
    socket
      .setTimeout(TIMEOUT_MS, end)
      .on('data', () => end())
      .on('close', () => end())
      .on('error', end);
  });
}

/** Throws if TLS is why a connection failed. Neither of the SDK's clients says so. */
export async function checkTls({ address, tls }: Target, cause: unknown): Promise<void> {
  const { serverRootCACertificate: ca, clientCertPair: pair } = typeof tls === 'boolean' ? {} : tls;
  // Without TLS, the only question is whether the server speaks it, and nothing private is sent.
  const options = tls ? { ca, cert: pair?.crt, key: pair?.key } : { rejectUnauthorized: false };
  const { isSecured, error } = await handshake(address, options).catch(() => ({ isSecured: false, error: undefined }));
  const refuse = (fault: string): never => {
    throw new BqStreamError('UNAUTHENTICATED', `Could not connect to Temporal at ${address}: ${fault}`, { cause });
  };
  if (!tls && (isSecured || /^ERR_SSL_.*ALERT/.test(systemCodeOf(error) ?? '')))
    refuse('it needs TLS. Set tls (--temporal-tls).');
  const advice = tls ? tlsAdvice(error, REMEDIES) : undefined;
  if (advice !== undefined) refuse(`${tlsReason(error)}. ${advice}`);
}
