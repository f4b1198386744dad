import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';
import { printable } from '../../core/logger.js';
import { jsonLine } from './reporter.js';

/** Whoever read our output has had enough, as `head` does. That is no failure. */
export class OutputClosed extends Error {}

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

/** Resolves once stdout has taken the data, so that a slow reader slows the command down. */
export function writeOut(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (cause) => {
      if (!cause) resolve();
      else if (systemCodeOf(cause) === 'EPIPE') reject(new OutputClosed());
      else reject(new BqStreamError('FILE_IO', `Cannot write to stdout: ${messageOf(cause)}.`, { cause }));
    });
  });
}

export function printLines(lines: readonly string[]): Promise<void> {
  return writeOut(lines.map((line) => `${printable(line)}\n`).join(''));
}

export function printJson(value: unknown): Promise<void> {
  return writeOut(jsonLine(value));
}
