import { ByteStream, CHUNK_BYTES, type Storage } from './byte-stream.js';
import { CodePageJudge, decodeDamaged } from './code-page.js';
import { decodeUtf8, decodeWindows1252, encodingOf, isAccentedUtf8, UTF8 } from './encoding.js';

export const LF = 0x0a;
export const CR = 0x0d;

export interface TextReading {
  readonly encoding: string | undefined;
  readonly signal: AbortSignal;
  readonly warn: (message: string) => void;
}

export interface DecodedText {
  readonly text: string;
  /** True if the text may hold bad bytes, which `showDamage` finds. */
  readonly damaged: boolean;
}

async function headOf(storage: Storage, signal: AbortSignal): Promise<Buffer> {
  const stream = new ByteStream(storage, signal);
  try {
    return await stream.take(CHUNK_BYTES);
  } finally {
    await stream.close();
  }
}

/** Old Mac files end their lines with CR alone, though a quoted value in them may hold an LF. */
function newlineOf(head: string): '\n' | '\r' {
  const unquoted = head.replace(/"[^"]*"/g, '');
  return unquoted.slice(0, -1).includes('\r') && !unquoted.includes('\n') ? '\r' : '\n';
}

/** A text file whose compression, encoding and line ends are known. */
export class TextFile {
  readonly name: string;
  readonly chunkBytes: number;
  /** The start of the text, with each byte as one character: enough to tell formats apart. */
  readonly head: string;
  readonly newline: '\n' | '\r';
  /** The length of a UTF-8 byte-order mark, if there is one. */
  readonly markLength: number;
  private verdict: Promise<'windows-1252' | 'damaged'> | undefined;

  private constructor(
    private readonly storage: Storage,
    private readonly reading: TextReading,
    head: Buffer,
    isDeclared: boolean,
  ) {
    this.name = storage.name;
    this.chunkBytes = storage.chunkBytes ?? CHUNK_BYTES;
    this.markLength = head.toString('latin1', 0, 3) === '\xef\xbb\xbf' ? 3 : 0;
    this.head = head.toString('latin1', this.markLength);
    this.newline = newlineOf(this.head);
    if (isDeclared) this.verdict = Promise.resolve('damaged');
  }

  static async open(stored: Storage, reading: TextReading): Promise<TextFile> {
    const head = await headOf(stored, reading.signal);
    const encoding = encodingOf(head, reading.encoding);
    if (encoding === undefined || encoding === UTF8) return new TextFile(stored, reading, head, encoding === UTF8);
    if (!encoding.startsWith('utf-') && isAccentedUtf8(head)) {
      reading.warn(
        `${stored.name} looks like UTF-8, and reading it as ${encoding} garbles its letters. If it is UTF-8, load it without --encoding (\`encoding\`).`,
      );
    }
    const storage = { ...stored, transcodeFrom: encoding };
    return new TextFile(storage, reading, await headOf(storage, reading.signal), true);
  }

  /** True if an offset in the content is one in the file too. */
  get isSeekable(): boolean {
    return !this.storage.gzip && this.storage.transcodeFrom === undefined;
  }

  /** @param start - an offset, if the file is seekable */
  bytes(start = 0): ByteStream {
    return new ByteStream(this.storage, this.reading.signal, start);
  }

  /** The first bytes that are not UTF-8 cost one more pass over the file, to judge its encoding as a whole. */
  async decode(bytes: Buffer): Promise<DecodedText> {
    const text = decodeUtf8(bytes);
    if (text !== undefined) return { text, damaged: false };
    const damaged = (await (this.verdict ??= this.judge())) === 'damaged';
    return { text: damaged ? decodeDamaged(bytes) : decodeWindows1252(bytes), damaged };
  }

  private async judge(): Promise<'windows-1252' | 'damaged'> {
    const judge = new CodePageJudge();
    const stream = this.bytes();
    try {
      let rest: Buffer = Buffer.alloc(0);
      for (let chunk = await stream.take(CHUNK_BYTES); chunk.length > 0; chunk = await stream.take(CHUNK_BYTES)) {
        const bytes = Buffer.concat([rest, chunk]);
        // A cut after a space or a control character splits no word and no character.
        const cut = bytes.findLastIndex((byte) => byte <= 0x20) + 1 || bytes.length;
        judge.add(bytes.subarray(0, cut));
        rest = bytes.subarray(cut);
      }
      judge.add(rest);
    } finally {
      await stream.close();
    }
    return judge.verdict(this.name, this.reading.warn);
  }
}
