import { isDate, isMap, isObjectPrototype, isSet } from './built-ins.js';
import { BqStreamError, hasCode } from './errors.js';
import { Timestamp } from './timestamp.js';

// A value that JSON cannot hold is stored as { "$": kind, "v": payload }. Plain JSON stays as it is.

const TYPED_ARRAYS = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

const DEEPEST = 200;

function tagged(kind: string, payload?: unknown): unknown {
  return payload === undefined ? { $: kind } : { $: kind, v: payload };
}

function unstorable(what: string): BqStreamError {
  return new BqStreamError(
    'UNSUPPORTED',
    `A checkpoint cannot hold ${what}. Keep state, splits and committables to plain objects, arrays, Maps, Sets and BigQuery's values.`,
  );
}

function storeObject(value: object, depth: number): unknown {
  const inner = (item: unknown): unknown => store(item, depth + 1);
  if (Array.isArray(value)) return Array.from(value, inner);
  if (value instanceof Timestamp) return tagged('Timestamp', String(value.micros));
  if (isDate(value)) return tagged('Date', inner(value.getTime()));
  if (Buffer.isBuffer(value)) return tagged('Buffer', value.toString('base64'));
  if (isMap(value)) return tagged('Map', inner([...value]));
  if (isSet(value)) return tagged('Set', inner([...value]));
  if (ArrayBuffer.isView(value)) {
    const array = value as Int8Array;
    const name = array[Symbol.toStringTag];
    if (Object.hasOwn(TYPED_ARRAYS, name)) return tagged(name, Array.from(array, inner));
  }
  // The rows that our decoders make have a prototype of their own, which holds nothing.
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype && !isObjectPrototype(prototype) && Reflect.ownKeys(prototype).some((key) => key !== 'constructor')) {
    throw unstorable(`an instance of ${value.constructor.name}`);
  }
  const entries = Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [[key, inner(item)]]));
  // The mark stands beside the payload, where a release that does not know it passes over it.
  if (prototype === null) return { $: 'Object', v: entries, bare: true };
  return Object.hasOwn(value, '$') ? tagged('Object', entries) : Object.fromEntries(entries);
}

function store(value: unknown, depth: number): unknown {
  if (depth > DEEPEST) throw unstorable(`a value that contains itself or is nested over ${DEEPEST} levels deep`);
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return tagged('number', '-0');
      return Number.isFinite(value) ? value : tagged('number', String(value));
    case 'bigint':
      return tagged('bigint', String(value));
    case 'undefined':
      return tagged('undefined');
    case 'object':
      return value === null ? null : storeObject(value, depth);
    default:
      throw unstorable(`a ${typeof value}`);
  }
}

/** A deep copy as plain JSON that keeps every type that a row can hold. */
export function toStored(value: unknown): unknown {
  return value === undefined ? undefined : store(value, 0);
}

function restoreTagged(kind: unknown, payload: unknown): unknown {
  switch (kind) {
    case 'undefined':
      return undefined;
    case 'number':
      return Number(payload);
    case 'bigint':
      return BigInt(payload as string);
    case 'Timestamp':
      return Timestamp.fromMicros(BigInt(payload as string));
    case 'Date':
      return new Date(payload as number);
    case 'Buffer':
      return Buffer.from(payload as string, 'base64');
    case 'Map':
      return new Map(payload as [unknown, unknown][]);
    case 'Set':
      return new Set(payload as unknown[]);
    case 'Object':
      return Object.fromEntries(payload as [string, unknown][]);
  }
  if (typeof kind === 'string' && Object.hasOwn(TYPED_ARRAYS, kind)) {
    return new TYPED_ARRAYS[kind as 'Int8Array'](payload as number[]);
  }
  throw new BqStreamError(
    'CHECKPOINT_DAMAGED',
    `The checkpoint holds a value of unknown kind ${JSON.stringify(kind)}.`,
  );
}

/** The value that {@link toStored} was given. */
export function fromStored(stored: unknown): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map(fromStored);
  if (!('$' in stored)) return Object.fromEntries(Object.entries(stored).map(([key, item]) => [key, fromStored(item)]));
  const payload = 'v' in stored ? fromStored(stored.v) : undefined;
  try {
    const value = restoreTagged(stored.$, payload);
    return stored.$ === 'Object' && 'bare' in stored ? Object.setPrototypeOf(value, null) : value;
  } catch (cause) {
    if (hasCode(cause, 'CHECKPOINT_DAMAGED')) throw cause;
    throw new BqStreamError('CHECKPOINT_DAMAGED', `The checkpoint holds a damaged ${String(stored.$)}.`, { cause });
  }
}
