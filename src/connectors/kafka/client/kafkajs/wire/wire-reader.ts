/** A position in bytes of Kafka's protocol. Every read stays within the bytes, or throws a `RangeError`. */
export class WireReader {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  int8(): number {
    return this.bytes.readInt8(this.advance(1));
  }

  int16(): number {
    return this.bytes.readInt16BE(this.advance(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.advance(4));
  }

  /** Exact within 2^53, which offsets and times keep to. */
  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0);
  }

  /** An int64 that only needs comparing. */
  id(): string {
    return String(this.bytes.readBigInt64BE(this.advance(8)));
  }

  /** A zigzag varint or varlong. */
  varint(): number {
    let byte = this.int8();
    const isNegative = (byte & 1) === 1;
    let value = (byte & 0x7f) >> 1;
    for (let scale = 64; byte < 0; scale *= 128) {
      if (scale > 2 ** 62) throw new RangeError('a number has more than 64 bits');
      byte = this.int8();
      value += (byte & 0x7f) * scale;
    }
    return isNegative ? -value - 1 : value;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.advance(length), this.at);
  }

  /** A length of -1 stands for null. */
  takeNullable(length: number): Buffer | null {
    return length === -1 ? null : this.take(length);
  }

  string(): string {
    return this.takeNullable(this.int16())?.toString() ?? '';
  }

  /** Null counts as empty. */
  array<Item>(readItem: () => Item): Item[] {
    const items = [];
    for (let left = this.int32(); left > 0; left--) items.push(readItem());
    return items;
  }

  /** Moves past some bytes, and returns where they start. */
  advance(length: number): number {
    if (length < 0 || length > this.remaining) throw new RangeError('a field is longer than the bytes that hold it');
    return (this.at += length) - length;
  }
}
