import { BqStreamError } from '../../../core/errors.js';
import { LONGEST_RECORD_BYTES } from '../limits.js';
import type { ByteStream } from '../text/byte-stream.js';
import { recordTooLong } from '../text/line-window.js';
import type { TextFile } from '../text/text-file.js';

const [QUOTE, BACKSLASH, COMMA, SPACE] = [0x22, 0x5c, 0x2c, 0x20];

/** Finds where the values of a JSON document begin and end, without holding the document or checking them. */
export class JsonCursor {
  line = 1;
  private readonly stream: ByteStream;
  private readonly newline: number;
  private chunk: Buffer = Buffer.alloc(0);
  private at: number;
  private depth = 0;
  private inString = false;
  private isEscaped = false;

  constructor(private readonly file: TextFile) {
    this.stream = file.bytes();
    this.newline = file.newline.charCodeAt(0);
    this.at = file.markLength;
  }

  get fileOffset(): number {
    return this.stream.fileOffset;
  }

  /** The next character that is not white space, or undefined at the end. */
  async peek(): Promise<string | undefined> {
    do {
      for (; this.at < this.chunk.length; this.at++) {
        const byte = this.chunk[this.at] as number;
        if (byte > SPACE || byte < 9) return String.fromCharCode(byte);
        if (byte === this.newline) this.line++;
      }
    } while (await this.nextChunk());
    return undefined;
  }

  /** Passes the character if it comes next. */
  async accept(character: string): Promise<boolean> {
    const found = (await this.peek()) === character;
    if (found) this.at++;
    return found;
  }

  /** Passes the value that `peek` has found. Its bytes are returned only if they are wanted. */
  async value(isWanted: boolean): Promise<Buffer> {
    const { line } = this;
    const pieces: Buffer[] = [];
    for (let length = 0; ;) {
      const start = this.at;
      const isComplete = this.scan();
      if (isWanted) {
        pieces.push(this.chunk.subarray(start, this.at));
        if ((length += this.at - start) > LONGEST_RECORD_BYTES)
          throw recordTooLong(`The value at ${this.file.name} line ${line}`);
      }
      if (isComplete) break;
      if (await this.nextChunk()) continue;
      if (this.depth === 0 && !this.inString) break;
      throw this.malformed(`the file ends inside the value that begins on line ${line}`);
    }
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
  }

  malformed(problem: string): BqStreamError {
    return new BqStreamError(
      'BAD_FILE',
      `${this.file.name} line ${this.line}: ${problem}. Fix the file; if it has one object on each line, add --format ndjson.`,
    );
  }

  close(): Promise<void> {
    return this.stream.close();
  }

  /** True if the value ends in this chunk. */
  private scan(): boolean {
    const { chunk, newline } = this;
    let { at, depth, inString, isEscaped } = this;
    let isComplete = false;
    for (; at < chunk.length && !isComplete; at++) {
      const byte = chunk[at] as number;
      if (inString) {
        if (isEscaped) isEscaped = false;
        else if (byte === BACKSLASH) isEscaped = true;
        else if (byte === QUOTE) [inString, isComplete] = [false, depth === 0];
      } else if (byte === QUOTE) inString = true;
      else if ((byte | 0x20) === 0x7b) depth++;
      else if (depth === 0 && (byte === COMMA || byte <= SPACE || (byte | 0x20) === 0x7d)) {
        isComplete = true;
        break;
      } else if ((byte | 0x20) === 0x7d) isComplete = --depth === 0;
      if (byte === newline) this.line++;
    }
    [this.at, this.depth, this.inString, this.isEscaped] = [at, depth, inString, isEscaped];
    return isComplete;
  }

  private async nextChunk(): Promise<boolean> {
    const chunk = await this.stream.next();
    if (chunk === undefined) return false;
    this.at -= this.chunk.length;
    this.chunk = chunk;
    return true;
  }
}
