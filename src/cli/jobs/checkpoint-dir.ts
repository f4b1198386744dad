import { join } from 'node:path';
import { type CheckpointLocation, locationOf } from '../../jobs/checkpoint-location.js';
import { dataDirOf } from '../connection/local-emulator.js';
import type { CommonFlags } from '../flags/common.js';

/** @param described - the job's own directory, which applies unless the flag is given */
export function checkpointLocation(flags: CommonFlags, described?: string): CheckpointLocation {
  return locationOf(flags.checkpointDir ?? described ?? join(dataDirOf(flags), 'checkpoints'));
}
