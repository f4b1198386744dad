/** A shorter text is copied faster by hand, and a longer one repays a call of its own. */
const SHORTEST = 8;
const LONGEST = 512;
const MOST_CHARACTERS = 16 * 1024;

// Encoding is synchronous, so all runs can share these.
const starts = new Int32Array(MOST_CHARACTERS / SHORTEST);
const lengths = new Int32Array(MOST_CHARACTERS / SHORTEST);
const encoded = Buffer.alloc(3 * MOST_CHARACTERS);
const view = new DataView(encoded.buffer, encoded.byteOffset, encoded.length);

/**
 * Texts whose bytes are written later, all by one call into Node: a call costs as much as copying thirty
 * characters by hand. Each is given a byte for each character, in the hope that it is ASCII.
 */
export class LateTexts {
  private joined = '';
  private count = 0;

  get isHalfFull(): boolean {
    return this.joined.length > MOST_CHARACTERS / 2;
  }

  takes({ length }: string): boolean {
    return length >= SHORTEST && length <= LONGEST && this.joined.length + length <= MOST_CHARACTERS;
  }

  add(text: string, start: number): void {
    this.joined += text;
    starts[this.count] = start;
    lengths[this.count++] = text.length;
  }

  /** Says that the bytes from `start` on have moved. */
  move(start: number, distance: number): void {
    for (let index = this.count - 1; index >= 0 && (starts[index] as number) >= start; index--)
      starts[index] = (starts[index] as number) + distance;
  }

  /** Writes the texts that start before `end`. False, with nothing written, unless all are ASCII. */
  writeTo(target: DataView, end: number): boolean {
    const { joined, count } = this;
    if (encoded.write(joined) !== joined.length) return false;
    for (let index = 0, from = 0; index < count && (starts[index] as number) < end; index++) {
      const to = starts[index] as number;
      const last = (lengths[index] as number) - 8;
      // Eight bytes of ASCII are never a NaN, so a double carries them unchanged.
      for (let at = 0; at < last; at += 8) target.setFloat64(to + at, view.getFloat64(from + at, true), true);
      target.setFloat64(to + last, view.getFloat64(from + last, true), true);
      from += last + 8;
    }
    return true;
  }
}
