import type { Row } from '../../core/field.js';
import type { Sink } from '../../core/sink.js';
import { askGoogle } from '../../jobs/open-google.js';
import { formatTableName } from '../../schema/table-name.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import { bigQueryBatchSink } from '../../sink/batch/batch-sink.js';
import { bigQuerySink } from '../../sink/bigquery-sink.js';
import { columnsOf } from '../../source/described-table.js';
import { sameName } from '../../sql/analysis/scope.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import { isPlain } from '../../sql/types.js';
import { optionsIn, type TableDescriptor, WRITE_OPTIONS } from '../descriptor.js';
import { KEYS_BY_OPTION } from './bigquery-keys.js';
import { completed } from './bigquery-lookup.js';
import type { Declaration, DeclaredColumn, Surroundings, TargetColumn, Writable, Writing } from './connector.js';
import { given, inTermsOf } from './properties.js';
import { fitColumn, undeclared } from './schema-fit.js';

function targetColumn(
  declared: DeclaredColumn,
  stored: readonly Column[],
  table: Declaration,
  label: string,
): TargetColumn {
  const { column, type } = fitColumn(declared, stored, table, label);
  const scales = [type, declared.type].flatMap((each) =>
    isPlain(each) && each.scale !== undefined ? [each.scale] : [],
  );
  const rounded =
    isPlain(type) && scales.length > 0
      ? { ...type, scale: Math.min(...scales, type.kind === 'NUMERIC' ? 9 : 38) }
      : type;
  return {
    field: column,
    type: rounded,
    refusesNull: declared.column.mode === 'REQUIRED' && column.mode === 'NULLABLE',
  };
}

/** The change type steers a row, and need not be stored. */
function isChangeType(name: string, { cdc }: TableDescriptor): boolean {
  return typeof cdc?.changeType === 'string' && sameName(name, cdc.changeType);
}

/** An overwrite, and a load of a bounded input, are all or nothing. Everything else streams. */
function sinkFor(
  options: TableDescriptor,
  table: Declaration,
  exists: boolean,
  { fields, overwrite, isBounded }: Writing,
): { sink: Sink<Row>; how: string } {
  const {
    deliveryGuarantee = 'at-least-once',
    enableTableCreation = false,
    cdc,
    writeMethod,
    partitionOverwriteMode,
  } = options;
  const columns = table.columns.length > 0 ? table.columns.map(({ column }) => column) : fields;
  const schema = exists ? undefined : columns.filter(({ name }) => !isChangeType(name, options));
  const shared = given({ ...optionsIn(options, WRITE_OPTIONS), table: options.table, schema });
  if (!overwrite && !(writeMethod === 'indirect' && isBounded && !cdc)) {
    const how = cdc
      ? 'upserts'
      : `${deliveryGuarantee}${writeMethod === 'indirect' ? ', a load at each checkpoint' : ''}`;
    return { sink: bigQuerySink<Row>(given({ ...shared, deliveryGuarantee, enableTableCreation, cdc })), how };
  }
  if (cdc) throw new UnsupportedSql('INSERT OVERWRITE with upserts', undefined, 'Use INSERT INTO');
  const sink = bigQueryBatchSink<Row>({
    ...shared,
    saveMode: overwrite ? 'overwrite' : 'append',
    ...(overwrite && given({ partitionOverwriteMode })),
    createDisposition: enableTableCreation ? 'CREATE_IF_NEEDED' : 'CREATE_NEVER',
    // A query's columns can always be NULL by their type, so only the values can tell.
    enableModeCheckForSchemaFields: false,
  });
  const replaces = partitionOverwriteMode === 'dynamic' ? 'replaces the partitions that get rows' : 'replaces the rows';
  return { sink, how: `${overwrite ? replaces : 'one load'}, all or nothing` };
}

export async function writeBigQuery(
  descriptor: TableDescriptor,
  table: Declaration,
  surroundings: Surroundings,
): Promise<Writable> {
  const options = await completed(descriptor, surroundings);
  const { label, resource } = await askGoogle(options, surroundings, async (google) => {
    const name = await google.resolveTable(options.table);
    return { label: formatTableName(name), resource: await google.tables.find(name) };
  });
  if (resource === undefined && !options.enableTableCreation) {
    const option = table.at ? "'write.enable-table-creation' = 'true'" : 'enableTableCreation: true';
    throw new SqlError(
      `${label} does not exist. Check its name, or have it made with ${option}`,
      table.at,
      'TABLE_NOT_FOUND',
    );
  }
  const stored = columnsOf(resource?.schema);
  const steers = ({ column: { name } }: DeclaredColumn): boolean =>
    isChangeType(name, options) && !findColumn(stored, name);
  const columns =
    table.columns.length > 0
      ? table.columns.map((declared) =>
          resource && !steers(declared)
            ? targetColumn(declared, stored, table, label)
            : { field: declared.column, type: declared.type },
        )
      : stored.map(undeclared).map(({ column, type }) => ({ field: column, type }));
  return {
    address: label,
    columns: columns.length > 0 ? columns : undefined,
    open(writing) {
      const { sink, how } = inTermsOf(KEYS_BY_OPTION, table, () =>
        sinkFor(options, table, resource !== undefined, writing),
      );
      return { sink, description: `BigQuery: write to ${label} (${how})` };
    },
  };
}
