import { readFile } from 'node:fs/promises';
import { BqStreamError, systemCodeOf } from '../../core/errors.js';
import type { ResolvedEndpoints } from '../endpoints.js';

/** The members of Google's credential files that bqstream looks at. */
export interface KeyFile {
  readonly type?: string;
  readonly project_id?: string;
  readonly quota_project_id?: string;
  readonly universe_domain?: string;
  readonly client_email?: string;
  readonly private_key?: string;
  readonly client_secret?: string;
  readonly refresh_token?: string;
  readonly token_uri?: string;
  readonly token_url?: string;
  readonly service_account_impersonation_url?: string;
  readonly source_credentials?: KeyFile;
  readonly delegates?: readonly string[];
}

const NEEDED_MEMBERS = new Map<unknown, readonly string[]>([
  ['service_account', ['client_email', 'private_key']],
  ['authorized_user', ['client_id', 'client_secret', 'refresh_token']],
  ['external_account', ['audience', 'subject_token_type', 'credential_source']],
  ['external_account_authorized_user', ['client_id', 'client_secret', 'refresh_token']],
  ['impersonated_service_account', ['service_account_impersonation_url', 'source_credentials']],
]);

const SECRET_RECEIVERS = ['token_uri', 'token_url', 'service_account_impersonation_url'] as const;

function checked(value: unknown, place: string): KeyFile {
  const key = Object(value) as KeyFile;
  const needed = NEEDED_MEMBERS.get(key.type);
  const missing = needed === undefined ? 'known "type"' : needed.find((member) => !(member in key));
  if (missing !== undefined) {
    throw new BqStreamError('UNAUTHENTICATED', `${place} is not a Google credentials file: it has no ${missing}.`);
  }
  const exposed = SECRET_RECEIVERS.find(
    (member) => member in key && URL.parse(`${key[member]}`)?.protocol !== 'https:',
  );
  if (exposed !== undefined) {
    throw new BqStreamError(
      'UNAUTHENTICATED',
      `${place} would send a secret without TLS. Its ${exposed} must be an https:// URL.`,
    );
  }
  if (key.source_credentials !== undefined) checked(key.source_credentials, place);
  return key;
}

/** @param place - names the text in errors, which never quote it */
function parseKey(bytes: Buffer, place: string): KeyFile {
  let value: unknown;
  try {
    // PowerShell saves as UTF-16, and Notepad adds a byte-order mark.
    value = JSON.parse(new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes));
  } catch {
    throw new BqStreamError('UNAUTHENTICATED', `${place} does not hold JSON. Give the key as Google issued it.`);
  }
  return checked(value, place);
}

export function decodeKey(text: string): KeyFile {
  return parseKey(Buffer.from(text, text.startsWith('{') ? 'utf8' : 'base64'), 'credentialsKey');
}

/** @param place - the option or variable that gave the path */
export async function readKeyFile(path: string, place: string): Promise<KeyFile> {
  // People paste the key itself where its path belongs.
  if (/^\s*(\{|ewo|eyJ|ya29\.)|PRIVATE KEY/.test(path) || path.length > 1024) {
    throw new BqStreamError('UNAUTHENTICATED', `${place} must be a path. Give the key itself in credentialsKey.`);
  }
  let bytes: Buffer;
  try {
    bytes = await readFile(path);
  } catch (error) {
    throw new BqStreamError(
      'UNAUTHENTICATED',
      `Could not read ${path}, which ${place} names (${systemCodeOf(error)}).`,
    );
  }
  return parseKey(bytes, `${path} (${place})`);
}

const PUBLIC_UNIVERSE = 'googleapis.com';

/** Credentials of a sovereign cloud are void at Google's public addresses, and should not be shown there. */
export function checkUniverse(domain: string | undefined, { urls }: ResolvedEndpoints): void {
  if (!domain || domain === PUBLIC_UNIVERSE) return;
  if (!Object.values(urls).some((url) => new URL(url).hostname.endsWith(`.${PUBLIC_UNIVERSE}`))) return;
  throw new BqStreamError(
    'UNAUTHENTICATED',
    `The credentials have the universe_domain ${domain}, and the calls would go to ${PUBLIC_UNIVERSE}. ` +
      `Set endpoints to that domain's: rest to https://bigquery.${domain}, grpc to bigquerystorage.${domain}:443 and storage to https://storage.${domain}.`,
  );
}
