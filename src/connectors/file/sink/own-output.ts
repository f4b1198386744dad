import { type FileHandle, open } from 'node:fs/promises';
import type { Resource } from '../../../core/context.js';
import { BqStreamError, LostCommitError } from '../../../core/errors.js';
import { chunksOf, type Content, contentOf, copyInto, holds, isSameContent } from './content.js';
import { type FilePart, type OutputFile, stampOf, withFile } from './output-file.js';

export function fileExists({ name }: OutputFile): BqStreamError {
  return new BqStreamError(
    'FILE_EXISTS',
    `${name} exists already. Name another file, or replace it with --save-mode overwrite (\`saveMode: 'overwrite'\`).`,
  );
}

/** How to start over, given that a fresh start by itself replaces nothing that the job did not write. */
export async function wayToStartOver(output: OutputFile): Promise<string> {
  return (await output.size()) === 0
    ? 'start over with --fresh (`fresh: true`)'
    : "start over and replace the file with --fresh --save-mode overwrite (`fresh: true` and `saveMode: 'overwrite'`)";
}

export async function outputChanged(output: OutputFile): Promise<BqStreamError> {
  return new BqStreamError(
    'TABLE_REPLACED',
    `${output.name} is gone, or is not as this job left it. Put it back, or ${await wayToStartOver(output)}.`,
  );
}

/** Knows what an attempt last saw in a file of its own, so that it reads the file again only after a change. */
export class OutputWatch {
  private seen: { readonly content: Content; readonly stamp: string } | undefined;

  /** Throws unless the file begins with this content. */
  async check(output: OutputFile, content: Content | undefined): Promise<void> {
    if (content === undefined || content.length === 0) return;
    if (!(await withFile(open(output.path), (handle) => this.finds(content, handle))))
      throw await outputChanged(output);
  }

  /** Throws if the file has lost what it was last seen to have, or has more bytes than the job has put there. */
  async checkWhole(output: OutputFile, ownBytes: number): Promise<void> {
    if ((await output.size()) > ownBytes) throw await outputChanged(output);
    await this.check(output, this.seen?.content);
  }

  /** Adds a part after the content that the job has committed, and gives the two together. */
  async append(output: OutputFile, before: Content, part: FilePart): Promise<Content> {
    // The output first: if a fresh start has replaced it by now, that start has removed the part too.
    const handle = await (before.length === 0 ? output.openForWriting() : openExisting(output));
    try {
      // A part that expected bytes before it has no header.
      if (!(await this.finds(before, handle)) || (before.length === 0 && part.offset > 0))
        throw await outputChanged(output);
      // The attempt that follows a replay refuses a file in which anything follows the committed bytes.
      await copyPart(output, handle, { ...part, offset: before.length }, { safeToReplay: true });
      const stamp = stampOf(await handle.stat({ bigint: true }));
      const content = await contentOf(chunksOf(handle, before.length, part.length), before);
      if (!(await holds(handle, before.length, part))) throw await outputChanged(output);
      this.seen = { content, stamp };
      return content;
    } finally {
      await handle.close();
    }
  }

  private async finds(content: Content, handle: FileHandle): Promise<boolean> {
    const stamp = stampOf(await handle.stat({ bigint: true }));
    if (this.seen?.stamp === stamp && isSameContent(this.seen.content, content)) return true;
    if (!(await holds(handle, 0, content))) return false;
    this.seen = { content, stamp };
    return true;
  }
}

/** Each sink needs a resource of its own, since a job may write two files. */
export function outputWatch(): Resource<OutputWatch> {
  return { open: () => new OutputWatch() };
}

async function openExisting(output: OutputFile): Promise<FileHandle> {
  if ((await output.size()) === 0) throw await outputChanged(output);
  return open(output.path, 'r+');
}

/** Copies a part to its offset in the output, unless it is there. */
export async function copyPart(
  output: OutputFile,
  handle: FileHandle,
  part: FilePart,
  ifLost: { readonly safeToReplay: boolean },
): Promise<void> {
  const outcome = await withFile(open(output.pathOf(part.staged)), async (staged) => {
    const isIntact = (await staged.stat()).size === part.length && (await holds(staged, 0, part));
    return isIntact ? copyInto(handle, part.offset, staged) : undefined;
  });
  if (outcome === false) {
    const message = `Something else has changed ${output.name}, so the rows in ${output.pathOf(part.staged)} have no place in it.`;
    throw new LostCommitError(message, ifLost);
  }
  if (outcome === undefined) {
    if (!(await holds(handle, part.offset, part))) throw new LostCommitError(output.describeLost(part.staged), ifLost);
    await handle.datasync();
  }
  if (part.offset === 0) await output.syncDirectory();
}
