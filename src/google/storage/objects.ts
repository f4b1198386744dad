import { pipeline } from 'node:stream/promises';
import type { Bucket, FileMetadata } from '@google-cloud/storage';
import { isUint8Array } from '../../core/built-ins.js';
import { type TaskContext, uniqueId } from '../../core/context.js';
import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';
import { abortable } from '../../core/waiting.js';
import { urlOf } from '../endpoints.js';
import { hasHttpStatus, unlessHttpStatus } from '../google-error.js';
import type { HttpResponse } from '../network/http-exchange.js';
import type { Transport } from '../transport.js';
import { storageClient } from './storage-client.js';

export interface ObjectName {
  readonly bucket: string;
  readonly name: string;
}

export interface ObjectInfo extends ObjectName {
  readonly generation: string;
  readonly size: number;
}

/** Bytes, or a function that gives the chunks anew for each try. A bare iterable is sent once, with no retry. */
export type ObjectBody = Uint8Array | (() => AsyncIterable<Uint8Array>) | AsyncIterable<Uint8Array>;

export interface UploadOptions {
  readonly contentType?: string;
  /** The generation to replace, or `'0'` if the object must not exist. Otherwise the error has HTTP status 412. */
  readonly ifGenerationMatch?: string;
}

const BUCKET_NAME = /^[a-z0-9][a-z0-9._-]{1,220}[a-z0-9]$/;

export function objectUri({ bucket, name }: ObjectName): string {
  return `gs://${bucket}/${name}`;
}

function infoOf(bucket: string, { name = '', generation = '', size }: FileMetadata): ObjectInfo {
  return { bucket, name, generation: String(generation), size: Number(size) };
}

/** Cloud Storage. */
export class Objects {
  constructor(
    private readonly transport: Transport,
    private readonly context: TaskContext,
  ) {}

  /** Streams an object up and checks its CRC32C. It appears whole or not at all. */
  async upload(object: ObjectName, body: ObjectBody, options: UploadOptions = {}): Promise<ObjectInfo> {
    const { contentType = 'application/octet-stream', ifGenerationMatch } = options;
    const action = `write ${objectUri(object)}`;
    const writeId = uniqueId();
    const send = async (bucket: Bucket): Promise<ObjectInfo> => {
      const file = bucket.file(object.name);
      const target = file.createWriteStream({
        contentType,
        metadata: { metadata: { writeId } },
        preconditionOpts: ifGenerationMatch === undefined ? undefined : { ifGenerationMatch },
      });
      const chunks = isUint8Array(body) ? [body] : typeof body === 'function' ? body() : body;
      await pipeline(chunks, target, { signal: this.context.signal });
      return infoOf(object.bucket, file.metadata);
    };
    const canRepeat = isUint8Array(body) || typeof body === 'function';
    let tries = 0;
    try {
      return await this.call(action, object.bucket, (bucket) => (tries++, send(bucket)), canRepeat);
    } catch (error) {
      if (hasHttpStatus(error, 404)) {
        throw new BqStreamError('BAD_OPTIONS', `Could not ${action}: the bucket does not exist. Create it first.`, {
          cause: error,
        });
      }
      // A try whose answer was lost may have landed, and then fails the precondition of the next.
      const found = tries > 1 && hasHttpStatus(error, 412) ? await this.metadata(object) : undefined;
      if (found?.metadata?.writeId === writeId) return infoOf(object.bucket, found);
      throw error;
    }
  }

  /** The whole object and its generation, or undefined if there is none. */
  async download(object: ObjectName): Promise<{ bytes: Buffer; generation: string } | undefined> {
    const fetchMedia = async (bucket: Bucket): Promise<HttpResponse> => {
      // The client's own download does not tell which generation it read.
      const [response] = (await bucket.file(object.name).request({ uri: '', qs: { alt: 'media' } })) as unknown[];
      return response as HttpResponse;
    };
    const response = await unlessHttpStatus(404, this.call(`read ${objectUri(object)}`, object.bucket, fetchMedia));
    if (response === undefined) return undefined;
    const generation = response.headers['x-goog-generation'];
    if (typeof generation === 'string') return { bytes: response.body, generation };
    throw new BqStreamError('BAD_RESPONSE', `Could not read ${objectUri(object)}: the answer names no generation.`);
  }

  /** Undefined if there is none. */
  async find(object: ObjectName): Promise<ObjectInfo | undefined> {
    const metadata = await this.metadata(object);
    return metadata && infoOf(object.bucket, metadata);
  }

  async list(bucketName: string, prefix: string): Promise<ObjectInfo[]> {
    const action = `list ${objectUri({ bucket: bucketName, name: prefix })}`;
    const [files] = await this.call(action, bucketName, (bucket) => bucket.getFiles({ prefix }));
    return files.map((file) => infoOf(bucketName, file.metadata));
  }

  /** Deletes it, if it exists. */
  async delete(object: ObjectName): Promise<void> {
    const action = `delete ${objectUri(object)}`;
    await unlessHttpStatus(
      404,
      this.call(action, object.bucket, (bucket) => bucket.file(object.name).delete()),
    );
  }

  private async metadata(object: ObjectName): Promise<FileMetadata | undefined> {
    const call = this.call(`get ${objectUri(object)}`, object.bucket, (bucket) =>
      bucket.file(object.name).getMetadata(),
    );
    return (await unlessHttpStatus(404, call))?.[0];
  }

  private async call<R>(
    action: string,
    bucket: string,
    work: (bucket: Bucket) => Promise<R>,
    canRepeat = true,
  ): Promise<R> {
    const { transport, context } = this;
    if (!BUCKET_NAME.test(bucket))
      throw new BqStreamError('BAD_OPTIONS', `${JSON.stringify(bucket)} is not a bucket name.`);
    const endpoint = urlOf(transport.endpoints, 'storage');
    const tryOnce = async (): Promise<R> => {
      // Ends a request that the client has walked away from.
      const abandon = new AbortController();
      const stop = (): void => abandon.abort(context.signal.reason);
      const scope = { clock: context.clock, signal: abandon.signal };
      let failure: unknown;
      context.signal.addEventListener('abort', stop, { once: true });
      try {
        const client = await storageClient(endpoint, action, (request) =>
          transport.http.send(action, request, transport.credentials, scope).catch((error: unknown) => {
            failure ??= error;
            throw error;
          }),
        );
        return await abortable(work(client.bucket(bucket)), context.signal);
      } catch (error) {
        // The client wraps what its transport throws.
        if (failure !== undefined || !/^FILE_NO_UPLOAD/.test(systemCodeOf(error) ?? '')) throw failure ?? error;
        throw new BqStreamError('BAD_RESPONSE', `Could not ${action}: ${messageOf(error)}`, { retryable: true });
      } finally {
        context.signal.removeEventListener('abort', stop);
        stop();
      }
    };
    return transport.retrying(context, tryOnce, canRepeat ? {} : { maxRetries: 0 });
  }
}
