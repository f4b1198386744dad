import { ByteText } from '../../byte-text.js';

const [TAB, NEWLINE, RETURN, SPACE, QUOTE, MINUS, POINT, ZERO, BACKSLASH] = [
  9, 10, 13, 32, 0x22, 0x2d, 0x2e, 0x30, 0x5c,
];

/** Four bytes or more, in the form in which they are quickest to compare. */
export class Word {
  readonly length: number;
  /** The last four bytes, which may overlap the others. */
  readonly last: number;
  readonly others: Int32Array;

  constructor(text: string) {
    const bytes = Buffer.from(text);
    this.length = bytes.length;
    this.last = bytes.readInt32LE(bytes.length - 4);
    this.others = Int32Array.from({ length: (bytes.length - 1) >> 2 }, (_, index) => bytes.readInt32LE(index * 4));
  }
}

/** How many of four bytes come before the first quote, backslash or control character. */
function plainBytesIn(quad: number): number {
  const quotes = quad ^ 0x2222_2222;
  const backslashes = quad ^ 0x5c5c_5c5c;
  const below =
    ((quad - 0x2020_2020) & ~quad) | ((quotes - 0x0101_0101) & ~quotes) | ((backslashes - 0x0101_0101) & ~backslashes);
  const marks = below & 0x8080_8080;
  return marks === 0 ? 4 : (31 - Math.clz32(marks & -marks)) >> 3;
}

/** A position in lines of JSON. The bytes end with a newline, which only {@link endLine} passes, so no read leaves them. */
export class JsonInput extends ByteText {
  at = 0;
  /** Of the last string: whether it has an escape. */
  hasEscapes = false;
  /** Of the last number: its digits as one integer, how many there are, and how many follow the point. */
  digits = 0;
  digitCount = 0;
  fractionCount = 0;

  /** Passes white space, and gives the byte after it. */
  peek(): number {
    let byte = this.bytes[this.at] as number;
    while (byte <= SPACE && (byte === SPACE || byte === TAB || byte === RETURN)) byte = this.bytes[++this.at] as number;
    return byte;
  }

  /** Passes this byte, if it comes next. */
  take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  /** Passes this word, if it starts right here. */
  takeWord({ length, last, others }: Word): boolean {
    const { at, view } = this;
    if (at + length >= this.end || view.getInt32(at + length - 4, true) !== last) return false;
    for (let index = 0; index < others.length; index++)
      if (view.getInt32(at + index * 4, true) !== others[index]) return false;
    this.at = at + length;
    return true;
  }

  /** Passes a string, and gives where its content starts, or -1. The content ends one byte before {@link at}. */
  string(): number {
    if (!this.take(QUOTE)) return -1;
    const { bytes, view, at: start } = this;
    const lastQuad = this.end - 4;
    this.hasEscapes = false;
    for (let at = start; ; at++) {
      for (let plain = 4; plain === 4 && at <= lastQuad; at += plain) plain = plainBytesIn(view.getInt32(at, true));
      let byte = bytes[at] as number;
      while (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) byte = bytes[++at] as number;
      if (byte === QUOTE) {
        this.at = at + 1;
        return start;
      }
      if (byte < SPACE || (bytes[++at] as number) < SPACE) return -1;
      this.hasEscapes = true;
    }
  }

  /** Passes a string, and gives its value. Throws a SyntaxError for a bad escape. */
  text(): string | undefined {
    const start = this.string();
    return start < 0 ? undefined : this.textFrom(start);
  }

  /** The value of the string that was just passed. */
  textFrom(start: number): string {
    return this.hasEscapes
      ? (JSON.parse(this.textBetween(start - 1, this.at)) as string)
      : this.textBetween(start, this.at - 1);
  }

  /** Passes a JSON number that starts right here, up to its exponent. Gives its sign, or 0 if there is none. */
  number(): number {
    const { bytes } = this;
    const sign = bytes[this.at] === MINUS ? -1 : 1;
    const start = sign < 0 ? this.at + 1 : this.at;
    let at = start;
    let point = -1;
    let digits = 0;
    for (; ; at++) {
      const digit = (bytes[at] as number) - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (digit === POINT - ZERO && point < 0) point = at;
      else break;
    }
    const wholeCount = (point < 0 ? at : point) - start;
    this.at = at;
    this.digits = digits;
    this.fractionCount = point < 0 ? 0 : at - point - 1;
    this.digitCount = wholeCount + this.fractionCount;
    return wholeCount === 0 || point === at - 1 || (wholeCount > 1 && bytes[start] === ZERO) ? 0 : sign;
  }

  endLine(): boolean {
    return this.take(NEWLINE);
  }
}
