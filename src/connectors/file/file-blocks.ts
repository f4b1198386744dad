import { open } from 'node:fs/promises';

/** Enough to tell what a file holds, which is all that many callers want. */
const FIRST_BLOCK_BYTES = 128 * 1024;
/** Each read is a trip through the thread pool. */
const BLOCK_BYTES = 512 * 1024;

/**
 * A file's bytes from an offset on, read one block ahead. A block is valid only until the next is asked for:
 * fresh buffers at this rate would make V8 collect its whole heap several times a second.
 */
export async function* fileBlocks(path: string, start = 0): AsyncGenerator<Buffer, void> {
  const file = await open(path);
  const readAt = async (position: number, into: Buffer): Promise<Buffer> =>
    into.subarray(0, (await file.read(into, 0, into.length, position)).bytesRead);
  try {
    const first = await readAt(start, Buffer.allocUnsafeSlow(FIRST_BLOCK_BYTES));
    if (first.length === 0) return;
    yield first;
    const size = first.length < FIRST_BLOCK_BYTES ? FIRST_BLOCK_BYTES : BLOCK_BYTES;
    const buffers: Buffer[] = [];
    let position = start + first.length;
    const readNext = (turn: number): Promise<Buffer> =>
      readAt(position, (buffers[turn % 2] ??= Buffer.allocUnsafeSlow(size)));
    for (let turn = 1, block = await readNext(0); block.length > 0; turn++) {
      position += block.length;
      const ahead = readNext(turn);
      // Its failure is thrown below, or is of no interest to a caller who has left.
      ahead.catch(() => undefined);
      yield block;
      block = await ahead;
    }
  } finally {
    // This waits for a read that is under way.
    await file.close();
  }
}
