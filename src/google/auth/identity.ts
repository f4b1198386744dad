import type { TaskContext } from '../../core/context.js';
import type { Environment, ResolvedEndpoints } from '../endpoints.js';
import type { Agents } from '../network/agents.js';
import type { HttpClient } from '../network/http-client.js';
import type { Secrets } from '../secrets.js';
import type { HeaderValues } from './grant.js';

/** One kind of credential. It caches its token, so loading it again is how a token is thrown away. */
export interface Identity {
  /** Says who this is, with no secret: `the key of loader@shop.iam.gserviceaccount.com`. */
  readonly description: string;
  /** False if loading it again would give the same token. */
  readonly renewable: boolean;
  /** Names are in lower case. */
  headers(): Promise<HeaderValues>;
  projectId?(): Promise<string | undefined>;
}

/** What an identity needs to fetch tokens. */
export interface AuthSurroundings {
  readonly context: Pick<TaskContext, 'clock' | 'signal'>;
  readonly environment: Environment;
  readonly endpoints: ResolvedEndpoints;
  readonly agents: Agents;
  readonly http: HttpClient;
  readonly secrets: Secrets;
  /** 0 means no limit. */
  readonly timeoutMs: number;
}

/** Covers BigQuery, Cloud Storage and IAM Credentials. */
export const SCOPES = ['https://www.googleapis.com/auth/cloud-platform'];

/** google-auth-library gives a plain object up to version 9, and `Headers` from 10. */
export function plainHeaders(headers: Iterable<[string, string]> | Record<string, string>): HeaderValues {
  const entries = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
}
