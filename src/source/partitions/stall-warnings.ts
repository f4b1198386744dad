// A follower that reads nothing looks like one that has nothing to read. These warnings tell them apart.
import { type Logger, warnOnce } from '../../core/logger.js';
import type { TableClock } from './completeness.js';
import type { PartitionSpan } from './partition-id.js';
import type { TableSurvey } from './table-survey.js';

const HOUR_MS = 3_600_000;
/** Twice the 90 minutes that Google gives as a rare stay in the streaming buffer. */
const LONG_HOLD_MS = 3 * HOUR_MS;

/** @param held - the oldest partition that is not complete */
export function warnIfHeld(
  logger: Logger,
  label: string,
  held: PartitionSpan & { readonly id: string },
  { nowMs, oldestBufferedEntryMs = nowMs }: TableClock,
  latenessMs: number,
): void {
  const dueMs = held.endMs + latenessMs;
  if (nowMs - dueMs < LONG_HOLD_MS) return;
  const cause =
    oldestBufferedEntryMs < dueMs
      ? `the streaming buffer still has a row from ${new Date(oldestBufferedEntryMs).toISOString()}. A write stream whose rows were never committed may be the cause`
      : 'rows that may belong to it still wait in __UNPARTITIONED__. BigQuery moves them when enough have gathered';
  const hours = Math.floor((nowMs - dueMs) / HOUR_MS);
  warnOnce(
    logger,
    `held ${label} ${held.id}`,
    `Partition ${held.id} of ${label} and all later ones are not read yet, ${hours} hours after it was due: ${cause}.`,
  );
}

/** For an empty listing. It may lag behind a table that has just been written to. */
export function warnIfUnlisted(logger: Logger, { table: { label, resource }, clock }: TableSurvey): void {
  if (!(Number(resource.numRows) > 0 && clock.nowMs - Number(resource.lastModifiedTime) > HOUR_MS)) return;
  warnOnce(
    logger,
    `unlisted ${label}`,
    `${label} has rows, but INFORMATION_SCHEMA.PARTITIONS lists no partition of it, so none is read. Check whether a row access policy hides them.`,
  );
}
