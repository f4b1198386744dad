import { packDate } from '../../schema/values/civil-time.js';
import { unscaledToBytes } from '../../schema/values/decimal.js';
import { brokenText } from '../../schema/values/scalars.js';
import type { ByteText } from '../byte-text.js';
import { halves, HIGH, LOW, TWO_TO_32, whole } from '../int64-halves.js';
import { type RowBuffer, varintSize } from './row-buffer.js';

// Each function writes one checked value with its tag, in the form that the Write API takes.

/** Above these, Node's native code repays the cost of calling it. */
const LONGEST_HAND_COPIED = 28;
const LONGEST_HAND_COPIED_RANGE = 256;
const STRIDE = 16;

export function writeInteger(out: RowBuffer, tag: number, value: number): void {
  out.tag(tag);
  out.varint(value);
}

export function writeBigint(out: RowBuffer, tag: number, value: bigint): void {
  whole[0] = value;
  out.tag(tag);
  out.varint64(halves[LOW] as number, halves[HIGH] as number);
}

export function writeBytes(out: RowBuffer, tag: number, value: Uint8Array): void {
  out.tag(tag);
  out.varint32(value.length);
  out.reserve(value.length);
  out.bytes.set(value, out.length);
  out.length += value.length;
}

/** Writes some of the input's bytes, without making a string or a view of them. */
export function writeRange(out: RowBuffer, tag: number, input: ByteText, from: number, end: number): void {
  out.tag(tag);
  out.varint32(end - from);
  out.reserve(end - from + STRIDE);
  let to = out.length;
  out.length += end - from;
  if (end - from > LONGEST_HAND_COPIED_RANGE || end + STRIDE > input.bytes.length) {
    out.bytes.set(input.bytes.subarray(from, end), to);
    return;
  }
  const source = input.view;
  const target = out.view;
  // The last step runs past the value, into bytes that the next field overwrites.
  for (; from < end; from += STRIDE, to += STRIDE) {
    target.setInt32(to, source.getInt32(from, true), true);
    target.setInt32(to + 4, source.getInt32(from + 4, true), true);
    target.setInt32(to + 8, source.getInt32(from + 8, true), true);
    target.setInt32(to + 12, source.getInt32(from + 12, true), true);
  }
}

/** Returns the end, or -1 at a surrogate. */
function copyShortText(text: string, { bytes, view }: RowBuffer, at: number): number {
  let index = 0;
  for (; index + 4 <= text.length; index += 4, at += 4) {
    const first = text.charCodeAt(index);
    const second = text.charCodeAt(index + 1);
    const third = text.charCodeAt(index + 2);
    const fourth = text.charCodeAt(index + 3);
    if ((first | second | third | fourth) > 0x7f) break;
    view.setInt32(at, first | (second << 8) | (third << 16) | (fourth << 24), true);
  }
  for (; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x80) {
      bytes[at++] = code;
    } else if (code < 0x800) {
      bytes[at++] = 0xc0 | (code >> 6);
      bytes[at++] = 0x80 | (code & 0x3f);
    } else {
      if ((code & 0xf800) === 0xd800) return -1;
      bytes[at++] = 0xe0 | (code >> 12);
      bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
      bytes[at++] = 0x80 | (code & 0x3f);
    }
  }
  return at;
}

type TextWriter = (this: Buffer, text: string, at: number) => number;

const bufferMethods = Buffer.prototype as { utf8Write?: TextWriter; write: TextWriter };
/** What `Buffer.write` calls after checking its arguments, which takes a sixth of its time. Node does not document it. */
const writeUtf8 = bufferMethods.utf8Write ?? bufferMethods.write;

function writeAnyText(out: RowBuffer, text: string): number {
  const { length } = text;
  const room = length < 0x80 ? 1 : varintSize(length);
  // Measuring costs a pass over the text, which pays only where the upper bound would waste much memory.
  out.reserve(room + (length < 0x10000 ? length * 3 : Buffer.byteLength(text)));
  const start = out.length + room;
  const size = writeUtf8.call(out.bytes, text, start);
  if (size !== length && !text.isWellFormed()) throw brokenText(text);
  out.length = start + size;
  if (size < 0x80) out.bytes[start - 1] = size;
  else out.closeDelimited(start, room);
  return size;
}

/** Gives the text's size in bytes. Refuses half of a surrogate pair, which Node would replace in silence. */
export function writeText(out: RowBuffer, tag: number, text: string): number {
  out.tag(tag);
  if (text.length <= LONGEST_HAND_COPIED) {
    out.reserve(1 + LONGEST_HAND_COPIED * 3);
    const { bytes, length } = out;
    const end = copyShortText(text, out, length + 1);
    if (end >= 0) {
      bytes[length] = end - length - 1;
      out.length = end;
      return end - length - 1;
    }
  }
  return writeAnyText(out, text);
}

/** Leaves a gap for a text that is likely to be ASCII, if the buffer can fill it later. */
export function writeTextLate(out: RowBuffer, tag: number, text: string): boolean {
  const { lateTexts } = out;
  if (lateTexts === undefined || !lateTexts.takes(text)) return false;
  out.tag(tag);
  out.varint32(text.length);
  out.reserve(text.length);
  lateTexts.add(text, out.length);
  out.length += text.length;
  return true;
}

/** Little-endian two's complement, as short as possible (T17), of a safe integer. */
export function writeSmallUnscaled(out: RowBuffer, tag: number, unscaled: number): void {
  const low = unscaled | 0;
  const high = Math.floor(unscaled / TWO_TO_32) | 0;
  const sign = high >> 31;
  const bits = high === sign ? 32 - Math.clz32(low ^ sign) : 64 - Math.clz32(high ^ sign);
  const size = (bits >> 3) + 1;
  out.tag(tag);
  const { view, length } = out;
  view.setUint8(length, size);
  view.setInt32(length + 1, low, true);
  view.setInt32(length + 5, high, true);
  out.length = length + 1 + size;
}

export function writeUnscaled(out: RowBuffer, tag: number, unscaled: bigint): void {
  writeBytes(out, tag, unscaledToBytes(unscaled).reverse());
}

/** The bit fields of T19. A TIME has no date, which is 0 here. */
function writePacked(out: RowBuffer, tag: number, packedDate: number, microsOfDay: number): void {
  const seconds = (microsOfDay / 1e6) | 0;
  const minutes = (seconds / 60) | 0;
  out.tag(tag);
  out.varint64(
    (microsOfDay - seconds * 1e6) | ((seconds % 60) << 20) | ((minutes % 60) << 26),
    (minutes / 60) | (packedDate << 5),
  );
}

export function writeTime(out: RowBuffer, tag: number, microsOfDay: number): void {
  writePacked(out, tag, 0, microsOfDay);
}

export function writeDateTime(out: RowBuffer, tag: number, days: number, microsOfDay: number): void {
  writePacked(out, tag, packDate(days), microsOfDay);
}
