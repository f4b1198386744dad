import { BqStreamError } from '../../core/errors.js';
import { percentDecoded } from '../../core/text.js';
import type { Environment } from '../endpoints.js';
import type { ConnectionSettings } from '../options.js';

/** An HTTP proxy that tunnels with CONNECT. */
export interface Proxy {
  /** IPv6 addresses keep their brackets. */
  readonly hostname: string;
  readonly port: number;
  readonly login?: { readonly username: string; readonly password: string } | undefined;
}

/** Gives the proxy for a URL, or undefined to connect directly. */
export type ProxyRule = (target: URL) => Proxy | undefined;

type ProxySettings = Pick<ConnectionSettings, 'proxyAddress' | 'proxyUsername' | 'proxyPassword'>;

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127\.\d+\.\d+\.\d+|\[::1\])$/.test(hostname);
}

function parseProxy(address: string, place: string, { proxyUsername, proxyPassword }: ProxySettings): Proxy {
  const url = URL.parse(address.includes('://') ? address : `http://${address}`);
  if (url?.protocol !== 'http:') {
    throw new BqStreamError('BAD_OPTIONS', `${place} must be host:port or an http:// URL.`);
  }
  const username = proxyUsername ?? percentDecoded(url.username);
  const password = proxyPassword ?? percentDecoded(url.password);
  if (username === '' && password !== '') {
    throw new BqStreamError('BAD_OPTIONS', 'The proxy has a password but no user. Set proxyUsername.');
  }
  return { hostname: url.hostname, port: Number(url.port || 80), login: username ? { username, password } : undefined };
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

function isExempt(target: URL, noProxy: string): boolean {
  const names = [target.hostname, `${target.hostname}:${portOf(target)}`];
  return noProxy
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\./, ''))
    .some((entry) => entry === '*' || names.some((name) => name === entry || name.endsWith(`.${entry}`)));
}

/** `proxyAddress` serves every endpoint. `HTTPS_PROXY` serves those with TLS, unless loopback or in `NO_PROXY` (N3). */
export function proxyRule(settings: ProxySettings, environment: Environment): ProxyRule {
  if (settings.proxyAddress !== undefined) {
    const proxy = parseProxy(settings.proxyAddress, 'proxyAddress', settings);
    return () => proxy;
  }
  const address = environment.https_proxy || environment.HTTPS_PROXY;
  if (!address && (settings.proxyUsername ?? settings.proxyPassword) !== undefined) {
    throw new BqStreamError('BAD_OPTIONS', 'proxyUsername and proxyPassword need proxyAddress.');
  }
  const noProxy = environment.no_proxy || environment.NO_PROXY || '';
  return (target) =>
    !address || target.protocol !== 'https:' || isLoopback(target) || isExempt(target, noProxy)
      ? undefined
      : parseProxy(address, 'HTTPS_PROXY', settings);
}

/** The proxy's `user:password`. */
export function loginText({ login }: Proxy): string | undefined {
  return login && `${login.username}:${login.password}`;
}
