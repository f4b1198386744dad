import { messageOf } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { hasGrpcStatus } from '../../google/google-error.js';
import { WriteStreams } from '../../google/write/write-streams.js';
import type { TableName } from '../../schema/table-name.js';
import { failureKind } from '../append/failure-kind.js';
import type { Retries } from '../append/retries.js';
import type { PendingStream } from '../stored-forms.js';

/** BigQuery's limit for one commit (W44). */
export const MOST_STREAMS_IN_COMMIT = 10_000;

/** Commits the streams together, or gives the reason why it cannot. A repeat may succeed or name them as committed (W43). */
export async function commitPending(
  google: Google,
  table: TableName,
  streams: readonly PendingStream[],
  retries: Retries,
): Promise<string | undefined> {
  let rest = streams.map(({ stream }) => stream);
  try {
    while (rest.length > 0) {
      const errors = await retries.call(() => new WriteStreams(google).commit(table, rest));
      if (errors.length === 0) break;
      const done = new Set(
        errors.filter(({ code }) => code === 'STREAM_ALREADY_COMMITTED').map(({ entity }) => entity),
      );
      if (!rest.some((stream) => done.has(stream)))
        return errors[0]?.errorMessage ?? errors[0]?.code ?? 'no reason was given';
      rest = rest.filter((stream) => !done.has(stream));
    }
    return undefined;
  } catch (error) {
    if (failureKind(error) === 'stream-closed' || hasGrpcStatus(error, 'NOT_FOUND', 'INVALID_ARGUMENT'))
      return messageOf(error);
    throw error;
  }
}
