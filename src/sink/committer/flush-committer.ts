import pLimit from 'p-limit';
import { hasCode, LostCommitError, messageOf } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { hasGrpcStatus } from '../../google/google-error.js';
import { tableOfStream, WriteStreams } from '../../google/write/write-streams.js';
import { formatTableName } from '../../schema/table-name.js';
import { failureKind, isKeyFault } from '../append/failure-kind.js';
import { Retries } from '../append/retries.js';
import type { BufferedRows, StreamingState } from '../stored-forms.js';
import { ageOf, currentTable } from '../table/table-identity.js';

const FLUSHES_AT_ONCE = 32;
const LOSSES_NAMED = 5;

/** One flush for each stream, since the answer to a lower offset after a higher one is not known (W37). */
function mergeByStream(committables: readonly BufferedRows[]): BufferedRows[] {
  const merged = new Map<string, BufferedRows>();
  for (const next of committables) {
    const { from, to } = merged.get(next.stream) ?? next;
    merged.set(next.stream, { ...next, from: Math.min(from, next.from), to: Math.max(to, next.to) });
  }
  return [...merged.values()];
}

/** None of these answers tells whether an earlier flush showed the rows (W38, W40). */
function isLoss(error: unknown): boolean {
  if (hasCode(error, 'TABLE_NOT_FOUND', 'TABLE_REPLACED')) return true;
  if (isKeyFault(error)) return false;
  return hasGrpcStatus(error, 'INVALID_ARGUMENT', 'OUT_OF_RANGE') || failureKind(error) === 'stream-closed';
}

function describeLoss({ stream, from, to }: BufferedRows, error: unknown): string {
  const table = formatTableName(tableOfStream(stream));
  return `${to - from} prepared rows for ${table} (offsets ${from} to ${to - 1} of ${stream}) can no longer be flushed. ${messageOf(error)}`;
}

/** Shows the prepared rows of buffered streams. A repeat changes nothing (W37). */
export async function flushAll(
  google: Google,
  committables: readonly BufferedRows[],
  state: StreamingState,
  retryTimeoutMs: number,
): Promise<void> {
  const streams = new WriteStreams(google);
  const losses: string[] = [];
  await pLimit(FLUSHES_AT_ONCE).map(mergeByStream(committables), async (rows) => {
    const confirmTable = async (): Promise<number> =>
      ageOf(google, await currentTable(google, tableOfStream(rows.stream), state.table?.createdAt));
    try {
      await new Retries(google.context, retryTimeoutMs, confirmTable).call(() => streams.flush(rows.stream, rows.to));
    } catch (error) {
      if (isLoss(error)) return void losses.push(describeLoss(rows, error));
      if (failureKind(error) !== 'offset-taken') throw error;
    }
    google.context.metrics.count('numberOfRecordsWrittenToBigQuery', rows.to - rows.from);
  });
  if (losses.length === 0) return;
  const more = losses.length > LOSSES_NAMED ? ` So it is with ${losses.length - LOSSES_NAMED} more streams.` : '';
  throw new LostCommitError(losses.slice(0, LOSSES_NAMED).join(' ') + more);
}
