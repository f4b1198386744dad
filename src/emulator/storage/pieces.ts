import { maskOf, type Block } from './blocks.js';

/** A block as part of a table. It is never changed in place, so that snapshots can share it. */
export interface Segment extends Block {
  readonly id: number;
  readonly addedMs: number;
  readonly removedMs?: number;
  /** Only streamed rows have one. */
  readonly bufferedUntilMs?: number;
  /** The rows came through `tabledata.insertAll` (J14, J15). */
  readonly viaRest?: boolean;
}

/** The rows of one segment that a reader sees. */
export interface Piece {
  readonly segment: Segment;
  readonly count: number;
  /** Has 1 for each of those rows. Absent if they are all. */
  readonly mask?: Uint8Array | undefined;
  readonly buffered: boolean;
  /** The rows have left the buffer, and wait in `__UNPARTITIONED__` for their partition. */
  readonly unpartitioned?: boolean;
}

export function countRows(pieces: readonly { readonly count: number }[]): number {
  return pieces.reduce((sum, { count }) => sum + count, 0);
}

export function countBytes(pieces: readonly Piece[]): number {
  return Math.ceil(
    pieces.reduce((sum, { segment, count }) => sum + (segment.payload.length * count) / segment.count, 0),
  );
}

/**
 * Keeps some rows of a piece, and gives no piece if none is left.
 *
 * @param keeps - takes a row's position in the piece and in the segment
 */
export function narrow(piece: Piece, keeps: (position: number, row: number) => boolean): Piece[] {
  let position = 0;
  const mask = maskOf(piece.segment.count, (row) => piece.mask?.[row] !== 0 && keeps(position++, row));
  const count = mask.reduce((sum, bit) => sum + bit, 0);
  if (count === 0) return [];
  return [count === piece.count ? piece : { ...piece, mask, count }];
}

/** Keeps the rows at these positions, counted through all pieces. */
export function pick(pieces: readonly Piece[], positions: Iterable<number>): Piece[] {
  const chosen = new Uint8Array(countRows(pieces));
  for (const position of positions) chosen[position] = 1;
  let end = 0;
  return pieces.flatMap((piece) => {
    const own = chosen.subarray(end, (end += piece.count));
    return own.includes(1) ? narrow(piece, (position) => own[position] === 1) : [];
  });
}

/** Keeps the rows from `start` up to `end`, counted through all pieces. */
export function slice(pieces: readonly Piece[], start: number, end: number): Piece[] {
  let next = 0;
  return pieces.flatMap((piece) => {
    const first = next;
    next += piece.count;
    if (next <= start || first >= end) return [];
    return first >= start && next <= end
      ? [piece]
      : narrow(piece, (position) => first + position >= start && first + position < end);
  });
}
