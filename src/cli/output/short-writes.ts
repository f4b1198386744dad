import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';

/**
 * When stdout is a file, Node makes one system call for each chunk and ignores how much of it was taken.
 * A full disk takes a part, and only the call for the rest fails.
 */
export function completeShortWrites(stream: Writable & { readonly fd: number }): void {
  if (stream instanceof Socket) return;
  stream._write = (chunk: Buffer, _encoding, done) => {
    try {
      for (let at = 0; at < chunk.length;) at += writeSync(stream.fd, chunk, at);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
}
