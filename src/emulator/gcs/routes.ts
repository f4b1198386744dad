import { z } from 'zod';
import { ApiError, invalid, unsupported } from '../api-error.js';
import type { EmulatorPermission } from '../control/access.js';
import { NO_CONTENT, pageOf, Reply, type RestRequest, type Route } from '../rest/route.js';
import { parseBody } from '../storage/table-settings.js';
import type { Bucket, StoredObject } from './buckets.js';

const text = z.string().optional();
const objectInsert = z.object({
  name: text,
  contentType: text,
  customTime: text,
  crc32c: text,
  md5Hash: text,
  metadata: z.record(z.string(), z.coerce.string()).optional(),
});

function bucketResource({ name, location, createdMs }: Bucket): object {
  return {
    kind: 'storage#bucket',
    id: name,
    name,
    location,
    metageneration: '1',
    timeCreated: new Date(createdMs).toISOString(),
  };
}

function objectResource({ payload, createdMs, generation, ...rest }: StoredObject): object {
  const timeCreated = new Date(createdMs).toISOString();
  const id = `${rest.bucket}/${rest.name}/${generation}`;
  return {
    kind: 'storage#object',
    id,
    ...rest,
    generation: String(generation),
    metageneration: '1',
    size: String(payload.length),
    timeCreated,
    updated: timeCreated,
  };
}

/** A generation of 0 means that there is no such object. */
function checkPreconditions(query: RestRequest['query'], object: StoredObject | undefined): void {
  const actual = { Generation: String(object?.generation ?? 0), Metageneration: '1' };
  for (const [kind, value] of Object.entries(actual)) {
    if ((query[`if${kind}Match`] ?? value) !== value || query[`if${kind}NotMatch`] === value) {
      throw new ApiError('FAILED_PRECONDITION', 'At least one of the pre-conditions you specified did not hold.');
    }
  }
}

function objectOf(
  { backend, parts: [bucket = '', name = ''], query }: RestRequest,
  permission: EmulatorPermission,
): StoredObject {
  backend.access.require(permission, `${bucket}/${name}`);
  const object = backend.buckets.objects(bucket).get(name);
  if (object === undefined || Number(query.generation ?? object.generation) !== object.generation) {
    throw new ApiError('NOT_FOUND', `No such object: ${bucket}/${name}`);
  }
  checkPreconditions(query, object);
  return object;
}

function insertObject({ backend, parts: [bucket = ''], query, body, media }: RestRequest): object {
  const { name = query.name, ...settings } = parseBody(objectInsert, body, [
    'contentEncoding',
    'kmsKeyName',
    'retention',
  ]);
  if (media === undefined || name === undefined)
    throw invalid('An upload needs a name, and goes to /upload/storage/v1.');
  const existing = backend.buckets.objects(bucket).get(name);
  backend.access.require('storage.objects.create', `${bucket}/${name}`);
  checkPreconditions(query, existing);
  if (existing) backend.access.require('storage.objects.delete', `${bucket}/${name}`);
  backend.quotas.writeObject(`${bucket}/${name}`);
  return objectResource(backend.buckets.put(bucket, name, media, settings));
}

function getObject(request: RestRequest): object {
  const object = objectOf(request, 'storage.objects.get');
  if (request.query.alt !== 'media') return objectResource(object);
  const bytes = object.payload.read();
  const headers = {
    'content-type': 'application/octet-stream',
    'x-goog-generation': String(object.generation),
    'x-goog-hash': `crc32c=${object.crc32c},md5=${object.md5Hash}`,
    'x-goog-stored-content-encoding': 'identity',
    'x-goog-stored-content-length': String(bytes.length),
  };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  if (first === undefined) return new Reply(200, headers, bytes);
  const start = first === '' ? Math.max(0, bytes.length - Number(last)) : Number(first);
  const part = bytes.subarray(start, first && last ? Number(last) + 1 : undefined);
  if (part.length === 0) return new Reply(416);
  return new Reply(
    206,
    { ...headers, 'content-range': `bytes ${start}-${start + part.length - 1}/${bytes.length}` },
    part,
  );
}

function listObjects({ backend, parts: [bucket = ''], query }: RestRequest): object {
  const { prefix = '', delimiter, startOffset = '', endOffset } = query;
  if (query.matchGlob) throw unsupported('matchGlob');
  backend.access.require('storage.objects.list', `${bucket}/${prefix}`);
  const entries = new Map<string, StoredObject | undefined>();
  for (const object of backend.buckets.objects(bucket).values()) {
    const { name } = object;
    if (!name.startsWith(prefix) || name < startOffset || (endOffset && name >= endOffset)) continue;
    const cut = delimiter ? name.indexOf(delimiter, prefix.length) : -1;
    entries.set(cut < 0 ? name : name.slice(0, cut) + delimiter, cut < 0 ? object : undefined);
  }
  const { page, nextPageToken } = pageOf([...entries], query, ([name]) => name, 1000);
  const items = page.flatMap(([, object]) => (object ? [objectResource(object)] : []));
  const prefixes = page.flatMap(([name, object]) => (object ? [] : [name]));
  return {
    kind: 'storage#objects',
    nextPageToken,
    ...(items.length > 0 && { items }),
    ...(prefixes.length > 0 && { prefixes }),
  };
}

function deleteObject(request: RestRequest): object {
  const { bucket, name } = objectOf(request, 'storage.objects.delete');
  request.backend.buckets.objects(bucket).delete(name);
  return NO_CONTENT;
}

function insertBucket({ backend, body }: RestRequest): object {
  const { name, location } = parseBody(z.object({ name: z.string(), location: text }), body, [
    'versioning',
    'lifecycle',
    'retentionPolicy',
  ]);
  backend.access.require('storage.buckets.create', name);
  return bucketResource(backend.buckets.create(name, location));
}

function getBucket({ backend, parts: [name = ''] }: RestRequest): object {
  backend.access.require('storage.buckets.get', name);
  return bucketResource(backend.buckets.bucket(name));
}

function deleteBucket({ backend, parts: [name = ''] }: RestRequest): object {
  backend.access.require('storage.buckets.delete', name);
  backend.buckets.remove(name);
  return NO_CONTENT;
}

export const STORAGE_ROUTES: Route[] = [
  ['POST', '/b', 'buckets.insert', insertBucket],
  ['GET', '/b/*', 'buckets.get', getBucket],
  ['DELETE', '/b/*', 'buckets.delete', deleteBucket],
  ['POST', '/b/*/o', 'objects.insert', insertObject],
  ['GET', '/b/*/o', 'objects.list', listObjects],
  ['GET', '/b/*/o/**', 'objects.get', getObject],
  ['DELETE', '/b/*/o/**', 'objects.delete', deleteObject],
];
