import { BqStreamError } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import type { PartialTableName } from '../../schema/table-name.js';
import { type DescribedTable, describeTable } from '../described-table.js';
import type { SourceSettings } from '../options.js';
import { project, type Projection } from '../projection.js';
import type { TableClock } from './completeness.js';
import { type PartitionColumn, partitionColumnOf } from './partition-column.js';

/** `streamingBuffer` has been seen to appear up to 12 seconds after the rows that it stands for. */
const BUFFER_REPORT_MARGIN_MS = 60_000;

/** A followed table at one look. */
export interface TableSurvey {
  readonly table: DescribedTable;
  readonly createdMs: number;
  readonly column: PartitionColumn;
  readonly projection: Projection;
  readonly clock: TableClock;
}

/** Gets the table, free of charge, and throws if it cannot be followed. */
export async function surveyTable(
  google: Google,
  name: PartialTableName,
  settings: SourceSettings,
): Promise<TableSurvey> {
  // Before the call: an empty buffer vouches only for the rows that had come when it was looked at.
  const nowMs = google.context.clock.now();
  const table = await describeTable(google, name);
  const { streamingBuffer, creationTime } = table.resource;
  const oldestEntry = streamingBuffer?.oldestEntryTime;
  return {
    table,
    createdMs: Number(creationTime ?? 0),
    column: partitionColumnOf(table),
    projection: project(table.columns, settings.columnNames, table.label),
    clock: {
      nowMs,
      oldestBufferedEntryMs: oldestEntry === undefined ? undefined : Number(oldestEntry),
      reportedUpToMs: nowMs - BUFFER_REPORT_MARGIN_MS,
    },
  };
}

/** The partitions that were read say nothing of a new table with the old name. */
export function checkSameTable({ table, createdMs }: TableSurvey, knownCreatedMs: number | undefined): void {
  if (knownCreatedMs === undefined || knownCreatedMs === createdMs) return;
  throw new BqStreamError(
    'TABLE_REPLACED',
    `${table.label} was dropped and created again while it was followed. Start over (--fresh), with oldestPartitionId to skip what you have.`,
  );
}
