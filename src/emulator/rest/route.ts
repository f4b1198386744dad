import { createHash } from 'node:crypto';
import { ApiError, invalid } from '../api-error.js';
import type { EmulatorMethod } from '../control/traffic.js';
import type { Service } from '../service.js';

export interface RestRequest {
  readonly backend: Service;
  /** The decoded parts of the path that the route captures. */
  readonly parts: readonly string[];
  readonly query: Readonly<Record<string, string | undefined>>;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Record<string, unknown>;
  /** The body as it was sent, for whoever needs every digit of its numbers. */
  readonly text: string;
  /** The file of an upload. */
  readonly media: Buffer | undefined;
}

/** An answer that is not 200 with JSON. */
export class Reply {
  constructor(
    readonly status: number,
    readonly headers: Readonly<Record<string, string>> = {},
    readonly body?: Buffer,
  ) {}
}

export const NO_CONTENT = new Reply(204);

/** In a path, `*` is one segment and `**` the rest. */
export type Route = readonly [
  verb: string,
  path: string,
  method: EmulatorMethod,
  serve: (request: RestRequest) => object | Promise<object>,
];

export function wholeNumber(given: unknown, name: string): number | undefined {
  if (given == null || given === '') return undefined;
  const value = Number(given);
  if (!Number.isInteger(value) || value < 0) throw invalid(`Invalid value for ${name}: it must be a whole number`);
  return value;
}

/** One page of a list that is sorted by `keyOf`. The token is the last key, so removals between pages skip nothing. */
export function pageOf<T>(
  items: readonly T[],
  query: RestRequest['query'],
  keyOf: (item: T) => string,
  usualSize: number,
): { page: T[]; nextPageToken?: string } {
  const after = query.pageToken && Buffer.from(query.pageToken, 'base64url').toString();
  const rest = items.filter((item) => !after || keyOf(item) > after).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  const page = rest.slice(0, wholeNumber(query.maxResults, 'maxResults') || usualSize);
  const last = page.at(-1);
  return last && rest.length > page.length
    ? { page, nextPageToken: Buffer.from(keyOf(last)).toString('base64url') }
    : { page };
}

export function etagOf({ uid, revision }: { uid: string; revision: number }): string {
  return Buffer.from(`${uid.slice(0, 10)}/${revision}`).toString('base64');
}

/** The links of the service name its own host, whichever address was called. */
export function selfLinkOf(path: string): string {
  return `https://bigquery.googleapis.com/bigquery/v2/projects/${path}`;
}

/** Adds the etag of a list or a result, which has no revision of its own. */
export function withEtag(answer: object): object {
  return { ...answer, etag: createHash('md5').update(JSON.stringify(answer)).digest('base64') };
}

/** P12 */
export function checkEtag({ headers }: RestRequest, entity: { uid: string; revision: number }): void {
  const given = headers['if-match']?.replaceAll('"', '');
  if (given !== undefined && given !== '*' && given !== etagOf(entity))
    throw new ApiError('FAILED_PRECONDITION', 'Precondition check failed.');
}
