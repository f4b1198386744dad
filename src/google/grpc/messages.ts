import { createRequire } from 'node:module';
import type { protos } from '@google-cloud/bigquery-storage';
import type { INamespace } from 'protobufjs';

/** The Storage API's message types. When decoded, 64-bit numbers and enums are strings, and defaults are absent. */
export type { protos };

interface MessageType {
  fromObject(object: object): object;
  toObject(message: object, options: object): object;
  encode(message: object): { finish(): Uint8Array };
  decode(bytes: Uint8Array): object;
}

export const STORAGE_PACKAGE = 'google.cloud.bigquery.storage.v1';
const TO_PLAIN = { longs: String, enums: String };

function canGenerateCode(): boolean {
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    return typeof new Function('') === 'function';
  } catch {
    return false;
  }
}

/** The package's entry point takes half a second and 40 MB to load; its protos alone take a tenth of that. */
function reflectedTypes(): (name: string) => MessageType {
  const { Root } = createRequire(import.meta.url)('protobufjs/light.js') as typeof import('protobufjs');
  const definitions: unknown = createRequire(import.meta.url)(
    '@google-cloud/bigquery-storage/build/protos/protos.json',
  );
  const root = Root.fromJSON(definitions as INamespace);
  return (name) => root.lookupType(name);
}

/** Google's compiled classes: heavier, but they need no code generation. */
function compiledTypes(): (name: string) => MessageType {
  const root: unknown = createRequire(import.meta.url)('@google-cloud/bigquery-storage/build/protos/protos.js');
  return (name) =>
    name.split('.').reduce((owner, part) => (owner as Record<string, unknown>)[part], root) as MessageType;
}

let lookUp: ((name: string) => MessageType) | undefined;
const types = new Map<string, MessageType>();

function typeOf(name: string): MessageType {
  let type = types.get(name);
  if (type === undefined) {
    lookUp ??= canGenerateCode() ? reflectedTypes() : compiledTypes();
    type = lookUp(name.startsWith('google.') ? name : `${STORAGE_PACKAGE}.${name}`);
    types.set(name, type);
  }
  return type;
}

/** @param name - a message of the Storage API such as `FlushRowsRequest`, or a full name that begins with `google.` */
export function encodeMessage(name: string, message: object): Buffer {
  const type = typeOf(name);
  const bytes = type.encode(type.fromObject(message)).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Fields of bytes share the memory of the input. */
export function decodeMessage<Message extends object>(name: string, bytes: Uint8Array): Message {
  const type = typeOf(name);
  return type.toObject(type.decode(bytes), TO_PLAIN) as Message;
}
