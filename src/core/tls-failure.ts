import { isError } from './built-ins.js';
import { messageOf, systemCodeOf } from './errors.js';

/** What to do about each fault, in the terms of one client's options. Each is a sentence without its full stop. */
export interface TlsRemedies {
  readonly unknownCa: string;
  readonly clientCertificate: string;
  readonly noTls: string;
}

/** Node's codes. */
const FAULTS: readonly (readonly [code: RegExp, advice: (remedies: TlsRemedies) => string])[] = [
  [
    /SELF_SIGNED_CERT|^UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)|^CERT_(UNTRUSTED|SIGNATURE_FAILURE)/,
    ({ unknownCa }) => `The server's certificate is not from a trusted CA. ${unknownCa}`,
  ],
  [/ALTNAME_INVALID/, () => "Connect by a name that the server's certificate has"],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/, () => "Renew the server's certificate, or correct this machine's clock"],
  [
    /ALERT_(BAD_CERTIFICATE|CERTIFICATE_\w+|UNKNOWN_CA)/,
    ({ clientCertificate }) => `The server needs a client certificate that it trusts. ${clientCertificate}`,
  ],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, ({ noTls }) => `The server does not use TLS on this port. ${noTls}`],
];

/** The cause and the way out, if an error or one of its causes is a fault of TLS that waiting will not mend. */
export function tlsAdvice(error: unknown, remedies: TlsRemedies): string | undefined {
  if (!isError(error)) return undefined;
  const code = systemCodeOf(error) ?? '';
  const advice = FAULTS.find(([pattern]) => pattern.test(code))?.[1];
  return advice ? `${advice(remedies)}.` : tlsAdvice(error.cause, remedies);
}

/** An error's message without its full stop, and without the place in OpenSSL's source that raised it. */
export function tlsReason(error: unknown): string {
  return messageOf(error)
    .replace(/\w+:error:\w+:SSL routines:\w*:([^:]+):.*/s, '$1')
    .replace(/[.\s]+$/, '');
}
