import { BqStreamError } from '../../core/errors.js';
import { ByteText } from '../byte-text.js';
import { numberOf } from '../int64-halves.js';

export function malformed(problem: string): BqStreamError {
  return new BqStreamError('BAD_RESPONSE', `The Avro data does not match its schema: ${problem}.`);
}

/** The bit of each of four bytes that says that a number goes on. */
const MORE = 0x8080_8080 | 0;

/** Joins the lower seven bits of each of four bytes. */
function sevens(quad: number): number {
  return (quad & 0x7f) | ((quad >> 1) & 0x3f80) | ((quad >> 2) & 0x1f_c000) | ((quad >> 3) & 0xfe0_0000);
}

/** A position in Avro data. Every read stays within the bytes or throws. */
export class AvroInput extends ByteText {
  at = 0;
  /** The upper half of the value that {@link low} last read. */
  high = 0;
  /** The array items and map entries since this was last reset, and how many there may be. */
  items = 0;
  mostItems = Infinity;

  byte(): number {
    if (this.at >= this.end) throw malformed('it ends inside a row');
    return this.bytes[this.at++] as number;
  }

  /** Reads a long, returns its lower half, and leaves the upper one in {@link high}. */
  low(): number {
    const { view, at } = this;
    if (at + 8 > this.end) return this.lowByBytes();
    const first = view.getInt32(at, true);
    const isShort = (first & MORE) !== MORE;
    const last = isShort ? first : view.getInt32(at + 4, true);
    const stops = ~last & MORE;
    if (stops === 0) return this.lowByBytes();
    const ownBits = stops ^ (stops - 1);
    const tail = sevens(last & ownBits);
    this.at = at + (isShort ? 4 : 8) - (Math.clz32(ownBits) >> 3);
    return isShort ? this.signed(tail, 0) : this.signed(sevens(first) | (tail << 28), tail >> 4);
  }

  /** For a long of more than eight bytes, or one at the end of the data. */
  private lowByBytes(): number {
    const { bytes, end } = this;
    let { at } = this;
    let low = 0;
    let high = 0;
    for (let shift = 0, byte = 0x80; byte > 0x7f; shift += 7) {
      if (at >= end) throw malformed('it ends inside a row');
      byte = bytes[at++] as number;
      if (shift < 28) {
        low |= (byte & 0x7f) << shift;
      } else if (shift === 28) {
        low |= byte << 28;
        high = (byte & 0x7f) >> 4;
      } else {
        if (shift === 63 && byte > 1) throw malformed('a number has more than 64 bits');
        high |= (byte & 0x7f) << (shift - 32);
      }
    }
    this.at = at;
    return this.signed(low, high);
  }

  /** Undoes the zigzag. */
  private signed(low: number, high: number): number {
    const sign = -(low & 1);
    this.high = (high >>> 1) ^ sign;
    return ((low >>> 1) | (high << 31)) ^ sign;
  }

  /** Reads an int or a long. It is exact within 2^53. */
  number(): number {
    const byte = this.byte();
    if (byte < 0x80) return (byte >> 1) ^ -(byte & 1);
    this.at--;
    const low = this.low();
    return this.high === low >> 31 ? low : numberOf(low, this.high);
  }

  /** Moves past some bytes, and returns where they start. */
  advance(size: number): number {
    const start = this.at;
    if (size < 0 || size > this.end - start) throw malformed('a value is longer than the data');
    this.at = start + size;
    return start;
  }

  /** Moves past a string or bytes, and returns where the content starts. It ends at {@link at}. */
  delimited(): number {
    const start = this.at + 1;
    const byte = this.bytes[start - 1] ?? 1;
    const end = start + (byte >> 1);
    // Most lengths take one byte.
    if ((byte & 0x81) !== 0 || end > this.end) return this.advance(this.number());
    this.at = end;
    return start;
  }

  text(): string {
    const start = this.delimited();
    return this.textBetween(start, this.at);
  }

  /** Reads the branch of a union of null and a value. */
  isPresent(): boolean {
    const byte = this.bytes[this.at];
    if (byte !== 2 && byte !== 0) return this.choice(2) === 1;
    this.at++;
    return byte === 2;
  }

  /** Reads the index of a union's branch or an enum's symbol. */
  choice(count: number): number {
    const index = this.number();
    if (index < 0 || index >= count) throw malformed(`there is no branch or symbol ${index}`);
    return index;
  }

  /** Reads how many items the next block of an array or a map has: 0 at its end. */
  blockCount(): number {
    let count = this.number();
    if (count < 0) {
      count = -count;
      this.number();
    }
    // Schemas whose items take no bytes are refused, so this bounds the work that damaged data can cause.
    if (count > this.end - this.at) throw malformed('an array is longer than the data');
    if ((this.items += count) > this.mostItems) {
      const most = this.mostItems.toLocaleString('en-US');
      throw new BqStreamError('LIMIT_EXCEEDED', `A row has more than ${most} array items, the limit for one row.`);
    }
    return count;
  }
}
