import type { Clock } from '../../core/clock.js';
import { BqStreamError } from '../../core/errors.js';
import type { AccessToken } from './credentials-options.js';
import type { HeaderValues } from './grant.js';

const LONGEST_MARGIN_MS = 5 * 60_000;
const UNKNOWN_LIFETIME_REUSE_MS = 60_000;

/** A token is renewed five minutes before it expires, or halfway through a shorter life. */
function renewalTime(nowMs: number, expiresAt: AccessToken['expiresAt']): number {
  const expiresMs = Number(expiresAt);
  if (Number.isNaN(expiresMs)) return nowMs + UNKNOWN_LIFETIME_REUSE_MS;
  return expiresMs - Math.min(LONGEST_MARGIN_MS, Math.max(0, expiresMs - nowMs) / 2);
}

/** Gives the authorization header for a source of tokens, which is asked by one caller at a time. */
export function cachedToken(
  fetchToken: () => string | AccessToken | Promise<string | AccessToken>,
  clock: Clock,
): () => Promise<HeaderValues> {
  let current: { headers: HeaderValues; renewAtMs: number } | undefined;
  let pending: Promise<HeaderValues> | undefined;

  async function renew(): Promise<HeaderValues> {
    const given = await fetchToken();
    const { token, expiresAt }: Partial<AccessToken> = typeof given === 'string' ? { token: given } : { ...given };
    if (typeof token !== 'string' || token.trim() === '') {
      throw new BqStreamError('UNAUTHENTICATED', 'The token provider must return a string or { token, expiresAt }.');
    }
    current = { headers: { authorization: `Bearer ${token.trim()}` }, renewAtMs: renewalTime(clock.now(), expiresAt) };
    return current.headers;
  }

  return () => {
    if (current !== undefined && clock.now() < current.renewAtMs) return Promise.resolve(current.headers);
    return (pending ??= renew().finally(() => (pending = undefined)));
  };
}
