import type { Environment, ResolvedEndpoints } from './endpoints.js';
import type { ProxyRule } from './network/proxy.js';
import type { ConnectionSettings } from './options.js';

/** A connection's options, with what they and the environment resolve to. */
export interface Route {
  readonly settings: ConnectionSettings;
  readonly environment: Environment;
  readonly endpoints: ResolvedEndpoints;
  readonly proxyFor: ProxyRule;
}
