import { splitDecorator } from '../../schema/table-name.js';
import { invalid } from '../api-error.js';
import { nameOf, typeOf, type Table } from './catalog.js';
import type { TableReference } from './resources.js';

export function withoutDecorator(given: TableReference): {
  reference: TableReference;
  partitionId: string | undefined;
} {
  const { tableId, partitionId } = splitDecorator(given.tableId);
  return { reference: { projectId: given.projectId, datasetId: given.datasetId, tableId }, partitionId };
}

export function requireStorage(table: Table): void {
  if (typeOf(table) !== 'TABLE')
    throw invalid(
      `${nameOf(table.reference)} is not allowed for this operation because it is currently a ${typeOf(table)}.`,
    );
}
