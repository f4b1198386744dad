// Each `vm` context has built-in classes of its own, so `instanceof` misses what was made in another. Under Jest that
// is whatever Node's own modules return. These checks try `instanceof` first, because it is far quicker.
// Temporal's workflows load this file, so it cannot use `node:util`.

function hasTag(value: object, name: string): boolean {
  return Object.prototype.toString.call(value) === `[object ${name}]`;
}

function isForeign(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(value instanceof Object);
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || (isForeign(value) && hasTag(value, 'Date'));
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || (isForeign(value) && hasTag(value, 'Map'));
}

export function isSet(value: unknown): value is Set<unknown> {
  return value instanceof Set || (isForeign(value) && hasTag(value, 'Set'));
}

export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || (isForeign(value) && hasTag(value, 'Promise'));
}

/** True of a Buffer too. */
export function isUint8Array(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || (isForeign(value) && hasTag(value, 'Uint8Array'));
}

export function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return value instanceof ArrayBuffer || (isForeign(value) && hasTag(value, 'ArrayBuffer'));
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || (isForeign(value) && (hasTag(value, 'Error') || hasTag(value, 'DOMException')));
}

/** Whether it is the `Object.prototype` of any context. */
export function isObjectPrototype(prototype: unknown): boolean {
  if (prototype === Object.prototype) return true;
  return isForeign(prototype) && Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf');
}

/** An object literal, or an object with no prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || isObjectPrototype(prototype);
}

/** Whether its `constructor` is the `Object` of any context. */
export function isMadeByObject(object: object): boolean {
  const maker = (object as { constructor?: { prototype?: unknown } }).constructor;
  return maker === Object || (typeof maker === 'function' && isObjectPrototype((maker as () => void).prototype));
}

/** The same memory, as a Buffer. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Any object but an array: in parsed JSON or YAML, one with keys. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
