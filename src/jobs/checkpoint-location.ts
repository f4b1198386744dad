import { join } from 'node:path';
import { fileCheckpoints } from '../checkpoints/index.js';
import { isRemoteAddress } from '../core/addresses.js';
import type { CheckpointStore } from '../core/checkpoint.js';
import { BqStreamError } from '../core/errors.js';
import type { ConnectionOptions } from '../google/options.js';

/** Where checkpoints are kept. Each job has its own name there. */
export type CheckpointLocation =
  { readonly kind: 'directory'; readonly path: string } | { readonly kind: 'gcs' | 'postgres'; readonly url: string };

export function locationOf(given: string): CheckpointLocation {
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
  connection: () => Promise<ConnectionOptions>,
): Promise<CheckpointStore> {
  if (location.kind === 'directory') return fileCheckpoints(join(location.path, job));
  if (location.kind === 'postgres') {
    const { postgresCheckpoints } = await import('../checkpoints/postgres/index.js');
    return postgresCheckpoints({ connectionString: location.url, job });
  }
  const { gcsCheckpoints } = await import('../checkpoints/index.js');
  return gcsCheckpoints(`${location.url}/${job}`, await connection());
}
