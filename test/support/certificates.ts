import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

export const KEY_PASSPHRASE = 'open sesame';

/**
 * Has openssl make a private CA in the folder, with a certificate for a server at 127.0.0.1 and one for
 * the client `reader`. Gives the paths. `otherCa` has signed neither.
 */
export function makeCertificates(folder) {
  const openssl = (...args) => execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
  const issue = (name, ...more) =>
    openssl(
      ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' '),
      ...['-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', `${name}.pem`, ...more],
    );
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  issue('ca');
  issue('other-ca');
  issue('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1');
  issue('reader', ...signed);
  openssl('pkcs8', '-topk8', '-in', 'reader.key', '-out', 'locked.key', '-passout', `pass:${KEY_PASSPHRASE}`);
  const path = (name) => join(folder, name);
  return {
    ca: path('ca.pem'),
    otherCa: path('other-ca.pem'),
    serverCert: path('server.pem'),
    serverKey: path('server.key'),
    cert: path('reader.pem'),
    key: path('reader.key'),
    lockedKey: path('locked.key'),
  };
}
