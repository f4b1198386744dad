import { toTableFields, type Column } from '../../schema/table-schema.js';
import { duplicate, invalid, notFound, quotaExceeded } from '../api-error.js';
import type { Backend } from '../backend.js';
import type { RowBlock } from '../sql-engine.js';
import { layoutIdOf, type Block } from '../storage/blocks.js';
import { columnsOf, nameOf, type Table } from '../storage/catalog.js';
import { checkKeyName, checkTableKey } from '../storage/encryption-keys.js';
import { checkNotGenerated } from '../storage/generated-columns.js';
import { partitioningOf } from '../storage/partitions.js';
import { tagsAfterOverwrite } from '../storage/policy-tags.js';
import type { TableReference } from '../storage/resources.js';
import { rowPoliciesOf } from '../storage/row-policies.js';
import { reshaper, schemaAfterWrite } from '../storage/schema-change.js';
import { requireStorage, withoutDecorator } from '../storage/stored-table.js';
import { blocksFor } from '../storage/table-operations.js';
import { checkTableSettings, layoutOf, parseColumns } from '../storage/table-settings.js';
import type { Writing } from './configuration.js';

const MOST_PARTITIONS_PER_JOB = 4000;
const MOST_PARTITIONS = 10_000;

/** What a load, a copy or a query puts into a table. */
export interface Write extends Writing {
  readonly destinationTable: TableReference;
  readonly writeDisposition: NonNullable<Writing['writeDisposition']>;
  readonly location: string;
  readonly columns: readonly Column[];
  readonly rows: Iterable<RowBlock>;
  /** Further settings, for a table that the job creates. */
  readonly properties?: object | undefined;
  /** The schema that a load names, if it names one. */
  readonly givenFields?: readonly Column[] | undefined;
}

/** Whether the job's own columns become the table's (J8). */
export function replacesSchema(
  { writeDisposition, destinationTable }: Pick<Write, 'writeDisposition' | 'destinationTable'>,
  table: Table | undefined,
): boolean {
  if (table === undefined || columnsOf(table).length === 0) return true;
  return writeDisposition === 'WRITE_TRUNCATE' && withoutDecorator(destinationTable).partitionId === undefined;
}

function prepareTable(backend: Backend, write: Write): Table {
  const { access, catalog } = backend;
  const { reference, partitionId } = withoutDecorator(write.destinationTable);
  const { timePartitioning, rangePartitioning, clustering, schemaUpdateOptions } = write;
  const name = nameOf(reference);
  const existing = catalog.findTable(reference);
  const settingsOf = (base: object): ReturnType<typeof checkTableSettings> =>
    checkTableSettings({ ...base, schema: { fields: toTableFields(write.columns) } });
  if (existing === undefined) {
    if (write.createDisposition === 'CREATE_NEVER') throw notFound(`Table ${name}`);
    access.require('bigquery.tables.create', name);
    checkTableKey(backend, reference, write.destinationEncryptionConfiguration);
    const byDecorator = partitionId !== undefined && !rangePartitioning ? { type: 'DAY' } : undefined;
    const layout = { timePartitioning: timePartitioning ?? byDecorator, rangePartitioning, clustering };
    return catalog.createTable(
      reference,
      settingsOf({ ...write.properties, ...layout, encryptionConfiguration: write.destinationEncryptionConfiguration }),
    );
  }
  requireStorage(existing);
  if (timePartitioning ?? rangePartitioning ?? clustering) {
    const wanted = layoutOf(
      {
        timePartitioning: timePartitioning && { type: 'DAY', ...timePartitioning },
        rangePartitioning,
        clustering,
      } as Table['settings'],
      true,
    );
    if (wanted !== layoutOf(existing.settings, true)) {
      throw invalid(
        `Incompatible table partitioning specification. Expects partitioning specification ${layoutOf(existing.settings, true)}, but input partitioning specification is ${wanted}`,
      );
    }
  }
  if (replacesSchema(write, existing)) {
    if (layoutIdOf(write.columns) !== layoutIdOf(columnsOf(existing))) backend.streams.expireOf(existing);
    const tableConstraints = columnsOf(existing).length === 0 ? existing.settings.tableConstraints : undefined;
    return catalog.updateTable(
      { ...existing, underCdc: false },
      settingsOf({ ...existing.settings, tableConstraints }),
    );
  }
  const allowed = {
    addition: schemaUpdateOptions.includes('ALLOW_FIELD_ADDITION'),
    relaxation: schemaUpdateOptions.includes('ALLOW_FIELD_RELAXATION'),
  };
  checkNotGenerated(columnsOf(existing), write.columns);
  let fields = toTableFields(schemaAfterWrite(name, columnsOf(existing), write.columns, allowed));
  if (write.givenFields && write.writeDisposition.startsWith('WRITE_TRUNCATE'))
    fields = toTableFields(parseColumns(tagsAfterOverwrite(fields, write.givenFields), false));
  if (JSON.stringify(fields) === JSON.stringify(toTableFields(columnsOf(existing)))) return existing;
  access.require('bigquery.tables.update', name);
  return catalog.updateTable(existing, checkTableSettings({ ...existing.settings, schema: { fields } }));
}

