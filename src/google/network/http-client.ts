import type { TaskContext } from '../../core/context.js';
import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';
import type { Credentials } from '../auth/grant.js';
import { type Failure, GoogleError } from '../google-error.js';
import type { ConnectionSettings } from '../options.js';
import type { Secrets } from '../secrets.js';
import { type Agents, TunnelRefused } from './agents.js';
import { exchange, type HttpRequest, type HttpResponse } from './http-exchange.js';

const LONGEST_DETAIL = 2000;

interface ErrorBody {
  readonly error?: { readonly message?: unknown; readonly errors?: readonly { readonly reason?: string }[] };
}

/** Reads an error in Google's form, or whatever a proxy sent in its place (J1). */
export function failureOf({ status, headers, body }: HttpResponse): Failure {
  const text = body.toString();
  let error: ErrorBody['error'];
  try {
    error = (JSON.parse(text) as ErrorBody).error;
  } catch {
    error = undefined;
  }
  const plain = text
    .replace(/<[^<>]*>/g, ' ')
    .replace(/\s+/g, ' ')
    .trim();
  const retryAfter = Number(headers['retry-after']);
  return {
    httpStatus: status,
    detail: typeof error?.message === 'string' ? error.message : plain || 'the answer gave no reason',
    reason: error?.errors?.[0]?.reason,
    retryDelayMs: retryAfter > 0 ? retryAfter * 1000 : undefined,
  };
}

/** The JSON object in a successful answer; an empty body counts as an empty object. */
export function jsonOf(action: string, { body }: HttpResponse): object {
  let value: unknown;
  try {
    value = body.length === 0 ? {} : JSON.parse(body.toString());
  } catch {
    value = undefined;
  }
  if (typeof value === 'object' && value !== null) return value;
  throw new BqStreamError(
    'BAD_RESPONSE',
    `Could not ${action}: the answer is not JSON. Check the endpoint and the proxy.`,
  );
}

/** Sends single HTTP requests with credentials and deadlines, and turns every failure into a {@link GoogleError}. */
export class HttpClient {
  constructor(
    private readonly agents: Agents,
    private readonly secrets: Secrets,
    private readonly settings: Pick<ConnectionSettings, 'httpConnectTimeout' | 'httpReadTimeout'>,
  ) {}

  /** @param action - what is tried, to follow "Could not" */
  async send(
    action: string,
    request: HttpRequest,
    credentials: Credentials,
    { clock, signal }: Pick<TaskContext, 'clock' | 'signal'>,
  ): Promise<HttpResponse> {
    const grant = await credentials.grant(signal);
    let response: HttpResponse;
    try {
      response = await exchange(
        { ...request, headers: { ...request.headers, ...grant.headers } },
        {
          agent: this.agents.for(request.url),
          clock,
          signal,
          connectTimeoutMs: this.settings.httpConnectTimeout,
          readTimeoutMs: this.settings.httpReadTimeout,
        },
      );
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof BqStreamError) throw error;
      const reason = systemCodeOf(error);
      // A proxy's 403 or 404 must not pass for a missing permission or a missing table.
      const httpStatus = error instanceof TunnelRefused && error.status === 407 ? 407 : undefined;
      // A host with several addresses fails with an AggregateError that has no message.
      throw this.errorOf(action, { detail: messageOf(error) || `${reason} ${request.url.host}`, reason, httpStatus });
    }
    if (response.status === 401) throw this.errorOf(action, { ...failureOf(response), renewable: grant.refused() });
    grant.accepted();
    if (response.status >= 300) throw this.errorOf(action, failureOf(response));
    return response;
  }

  private errorOf(action: string, failure: Failure): GoogleError {
    return new GoogleError(action, {
      ...failure,
      detail: this.secrets.redact(failure.detail).slice(0, LONGEST_DETAIL),
    });
  }
}
