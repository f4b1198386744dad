import { messageOf, systemCodeOf } from '../../core/errors.js';
import { tlsAdvice, type TlsRemedies } from '../../core/tls-failure.js';

export const READ_ONLY = '25006';

const TLS_REMEDIES: TlsRemedies = {
  unknownCa:
    "Add sslrootcert=FILE to the connection string, with the CA's PEM file. Unlike psql, the pg driver checks the certificate under sslmode=require too",
  clientCertificate: 'Add sslcert=FILE and sslkey=FILE to the connection string',
  noTls: 'Turn ssl on at the server, or connect with sslmode=disable',
};

/** Each pattern is tried on an error's code, a space and its message. The driver's own errors have no code. */
const WAYS_OUT: readonly (readonly [pattern: RegExp, wayOut: string])[] = [
  [/^3D000 /, 'Create the database, or correct its name in the connection string'],
  [/^3F000 /, 'Create the schema, or name another table'],
  [/^25006 /, 'Connect to the primary and not to a replica, as a role without default_transaction_read_only'],
  [
    /^28000 .*(no encryption|SSL off)/,
    "If the server takes only TLS, add sslmode=verify-full to the connection string. Otherwise allow this client in the server's pg_hba.conf",
  ],
  [/^28000 .*client certificate/, TLS_REMEDIES.clientCertificate],
  [/^(28|42)\w{3} /, "Check the connection string and the role's rights"],
  [/^ The server does not support SSL/, TLS_REMEDIES.noTls],
  [/^ SASL: .*client password must be/, 'The server needs a password. Give it in PGPASSWORD'],
  [/^(ENOENT|EACCES|EISDIR) .*\b(open|read)\b/, 'Check sslrootcert, sslcert and sslkey in the connection string'],
  [/^ERR_OSSL_/, 'sslcert and sslkey must be PEM files that belong together, and the key must not be encrypted'],
];

/** What to do about an error that waiting will not mend, as a sentence. Undefined for any other. */
export function wayOutOf(error: unknown): string | undefined {
  const text = `${systemCodeOf(error) ?? ''} ${messageOf(error)}`;
  const wayOut = WAYS_OUT.find(([pattern]) => pattern.test(text))?.[1];
  return wayOut === undefined ? tlsAdvice(error, TLS_REMEDIES) : `${wayOut}.`;
}
