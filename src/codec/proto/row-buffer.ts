import type { LateTexts } from './late-texts.js';

/** The tag of `ProtoRows.serialized_rows`. */
export const ROW_TAG = 0x0a;
/** Enough for a tag and any value of a fixed size. */
const SMALL_VALUE_BYTES = 48;
const FIRST_CAPACITY = 4096;

/** Where a run of rows ends, as lengths of the buffer that it is added to. */
export interface RunBounds {
  /** The run ends with the row that reaches this. */
  readonly wanted: number;
  /** It ends before a row that would pass this. */
  readonly most: number;
}

export function varintSize(value: number): number {
  return value < 0x80 ? 1 : value < 0x4000 ? 2 : value < 0x20_0000 ? 3 : value < 0x1000_0000 ? 4 : 5;
}

/** Gives each seven of the lower 28 bits a byte of their own. */
function spread(bits: number): number {
  return (bits & 0x7f) | ((bits << 1) & 0x7f00) | ((bits << 2) & 0x7f_0000) | ((bits << 3) & 0x7f00_0000);
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A growing buffer of encoded rows, each framed as an entry of `ProtoRows.serialized_rows`. */
export class RowBuffer {
  /** The first `length` bytes count. It is replaced when it grows. */
  bytes: Buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
  view = viewOf(this.bytes);
  length = 0;
  rowCount = 0;
  /** Set while a run of rows is encoded. Until then the bytes have gaps. */
  lateTexts: LateTexts | undefined;
  /** Where each row starts. Entries from `rowCount` on are stale. */
  private readonly starts: number[] = [];
  private capacity = FIRST_CAPACITY;

  /** Counts the bytes from `start` on as a row. */
  addRow(start: number): void {
    this.starts[this.rowCount++] = start;
  }

  dropLast(): void {
    if (this.rowCount > 0) this.length = this.starts[--this.rowCount] as number;
  }

  /** Removes the first rows, and returns them in a buffer of their own after `headroom` unset bytes. */
  take(rowCount = this.rowCount, headroom = 0, allocate = (size: number): Buffer => Buffer.allocUnsafe(size)): Buffer {
    const end = rowCount < this.rowCount ? (this.starts[rowCount] as number) : this.length;
    const taken = allocate(headroom + end);
    this.bytes.copy(taken, headroom, 0, end);
    this.bytes.copyWithin(0, end, this.length);
    this.length -= end;
    this.rowCount = Math.max(0, this.rowCount - rowCount);
    for (let row = 0; row < this.rowCount; row++) this.starts[row] = (this.starts[row + rowCount] as number) - end;
    return taken;
  }

  reserve(bytes: number): void {
    if (this.length + bytes > this.capacity) this.grow(bytes);
  }

  /** Writes a field's tag, and makes room for a value of a fixed size. The other writes below rely on that room. */
  tag(tag: number): void {
    if (this.length + SMALL_VALUE_BYTES > this.capacity) this.grow(SMALL_VALUE_BYTES);
    if (tag < 0x80) this.bytes[this.length++] = tag;
    else this.varint32(tag);
  }

  /** For a value from 0 to 2^31 - 1. */
  varint32(value: number): void {
    const { bytes } = this;
    let at = this.length;
    for (; value > 0x7f; value >>>= 7) bytes[at++] = value | 0x80;
    bytes[at] = value;
    this.length = at + 1;
  }

  /** For the two halves of a 64-bit value, each as a signed 32-bit integer. */
  varint64(low: number, high: number): void {
    const { view } = this;
    let at = this.length;
    for (; high !== 0 || low >>> 28 !== 0; at += 4) {
      view.setInt32(at, spread(low) | 0x8080_8080, true);
      low = (low >>> 28) | (high << 4);
      high >>>= 28;
    }
    const quad = spread(low);
    const unused = Math.clz32(quad | 1) >> 3;
    view.setInt32(at, quad | (0x80_8080 >> (unused << 3)), true);
    this.length = at + 4 - unused;
  }

  /** For any safe integer. */
  varint(value: number): void {
    this.varint64(value | 0, Math.floor(value / 2 ** 32) | 0);
  }

  /**
   * Puts the length in front of the bytes from `start` on, for which `room` bytes were left free.
   * Returns the room that it took, which is the best guess for the next value of the same field.
   */
  closeDelimited(start: number, room: number): number {
    const size = this.length - start;
    const needed = varintSize(size);
    if (needed !== room) {
      this.reserve(needed);
      this.bytes.copyWithin(start + needed - room, start, this.length);
      this.lateTexts?.move(start, needed - room);
    }
    this.length = start - room;
    this.varint32(size);
    this.length += size;
    return needed;
  }

  private grow(bytes: number): void {
    this.capacity = Math.max(this.capacity * 2, this.length + bytes);
    const larger = Buffer.allocUnsafeSlow(this.capacity);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}
