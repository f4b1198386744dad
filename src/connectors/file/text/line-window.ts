import { BqStreamError } from '../../../core/errors.js';
import { describeSize, LONGEST_RECORD_BYTES } from '../limits.js';
import { type ByteStream, CHUNK_BYTES } from './byte-stream.js';
import type { DecodedText, TextFile } from './text-file.js';

/** The start of a line. Without an offset it is found by counting lines, which works in any encoding. */
export interface LinePosition {
  readonly line: number;
  readonly offset?: number;
}

export interface Lines extends DecodedText {
  /** True if the text reaches the end of the file, or is as long as a record may be. */
  readonly isFinal: boolean;
}

/** Moves through a text file, showing whole lines. */
export class LineWindow {
  /** The number of the window's first line. */
  line: number;
  private offset: number;
  private readonly stream: ByteStream;
  private readonly newline: number;
  private store: Buffer = Buffer.alloc(0);
  /** The part of the store that has been read and not passed. */
  private buffer = this.store;
  private shownBytes = 0;
  private hasAdvanced = false;
  private ended = false;

  /** @param isSample - makes what is shown the same for every way to store the text, for a guess at its layout */
  constructor(
    private readonly file: TextFile,
    private readonly from: LinePosition = { line: 1 },
    private readonly isSample = false,
  ) {
    const seeks = file.isSeekable && from.offset !== undefined;
    this.line = seeks ? from.line : 1;
    this.offset = seeks ? from.offset : 0;
    this.stream = file.bytes(this.offset);
    this.newline = file.newline.charCodeAt(0);
  }

  get position(): LinePosition {
    return this.file.isSeekable ? { line: this.line, offset: this.offset } : { line: this.line };
  }

  get fileOffset(): number {
    return this.file.isSeekable ? this.offset : this.stream.fileOffset;
  }

  /** The next lines, or undefined at the end. Without an `advance`, the next call shows about twice as much. */
  async show(): Promise<Lines | undefined> {
    const bytes = await this.showBytes();
    if (bytes === undefined) return undefined;
    const { text, damaged } = await this.file.decode(bytes);
    return { text, damaged, isFinal: this.ended || this.buffer.length > LONGEST_RECORD_BYTES };
  }

  /** As {@link show}, without decoding. The bytes are valid until the next call of either. */
  async showBytes(): Promise<Buffer | undefined> {
    while (this.line < this.from.line && (await this.fill()) > 0) this.advance(this.from.line - this.line);
    return (await this.fill()) === 0 ? undefined : this.buffer.subarray(0, this.shownBytes);
  }

  /** Moves past this many of the lines shown. */
  advance(lines: number): void {
    let [end, passed] = [0, 0];
    for (; passed < lines && end < this.shownBytes; passed++) {
      end = this.buffer.indexOf(this.newline, end) + 1 || this.shownBytes;
    }
    if (passed > 0) this.drop(end, passed);
  }

  /** Moves past all that was shown, which the caller has counted as this many lines. */
  advanceAll(lines: number): void {
    this.drop(this.shownBytes, lines);
  }

  close(): Promise<void> {
    return this.stream.close();
  }

  /** Moves past this many bytes of what was shown, which the caller has counted as this many lines. */
  drop(bytes: number, lines: number): void {
    this.buffer = this.buffer.subarray(bytes);
    this.offset += bytes;
    this.line += lines;
    this.shownBytes -= bytes;
    this.hasAdvanced = true;
  }

  /** Reads on until more whole lines can be shown than before, and returns their length. */
  private async fill(): Promise<number> {
    const shownBefore = this.hasAdvanced ? 0 : this.shownBytes;
    let wanted = shownBefore === 0 ? (this.isSample ? CHUNK_BYTES : this.file.chunkBytes) / 2 : 2 * this.buffer.length;
    for (;;) {
      await this.readUpTo(Math.min(Math.max(wanted, this.file.markLength), LONGEST_RECORD_BYTES + 1));
      if (this.offset === 0 && this.file.markLength > 0) this.drop(this.file.markLength, 0);
      this.shownBytes = this.ended ? this.buffer.length : this.buffer.lastIndexOf(this.newline) + 1;
      this.hasAdvanced = false;
      const isFull = this.buffer.length > LONGEST_RECORD_BYTES;
      if (isFull && this.shownBytes === 0) throw recordTooLong(`${this.file.name} line ${this.line}`);
      if (this.shownBytes > shownBefore || this.ended || isFull) return this.shownBytes;
      wanted = 2 * this.buffer.length + 1;
    }
  }

  private async readUpTo(length: number): Promise<void> {
    while (this.buffer.length < length && !this.ended) {
      const chunk = await (this.isSample ? this.stream.take(CHUNK_BYTES) : this.stream.borrow());
      if (chunk === undefined || (this.isSample && chunk.length === 0)) this.ended = true;
      else this.append(chunk);
    }
  }

  private append(chunk: Buffer): void {
    const { buffer } = this;
    const size = buffer.length + chunk.length;
    // It grows for a long record, and shrinks again behind it.
    if (size > this.store.length || this.store.length > 8 * Math.max(size, CHUNK_BYTES))
      this.store = Buffer.allocUnsafeSlow(2 * size);
    if (buffer.buffer !== this.store.buffer || buffer.byteOffset > 0) buffer.copy(this.store);
    chunk.copy(this.store, buffer.length);
    this.buffer = this.store.subarray(0, size);
  }
}

export function recordTooLong(place: string): BqStreamError {
  return new BqStreamError(
    'LIMIT_EXCEEDED',
    `${place} is longer than ${describeSize(LONGEST_RECORD_BYTES)}, the limit for one row. If it is a JSON document that holds many rows, add --format json, and --rows-at with the key of their array.`,
  );
}
