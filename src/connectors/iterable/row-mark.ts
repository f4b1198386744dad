import { createHash } from 'node:crypto';
import { isDate, isMap, isSet } from '../../core/built-ins.js';
import { Imprint } from '../../core/imprint.js';

/** How a later read recognises a row. It holds digests, so no value reaches the checkpoint. */
export interface RowMark {
  readonly of: 'row' | 'key';
  readonly digest: string;
  /** Members that told the row from its neighbours, for rows that also hold something like the time of reading. */
  readonly members?: readonly (readonly [name: string, digest: string | undefined])[];
}

/** How many neighbours show which members are keys. */
export const NEIGHBOURS = 16;
const MOST_MEMBERS = 3;

/** Checkpoints hold digests of this text, so it must never change. */
function textOf(value: unknown): string {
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
function digestOf(value: unknown): string | undefined {
  try {
    return createHash('sha256').update(textOf(value)).digest('hex').slice(0, 16);
  } catch {
    return undefined;
  }
}

function memberOf(row: unknown, name: string): unknown {
  try {
    return (row as Record<string, unknown>)[name];
  } catch {
    return undefined;
  }
}

function keyMembers(row: unknown, neighbours: readonly unknown[]): string[] {
  if (typeof row !== 'object' || row === null || ArrayBuffer.isView(row)) return [];
  const names: string[] = [];
  for (const name of Object.keys(row)) {
    if (!['string', 'number', 'bigint'].includes(typeof memberOf(row, name))) continue;
    const isUnique = new Set(neighbours.map((each) => memberOf(each, name))).size === neighbours.length;
    if (isUnique && names.push(name) === MOST_MEMBERS) break;
  }
  return names;
}

/** @param neighbours - rows around this one, itself among them */
export function markOf<T>(
  row: T,
  neighbours: readonly T[],
  keyOf: ((row: T) => unknown) | undefined,
): RowMark | undefined {
  const digest = digestOf(keyOf ? keyOf(row) : row);
  if (digest === undefined) return undefined;
  if (keyOf) return { of: 'key', digest };
  return {
    of: 'row',
    digest,
    members: keyMembers(row, neighbours).map((name) => [name, digestOf(memberOf(row, name))]),
  };
}

/** Gives the mark of the row as it is at this call, whatever a step has made of it by then. */
export function laterMark<T>(
  row: T,
  neighbours: readonly T[],
  keyOf: ((row: T) => unknown) | undefined,
): () => RowMark | undefined {
  const imprint = Imprint.of(row);
  return () => markOf((imprint?.recall() as T | undefined) ?? row, neighbours, keyOf);
}

/** `'same'` also if the two cannot be compared, and the name of a member if only that shows them to be the same. */
export function recognise<T>(
  row: T,
  mark: RowMark | undefined,
  keyOf: ((row: T) => unknown) | undefined,
): 'same' | 'other' | { readonly by: string } {
  if (mark?.of !== (keyOf ? 'key' : 'row') || mark.digest === digestOf(keyOf ? keyOf(row) : row)) return 'same';
  const member = mark.members?.find(([name, digest]) => digest === digestOf(memberOf(row, name)));
  return member ? { by: member[0] } : 'other';
}
