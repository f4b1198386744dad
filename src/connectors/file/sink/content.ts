import { fstatSync, readSync, writeSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { readAt } from '../binary/stored-on-disk.js';

/** Recognises a run of bytes. It is kept in checkpoints. */
export interface Content {
  readonly length: number;
  readonly crc32: number;
}

export const NO_CONTENT: Content = { length: 0, crc32: 0 };

const COPY_BYTES = 1024 * 1024;

export function extended(content: Content, bytes: Uint8Array): Content {
  // Node's crc32 forgets the sum so far when it is given an empty buffer that has no memory.
  return bytes.length === 0 ? content : { length: content.length + bytes.length, crc32: crc32(bytes, content.crc32) };
}

export function isSameContent(one: Content, other: Content): boolean {
  return one.length === other.length && one.crc32 === other.crc32;
}

export async function contentOf(chunks: AsyncIterable<Uint8Array>, before = NO_CONTENT): Promise<Content> {
  let content = before;
  for await (const chunk of chunks) content = extended(content, chunk);
  return content;
}

export async function writeAt(handle: FileHandle, bytes: Uint8Array, offset: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await handle.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
  }
}

export async function* chunksOf(handle: FileHandle, offset: number, length: number): AsyncGenerator<Buffer> {
  for (let done = 0; done < length; done += COPY_BYTES)
    yield readAt(handle, offset + done, Math.min(COPY_BYTES, length - done));
}

export async function holds(handle: FileHandle, offset: number, content: Content): Promise<boolean> {
  if ((await handle.stat()).size < offset + content.length) return false;
  return isSameContent(await contentOf(chunksOf(handle, offset, content.length)), content);
}

/** Looks and writes without yielding, which leaves another writer next to no time to get between the two. */
function writeIfFree({ fd }: FileHandle, chunk: Buffer, offset: number): boolean {
  if (fstatSync(fd).size < offset) return false;
  const buffer = Buffer.allocUnsafe(chunk.length);
  const present = buffer.subarray(0, readSync(fd, buffer, 0, chunk.length, offset));
  if (present.equals(chunk)) return true;
  // An interrupted copy leaves the same bytes, or zeros after a power cut. Any others are someone's data.
  if (present.some((byte, index) => byte !== 0 && byte !== chunk[index])) return false;
  for (let done = 0; done < chunk.length;) done += writeSync(fd, chunk, done, chunk.length - done, offset + done);
  return true;
}

/** Copies a file to an offset in another, durably. False if that one is too short, or has other bytes there. */
export async function copyInto(target: FileHandle, offset: number, source: FileHandle): Promise<boolean> {
  let at = offset;
  for await (const chunk of chunksOf(source, 0, (await source.stat()).size)) {
    if (!writeIfFree(target, chunk, at)) return false;
    at += chunk.length;
  }
  await target.datasync();
  return true;
}
