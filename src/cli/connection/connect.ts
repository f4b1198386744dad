import { readSmallText } from '../../connectors/file/text/small-text.js';
import { BqStreamError, hasCode, systemCodeOf } from '../../core/errors.js';
import type { CredentialsOptions } from '../../google/auth/credentials-options.js';
import type { ConnectionOptions } from '../../google/options.js';
import { type CommonFlags, CONNECTION } from '../flags/common.js';
import { optionsFrom } from '../../jobs/spellings/flag.js';
import type { Invocation } from '../invocation.js';
import { connectLocally } from './local-emulator.js';

/** Has only the keys that were given, so that it can be spread over other options. */
export type Connection = ConnectionOptions;

const LONGEST_TOKEN_BYTES = 64 * 1024;

async function readToken(path: string): Promise<string> {
  try {
    return (await readSmallText(path, { what: 'token file', maxBytes: LONGEST_TOKEN_BYTES })).trim();
  } catch (error) {
    if (!hasCode(error, 'FILE_NOT_FOUND', 'FILE_IO')) throw error;
    // People paste the token itself where its path belongs, so neither the path nor the cause is passed on.
    throw new BqStreamError(
      error.code,
      `Could not read the file that --access-token-file names (${systemCodeOf(error.cause)}). Give the path of a file that holds the token, not the token itself.`,
      { retryable: error.retryable },
    );
  }
}

function ownCredentials({ credentialsFile, accessTokenFile }: CommonFlags): CredentialsOptions | undefined {
  if (credentialsFile !== undefined && accessTokenFile !== undefined) {
    throw new BqStreamError('BAD_OPTIONS', 'Give only one of --credentials-file and --access-token-file.');
  }
  if (accessTokenFile === undefined)
    return credentialsFile === undefined ? undefined : { credentialsPath: credentialsFile };
  return { accessTokenProvider: () => readToken(accessTokenFile) };
}

/** No secret is a flag's value, since every user of a machine can see a command line. */
export function connectionFromFlags(flags: CommonFlags, environment = process.env): Connection {
  const source = ownCredentials(flags);
  const serviceAccount = flags.impersonateServiceAccount;
  const credentialsOptions = serviceAccount === undefined ? source : { impersonation: { serviceAccount, source } };
  const { BQSTREAM_PROXY_USERNAME: proxyUsername, BQSTREAM_PROXY_PASSWORD: proxyPassword } = environment;
  return {
    ...optionsFrom(flags, CONNECTION),
    ...(credentialsOptions && { credentialsOptions }),
    ...(flags.proxy !== undefined && proxyUsername && { proxyUsername, proxyPassword }),
  };
}

export async function connect(invocation: Invocation): Promise<Connection> {
  const given = connectionFromFlags(invocation.flags);
  return invocation.flags.local ? { ...(await connectLocally(invocation)), ...given } : given;
}
