import { createGunzip, type Gunzip } from 'node:zlib';

/** Gives a file's bytes from an offset on. Each chunk is valid until the next is asked for. */
type StoredBytes = (start: number) => AsyncIterable<Buffer>;

/** Stops at the first byte that zlib leaves, since it would take a later chunk for a member of its own. */
async function feed(gunzip: Gunzip, chunks: AsyncIterable<Buffer>): Promise<void> {
  let given = 0;
  for await (const chunk of chunks) {
    given += chunk.length;
    await new Promise<void>((resolve) => {
      const done = (): void => {
        gunzip.off('close', done);
        resolve();
      };
      gunzip.once('close', done).write(chunk, done);
    });
    if (gunzip.destroyed || gunzip.bytesWritten < given) return;
  }
  gunzip.end();
}

async function nextMember(stored: StoredBytes, from: number): Promise<number | undefined> {
  let offset = from;
  for await (const chunk of stored(from)) {
    const at = chunk.findIndex((byte) => byte !== 0);
    if (at >= 0) return offset + at;
    offset += chunk.length;
  }
  return undefined;
}

/**
 * The content of every member of a gzip file. Zlib takes a zero byte after a member for the end of the file,
 * though tapes and preallocated logs have such padding between members, so it is started again behind it.
 */
export async function* gunzipped(stored: StoredBytes, chunkSize: number): AsyncGenerator<Buffer, void> {
  for (let start: number | undefined = 0; start !== undefined;) {
    const gunzip = createGunzip({ chunkSize });
    const fed = feed(gunzip, stored(start)).catch((error: unknown) => gunzip.destroy(error as Error));
    try {
      yield* gunzip as AsyncIterable<Buffer>;
    } finally {
      gunzip.destroy();
      await fed;
    }
    start = await nextMember(stored, start + gunzip.bytesWritten);
  }
}
