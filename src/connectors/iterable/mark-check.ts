import { isDate } from '../../core/built-ins.js';
import { digestOf, type KeyOf, MARKED_ROWS, memberDigest, memberOf, type RowMark } from './row-mark.js';

/** How many rows to either side of their place the marked rows are looked for. */
const REACH = 5000;
/** So many rows that turn up at one distance from their places do not do so by chance. */
const PROOF_ROWS = 8;
const FEWEST_ROWS = 4;
const MOST_SEARCHES = 6;
/** A UUID, or random bytes in hexadecimal. */
const RANDOM_TEXT = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|^[\da-f]{16,}$/i;

/** `'differs'` stands for rows that are where they were, with other values in some members. */
export type Finding = { readonly is: 'other' } | { readonly is: 'differs'; readonly sameIn: string | undefined };

const OTHER: Finding = { is: 'other' };

/** A member of the marked rows, held against the rows that stand in their place. */
interface Member {
  readonly path: readonly string[];
  readonly digests: readonly string[];
  /** In how many of the rows it has the value that it had. */
  readonly matches: number;
  readonly isSame: boolean;
  readonly varies: boolean;
}

/** Looks for a member's marked values elsewhere. */
interface Search {
  readonly path: readonly string[];
  readonly positions: ReadonlyMap<string, number>;
  /** How many were found at each distance from their positions. */
  readonly found: Map<number, number>;
}

function isSinceStart(ms: number): boolean {
  return ms >= performance.timeOrigin - 60_000 && ms <= Date.now() + 60_000;
}

function looksRandom(value: unknown): boolean {
  return typeof value === 'string' ? RANDOM_TEXT.test(value) : typeof value === 'number' && value > 0 && value < 1;
}

/** True for a time at which this process ran, in any usual form. */
function looksLikeNow(value: unknown): boolean {
  if (isDate(value)) return isSinceStart(value.getTime());
  if (typeof value === 'string') return isSinceStart(Date.parse(value));
  if (typeof value !== 'number' && typeof value !== 'bigint') return false;
  return [1e3, 1, 1e-3, 1e-6].some((toMs) => isSinceStart(Number(value) * toMs));
}

/**
 * Tells an input that has shifted from one whose rows hold something new at each read. It has shifted if the
 * marked values turn up at another position, or if nothing that tells rows apart is where it was.
 */
export class MarkCheck<T> {
  private near: T[] = [];
  private searches: Search[] = [];

  /** @param position - how many rows came before the marked place */
  constructor(
    private readonly mark: RowMark,
    private readonly position: number,
    private readonly keyOf: KeyOf<T>,
  ) {}

  /**
   * Takes each batch of a read in turn, before any step has had it.
   *
   * @param first - the position of the batch's first row
   */
  see(batch: readonly T[], first: number): Finding | undefined {
    const { position } = this;
    const end = first + batch.length;
    if (end <= position - REACH || first >= position + REACH) return undefined;
    if (first >= position) return this.turnsUp(batch, first) ? OTHER : undefined;
    for (const row of batch) this.near.push(row);
    if (end < position) return undefined;
    const { near } = this;
    this.near = [];
    const start = end - near.length;
    const finding = this.judge(near, position - start);
    return this.turnsUp(near, start) ? OTHER : finding;
  }

  /** @param place - how many of the rows come before the marked place */
  private judge(rows: readonly T[], place: number): Finding | undefined {
    const { mark, keyOf } = this;
    const last = rows[place - 1] as T;
    if (mark.of === 'key') return keyOf && digestOf(keyOf(last)) !== mark.digest ? OTHER : undefined;
    if (digestOf(last) === mark.digest) return undefined;

    const around = rows.slice(Math.max(0, place - MARKED_ROWS), place + MARKED_ROWS);
    const members = (mark.members ?? []).map(([path, text]): Member => {
      const digests = text.split(' ');
      const matches = digests.filter((was, at) => was === memberDigest(rows[place - digests.length + at], path)).length;
      const values = digests.length > 1 ? digests : around.map((row) => memberDigest(row, path));
      return { path, digests, matches, isSame: matches === digests.length, varies: new Set(values).size > 1 };
    });
    this.searches = members
      .filter(({ isSame, digests }) => !isSame && new Set(digests).size === digests.length)
      .filter(({ digests }) => digests.length >= FEWEST_ROWS)
      .slice(0, MOST_SEARCHES)
      .map(({ path, digests }) => ({
        path,
        positions: new Map(digests.map((digest, at) => [digest, this.position - digests.length + at])),
        found: new Map(),
      }));
    // A keyOf that the mark does not know says that the other members may differ. It cannot undo a shift.
    if (keyOf) return undefined;

    const varying = members.filter(({ varies }) => varies);
    const key = varying.find(({ isSame }) => isSame);
    if (key) return { is: 'differs', sameIn: key.path.join('.') };
    const isAnew = ({ path, matches }: Member): boolean =>
      looksLikeNow(memberOf(last, path)) || (matches === 0 && looksRandom(memberOf(last, path)));
    const isAlike = varying.every(isAnew) && members.some((member) => member.isSame || isAnew(member));
    return isAlike ? { is: 'differs', sameIn: undefined } : OTHER;
  }

  private turnsUp(rows: readonly T[], first: number): boolean {
    return this.searches.some(({ path, positions, found }) =>
      rows.some((row, index) => {
        const distance = first + index - (positions.get(memberDigest(row, path)) ?? first + index);
        if (distance === 0) return false;
        const count = (found.get(distance) ?? 0) + 1;
        found.set(distance, count);
        return count >= Math.min(PROOF_ROWS, positions.size);
      }),
    );
  }
}
