import { basename, relative, resolve } from 'node:path';
import { resolveEndpoints } from '../../google/endpoints.js';
import { type End, pathsOf } from '../../jobs/description.js';
import { formatTableName } from '../../schema/table-name.js';
import { withGoogle } from '../connection/open-google.js';
import type { Invocation } from '../invocation.js';

/** Where one end of a job is. Its `label` and `key` are the same however the command spells it. */
export interface Address {
  /** A short name, for the name of the job. */
  readonly label: string;
  /** Tells it from every other place. */
  readonly key: readonly string[];
  /** For messages. */
  readonly shown: string;
}

export function shownPath(path: string): string {
  const near = relative('.', path);
  return near.startsWith('..') ? resolve(path) : near;
}

function ofFiles(given: readonly string[]): Address {
  const key = given.map((path) => resolve(path)).sort();
  const [first = ''] = key;
  return { label: basename(first), key, shown: key.length === 1 ? shownPath(first) : `${key.length} files` };
}

export async function addressOf(end: End, invocation: Invocation): Promise<Address> {
  const { type, options } = end;
  if (type === 'file') return ofFiles(pathsOf(end));
  if (type === 'kafka') return { label: 'kafka', key: ['kafka'], shown: 'Kafka' };
  return withGoogle(invocation, options, async (google) => {
    // A rehearsal must never count as the real load. Ports stay out, since an emulator's change.
    const isEmulator = !resolveEndpoints(google.settings.endpoints, process.env).secure;
    const realm = invocation.flags.local ? 'local' : isEmulator ? 'emulator' : 'google';
    if (typeof options.table !== 'string')
      return { label: 'query', key: [realm, await google.billingProject()], shown: 'a query' };
    const table = await google.resolveTable(options.table);
    return { label: `${table.datasetId}.${table.tableId}`, key: [realm, formatTableName(table)], shown: options.table };
  });
}
