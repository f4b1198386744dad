import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { BqStreamError, messageOf } from '../../core/errors.js';
import { dataDirOf } from '../connection/local-emulator.js';
import type { Invocation } from '../invocation.js';

const piped = new WeakSet<Invocation>();

export function readsStdin(invocation: Invocation): boolean {
  return piped.has(invocation);
}

/**
 * Saves stdin as a file until the command ends. The file is named after its content, so piping the
 * same bytes again resumes the job, and other bytes are another job.
 */
export async function spoolStdin(invocation: Invocation): Promise<string> {
  if (process.stdin.isTTY) throw new BqStreamError('BAD_OPTIONS', '"-" reads stdin, but nothing is piped into it.');
  const directory = dataDirOf(invocation.flags);
  const partial = join(directory, `stdin-${process.pid}.partial`);
  invocation.atEnd(() => rm(partial, { force: true }));
  const hash = createHash('sha256');
  try {
    await mkdir(directory, { recursive: true });
    const saved = pipeline(process.stdin, createWriteStream(partial, { mode: 0o600 }), { signal: invocation.signal });
    process.stdin.on('data', (chunk: Buffer) => hash.update(chunk));
    await saved;
    const path = join(directory, `stdin-${hash.digest('hex').slice(0, 24)}`);
    await rename(partial, path);
    invocation.atEnd(() => rm(path, { force: true }));
    piped.add(invocation);
    return path;
  } catch (cause) {
    invocation.signal.throwIfAborted();
    throw new BqStreamError(
      'FILE_IO',
      `Cannot save stdin in ${directory}: ${messageOf(cause)}. Make it writable and give it room, or choose another --data-dir, in which a job that was begun here starts over.`,
      { cause },
    );
  }
}
