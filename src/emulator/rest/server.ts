import * as http from 'node:http';
import * as https from 'node:https';
import { gunzipSync } from 'node:zlib';
import { isRecord } from '../../core/built-ins.js';
import { ApiError, asApiError, invalid, unsupported } from '../api-error.js';
import { Dropped, underFault } from '../control/faults.js';
import { STORAGE_ROUTES } from '../gcs/routes.js';
import { JOB_ROUTES } from '../jobs/routes.js';
import type { Certificate } from '../network/certificate.js';
import { Listener } from '../network/listener.js';
import type { Service } from '../service.js';
import { DATASET_ROUTES } from './datasets.js';
import { Reply, type Route } from './route.js';
import { TABLE_DATA_ROUTES } from './table-data.js';
import { TABLE_ROUTES } from './tables.js';
import { Uploads } from './uploads.js';

const PREFIX = /^(\/upload|\/download)?(?:\/bigquery\/v2|\/storage\/v1)?(?=\/)/;
const LARGEST_JSON = 10 << 20;
const LARGEST_UPLOAD = 2 ** 30;

const ROUTES = [...DATASET_ROUTES, ...TABLE_ROUTES, ...TABLE_DATA_ROUTES, ...JOB_ROUTES, ...STORAGE_ROUTES].map(
  (route) => ({
    route,
    pattern: new RegExp(`^${route[1].replace(/\*\*?/g, (stars) => (stars === '*' ? '([^/]+)' : '(.+)'))}/?$`),
  }),
);

function match(verb: string, path: string): { route: Route; parts: string[]; resource: string } {
  const found = ROUTES.find(({ route, pattern }) => route[0] === verb && pattern.test(path));
  if (found === undefined) throw unsupported(`${verb} ${path}`);
  try {
    return {
      route: found.route,
      parts: found.pattern.exec(path)?.slice(1).map(decodeURIComponent) ?? [],
      resource: decodeURIComponent(path.slice(1)),
    };
  } catch {
    throw invalid(`The path ${path} is not properly encoded.`);
  }
}

async function readBody(request: http.IncomingMessage, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) if ((length += chunk.length) <= limit) chunks.push(chunk);
  if (length > limit) throw invalid(`Request payload size exceeds the limit: ${limit} bytes.`);
  if (request.headers['content-encoding'] !== 'gzip' || length === 0) return Buffer.concat(chunks);
  try {
    return gunzipSync(Buffer.concat(chunks), { maxOutputLength: limit });
  } catch {
    throw invalid(`The request is not valid gzip of at most ${limit} bytes.`);
  }
}

function parseJson(text: string): Record<string, unknown> {
  try {
    const body: unknown = JSON.parse(text || '{}');
    if (isRecord(body)) return body;
  } catch {
    // The refusal below covers it.
  }
  throw new ApiError('INVALID_ARGUMENT', 'Invalid JSON payload received.', { reason: 'parseError' });
}

async function serve(backend: Service, uploads: Uploads, request: http.IncomingMessage): Promise<object> {
  const headers = Object.fromEntries(Object.entries(request.headers).map(([name, value]) => [name, String(value)]));
  const url = new URL(request.url ?? '/', `${backend.settings.tls ? 'https' : 'http'}://${headers.host}`);
  // Any web page can make its visitor's browser post to a loopback port.
  if (headers.origin !== undefined)
    throw new ApiError('PERMISSION_DENIED', 'The emulator takes no calls from web pages.');
  const isUpload = url.pathname.startsWith('/upload/');
  const bytes = await readBody(request, isUpload ? LARGEST_UPLOAD : LARGEST_JSON);
  const verb = isUpload ? 'POST' : (headers['x-http-method-override'] ?? request.method ?? '');
  // The path is taken as sent, since URL would resolve dots in an object's name.
  const { route, parts, resource } = match(verb, (request.url?.split('?')[0] ?? '').replace(PREFIX, ''));
  const upload = isUpload ? uploads.receive(url, headers, bytes) : undefined;
  if (upload && 'step' in upload) {
    if (!url.searchParams.has('upload_id')) backend.access.authenticate(headers);
    return upload.step;
  }
  const [query, text] = [upload?.query ?? Object.fromEntries(url.searchParams), (upload?.metadata ?? bytes).toString()];
  const body = parseJson(text);
  const objectName = route[2] === 'objects.insert' ? (query.name ?? body.name) : undefined;
  const call = backend.arrive({
    method: route[2],
    resource: typeof objectName === 'string' ? `${resource}/${objectName}` : resource,
    metadata: headers,
    request: { ...query, ...body, ...(Array.isArray(body.rows) && { rows: body.rows.length }) },
  });
  // The address of a resumable upload is its own credential.
  if (!upload?.remember) backend.access.authenticate(headers);
  return underFault(backend.faults.take(call), async () => {
    const answer = await route[3]({ backend, parts, query, headers, body, text, media: upload?.media });
    upload?.remember?.(answer);
    return answer;
  });
}

function json(status: number, content: object, headers = {}): Reply {
  return new Reply(
    status,
    { ...headers, 'content-type': 'application/json; charset=UTF-8' },
    Buffer.from(JSON.stringify(content)),
  );
}

/** J1 */
function errorReply({ httpStatus: code, message, reason, status, details }: ApiError): Reply {
  const error = {
    code,
    message,
    errors: [{ message, domain: 'global', reason }],
    status: code === 403 ? 'PERMISSION_DENIED' : status,
  };
  return json(
    code,
    { error },
    details.retryDelayMs === undefined ? {} : { 'retry-after': String(Math.ceil(details.retryDelayMs / 1000)) },
  );
}

/** Serves BigQuery's REST API and Cloud Storage's JSON API on one port; their paths do not overlap. */
export function restListener(backend: Service, certificate: Certificate | undefined): Listener {
  const uploads = new Uploads();
  const handle: http.RequestListener = (request, response) => {
    void serve(backend, uploads, request)
      .catch((error: unknown) => (error instanceof Dropped ? undefined : errorReply(asApiError(error))))
      .then((answer) => {
        if (answer === undefined) return void request.socket.destroy();
        const { status, headers, body } = answer instanceof Reply ? answer : json(200, answer);
        response
          .writeHead(status, { ...headers, ...(status !== 204 && { 'content-length': body?.length ?? 0 }) })
          .end(body);
      });
  };
  // Node's own five seconds would close a kept-alive socket just as a client reuses it.
  const options = { keepAliveTimeout: 600_000, requestTimeout: 0 };
  return new Listener(
    certificate ? https.createServer({ ...options, ...certificate }, handle) : http.createServer(options, handle),
  );
}
