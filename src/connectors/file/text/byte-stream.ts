import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { BqStreamError, messageOf, systemCodeOf } from '../../../core/errors.js';
import { fileBlocks } from '../file-blocks.js';
import { fileError } from '../file-error.js';
import { strictDecoder } from './encoding.js';

/** About one batch of rows. */
export const CHUNK_BYTES = 128 * 1024;

/** How a text file's bytes are stored. */
export interface Storage {
  readonly path: string;
  /** The path as the user gave it. */
  readonly name: string;
  readonly gzip: boolean;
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

  constructor(
    private readonly storage: Storage,
    private readonly signal: AbortSignal,
    start = 0,
  ) {
    const { name, gzip, transcodeFrom } = storage;
    this.decode = transcodeFrom === undefined ? undefined : strictDecoder(transcodeFrom, name);
    this.fileOffset = start;
    this.chunks = gzip ? this.unzipped() : this.plain();
  }

  /** The next chunk, which is valid only until the next call. Undefined at the end. */
  async borrow(): Promise<Buffer | undefined> {
    this.signal.throwIfAborted();
    if (this.ended) return undefined;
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

  /** At least this many bytes, if there are so many. */
  async take(bytes: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for (let length = 0; length < bytes;) {
      const chunk = await this.next();
      if (chunk === undefined) break;
      chunks.push(chunk);
      length += chunk.length;
    }
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
  }

  async close(): Promise<void> {
    await this.chunks.return();
  }

  private async *plain(): AsyncGenerator<Buffer, void> {
    for await (const block of fileBlocks(this.storage.path, this.fileOffset)) {
      for (let at = 0; at < block.length; at += CHUNK_BYTES) {
        const chunk = block.subarray(at, at + CHUNK_BYTES);
        this.fileOffset += chunk.length;
        yield chunk;
      }
    }
  }

  private async *unzipped(): AsyncGenerator<Buffer, void> {
    const file = createReadStream(this.storage.path, { highWaterMark: CHUNK_BYTES });
    try {
      // A failure of either stream reaches the iterator, so the callback has nothing to add.
      for await (const chunk of pipeline(file, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)) {
        this.fileOffset = file.bytesRead;
        yield chunk as Buffer;
      }
    } finally {
      file.destroy();
    }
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
