import { hideSecrets } from '../core/hide-secrets.js';

/** Tokens come and go, and only recent ones can still be echoed by a server. */
const RECENT_LIMIT = 32;
const SHORTEST_SECRET = 4;

/** The secrets of one connection, kept so that they can be struck from what servers and libraries say. */
export class Secrets {
  readonly #lasting = new Set<string>();
  readonly #recent = new Set<string>();

  keep(secret: string): void {
    this.#lasting.add(secret);
  }

  keepToken(token: string): void {
    this.#recent.add(token);
    const [oldest] = this.#recent;
    if (this.#recent.size > RECENT_LIMIT && oldest !== undefined) this.#recent.delete(oldest);
  }

  redact(text: string): string {
    const withoutKnown = [...this.#lasting, ...this.#recent]
      .filter((secret) => secret.length >= SHORTEST_SECRET)
      .flatMap((secret) => [secret, new URLSearchParams({ s: secret }).toString().slice(2)])
      .sort((a, b) => b.length - a.length)
      .reduce((rest, secret) => rest.replaceAll(secret, '[secret]'), text);
    return hideSecrets(withoutKnown);
  }
}
