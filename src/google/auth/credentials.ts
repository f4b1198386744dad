import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';
import { abortable, deferred } from '../../core/waiting.js';
import { asSentence, isMisconfigured } from '../google-error.js';
import type { Credentials, Grant, HeaderValues } from './grant.js';
import type { AuthSurroundings, Identity } from './identity.js';

/** For endpoints without TLS: nothing is looked up, read or sent (N1, N2). */
export const noCredentials: Credentials = {
  grant: () => Promise.resolve({ headers: {}, accepted: () => undefined, refused: () => false }),
  projectId: () => Promise.resolve(undefined),
  describe: () => Promise.resolve('none, since the endpoints do not use TLS'),
};

/** A token can expire on its way, but fresh ones that are refused in a row mean a wrong identity. */
const RENEWALS_IN_A_ROW = 2;
const HEADER_VALUE = /^[\x20-\x7e]*$/;

/** A refusal by the issuer, a damaged key or a wrong setting. Anything else, a provider's own error too, may pass. */
function isFinal(error: unknown): boolean {
  const { status, response } = Object(error) as { status?: number; response?: { status?: number } };
  if (/^4(?!08|29)\d\d$/.test(String(status ?? response?.status))) return true;
  return /^(ERR_OSSL|ENOENT)/.test(systemCodeOf(error) ?? '') || isMisconfigured(messageOf(error));
}

/** Loads an identity at its first use, and again when its token is refused. */
export class RenewingCredentials implements Credentials {
  #identity: Promise<Identity> | undefined;
  #refusals = 0;

  constructor(
    private readonly load: () => Promise<Identity>,
    private readonly surroundings: AuthSurroundings,
    private readonly extraHeaders: HeaderValues = {},
  ) {}

  async grant(signal: AbortSignal): Promise<Grant> {
    const loading = this.#current();
    const identity = await this.#guarded('the credentials', loading, signal);
    const headers = await this.#guarded(identity.description, identity.headers(), signal);
    if (!Object.values(headers).every((value) => HEADER_VALUE.test(value))) {
      throw new BqStreamError(
        'UNAUTHENTICATED',
        `The token from ${identity.description} is not one line of ASCII text.`,
      );
    }
    this.surroundings.secrets.keepToken(headers.authorization?.replace(/^\w+ /, '') ?? '');
    return {
      headers: { ...headers, ...this.extraHeaders },
      accepted: () => {
        this.#refusals = 0;
      },
      refused: () => {
        // Calls that were refused together count once.
        if (this.#identity === loading) {
          this.#identity = undefined;
          this.#refusals++;
        }
        return identity.renewable && this.#refusals <= RENEWALS_IN_A_ROW;
      },
    };
  }

  async projectId(signal: AbortSignal): Promise<string | undefined> {
    const lookUp = this.#current().then((identity) => identity.projectId?.());
    return this.#guarded('the credentials', lookUp, signal);
  }

  async describe(signal: AbortSignal): Promise<string> {
    return (await this.#guarded('the credentials', this.#current(), signal)).description;
  }

  #current(): Promise<Identity> {
    return (this.#identity ??= this.load());
  }

  /** Bounds the wait, and keeps only the words of a failure: the libraries' errors hold the secrets that they sent. */
  async #guarded<R>(who: string, work: Promise<R>, signal: AbortSignal): Promise<R> {
    const { context, timeoutMs, secrets } = this.surroundings;
    const result = deferred<R>();
    const onTimeout = (): void => result.reject(new Error(`no answer within ${timeoutMs} ms`));
    const cancelTimer = timeoutMs > 0 ? context.clock.timer(timeoutMs, onTimeout) : undefined;
    work.then(result.resolve, result.reject);
    try {
      return await abortable(result.promise, signal);
    } catch (error) {
      signal.throwIfAborted();
      this.#identity = undefined;
      if (error instanceof BqStreamError) throw error;
      const message = `Could not get a token from ${who}: ${asSentence(secrets.redact(messageOf(error)).slice(0, 1000))}`;
      throw new BqStreamError('UNAUTHENTICATED', message, { retryable: !isFinal(error) });
    } finally {
      cancelTimer?.();
    }
  }
}
