import { renameSync, statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import type { StoredFile } from '../../../codec/row-file/stored-file.js';
import { hasCode, LostCommitError, systemCodeOf } from '../../../core/errors.js';
import { storedOnDisk } from '../binary/stored-on-disk.js';
import { chunksOf, type Content, contentOf, extended, holds, NO_CONTENT, writeAt } from './content.js';
import { type FilePart, type OutputFile, withFile } from './output-file.js';
import type { OutputFormat } from './output-format.js';
import { fileExists } from './own-output.js';
import { packText } from './part-encoders.js';

type OpenPart = readonly [handle: FileHandle, length: number];

async function* openParts(output: OutputFile, parts: readonly FilePart[]): AsyncGenerator<OpenPart> {
  for (const part of parts) {
    const handle = await output.openStaged(part.staged);
    try {
      if (handle === undefined || !(await holds(handle, 0, part)))
        throw new LostCommitError(output.describeLost(part.staged));
      yield [handle, part.length];
    } finally {
      await handle?.close();
    }
  }
}

async function* jsonArray(parts: AsyncIterable<OpenPart>, gzip: boolean): AsyncGenerator<Uint8Array> {
  let count = 0;
  for await (const [handle, length] of parts) {
    yield packText(count++ === 0 ? '[\n' : ',\n', gzip);
    yield* chunksOf(handle, 0, length);
  }
  yield packText(count === 0 ? '[]\n' : '\n]\n', gzip);
}

async function* parquetFile(parts: AsyncIterable<OpenPart>, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const { joinParquetFiles } = await import('../../../codec/parquet/parquet-file-encoder.js');
  async function* files(): AsyncGenerator<StoredFile> {
    for await (const [handle, length] of parts) yield storedOnDisk(handle, length, signal);
  }
  yield* joinParquetFiles(files());
}

/** The bytes of the JSON or Parquet file that these parts make. The same parts give the same bytes. */
function joined(
  output: OutputFile,
  parts: readonly FilePart[],
  { format, gzip }: OutputFormat,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const opened = openParts(output, parts);
  return format === 'json' ? jsonArray(opened, gzip) : parquetFile(opened, signal);
}

/** The content of the output, if it is the file that these parts make. */
export async function findAssembled(
  output: OutputFile,
  parts: readonly FilePart[],
  format: OutputFormat,
  signal: AbortSignal,
): Promise<Content | undefined> {
  if ((await output.size()) === 0) return undefined;
  try {
    const content = await contentOf(joined(output, parts, format, signal));
    return (await output.isExactly(content)) ? content : undefined;
  } catch (error) {
    if (hasCode(error, 'COMMIT_LOST')) return undefined;
    throw error;
  }
}

export interface Assembly {
  readonly output: OutputFile;
  readonly format: OutputFormat;
  /** The staged file that becomes the output. */
  readonly replacement: string;
  readonly mayOverwrite: boolean;
  readonly signal: AbortSignal;
}

/** Looks and renames without yielding, which leaves another job next to no time to get between the two. */
function publish({ output, replacement, mayOverwrite }: Assembly): 'published' | 'taken' | 'gone' {
  if (!mayOverwrite && statSync(output.path, { throwIfNoEntry: false })?.size) return 'taken';
  try {
    renameSync(output.pathOf(replacement), output.path);
    return 'published';
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return 'gone';
    throw error;
  }
}

/**
 * Joins the parts of a JSON or Parquet file, puts the result in place with one rename, and gives its content.
 * Two processes that do this at once write the same bytes to the same places.
 */
export async function assemble(parts: readonly FilePart[], assembly: Assembly): Promise<Content> {
  const { output, format, replacement, signal } = assembly;
  const written = await withFile(open(output.pathOf(replacement), 'r+'), async (handle) => {
    let content = NO_CONTENT;
    for await (const bytes of joined(output, parts, format, signal)) {
      signal.throwIfAborted();
      await writeAt(handle, bytes, content.length);
      content = extended(content, bytes);
    }
    await handle.datasync();
    return content;
  });
  const outcome = written ? publish(assembly) : 'gone';
  // That the replacement is gone does not show that it became the output, nor that the output is still that file.
  const content = outcome === 'published' ? written : await findAssembled(output, parts, format, signal);
  if (content === undefined) {
    if (outcome === 'taken') throw fileExists(output);
    throw new LostCommitError(
      `${output.name} does not hold this job's rows, and ${output.pathOf(replacement)}, in which they were to be joined, is gone.`,
    );
  }
  await output.syncDirectory();
  return content;
}
