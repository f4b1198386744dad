import type { Content } from './content.js';
import type { FileSinkSettings } from './options.js';

/** It is kept in checkpoints. */
export interface FileSinkState {
  readonly version: 1;
  /** As it was when the job began. */
  readonly saveMode: FileSinkSettings['saveMode'];
  /** The output has at least this many bytes, unless someone has cut it. */
  readonly committedBytes: number;
  /** The checksum of those bytes. The first release stored none, and nor does a shared file. */
  readonly crc32?: number | undefined;
  /** The stamp of the file that the job was told to overwrite. */
  readonly replaces?: string | undefined;
  /** True if the file holds dead letters. */
  readonly letters?: boolean | undefined;
  /** A staged file that takes the output's place: empty before the first row, or filled after the last. */
  readonly replacement?: string | undefined;
  /** Staged files that no checkpoint needs. They are listed before this state is saved, so none is a successor's. */
  readonly leftovers: readonly string[];
}

/** Others may add to such a file, edit it and rotate it. Any other file holds this job's rows and nothing else. */
export function isShared({ saveMode, letters }: FileSinkState): boolean {
  return saveMode === 'append' || letters === true;
}

/** What the job has committed, if that is known. */
export function committedContent({ committedBytes, crc32 }: FileSinkState): Content | undefined {
  return crc32 === undefined && committedBytes > 0 ? undefined : { length: committedBytes, crc32: crc32 ?? 0 };
}

export function withContent(state: FileSinkState, { length, crc32 }: Content): FileSinkState {
  return { ...state, committedBytes: length, crc32, leftovers: [] };
}
