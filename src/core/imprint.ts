import { isArrayBuffer, isDate, isMap, isObjectPrototype, isSet } from './built-ins.js';
import { Timestamp } from './timestamp.js';

type Kind = 'record' | 'instance' | 'array' | 'date' | 'bytes' | 'map' | 'set';
type Members = Record<string, unknown>;

/** Twice what a table can hold, so only a structure that is no row is cut off. */
const DEEPEST = 32;
/** Bounds the work on a row that leads into a graph of objects. */
const MOST_MEMBERS = 20_000;
const NONE: readonly never[] = [];

/** One pass through a row. */
interface Walk {
  readonly ancestors: object[];
  readonly constants: WeakSet<object> | undefined;
  members: number;
}

/** Undefined for an object that may be alive, such as a socket: within a row, an instance of a derived class. */
function kindOf(object: object, isRow: boolean): Kind | undefined {
  if (isDate(object)) return 'date';
  if (Array.isArray(object)) return 'array';
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (isObjectPrototype(prototype) || prototype === null) return 'record';
  if (ArrayBuffer.isView(object) || isArrayBuffer(object)) return 'bytes';
  if (isMap(object)) return 'map';
  if (isSet(object)) return 'set';
  const base: unknown = Object.getPrototypeOf(prototype);
  return isRow || isObjectPrototype(base) || base === null ? 'instance' : undefined;
}

function bytesOf(object: object): Uint8Array {
  return ArrayBuffer.isView(object)
    ? new Uint8Array(object.buffer, object.byteOffset, object.byteLength)
    : new Uint8Array(object as ArrayBuffer);
}

function likeBytes(original: object, bytes: Uint8Array): object {
  const { buffer } = bytes.slice();
  if (Buffer.isBuffer(original)) return Buffer.from(buffer);
  if (isArrayBuffer(original)) return buffer;
  return new (original.constructor as new (buffer: ArrayBuffer) => object)(buffer);
}

export function likeDate(original: Date, ms: number): Date {
  return original instanceof Timestamp ? new Timestamp(ms, original.microsOfMilli) : new Date(ms);
}

function partsOf(object: object, kind: Kind): readonly unknown[] {
  switch (kind) {
    case 'record':
    case 'instance': {
      // Faster than `Object.values`, and in the order in which a change is looked for.
      const parts: unknown[] = [];
      for (const key in object) parts.push((object as Members)[key]);
      return parts;
    }
    case 'array':
      return (object as unknown[]).slice();
    case 'set':
      return [...(object as Set<unknown>)];
    case 'map':
      return [...(object as Map<unknown, unknown>)].flat();
    case 'date':
    case 'bytes':
      return NONE;
  }
}

function keysOf(object: object, count: number): string[] {
  const keys = Object.keys(object);
  if (keys.length === count) return keys;
  const withInherited: string[] = [];
  for (const key in object) withInherited.push(key);
  return withInherited;
}

function differ(one: unknown, other: unknown): boolean {
  return one === other ? one === 0 && !Object.is(one, other) : !Object.is(one, other);
}

/**
 * What an object held at one moment. Rows travel as the objects that the program made, since its
 * steps may know them by identity; an imprint can give a row's value back after the object has changed.
 */
export class Imprint {
  private readonly keys: readonly string[];
  private readonly parts: readonly unknown[];
  /** The imprints of the parts that can change. */
  private inner: Imprint[] | undefined;
  private readonly content: number | Uint8Array | undefined;

