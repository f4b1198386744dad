import { Timestamp } from './timestamp.js';

type Kind = 'record' | 'instance' | 'array' | 'date' | 'bytes' | 'map' | 'set';
type Members = Record<string, unknown>;

/** Twice what a table can hold, so only a structure that is no row is cut off. */
const DEEPEST = 32;
/** Bounds the work on a row that leads into a graph of objects. */
const MOST_MEMBERS = 20_000;
const NO_KEYS: readonly string[] = [];
const NO_PARTS: unknown[] = [];

/** One pass through a row. */
interface Walk {
  readonly ancestors: object[];
  readonly constants: WeakSet<object> | undefined;
  members: number;
}

/** Undefined for an object that may be alive, such as a socket: within a row, an instance of a derived class. */
function kindOf(object: object, isRow: boolean): Kind | undefined {
  if (object instanceof Date) return 'date';
  if (Array.isArray(object)) return 'array';
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === Object.prototype || prototype === null) return 'record';
  if (ArrayBuffer.isView(object) || object instanceof ArrayBuffer) return 'bytes';
  if (object instanceof Map) return 'map';
  if (object instanceof Set) return 'set';
  const base: unknown = Object.getPrototypeOf(prototype);
  return isRow || base === Object.prototype || base === null ? 'instance' : undefined;
}

function bytesOf(object: object): Uint8Array {
  return ArrayBuffer.isView(object)
    ? new Uint8Array(object.buffer, object.byteOffset, object.byteLength)
    : new Uint8Array(object as ArrayBuffer);
}

function likeBytes(original: object, bytes: Uint8Array): object {
  const { buffer } = bytes.slice();
  if (Buffer.isBuffer(original)) return Buffer.from(buffer);
  if (original instanceof ArrayBuffer) return buffer;
  return new (original.constructor as new (buffer: ArrayBuffer) => object)(buffer);
}

function partsOf(object: object, kind: Kind): unknown[] {
  switch (kind) {
    case 'record':
    case 'instance':
      return Object.values(object);
    case 'array':
      return Array.from(object as unknown[]);
    case 'set':
      return [...(object as Iterable<unknown>)];
    case 'map':
      return [...(object as Map<unknown, unknown>)].flat();
    case 'date':
    case 'bytes':
      return NO_PARTS;
  }
}

function originalOf(part: unknown): unknown {
  return part instanceof Imprint ? part.original : part;
}

/**
 * What an object held at one moment. Rows travel as the objects that the program made, since its
 * steps may know them by identity; an imprint can give a row's value back after the object has changed.
 */
export class Imprint {
  private readonly keys: readonly string[];
  /** The members, with an imprint in the place of each that can change. */
  private readonly parts: unknown[];
  private readonly content: number | Uint8Array | undefined;

  private constructor(
    readonly original: object,
    private readonly kind: Kind,
    walk: Walk,
  ) {
    this.keys = kind === 'record' || kind === 'instance' ? Object.keys(original) : NO_KEYS;
    this.content =
      kind === 'date' ? (original as Date).getTime() : kind === 'bytes' ? bytesOf(original).slice() : undefined;
    const parts = (this.parts = partsOf(original, kind));
    const { ancestors, constants } = walk;
    walk.members += parts.length;
    if (parts.length === 0 || ancestors.length >= DEEPEST) return;
    ancestors.push(original);
    for (let at = 0; at < parts.length && walk.members < MOST_MEMBERS; at++) {
      const part = parts[at];
      if (typeof part !== 'object' || part === null || ancestors.includes(part) || constants?.has(part)) continue;
      const inner = kindOf(part, false);
      if (inner !== undefined) parts[at] = new Imprint(part, inner, walk);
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
      return new Imprint(row, kindOf(row, true) ?? 'instance', { ancestors: [], constants, members: 0 });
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
    return this.parts.reduce<number>((sum, part) => sum + 1 + (part instanceof Imprint ? part.size : 0), 0);
  }

  /** Calls the visitor for this object and each within it. */
  visit(visitor: (imprint: Imprint) => void): void {
    visitor(this);
    for (const part of this.parts) if (part instanceof Imprint) part.visit(visitor);
  }

  /** True if this object itself has changed, whatever has become of those within it. */
  hasOwnChange(): boolean {
    const { original, kind, keys, parts, content } = this;
    if (kind === 'date') return !Object.is((original as Date).getTime(), content);
    try {
      if (content instanceof Uint8Array) return Buffer.compare(bytesOf(original), content) !== 0;
      if (kind === 'record') {
        let at = 0;
        for (const key in original) {
          if (key !== keys[at] || !Object.is((original as Members)[key], originalOf(parts[at++]))) return true;
        }
        return at !== keys.length;
      }
      const now = kind === 'array' ? (original as unknown[]) : partsOf(original, kind);
      if (now.length !== parts.length) return true;
      for (let at = 0; at < parts.length; at++) if (!Object.is(now[at], originalOf(parts[at]))) return true;
      return false;
    } catch {
      return true;
    }
  }

  hasChanged(): boolean {
    if (this.hasOwnChange()) return true;
    for (const part of this.parts) if (part instanceof Imprint && part.hasChanged()) return true;
    return false;
  }

  /** The value as it was: a copy of each object that `needsCopy` picks and of those around it, and else the original. */
  recall(needsCopy: (imprint: Imprint) => boolean = (imprint) => imprint.hasOwnChange()): object {
    const needed = needsCopy(this);
    if (this.isInstance && !needed && (this.hasOwnChange() || !this.hasChanged())) return this.original;
    const parts = this.parts.map((part) => (part instanceof Imprint ? part.recall(needsCopy) : part));
    const isSame = !needed && parts.every((part, at) => Object.is(part, originalOf(this.parts[at])));
    return isSame ? this.original : this.build(parts);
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
        return original instanceof Timestamp
          ? new Timestamp(content as number, original.microsOfMilli)
          : new Date(content as number);
      case 'record':
      case 'instance': {
        const copy = Object.fromEntries(this.keys.map((key, at) => [key, parts[at]]));
        return Object.setPrototypeOf(copy, Object.getPrototypeOf(original) as object | null) as object;
      }
    }
  }
}
