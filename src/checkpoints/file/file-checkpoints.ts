import { resolve } from 'node:path';
import { isRemoteAddress } from '../../core/addresses.js';
import type { CheckpointStore } from '../../core/checkpoint.js';
import { BqStreamError } from '../../core/errors.js';
import { fencedStore } from '../fenced-store.js';
import { FileSlot } from './file-slot.js';

/**
 * Keeps one job's checkpoints in a directory, which it creates. The file system must have hard links.
 *
 * @example
 * ```ts
 * await job.run({ checkpoints: fileCheckpoints('.checkpoints/revenue') });
 * ```
 */
export function fileCheckpoints(directory: string): CheckpointStore {
  if (typeof directory !== 'string' || directory === '' || isRemoteAddress(directory)) {
    throw new BqStreamError('BAD_OPTIONS', 'fileCheckpoints: give the path of a local directory.');
  }
  const slot = new FileSlot(resolve(directory));
  return fencedStore(() => slot);
}
