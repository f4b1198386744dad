import { parseSchema } from '../../schema/table-schema.js';
import { sameName } from '../../sql/analysis/scope.js';
import { UnsupportedSql } from '../../sql/sql-error.js';
import { type PlainKind, typeOfColumn, typeText } from '../../sql/types.js';
import type { SqlCatalog, TableSnapshot } from '../sql-engine.js';
import type { DatasetReference } from '../storage/resources.js';
import type { Cells } from '../values/cell.js';
import { tableOptions } from './table-options.js';
import type { ReadableTable } from './tables.js';

interface View {
  /** Those that follow the three parts of the table's name. */
  readonly columns: Readonly<Record<string, PlainKind>>;
  rows(table: TableSnapshot): Cells[];
}

const micros = (millis: number): bigint => BigInt(Math.round(millis)) * 1000n;
const yesOrNo = (holds: boolean): string => (holds ? 'YES' : 'NO');

const VIEWS = new Map<string, View>(
  Object.entries<View>({
    PARTITIONS: {
      columns: {
        partition_id: 'STRING',
        total_rows: 'INT64',
        total_logical_bytes: 'INT64',
        total_billable_bytes: 'INT64',
        last_modified_time: 'TIMESTAMP',
        storage_tier: 'STRING',
      },
      rows: (table) =>
        (table.type === 'TABLE' ? table.partitions() : []).map((partition) => {
          const bytes = BigInt(partition.totalLogicalBytes);
          return [
            partition.partitionId,
            BigInt(partition.totalRows),
            bytes,
            bytes,
            micros(partition.lastModifiedMs),
            partition.storageTier,
          ];
        }),
    },
    TABLES: {
      columns: { table_type: 'STRING', is_insertable_into: 'STRING', is_typed: 'STRING', creation_time: 'TIMESTAMP' },
      rows: ({ type, creationTimeMs }) => [
        [
          type === 'TABLE' ? 'BASE TABLE' : type.replace('_', ' '),
          yesOrNo(type === 'TABLE'),
          'NO',
          micros(creationTimeMs),
        ],
      ],
    },
    TABLE_OPTIONS: {
      columns: { option_name: 'STRING', option_type: 'STRING', option_value: 'STRING' },
      rows: ({ settings }) => tableOptions(settings),
    },
    COLUMNS: {
      columns: {
        column_name: 'STRING',
        ordinal_position: 'INT64',
        is_nullable: 'STRING',
        data_type: 'STRING',
        is_partitioning_column: 'STRING',
      },
      rows: ({ fields, settings }) =>
        parseSchema(fields, { checkNames: false }).map((column, index) => [
          column.name,
          BigInt(index + 1),
          yesOrNo(column.mode === 'NULLABLE'),
          typeText(typeOfColumn(column)),
          yesOrNo(sameName((settings.timePartitioning ?? settings.rangePartitioning)?.field, column.name)),
        ]),
    },
  }),
);

/** One of a dataset's `INFORMATION_SCHEMA` views (P6). */
export function informationSchema(name: string, dataset: DatasetReference, catalog: SqlCatalog): ReadableTable {
  const view = VIEWS.get(name);
  if (view === undefined) throw new UnsupportedSql(`INFORMATION_SCHEMA.${name}`);
  if (dataset.datasetId.startsWith('region-')) throw new UnsupportedSql("a whole region's INFORMATION_SCHEMA");
  const tableIds = catalog.tableIds(dataset);
  const kinds = { table_catalog: 'STRING', table_schema: 'STRING', table_name: 'STRING', ...view.columns } as const;
  return {
    columns: Object.entries(kinds).map(([column, kind]) => ({ name: column, type: { kind } })),
    read: () =>
      tableIds.map((tableId) => {
        const table = catalog.table({ ...dataset, tableId });
        return (table ? view.rows(table) : []).map((row) => [dataset.projectId, dataset.datasetId, tableId, ...row]);
      }),
  };
}
