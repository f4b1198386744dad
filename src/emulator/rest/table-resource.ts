import type { TableField } from '../../core/field.js';
import type { Backend } from '../backend.js';
import type { EmulatorTable } from '../emulator-types.js';
import { nameOf, typeOf, type Table } from '../storage/catalog.js';
import { partitioningOf } from '../storage/partitions.js';
import { countBytes, countRows } from '../storage/pieces.js';
import type { TableSettings } from '../storage/resources.js';
import { etagOf, selfLinkOf } from './route.js';

/** An empty field list is left out, as the service leaves out every empty list. */
export function restSchemaOf(fields: readonly TableField[] | undefined): TableSettings['schema'] {
  return fields?.length ? { fields } : {};
}

export function tableSummary(table: Table): object {
  const { schema, view, ...settings } = table.settings;
  return {
    kind: 'bigquery#table',
    id: nameOf(table.reference),
    tableReference: table.reference,
    type: typeOf(table),
    ...settings,
    creationTime: String(table.createdMs),
  };
}

/** P1, P3 */
export function tableResource(backend: Backend, table: Table): EmulatorTable {
  const settled = backend.data.visible(table, { hides: () => true });
  const { projectId, datasetId, tableId } = table.reference;
  const numBytes = String(countBytes(settled));
  const delayMs = backend.settings.streamingBufferReportDelayMs;
  const reportedUpToMs = delayMs > 0 ? backend.clock.peek() - delayMs : Infinity;
  const buffered = backend.data
    .stored(table)
    .filter((piece) => piece.buffered && piece.segment.addedMs <= reportedUpToMs);
  const unflushed = backend.answers.unflushedRows === 'counted' ? backend.streams.unpublished(table) : [];
  const entries = [...buffered.map(({ segment }) => segment.addedMs), ...unflushed.map(({ usedMs }) => usedMs)];
  const partitionIds = settled.flatMap((piece) => Object.keys(backend.data.partitionCounts(table, piece)));
  const changes = backend.data
    .segments(table)
    .values()
    .filter(({ addedMs, bufferedUntilMs }) => bufferedUntilMs === undefined || addedMs <= reportedUpToMs)
    .map(({ addedMs, removedMs }) => removedMs ?? addedMs);
  return {
    ...tableSummary(table),
    ...{
      selfLink: selfLinkOf(`${projectId}/datasets/${datasetId}/tables/${encodeURIComponent(tableId)}`),
      // Nothing here moves to long-term storage.
      numLongTermBytes: '0',
      numTotalLogicalBytes: numBytes,
      numActiveLogicalBytes: numBytes,
      numLongTermLogicalBytes: '0',
    },
    ...table.settings,
    schema: restSchemaOf(table.settings.schema?.fields),
    tableReference: table.reference,
    type: typeOf(table),
    location: table.location,
    etag: etagOf(table),
    creationTime: String(table.createdMs),
    lastModifiedTime: String(changes.reduce((a, b) => Math.max(a, b), table.modifiedMs)),
    ...(partitioningOf(table.settings) !== 'none' && { numPartitions: String(new Set(partitionIds).size) }),
    numRows: String(countRows(settled)),
    numBytes,
    ...(entries.length > 0 && {
      streamingBuffer: {
        oldestEntryTime: String(entries.reduce((a, b) => Math.min(a, b))),
        estimatedRows: String(
          unflushed.reduce((rows, { end, published }) => rows + end - published, countRows(buffered)),
        ),
        estimatedBytes: String(countBytes(buffered)),
      },
    }),
  };
}
