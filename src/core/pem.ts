import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { BqStreamError, systemCodeOf } from './errors.js';
import { STORE_CONVERSION } from './store-conversion.js';

/** Certificates and a key, each as PEM text or as the path of a PEM file. */
export interface PemSettings {
  readonly ca?: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  readonly passphrase?: string | undefined;
}

type Part = keyof PemSettings;

const PEM_START = '-----BEGIN ';
const JKS_MAGIC = Buffer.from('feedfeed', 'hex');
/** The tag that begins every DER file, a PKCS #12 store among them. */
const DER_SEQUENCE = 0x30;

export const isPem = (content: string | Buffer): boolean => content.includes(PEM_START);

function refusal(name: string, problem: string): BqStreamError {
  return new BqStreamError('BAD_OPTIONS', `${name} ${problem}.`);
}

function textOf(given: string, part: Part, name: string): string {
  if (isPem(given)) return given;
  let bytes: Buffer;
  try {
    bytes = readFileSync(given);
  } catch (error) {
    // What was meant as a key is not shown, and neither is the system's message, which quotes it.
    const shown = part === 'key' || given.length > 200 ? '' : ` (${given})`;
    throw refusal(name, `is neither PEM text nor a file that can be read${shown}: ${systemCodeOf(error)}`);
  }
  if (isPem(bytes)) return bytes.toString();
  const isStore = bytes.subarray(0, 4).equals(JKS_MAGIC) || bytes[0] === DER_SEQUENCE;
  const how = isStore ? `, but seems to be a JKS or PKCS #12 store. ${STORE_CONVERSION}` : '';
  throw refusal(name, `names ${given}, which is not a PEM file${how}`);
}

function certificateIn(text: string, name: string): X509Certificate {
  try {
    return new X509Certificate(text);
  } catch {
    throw refusal(name, 'holds no certificate that can be read. Check that it is whole, with its line breaks');
  }
}

function keyIn(key: string, passphrase: string | undefined, nameOf: (part: Part) => string): KeyObject {
  try {
    // Without a passphrase, OpenSSL might ask the terminal for one.
    return createPrivateKey({ key, passphrase: passphrase ?? '' });
  } catch {
    if (!key.includes('ENCRYPTED')) throw refusal(nameOf('key'), 'holds no private key that can be read');
    const problem =
      passphrase === undefined ? `Give ${nameOf('passphrase')}` : `${nameOf('passphrase')} does not open it`;
    throw refusal(nameOf('key'), `is encrypted. ${problem}`);
  }
}

/**
 * Gives each part as PEM text, with the key decrypted. It throws `BAD_OPTIONS` for what TLS would fail on, or ignore.
 *
 * @param nameOf - what the user calls each part
 */
export function loadPems(settings: PemSettings, nameOf: (part: Part) => string): Omit<PemSettings, 'passphrase'> {
  const [ca, cert, keyText] = (['ca', 'cert', 'key'] as const).map((part) =>
    settings[part] ? textOf(settings[part], part, nameOf(part)) : undefined,
  );
  if (ca) certificateIn(ca, nameOf('ca'));
  if (!keyText && settings.passphrase !== undefined) throw refusal(nameOf('passphrase'), `needs ${nameOf('key')}`);
  const certificate = cert ? certificateIn(cert, nameOf('cert')) : undefined;
  const key = keyText ? keyIn(keyText, settings.passphrase, nameOf) : undefined;
  if (key && certificate?.checkPrivateKey(key) === false)
    throw refusal(nameOf('key'), `is not the key of the first certificate in ${nameOf('cert')}`);
  return { ca, cert, key: key?.export({ type: 'pkcs8', format: 'pem' }).toString() };
}
