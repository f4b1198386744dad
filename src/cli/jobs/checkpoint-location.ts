import { join } from 'node:path';
import { fileCheckpoints } from '../../checkpoints/index.js';
import { isRemoteAddress } from '../../core/addresses.js';
import type { CheckpointStore } from '../../core/checkpoint.js';
import { BqStreamError } from '../../core/errors.js';
import { dataDirOf } from '../connection/local-emulator.js';
import type { Connection } from '../connection/connect.js';
import type { CommonFlags } from '../flags/common.js';

/** Where checkpoints are kept. Each job has its own name there. */
export type CheckpointLocation =
  { readonly kind: 'directory'; readonly path: string } | { readonly kind: 'gcs' | 'postgres'; readonly url: string };

/** @param fromJobFile - applies unless the flag is given */
export function checkpointLocation(flags: CommonFlags, fromJobFile?: string): CheckpointLocation {
  const given = flags.checkpointDir ?? fromJobFile ?? join(dataDirOf(flags), 'checkpoints');
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(given)?.[1]?.toLowerCase();
  if (given !== '' && !isRemoteAddress(given)) return { kind: 'directory', path: given };
  if (scheme === 'gs') return { kind: 'gcs', url: given.replace(/\/+$/, '') };
  if (scheme === 'postgres' || scheme === 'postgresql') return { kind: 'postgres', url: given };
  throw new BqStreamError(
    'BAD_OPTIONS',
    '--checkpoint-dir must be a directory, gs://BUCKET/PREFIX or a postgres:// URL.',
  );
}

/** Leaves out all of a database URL that may hold a password. */
export function describeLocation(location: CheckpointLocation): string {
  if (location.kind === 'directory') return location.path;
  return location.kind === 'gcs' ? location.url : 'PostgreSQL';
}

export async function openStore(
  location: CheckpointLocation,
  job: string,
  connection: () => Promise<Connection>,
): Promise<CheckpointStore> {
  if (location.kind === 'directory') return fileCheckpoints(join(location.path, job));
  if (location.kind === 'postgres') {
    const { postgresCheckpoints } = await import('../../checkpoints/postgres/index.js');
    return postgresCheckpoints({ connectionString: location.url, job });
  }
  const { gcsCheckpoints } = await import('../../checkpoints/index.js');
  return gcsCheckpoints(`${location.url}/${job}`, await connection());
}
