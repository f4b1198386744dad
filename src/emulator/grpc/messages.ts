import { createRequire } from 'node:module';
import protobuf from 'protobufjs';
import { invalid, STATUS_NAMES, type ApiError } from '../api-error.js';

export const PACKAGE = 'google.cloud.bigquery.storage.v1';

let root: protobuf.Root | undefined;
const types = new Map<string, protobuf.Type>();

/** Only the definitions of Google's package are used; its client is never loaded. */
function typeNamed(name: string): protobuf.Type {
  root ??= protobuf.Root.fromJSON(
    createRequire(import.meta.url)('@google-cloud/bigquery-storage/build/protos/protos.json') as protobuf.INamespace,
  );
  const type = types.get(name) ?? root.lookupType(name.includes('.') ? name : `${PACKAGE}.${name}`);
  types.set(name, type);
  return type;
}

/** Fields that are not set are absent; 64-bit numbers and enums are strings. */
export function decode<Message>(name: string, bytes: Buffer): Message {
  const type = typeNamed(name);
  try {
    return type.toObject(type.decode(bytes), { longs: String, enums: String }) as Message;
  } catch {
    throw invalid(`The request is not a valid ${name}.`);
  }
}

export function encode(name: string, message: object): Buffer {
  const type = typeNamed(name);
  return type.encode(type.fromObject(message)).finish() as Buffer;
}

export interface ProtoTimestamp {
  readonly seconds?: string | number;
  readonly nanos?: number;
}

export function toTimestamp(ms: number): ProtoTimestamp {
  return { seconds: Math.floor(ms / 1000), nanos: Math.floor(ms % 1000) * 1e6 };
}

export function fromTimestamp({ seconds = 0, nanos = 0 }: ProtoTimestamp): number {
  return Number(seconds) * 1000 + Math.floor(nanos / 1e6);
}

/** The typed details of an error, by the full name of their message (W13, R18). */
export function detailsOf({ details, message }: ApiError): Map<string, Buffer> {
  const encoded = new Map<string, Buffer>();
  if (details.storageError !== undefined) {
    const errorMessage =
      details.storageError === 'SCHEMA_MISMATCH_EXTRA_FIELDS'
        ? 'Schema mismatch due to extra fields in user schema'
        : message;
    encoded.set(
      `${PACKAGE}.StorageError`,
      encode('StorageError', { code: details.storageError, entity: details.entity, errorMessage }),
    );
  }
  if (details.retryDelayMs !== undefined) {
    // RetryInfo is not among the package's definitions. Its one field is a Duration.
    const delay = encode('google.protobuf.Duration', toTimestamp(details.retryDelayMs));
    encoded.set('google.rpc.RetryInfo', Buffer.from(protobuf.Writer.create().uint32(10).bytes(delay).finish()));
  }
  return encoded;
}

/** A `google.rpc.Status`. */
export function statusOf(error: ApiError): { code: number; message: string; details: object[] } {
  return {
    code: STATUS_NAMES.indexOf(error.status),
    message: error.message,
    details: [...detailsOf(error)].map(([name, value]) => ({ type_url: `type.googleapis.com/${name}`, value })),
  };
}
