import { invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import type { RowBlock } from '../sql-engine.js';
import { layoutIdOf } from '../storage/blocks.js';
import { columnsOf, nameOf, type Table } from '../storage/catalog.js';
import { checkDecorator, partitioningOf } from '../storage/partitions.js';
import { countBytes, type Piece } from '../storage/pieces.js';
import type { TableReference } from '../storage/resources.js';
import { partitionTimeOf } from '../storage/snapshot.js';
import { requireStorage, withoutDecorator } from '../storage/stored-table.js';
import { layoutOf } from '../storage/table-settings.js';
import type { CopyConfiguration } from './configuration.js';
import { writeToTable } from './destination.js';
import type { JobRun } from './job.js';

function sourceOf(
  backend: Backend,
  given: TableReference,
  location: string,
): { table: Table; pieces: Piece[]; isWhole: boolean } {
  const { access, answers, catalog, data } = backend;
  const { reference, partitionId } = withoutDecorator(given);
  access.require('bigquery.tables.getData', nameOf(reference));
  catalog.dataset(reference, location);
  const table = catalog.table(reference);
  requireStorage(table);
  const pieces = data.baseline(table, { hides: ({ viaRest }) => viaRest ?? answers.bufferInCopies === 'missed' });
  if (partitionId === undefined) return { table, pieces, isWhole: true };
  checkDecorator(table.settings, partitionId);
  return { table, pieces: data.inPartitions(table, pieces, (id) => id === partitionId), isWhole: false };
}

/** J14 */
export function runCopy(backend: Backend, { reference: { location }, finish }: JobRun, copy: CopyConfiguration): void {
  const sources = [copy.sourceTable ?? copy.sourceTables].flat().map((source) => sourceOf(backend, source, location));
  const first = sources[0]?.table;
  if (first === undefined) throw invalid('Required parameter is missing: sourceTables');
  const shapeOf = (table: Table): string => layoutIdOf(columnsOf(table)) + layoutOf(table.settings, true);
  if (sources.some(({ table }) => shapeOf(table) !== shapeOf(first))) {
    throw invalid('All source tables of a copy must have identical schemas, partitioning and clustering.');
  }
  const { reference, partitionId } = withoutDecorator(copy.destinationTable);
  const existing = backend.catalog.findTable(reference);
  const isPartitioned = partitioningOf(first.settings) !== 'none';
  // An unpartitioned table may go into an ingestion-time table, but has nothing that fits a partitioning column.
  if (existing && !isPartitioned && partitioningOf(existing.settings) === 'column') {
    throw invalid('Failed to copy Non partitioned table to Column partitioned table: not supported.');
  }
  const columns = columnsOf(first);
  const pieces = sources.flatMap((source) => source.pieces);
  function* rows(): Iterable<RowBlock> {
    for (const piece of pieces)
      yield { rows: backend.data.read(piece, columns), partitionTime: partitionTimeOf({ ...piece, buffered: false }) };
  }
  const { timePartitioning, rangePartitioning, clustering, description, labels, requirePartitionFilter } =
    first.settings;
  const takesLayout = isPartitioned
    ? sources.every(({ isWhole }) => isWhole) || partitionId !== undefined
    : partitionId === undefined;
  const layout = takesLayout ? { timePartitioning, rangePartitioning, clustering } : {};
  finish(() => {
    const properties = { description, labels, ...(takesLayout && { requirePartitionFilter }) };
    const write = {
      ...copy,
      ...(layout as object),
      writeDisposition: copy.writeDisposition ?? 'WRITE_EMPTY',
      location,
      columns,
      rows: rows(),
      properties,
    };
    return {
      statistics: { copiedRows: String(writeToTable(backend, write)), copiedLogicalBytes: String(countBytes(pieces)) },
    };
  });
}
