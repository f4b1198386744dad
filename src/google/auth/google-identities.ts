import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type AuthClient, GoogleAuth } from 'google-auth-library';
import { BqStreamError } from '../../core/errors.js';
import type { Environment } from '../endpoints.js';
import type { HeaderValues } from './grant.js';
import { type AuthSurroundings, type Identity, plainHeaders, SCOPES } from './identity.js';
import { impersonate } from './impersonation.js';
import { checkUniverse, type KeyFile, readKeyFile } from './key-file.js';

const GOOGLE_TOKEN_URL = 'https://oauth2.googleapis.com/token';

/** Sends the library's token requests through our proxy and trust roots, and leaves their retries to us. */
function route(
  { transporter }: Pick<AuthClient, 'transporter'>,
  key: KeyFile,
  { agents, context, timeoutMs }: AuthSurroundings,
): void {
  transporter.interceptors.request.add({
    resolved(request) {
      // Unlike Google's other libraries, this one ignores a key's token_uri.
      const url = new URL(String(request.url) === GOOGLE_TOKEN_URL ? (key.token_uri ?? request.url) : request.url);
      // A plain address is a cloud's own metadata service, which no proxy can reach.
      const agent = url.protocol === 'https:' ? agents.for(url) : undefined;
      const signal = timeoutMs > 0 ? AbortSignal.any([context.signal, AbortSignal.timeout(timeoutMs)]) : context.signal;
      return Promise.resolve({
        ...request,
        url,
        agent,
        signal,
        redirect: 'error',
        retry: false,
        retryConfig: undefined,
      });
    },
  });
}

function projectOf(auth: GoogleAuth): Promise<string | undefined> {
  return auth.getProjectId().catch(() => undefined);
}

function mayAskMetadataServer(environment: Environment): boolean {
  return environment.METADATA_SERVER_DETECTION?.trim().toLowerCase() !== 'none';
}

/** A service account's key, a user's login, or a workload identity federation. */
export function keyIdentity(key: KeyFile, surroundings: AuthSurroundings): Identity {
  const { source_credentials: source, service_account_impersonation_url: url, delegates = [] } = key;
  checkUniverse(key.universe_domain, surroundings.endpoints);
  if (source !== undefined && url !== undefined) {
    const serviceAccount = /([^/]+):generateAccessToken$/.exec(url)?.[1] ?? 'a service account';
    const loadSource = (): Promise<Identity> => Promise.resolve(keyIdentity(source, surroundings));
    const identity = impersonate({ serviceAccount, url: new URL(url), delegates }, loadSource, surroundings);
    const quota: HeaderValues = key.quota_project_id ? { 'x-goog-user-project': key.quota_project_id } : {};
    return { ...identity, headers: async () => ({ ...(await identity.headers()), ...quota }) };
  }
  for (const secret of [key.private_key, key.client_secret, key.refresh_token]) {
    if (typeof secret === 'string') surroundings.secrets.keep(secret);
  }
  const auth = new GoogleAuth({ scopes: SCOPES });
  let client: AuthClient;
  try {
    client = auth.fromJSON(key);
  } catch {
    throw new BqStreamError('UNAUTHENTICATED', `The credentials of type ${key.type} are incomplete. Issue them again.`);
  }
  // Federation exchanges its token through a second transporter.
  const { stsCredential } = client as { stsCredential?: Pick<AuthClient, 'transporter'> };
  for (const sender of stsCredential ? [client, stsCredential] : [client]) route(sender, key, surroundings);
  return {
    description: key.client_email === undefined ? `credentials of type ${key.type}` : `the key of ${key.client_email}`,
    renewable: true,
    headers: async () => plainHeaders(await client.getRequestHeaders()),
    // Beyond the key, the library asks gcloud and then the metadata server.
    projectId: async () =>
      key.project_id ??
      (mayAskMetadataServer(surroundings.environment) ? await projectOf(auth) : client.quotaProjectId),
  };
}

function gcloudLoginPath({ CLOUDSDK_CONFIG, APPDATA, HOME }: Environment): string | undefined {
  const home = process.platform === 'win32' ? APPDATA : HOME && join(HOME, '.config');
  const folder = CLOUDSDK_CONFIG || (home && join(home, 'gcloud'));
  const path = folder && join(folder, 'application_default_credentials.json');
  return path && existsSync(path) ? path : undefined;
}

/** Application default credentials. We read the files, since the library's errors quote them. */
export async function defaultIdentity(surroundings: AuthSurroundings): Promise<Identity> {
  const { environment } = surroundings;
  const named = environment.GOOGLE_APPLICATION_CREDENTIALS;
  if (named) return keyIdentity(await readKeyFile(named, 'GOOGLE_APPLICATION_CREDENTIALS'), surroundings);
  const login = gcloudLoginPath(environment);
  if (login !== undefined) return keyIdentity(await readKeyFile(login, "gcloud's configuration"), surroundings);

  const auth = new GoogleAuth({ scopes: SCOPES });
  const client = mayAskMetadataServer(environment) ? await auth.getClient().catch(() => undefined) : undefined;
  if (client === undefined) {
    throw new BqStreamError(
      'UNAUTHENTICATED',
      'No Google credentials were found. Run `gcloud auth application-default login`, set ' +
        'GOOGLE_APPLICATION_CREDENTIALS to a key file, or give credentialsOptions. With no cloud account, use the emulator (--local).',
    );
  }
  return {
    description: "this machine's or workload's service account",
    renewable: true,
    headers: async () => plainHeaders(await client.getRequestHeaders()),
    projectId: () => projectOf(auth),
  };
}
