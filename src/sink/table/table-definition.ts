import { BqStreamError } from '../../core/errors.js';
import type { TableResource } from '../../google/rest/tables.js';
import { type Column, type ColumnType, findColumn, parseSchema, toTableFields } from '../../schema/table-schema.js';
import type { CdcSettings } from '../cdc/options.js';
import { STALENESS_DUE } from '../cdc/staleness.js';
import type { WriteSettings } from '../shared-options.js';
import { keyOf } from '../../google/rest/encryption-key.js';

const CLUSTERABLE: readonly ColumnType[] = [
  ...(['BIGNUMERIC', 'BOOL', 'DATE', 'DATETIME', 'GEOGRAPHY'] as const),
  ...(['INT64', 'NUMERIC', 'RANGE', 'STRING', 'TIMESTAMP'] as const),
];
const KEYABLE = CLUSTERABLE.filter((type) => type !== 'GEOGRAPHY' && type !== 'RANGE');

/** The table's own spelling of a column that an option names. */
function columnFor(option: string, name: string, columns: readonly Column[], types: readonly ColumnType[]): Column {
  const column = findColumn(columns, name);
  if (column && column.mode !== 'REPEATED' && types.includes(column.type)) return column;
  const found = column ? `is ${column.mode === 'REPEATED' ? 'REPEATED' : column.type}` : 'is not in the schema';
  throw new BqStreamError(
    'BAD_OPTIONS',
    `${option}: ${JSON.stringify(name)} ${found}; it must be a top-level column of type ${types.join(', ')}.`,
  );
}

function partitioning(columns: readonly Column[], settings: WriteSettings): TableResource {
  const { partitionField, partitionType, partitionExpirationMillis, partitionRangeStart } = settings;
  if (partitionField !== undefined && partitionRangeStart !== undefined) {
    const [start, end, interval] = [
      partitionRangeStart,
      settings.partitionRangeEnd,
      settings.partitionRangeInterval,
    ].map(String);
    const field = columnFor('partitionField', partitionField, columns, ['INT64']).name;
    return { rangePartitioning: { field, range: { start, end, interval } } };
  }
  if (partitionField === undefined && partitionType === undefined) return {};
  const types: ColumnType[] = partitionType === 'HOUR' ? ['TIMESTAMP', 'DATETIME'] : ['TIMESTAMP', 'DATETIME', 'DATE'];
  return {
    timePartitioning: {
      type: partitionType ?? 'DAY',
      field:
        partitionField === undefined ? undefined : columnFor('partitionField', partitionField, columns, types).name,
      expirationMs: partitionExpirationMillis?.toString(),
    },
  };
}

function withDecimalDefaults(columns: readonly Column[], settings: WriteSettings): Column[] {
  const { bigNumericDefaultPrecision: precision, bigNumericDefaultScale: scale = 0 } = settings;
  return columns.map((column) => ({
    ...column,
    fields: withDecimalDefaults(column.fields, settings),
    ...(precision !== undefined &&
      column.type === 'BIGNUMERIC' &&
      column.precision === undefined && { precision, scale }),
  }));
}

/** What to create a table with. Throws if the options do not fit the columns. */
export function tableDefinition(given: readonly Column[], settings: WriteSettings, cdc?: CdcSettings): TableResource {
  const columns = parseSchema(withDecimalDefaults(given, settings));
  const { clusteredFields, bigQueryTableLabel, destinationTableKmsKeyName: kmsKeyName } = settings;
  const clustered = clusteredFields?.map((name) => columnFor('clusteredFields', name, columns, CLUSTERABLE).name);
  const key = cdc?.primaryKey.map((name) => columnFor('cdc.primaryKey', name, columns, KEYABLE).name);
  // Clustering by the key is what keeps BigQuery's merges of changes cheap.
  const fields = clustered ?? key?.slice(0, 4);
  const labels =
    cdc?.maxStaleness === undefined ? bigQueryTableLabel : { ...bigQueryTableLabel, [STALENESS_DUE]: 'due' };
  return {
    schema: { fields: toTableFields(columns) },
    ...partitioning(columns, settings),
    ...(fields?.length && { clustering: { fields } }),
    ...(key && { tableConstraints: { primaryKey: { columns: key } } }),
    ...(labels && { labels }),
    ...(kmsKeyName !== undefined && { encryptionConfiguration: keyOf({ encryptionConfiguration: { kmsKeyName } }) }),
  };
}