  /** @param slot - which part of the object around it this is */
  private constructor(
    readonly original: object,
    private readonly kind: Kind,
    private readonly slot: number,
    walk: Walk,
  ) {
    const parts = (this.parts = partsOf(original, kind));
    this.keys = kind === 'record' || kind === 'instance' ? keysOf(original, parts.length) : NONE;
    this.content =
      kind === 'date' ? (original as Date).getTime() : kind === 'bytes' ? bytesOf(original).slice() : undefined;
    const { ancestors, constants } = walk;
    walk.members += parts.length;
    if (parts.length === 0 || ancestors.length >= DEEPEST) return;
    ancestors.push(original);
    for (let at = 0; at < parts.length; at++) {
      const part = parts[at];
      if (typeof part !== 'object' || part === null) continue;
      if (walk.members >= MOST_MEMBERS) break;
      const inner = ancestors.includes(part) || constants?.has(part) ? undefined : kindOf(part, false);
      if (inner !== undefined) (this.inner ??= []).push(new Imprint(part, inner, at, walk));
    }
    ancestors.pop();
  }

  /**
   * Undefined for a row that cannot change, or whose getter throws, which is for the sink to report.
   *
   * @param constants - objects within the row to pass over
   */
  static of(row: unknown, constants?: WeakSet<object>): Imprint | undefined {
    if (typeof row !== 'object' || row === null) return undefined;
    try {
      return new Imprint(row, kindOf(row, true) ?? 'instance', 0, { ancestors: [], constants, members: 0 });
    } catch {
      return undefined;
    }
  }

  /** An instance of a class may have private members, which a copy lacks. */
  get isInstance(): boolean {
    return this.kind === 'instance';
  }

  /** How many members it has, at any depth. */
  get size(): number {
    return (this.inner ?? []).reduce((sum, { size }) => sum + size, this.parts.length);
  }

  /** Calls the visitor for this object and each within it. */
  visit(visitor: (imprint: Imprint) => void): void {
    visitor(this);
    for (const each of this.inner ?? NONE) each.visit(visitor);
  }

  /** True if this object itself has changed, whatever has become of those within it. */
  hasOwnChange(): boolean {
    const { original, kind, keys, parts, content } = this;
    if (kind === 'date') return differ((original as Date).getTime(), content);
    try {
      if (kind === 'bytes') return Buffer.compare(bytesOf(original), content as Uint8Array) !== 0;
      let at = 0;
      if (kind === 'record' || kind === 'instance') {
        for (const key in original)
          if (key !== keys[at] || differ((original as Members)[key], parts[at++])) return true;
        return at !== keys.length;
      }
      const now = kind === 'array' ? (original as unknown[]) : partsOf(original, kind);
      for (; at < parts.length; at++) if (differ(now[at], parts[at])) return true;
      return now.length !== parts.length;
    } catch {
      return true;
    }
  }

  hasChanged(): boolean {
    return this.hasOwnChange() || (this.inner?.some((each) => each.hasChanged()) ?? false);
  }

  /** The value as it was: a copy of each object that `needsCopy` picks and of those around it, and else the original. */
  recall(needsCopy: (imprint: Imprint) => boolean = (imprint) => imprint.hasOwnChange()): object {
    let needed = needsCopy(this);
    if (this.isInstance && !needed && (this.hasOwnChange() || !this.hasChanged())) return this.original;
    const parts = [...this.parts];
    for (const each of this.inner ?? NONE) {
      parts[each.slot] = each.recall(needsCopy);
      needed ||= parts[each.slot] !== each.original;
    }
    return needed ? this.build(parts) : this.original;
  }

  private build(parts: unknown[]): object {
    const { original, content } = this;
    switch (this.kind) {
      case 'array':
        return parts;
      case 'set':
        return new Set(parts);
      case 'map':
        return new Map(parts.flatMap((key, at) => (at % 2 === 0 ? [[key, parts[at + 1]] as const] : [])));
      case 'bytes':
        return likeBytes(original, content as Uint8Array);
      case 'date':
        return likeDate(original as Date, content as number);
      case 'record':
      case 'instance': {
        const copy = Object.fromEntries(this.keys.map((key, at) => [key, parts[at]]));
        return Object.setPrototypeOf(copy, Object.getPrototypeOf(original) as object | null) as object;
      }
    }
  }
}
