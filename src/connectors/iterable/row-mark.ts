import { createHash } from 'node:crypto';
import { isDate, isMap, isSet } from '../../core/built-ins.js';

/** How a later read recognises a place in the rows. It holds digests, so no value reaches the checkpoint. */
export interface RowMark {
  readonly of: 'row' | 'key';
  /** Of the last row before that place. */
  readonly digest: string;
  /** For rows that also hold something like the time of reading: each member's digests in the last few rows. */
  readonly members?: readonly (readonly [path: readonly string[], digests: string])[];
}

export type KeyOf<T> = ((row: T) => unknown) | undefined;

/** How many rows a mark describes. */
export const MARKED_ROWS = 16;
const MOST_MEMBERS = 48;
const DEEPEST = 3;
const MEMBER_DIGITS = 6;

/** Checkpoints hold digests of this text, so it must never change. */
export function textOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (isDate(value)) return `@${value.toJSON()}`;
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (Array.isArray(value) || isMap(value) || isSet(value)) {
    return `[${Array.from(value as Iterable<unknown>, textOf).join()}]`;
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') return textOf((value.toJSON as () => unknown)());
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${textOf(member)}`);
  return `{${members.sort().join()}}`;
}

/** Recognises a value without storing it. Undefined for one that contains itself or cannot be read. */
export function digestOf(value: unknown): string | undefined {
  try {
    return createHash('sha256').update(textOf(value)).digest('hex').slice(0, 16);
  } catch {
    return undefined;
  }
}

export function memberOf(row: unknown, path: readonly string[]): unknown {
  try {
    return path.reduce((value, name) => (value as Record<string, unknown>)[name], row);
  } catch {
    return undefined;
  }
}

export function memberDigest(row: unknown, path: readonly string[]): string {
  return digestOf(memberOf(row, path))?.slice(0, MEMBER_DIGITS) ?? '';
}

/** The row's own members first, so that a wide record within it cannot crowd them out. */
function pathsOf(row: unknown): (readonly string[])[] {
  const leaves: (readonly string[])[] = [];
  const paths: (readonly string[])[] = [[]];
  for (const path of paths) {
    const value = memberOf(row, path);
    const isRecord = typeof value === 'object' && value !== null && !ArrayBuffer.isView(value);
    const isOpened = isRecord && path.length < DEEPEST && (path.length === 0 || !Array.isArray(value));
    const names = isOpened && !isDate(value) ? Object.keys(value).slice(0, MOST_MEMBERS) : [];
    if (names.length > 0) paths.push(...names.map((name) => [...path, name]));
    else if (leaves.push(path) === MOST_MEMBERS) break;
  }
  return leaves;
}

/** @param rows - the last rows before the place, at least one */
export function markOf<T>(rows: readonly T[], keyOf: KeyOf<T>): RowMark | undefined {
  const last = rows.at(-1) as T;
  const digest = digestOf(keyOf ? keyOf(last) : last);
  if (digest === undefined) return undefined;
  if (keyOf) return { of: 'key', digest };
  const members = pathsOf(last).map((path) => [path, rows.map((row) => memberDigest(row, path)).join(' ')] as const);
  return { of: 'row', digest, members };
}
