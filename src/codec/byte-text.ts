import { isUtf8 } from 'node:buffer';
import { ValueError } from '../schema/values/value-error.js';

/**
 * A call into Node costs more than a short string does, so ASCII values are cut from a window of
 * text that one call makes. A string that the user keeps may pin its window, so windows are small.
 */
const WINDOW_BYTES = 1024;
const LONGEST_IN_WINDOW = 256;

const utf16 = Buffer.alloc(2 * LONGEST_IN_WINDOW);
const units = new DataView(utf16.buffer, utf16.byteOffset, utf16.length);
/** By a sequence's count of further bytes: the least character that needs so many. */
const LEAST_CHARACTER = [0, 0x80, 0x800, 0x10000];

/** Turns UTF-8 into UTF-16 a third faster than Node does for a short value. Undefined if it is not valid. */
function decodeShort(bytes: Buffer, start: number, end: number): string | undefined {
  let size = 0;
  for (let at = start; at < end; size += 2) {
    let code = bytes[at++] as number;
    if (code > 0x7f) {
      const further = Math.clz32(~code << 24) - 1;
      if (further === 0 || further > 3 || at + further > end) return undefined;
      code &= 0x3f >> further;
      for (const last = at + further; at < last; at++) {
        const bits = (bytes[at] as number) ^ 0x80;
        if (bits > 0x3f) return undefined;
        code = (code << 6) | bits;
      }
      if (code < (LEAST_CHARACTER[further] as number) || code > 0x10ffff || code >> 11 === 0xd800 >> 11)
        return undefined;
      if (further === 3) {
        units.setUint16(size, 0xd800 + ((code - 0x10000) >> 10), true);
        size += 2;
        code = 0xdc00 + (code & 0x3ff);
      }
    }
    units.setUint16(size, code, true);
  }
  return utf16.toString('utf16le', 0, size);
}

/** Reads UTF-8 values out of one block of bytes, mostly front to back. */
export class ByteText {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly end: number;
  private window = '';
  private windowStart = 0;
  private windowEnd = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.end = bytes.length;
  }

  /** The caller has checked that the range lies within the bytes. */
  textBetween(start: number, end: number): string {
    if (end - start > LONGEST_IN_WINDOW || end + 4 > this.end || !this.isAscii(start, end))
      return this.decode(start, end);
    if (end > this.windowEnd || start < this.windowStart) this.moveWindow(start);
    return this.window.slice(start - this.windowStart, end - this.windowStart);
  }

  /** It looks at up to four bytes behind the range. */
  private isAscii(start: number, end: number): boolean {
    const { view } = this;
    let bits = 0;
    let at = start;
    for (; at + 4 <= end; at += 4) bits |= view.getInt32(at, true);
    bits |= view.getInt32(at, true) & ~(-1 << ((end - at) << 3));
    return (bits & 0x8080_8080) === 0;
  }

  private moveWindow(start: number): void {
    this.window = this.bytes.toString('latin1', start, start + WINDOW_BYTES);
    this.windowStart = start;
    this.windowEnd = start + this.window.length;
  }

  private decode(start: number, end: number): string {
    const short = end - start > LONGEST_IN_WINDOW ? undefined : decodeShort(this.bytes, start, end);
    if (short !== undefined) return short;
    const text = this.bytes.toString(undefined, start, end);
    if (text.includes('\ufffd') && !isUtf8(this.bytes.subarray(start, end)))
      throw new ValueError('the text is not valid UTF-8');
    return text;
  }
}
