import type { TaskContext } from '../core/context.js';
import { noCredentials, RenewingCredentials } from './auth/credentials.js';
import type { Credentials } from './auth/grant.js';
import { loadIdentity } from './auth/load-identity.js';
import type { ResolvedEndpoints } from './endpoints.js';
import { GoogleError } from './google-error.js';
import type { ChannelPool } from './grpc/channel-pool.js';
import { Agents } from './network/agents.js';
import { HttpClient } from './network/http-client.js';
import { isLoopback, loginText, type ProxyRule } from './network/proxy.js';
import type { ConnectionSettings } from './options.js';
import { isTransient, retrying, type RetryPolicy, type Waiter } from './retry.js';
import type { Route } from './route.js';
import { Secrets } from './secrets.js';

/** An address that has never answered is more likely wrong than down, so it is not tried for minutes. */
const RETRIES_BEFORE_FIRST_ANSWER = 3;
const NOBODY_THERE = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|Name resolution failed/;

/** The sockets and tokens that the tasks of one attempt share. Nothing is opened before the first call. */
export class Transport {
  readonly #route: Route;
  readonly #agents: Agents;
  readonly secrets = new Secrets();
  readonly http: HttpClient;
  readonly credentials: Credentials;
  #channels: Promise<ChannelPool> | undefined;
  #hasAnswered = false;
  #closed = false;

  constructor(route: Route, context: TaskContext) {
    const { settings, environment, endpoints } = route;
    this.#route = route;
    const proxyFor: ProxyRule = (target) => {
      const proxy = route.proxyFor(target);
      if (proxy?.login) {
        this.secrets.keep(proxy.login.password);
        this.secrets.keep(Buffer.from(loginText(proxy) ?? '').toString('base64'));
      }
      return proxy;
    };
    this.#agents = new Agents(endpoints.ca, proxyFor);
    this.http = new HttpClient(this.#agents, this.secrets, settings);
    const { http, secrets } = this;
    const timeoutMs = settings.httpReadTimeout;
    const surroundings = { context, environment, endpoints, agents: this.#agents, http, secrets, timeoutMs };
    const quotaProject = settings.quotaProjectId ?? environment.GOOGLE_CLOUD_QUOTA_PROJECT;
    this.credentials = endpoints.secure
      ? new RenewingCredentials(
          () => loadIdentity(settings.credentialsOptions ?? {}, surroundings),
          surroundings,
          quotaProject ? { 'x-goog-user-project': quotaProject } : {},
        )
      : noCredentials;
    const isRemote = Object.values(endpoints.urls).some((url) => !isLoopback(new URL(url)));
    if (!endpoints.secure && isRemote && settings.credentialsOptions !== undefined) {
      context.logger.warn(
        'credentialsOptions is not used, since the endpoints have no TLS. Set endpoints.tls to use it.',
      );
    }
  }

  get settings(): ConnectionSettings {
    return this.#route.settings;
  }

  get endpoints(): ResolvedEndpoints {
    return this.#route.endpoints;
  }

  channels(): Promise<ChannelPool> {
    return (this.#channels ??= import('./grpc/channel-pool.js').then(({ ChannelPool }) => {
      const pool = new ChannelPool(this.#route);
      if (this.#closed) pool.close();
      return pool;
    }));
  }

  /** Repeats a call as `httpMaxRetry` allows. */
  async retrying<R>(
    context: Waiter,
    call: (retry: number) => Promise<R>,
    policy: Partial<RetryPolicy> = {},
  ): Promise<R> {
    const { maxRetries = this.settings.httpMaxRetry, shouldRetry = isTransient } = policy;
    const isWorthIt = (error: unknown, retry: number): boolean => {
      const nobodyThere = error instanceof GoogleError && NOBODY_THERE.test(error.detail);
      if (nobodyThere && !this.#hasAnswered && retry >= RETRIES_BEFORE_FIRST_ANSWER) return false;
      return shouldRetry(error, retry);
    };
    const result = await retrying(context, { maxRetries, shouldRetry: isWorthIt }, call);
    this.#hasAnswered = true;
    return result;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#agents.close();
    (await this.#channels?.catch(() => undefined))?.close();
  }
}
