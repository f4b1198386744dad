import { createHash } from 'node:crypto';
import { type BigIntStats, constants } from 'node:fs';
import { access, type FileHandle, mkdir, open, readdir, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { TaskContext } from '../../../core/context.js';
import { BqStreamError } from '../../../core/errors.js';
import { unlessMissing } from '../file-error.js';
import { type Content, holds } from './content.js';

/** Bytes that are durable in a hidden file beside the output, and not yet in it. It is kept in checkpoints. */
export interface FilePart extends Content {
  /** The hidden file's name. */
  readonly staged: string;
  /** Where the writer expected the bytes to go, in a format that is appended to. */
  readonly offset: number;
  /** Set if the part goes wherever a shared file ends: the header, in Base64, that an empty one needs first. */
  readonly opening?: string;
}

/** Changes whenever a file is written to or replaced. */
export function stampOf(stats: BigIntStats | undefined): string {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeNs}` : 'missing';
}

/** Does some work with a file and closes it. Undefined if the file is missing. */
export async function withFile<T>(
  opening: Promise<FileHandle>,
  work: (handle: FileHandle) => Promise<T>,
): Promise<T | undefined> {
  const handle = await unlessMissing(opening);
  return handle && work(handle).finally(() => handle.close());
}

/** Makes new names durable. Windows cannot open a directory, and needs no such step. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform !== 'win32') await withFile(open(path), (directory) => directory.sync());
}

/**
 * The output and its staged files. Nothing here truncates, and each step may be repeated, also late
 * by a process that has lost the job: it then writes the bytes that are there, or finds its staged file gone.
 */
export class OutputFile {
  readonly directory: string;
  /** Begins the name of each hidden file. */
  readonly prefix: string;

  private constructor(
    readonly path: string,
    /** The path as the user gave it. */
    readonly name: string,
  ) {
    const base = basename(path);
    this.directory = dirname(path);
    this.prefix = `.${Buffer.byteLength(base) > 120 ? createHash('sha256').update(base).digest('hex') : base}.bqstream-`;
  }

  /** Follows a link, so that replacing the file keeps the link. */
  static async at(path: string, name: string): Promise<OutputFile> {
    const stats = await unlessMissing(stat(path));
    if (stats && !stats.isFile()) {
      throw new BqStreamError('BAD_OPTIONS', `${name} is a directory, a pipe or a device. Name a file to write.`);
    }
    return new OutputFile((await unlessMissing(realpath(path))) ?? path, name);
  }

  /** 0 if the file is missing. */
  async size(): Promise<number> {
    return (await unlessMissing(stat(this.path)))?.size ?? 0;
  }

  async stamp(): Promise<string> {
    return stampOf(await unlessMissing(stat(this.path, { bigint: true })));
  }

  async beginsWith(content: Content): Promise<boolean> {
    return (await withFile(open(this.path), (handle) => holds(handle, 0, content))) ?? content.length === 0;
  }

  async isExactly(content: Content): Promise<boolean> {
    return (await this.size()) === content.length && this.beginsWith(content);
  }

  stagedName({ jobId, attemptId }: TaskContext, label: string | number): string {
    return `${this.prefix}${jobId}-${attemptId}-${label}`;
  }

  /** The staged files of one job, or of all. */
  async listStaged(jobId?: string): Promise<string[]> {
    const names = (await unlessMissing(readdir(this.directory))) ?? [];
    const start = jobId === undefined ? this.prefix : `${this.prefix}${jobId}-`;
    return names.filter((name) => name.startsWith(start)).sort();
  }

  /** The new file is no more open to others than the output is. */
  async createStaged(staged: string): Promise<FileHandle> {
    await mkdir(this.directory, { recursive: true });
    return open(this.pathOf(staged), 'wx', (await unlessMissing(stat(this.path)))?.mode);
  }

  /** Undefined if it is gone. */
  openStaged(staged: string, flags: 'r' | 'r+' = 'r'): Promise<FileHandle | undefined> {
    return unlessMissing(open(this.pathOf(staged), flags));
  }

  async removeStaged(names: readonly string[]): Promise<void> {
    for (const staged of names) await rm(this.pathOf(staged), { force: true, recursive: true });
  }

  /** Makes a staged file the output. Since that uses the staged file up, it happens once however many try. */
  async replaceWith(staged: string): Promise<void> {
    await unlessMissing(rename(this.pathOf(staged), this.path));
    await this.syncDirectory();
  }

  /** Fails now, rather than at the first commit, if the output cannot be written. */
  async prepare(createsFile: boolean): Promise<void> {
    await mkdir(this.directory, { recursive: true });
    await access(this.directory, constants.W_OK);
    await (await (createsFile ? this.openForWriting() : unlessMissing(open(this.path, 'r+'))))?.close();
  }

  /** Creates the output if it is missing. */
  openForWriting(): Promise<FileHandle> {
    return open(this.path, constants.O_RDWR | constants.O_CREAT);
  }

  syncDirectory(): Promise<void> {
    return syncDirectory(this.directory);
  }

  describeLost(staged: string): string {
    return `Rows for ${this.name} were staged in ${this.pathOf(staged)}, which is gone or damaged.`;
  }

  pathOf(staged: string): string {
    // The name comes from a checkpoint, and must not lead out of the directory, nor to it.
    const name = basename(staged);
    return join(this.directory, /^\.*$/.test(name) ? this.prefix : name);
  }
}
