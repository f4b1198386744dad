import type { Resource } from '../../../core/context.js';
import { BqStreamError, messageOf, systemCodeOf } from '../../../core/errors.js';
import { fileBlocks } from '../file-blocks.js';
import { fileError } from '../file-error.js';
import { strictDecoder } from './encoding.js';
import { gunzipped } from './gunzipped.js';

/** About one batch of rows. */
export const CHUNK_BYTES = 128 * 1024;

/** The most that a reader gets at once. No row depends on it, which tests prove by making it tiny. */
export const chunkSize: Resource<number> = { open: () => CHUNK_BYTES };

/** How a text file's bytes are stored. */
export interface Storage {
  readonly path: string;
  /** The path as the user gave it. */
  readonly name: string;
  readonly gzip: boolean;
  readonly chunkBytes?: number;
  /** An encoding that must become UTF-8 before lines can be told apart. */
  readonly transcodeFrom?: string | undefined;
}

/** A file's content in chunks: decompressed, and with ASCII characters as single bytes. */
export class ByteStream {
  /** How far the file itself has been read. */
  fileOffset: number;
  private readonly chunks: AsyncGenerator<Buffer, void>;
  private readonly decode: ((bytes?: Buffer) => string) | undefined;
  private ended = false;
  private untaken: Buffer | undefined;

  constructor(
    private readonly storage: Storage,
    private readonly signal: AbortSignal,
    start = 0,
  ) {
    const { name, gzip, transcodeFrom } = storage;
    this.decode = transcodeFrom === undefined ? undefined : strictDecoder(transcodeFrom, name);
    this.fileOffset = start;
    this.chunks = gzip ? this.unzipped() : this.plain(start);
  }

  /** The next chunk, which is valid only until the next call. Undefined at the end. */
  async borrow(): Promise<Buffer | undefined> {
    this.signal.throwIfAborted();
    const { untaken } = this;
    this.untaken = undefined;
    if (untaken || this.ended) return untaken;
    const chunk = await this.nextStored();
    this.ended = chunk === undefined;
    // A decoder may keep the end of its input.
    return this.decode ? Buffer.from(this.decode(chunk && Buffer.from(chunk))) : chunk;
  }

  /** As {@link borrow}, for a caller who keeps the chunk. */
  async next(): Promise<Buffer | undefined> {
    const chunk = await this.borrow();
    return chunk && Buffer.from(chunk);
  }

  /** Exactly this many bytes, if there are so many. A guess about a file must not depend on where its chunks end. */
  async take(bytes: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for (let missing = bytes; missing > 0;) {
      const chunk = await this.next();
      if (chunk === undefined) break;
      chunks.push(chunk.subarray(0, missing));
      if (chunk.length > missing) this.untaken = chunk.subarray(missing);
      missing -= chunk.length;
    }
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
  }

  async close(): Promise<void> {
    await this.chunks.return();
  }

  private async *plain(start: number): AsyncGenerator<Buffer, void> {
    this.fileOffset = start;
    for await (const chunk of this.cut(fileBlocks(this.storage.path, start))) {
      this.fileOffset += chunk.length;
      yield chunk;
    }
  }

  private unzipped(): AsyncGenerator<Buffer, void> {
    return this.cut(gunzipped((start) => this.plain(start), CHUNK_BYTES));
  }

  private async *cut(blocks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
    const { chunkBytes = CHUNK_BYTES } = this.storage;
    for await (const block of blocks)
      for (let at = 0; at < block.length; at += chunkBytes) yield block.subarray(at, at + chunkBytes);
  }

  private async nextStored(): Promise<Buffer | undefined> {
    const { name } = this.storage;
    try {
      const step = await this.chunks.next();
      return step.done ? undefined : step.value;
    } catch (error) {
      if (!systemCodeOf(error)?.startsWith('Z_')) throw fileError(error, 'read', name);
      const message = `${name} is a damaged or unfinished gzip file (${messageOf(error)}). Copy or make it again.`;
      throw new BqStreamError('BAD_FILE', message, { cause: error });
    }
  }
}