function partitionsIn(blocks: readonly Block[]): Set<string> {
  return new Set(
    blocks.flatMap(({ partitions, partitionId = '' }) => (partitions ? Object.keys(partitions) : [partitionId])),
  );
}

/** J8, J10, J11, J13. Call it in a transaction. Returns the number of rows. */
export function writeToTable(backend: Backend, write: Write): number {
  const { access, catalog, data, quotas } = backend;
  const { reference, partitionId } = withoutDecorator(write.destinationTable);
  const disposition = write.writeDisposition;
  catalog.dataset(reference, write.location);
  access.require('bigquery.tables.updateData', nameOf(reference));
  if (
    write.schemaUpdateOptions.length > 0 &&
    (disposition === 'WRITE_EMPTY' || (disposition === 'WRITE_TRUNCATE' && partitionId === undefined))
  ) {
    throw invalid(
      'Schema update options should only be specified with WRITE_APPEND or WRITE_TRUNCATE_DATA disposition, or with WRITE_TRUNCATE disposition on a table partition.',
    );
  }
  checkKeyName(write.destinationEncryptionConfiguration);
  const table = prepareTable(backend, write);
  const keepsPolicies = partitionId !== undefined && backend.answers.policiesAfterPartitionTruncate === 'kept';
  if (disposition === 'WRITE_TRUNCATE' && !keepsPolicies) rowPoliciesOf(backend, table).clear();
  const reshape = reshaper(write.columns, columnsOf(table));
  function* reshaped(): Iterable<RowBlock> {
    for (const { rows, partitionTime } of write.rows) yield { rows: rows.map(reshape), partitionTime };
  }
  const stored = data.stored(table);
  const present = partitionId === undefined ? stored : data.inPartitions(table, stored, (id) => id === partitionId);
  if (disposition === 'WRITE_EMPTY' && present.length > 0) throw duplicate(`Table ${nameOf(write.destinationTable)}`);
  const add = blocksFor(backend, table, reshaped(), partitionId);
  const touched = partitionsIn(add).size;
  if (touched > MOST_PARTITIONS_PER_JOB)
    throw invalid(`Too many partitions produced by the job, allowed ${MOST_PARTITIONS_PER_JOB}, produced ${touched}`);
  quotas.writeByJob(table.uid, partitioningOf(table.settings), touched);
  data.change(table, { add, remove: disposition.startsWith('WRITE_TRUNCATE') ? present : [] });
  if (partitionsIn(data.stored(table).map(({ segment }) => segment)).size > MOST_PARTITIONS) {
    throw quotaExceeded(`Quota exceeded: a table holds at most ${MOST_PARTITIONS} partitions.`);
  }
  return add.reduce((rows, { count }) => rows + count, 0);
}
