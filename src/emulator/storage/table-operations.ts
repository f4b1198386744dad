import { isRecord } from '../../core/built-ins.js';
import { findColumn, type Column } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import type { RowBlock } from '../sql-engine.js';
import { CellError, type Cells } from '../values/cell.js';
import { rowCheck } from '../values/row-check.js';
import type { Block } from './blocks.js';
import { columnsOf, columnsOfFields, nameOf, typeOf, type Table } from './catalog.js';
import { checkDecorator, partitioningOf, timePartitionId } from './partitions.js';
import { tagsAfterUpdate } from './policy-tags.js';
import type { TableSettings } from './resources.js';
import { checkSchemaUpdate } from './schema-change.js';
import { checkTableSettings, merge } from './table-settings.js';

export function patchedSettings(table: Table, patch: unknown): TableSettings {
  // The deprecated twin of requirePartitionFilter counts only where the patch sets it alone (P1).
  const given = isRecord(patch) ? patch : {};
  const twin = isRecord(given.timePartitioning) ? given.timePartitioning.requirePartitionFilter : undefined;
  const requirePartitionFilter = given.requirePartitionFilter === null ? false : (given.requirePartitionFilter ?? twin);
  return checkTableSettings(merge(table.settings, { ...given, requirePartitionFilter }));
}

/** Changes a table's settings under the rules and the quota of P12. Only SQL can drop a column. */
export function alterTable(
  backend: Backend,
  table: Table,
  settings: TableSettings,
  via: 'rest' | 'sql' | 'direct',
): Table {
  const [before, after] = [columnsOf(table), columnsOfFields(settings.schema?.fields ?? [])];
  if (typeOf(table) === 'TABLE' && before.length > 0)
    checkSchemaUpdate(nameOf(table.reference), before, after, via === 'sql');
  const keyOf = ({ tableConstraints }: TableSettings): string => String(tableConstraints?.primaryKey?.columns);
  if (table.underCdc && keyOf(settings) !== keyOf(table.settings))
    throw invalid('Cannot change the primary key of a table that takes upserts or deletes');
  return backend.store.transaction(() => {
    const fields = settings.schema?.fields && tagsAfterUpdate(before, settings.schema.fields);
    const updated = backend.catalog.updateTable(table, { ...settings, ...(fields && { schema: { fields } }) });
    if (via !== 'direct') backend.quotas.updateTable(table.uid, partitioningOf(table.settings) !== 'none');
    if (before.some(({ name }) => !findColumn(after, name))) {
      backend.data.rewrite(updated, after);
      backend.streams.expireOf(table);
    }
    return updated;
  });
}

/** Checks rows as SQL and loads do, where one bad row fails all, and stores them for a table or one of its partitions (J11). */
export function blocksFor(backend: Backend, table: Table, source: Iterable<RowBlock>, partitionId?: string): Block[] {
  const { settings } = table;
  const columns = columnsOf(table);
  const check = rowCheck(columns, true);
  if (partitionId !== undefined) checkDecorator(settings, partitionId);
  const blocks: Block[] = [];
  try {
    for (const { rows, partitionTime } of source) {
      const made = backend.blocks.makeAll(settings, columns, rows.map(check));
      const own =
        partitionTime === null
          ? undefined
          : timePartitionId(settings.timePartitioning?.type ?? 'DAY', Number(partitionTime / 1000n));
      for (const block of made)
        blocks.push(partitioningOf(settings) === 'ingestion' ? { ...block, partitionId: partitionId ?? own } : block);
    }
  } catch (error) {
    throw error instanceof CellError ? invalid(error.message) : error;
  }
  const stray = blocks.flatMap(({ partitions }) => Object.keys(partitions ?? {})).find((id) => id !== partitionId);
  if (partitionId !== undefined && stray !== undefined) {
    throw invalid(`Some rows belong to different partitions rather than destination partition ${partitionId}`);
  }
  return blocks;
}

/** Gives the default value to each row that lacks one in the chosen columns (W31). */
export async function fillDefaults(
  backend: Backend,
  columns: readonly Column[],
  rows: readonly Cells[],
  applies: (column: Column, row: number) => boolean,
): Promise<void> {
  for (const [index, column] of columns.entries()) {
    if (!column.defaultValueExpression) continue;
    const lacking = rows.filter((cells, row) => cells[index] === null && applies(column, row));
    if (lacking.length === 0) continue;
    const values = await (await backend.sql()).defaultValues(column, lacking.length, backend.clock.peek());
    for (const [row, cells] of lacking.entries()) cells[index] = values[row] ?? null;
  }
}
