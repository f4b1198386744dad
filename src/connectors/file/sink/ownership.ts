import { open } from 'node:fs/promises';
import { findAssembled } from './assemble.js';
import { chunksOf, contentOf, holds } from './content.js';
import { type FilePart, type OutputFile, withFile } from './output-file.js';
import type { OutputFormat } from './output-format.js';
import { committedContent, type FileSinkState, isShared } from './state.js';

/** True if the bytes from this offset to the end of the output are the parts, or the start of them. */
async function endsInParts(output: OutputFile, offset: number, parts: readonly FilePart[]): Promise<boolean> {
  const found = await withFile(open(output.path), async (handle) => {
    const { size } = await handle.stat();
    let at = offset;
    for (const part of parts) {
      const length = Math.min(part.length, size - at);
      if (length <= 0) break;
      const expected =
        length === part.length
          ? part
          : await withFile(open(output.pathOf(part.staged)), (staged) => contentOf(chunksOf(staged, 0, length)));
      if (expected === undefined || !(await holds(handle, at, expected))) return false;
      at += length;
    }
    return at === size;
  });
  return found === true;
}

/** True if replacing the output would remove only what this job wrote, or was itself told to replace. */
export async function isOwnWork(
  output: OutputFile,
  format: OutputFormat,
  state: FileSinkState,
  parts: readonly FilePart[],
  signal: AbortSignal,
): Promise<boolean> {
  if (isShared(state)) return false;
  if (state.replaces === (await output.stamp())) return true;
  const content = committedContent(state);
  if (format.format === 'json' || format.format === 'parquet') {
    if (content?.length === 0) return (await findAssembled(output, parts, format, signal)) !== undefined;
    // The first release kept nothing by which to know such a file.
    return content === undefined || output.isExactly(content);
  }
  return (
    (content === undefined || (await output.beginsWith(content))) && endsInParts(output, state.committedBytes, parts)
  );
}
