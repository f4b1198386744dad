import { BqStreamError } from '../core/errors.js';
import type { Google } from '../google/connection.js';
import { createReadSession, needsMerge, type ReadSession, type SessionRequest } from '../google/read/read-sessions.js';
import { describeTable } from './described-table.js';
import type { SourceSettings } from './options.js';
import { project } from './projection.js';
import { materialize } from './query/materialize.js';
import { viewStatement } from './query/statements.js';

/** Opens a session on a table, or on a query of it where the Read API refuses changes that are not merged yet. */
export async function openSession(
  google: Google,
  request: SessionRequest,
  settings: SourceSettings,
): Promise<ReadSession> {
  try {
    return await createReadSession(google, request);
  } catch (cause) {
    if (!needsMerge(cause)) throw cause;
    if (!settings.viewsEnabled) {
      throw new BqStreamError(
        'REQUEST_REFUSED',
        `${cause.message} Only a billed query can read the table while it takes upserts. Allow that with viewsEnabled: true ('read.views-enabled' in SQL), or raise the table's max_staleness.`,
        { cause },
      );
    }
  }
  const table = await describeTable(google, request.table);
  const { columns } = project(table.columns, settings.columnNames, table.label);
  // A follower compares what it reads with what it has just listed, so it needs the whole partition as it is now.
  const follows = settings.boundedness !== 'bounded';
  const selection = {
    ...settings,
    limit: follows ? undefined : settings.limit,
    rowRestriction: request.rowRestriction,
  };
  const statement = await viewStatement(google, table, columns, selection);
  // The table is being streamed to, even where its metadata does not say so yet (P15), so no cached result will do.
  const uncached = { ...settings, cacheExpirationTimeInMinutes: 0 };
  const result = await materialize(google, { ...statement, needsFreshResult: follows }, uncached);
  return createReadSession(google, {
    ...request,
    table: result.name,
    rowRestriction: undefined,
    snapshotMs: undefined,
  });
}
