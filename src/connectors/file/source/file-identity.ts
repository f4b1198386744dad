import { type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { BqStreamError } from '../../../core/errors.js';
import { fileBlocks } from '../file-blocks.js';
import { onFile } from '../file-error.js';

/** An input file. Messages use `name`, the path as the user gave it. */
export interface InputPath {
  readonly path: string;
  readonly name: string;
}

/** What tells one content of a file from another. It is kept in checkpoints. */
export interface FileIdentity {
  readonly size: number;
  /** While this is the same, so is the content. A copy or a `touch` changes it, and then the checksum decides. */
  readonly stamp: string;
  readonly crc32: number;
}

function stampOf({ size, ino, mtimeMs, ctimeMs }: Stats): string {
  return [size, ino, mtimeMs, ctimeMs].join(':');
}

async function checksumOf(path: string, signal: AbortSignal): Promise<number> {
  let sum = 0;
  for await (const block of fileBlocks(path)) {
    signal.throwIfAborted();
    sum = crc32(block, sum);
  }
  return sum;
}

/** Throws unless the path names a file that can be read more than once. */
export async function statInput({ path, name }: InputPath): Promise<Stats> {
  const stats = await onFile('read', name, () => stat(path));
  if (stats.isFile()) return stats;
  const problem = stats.isDirectory()
    ? 'is a directory. Name the files in it'
    : 'is a pipe or a device, which cannot be read again after a crash. Save it to a file first';
  throw new BqStreamError('BAD_FILE', `${name} ${problem}.`);
}

export async function identify(input: InputPath, signal: AbortSignal): Promise<FileIdentity> {
  const stats = await statInput(input);
  return {
    size: stats.size,
    stamp: stampOf(stats),
    crc32: await onFile('read', input.name, () => checksumOf(input.path, signal)),
  };
}

/** Throws `INPUT_CHANGED` unless the file still has that content. Returns an identity that is cheap to check next. */
export async function checkUnchanged(
  input: InputPath,
  known: FileIdentity,
  signal: AbortSignal,
): Promise<FileIdentity> {
  // This runs for each batch, and a trip through the thread pool costs far more than the call itself.
  const stats = await onFile('read', input.name, () => statSync(input.path, { throwIfNoEntry: false }));
  if (stats && stampOf(stats) === known.stamp) return known;
  const current = stats?.size === known.size ? await identify(input, signal) : undefined;
  if (current?.crc32 === known.crc32) return current;
  throw new BqStreamError(
    'INPUT_CHANGED',
    `${input.name} ${stats ? 'has changed' : 'is gone'} since this job began to read it. Put the old file back to go on, or start over with --fresh (\`fresh: true\`), which writes every row again.`,
  );
}
