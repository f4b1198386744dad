import type { RowFileEncoder } from '../../codec/row-file/row-file-encoder.js';
import { BqStreamError } from '../../core/errors.js';
import type { JobConfiguration } from '../../google/rest/job-configuration.js';
import { objectUri } from '../../google/storage/objects.js';
import type { TableName } from '../../schema/table-name.js';
import type { Column, ColumnType } from '../../schema/table-schema.js';
import type { WriteSettings } from '../shared-options.js';
import type { LoadFile } from '../stored-forms.js';
import { keyOf } from '../../google/rest/encryption-key.js';
import { writableFields } from '../table/generated-columns.js';
import { hasPolicyTags, withoutTagKeys } from '../table/policy-tag-keys.js';
import type { TargetTable } from '../table/target-table.js';

/** BigQuery's limit on the URIs of one load job. */
export const MOST_FILES_IN_LOAD = 10_000;

/** The rows of one Avro block or Parquet row group, before compression. */
export const BLOCK_BYTES = 8 * 2 ** 20;

const LOGICAL_TYPES: readonly ColumnType[] = ['DATE', 'TIME', 'DATETIME', 'TIMESTAMP'];

export type WriteDisposition = 'WRITE_APPEND' | 'WRITE_EMPTY' | 'WRITE_TRUNCATE' | 'WRITE_TRUNCATE_DATA';

export function findDeep(columns: readonly Column[], matches: (column: Column) => boolean): Column | undefined {
  for (const column of columns) {
    const found = matches(column) ? column : findDeep(column.fields, matches);
    if (found) return found;
  }
  return undefined;
}

function checkLoadFlags(columns: readonly Column[], settings: WriteSettings): void {
  const isAvro = settings.intermediateFormat === 'avro';
  if (isAvro ? settings.useAvroLogicalTypes : settings.enableListInference) return;
  const harmed = findDeep(columns, ({ type, mode }) => (isAvro ? LOGICAL_TYPES.includes(type) : mode === 'REPEATED'));
  if (harmed === undefined) return;
  const [option, loadedAs] = isAvro
    ? ['useAvroLogicalTypes', 'a bare number']
    : ['enableListInference', 'nested records'];
  throw new BqStreamError(
    'BAD_OPTIONS',
    `With ${option}: false, the column ${JSON.stringify(harmed.name)} would load as ${loadedAs}. Leave the option out.`,
  );
}

/** Loads the format's code. The function that it gives throws for columns that the format cannot carry (J12). */
export async function fileEncoders(settings: WriteSettings): Promise<(columns: readonly Column[]) => RowFileEncoder> {
  const Encoder =
    settings.intermediateFormat === 'avro'
      ? (await import('../../codec/avro-file/avro-file-encoder.js')).AvroFileEncoder
      : (await import('../../codec/parquet/parquet-file-encoder.js')).ParquetFileEncoder;
  const { timestampUnit, datetimeZoneId, ignoreUnknownValues } = settings;
  return (columns) => {
    checkLoadFlags(columns, settings);
    return new Encoder(columns, { timestampUnit, datetimeZoneId, ignoreUnknownValues, purpose: 'load' });
  };
}

/** Refuses, before any row is staged, a table that the indirect method cannot fill. */
export async function checkLoadable(columns: readonly Column[], settings: WriteSettings): Promise<void> {
  if (settings.writeMethod === 'indirect') (await fileEncoders(settings))(columns);
}

/** The files of a resumed job may be of another format than the one that is set now. */
export function formatOf({ name }: LoadFile): 'AVRO' | 'PARQUET' {
  return name.endsWith('.avro') ? 'AVRO' : 'PARQUET';
}

/** A job that loads files of one format. It names the table's own schema, so that none is inferred from the files. */
export function loadConfiguration(
  files: readonly LoadFile[],
  table: TargetTable,
  into: { readonly destinationTable: TableName; readonly writeDisposition: WriteDisposition },
  settings: WriteSettings,
): JobConfiguration {
  const sourceFormat = files[0] && formatOf(files[0]);
  const fields = writableFields(table.resource) ?? [];
  // An overwrite removes the tags that its schema lacks (J17).
  const keepsTags = into.writeDisposition.startsWith('WRITE_TRUNCATE') && hasPolicyTags(fields);
  const schema = { fields: keepsTags ? fields : withoutTagKeys(fields) };
  return {
    load: {
      ...into,
      sourceUris: files.map(objectUri),
      sourceFormat,
      schema: schema as NonNullable<JobConfiguration['load']>['schema'],
      createDisposition: 'CREATE_NEVER',
      decimalTargetTypes: ['NUMERIC', 'BIGNUMERIC'],
      destinationEncryptionConfiguration: keyOf(table.resource),
      ...(sourceFormat === 'AVRO'
        ? { useAvroLogicalTypes: settings.useAvroLogicalTypes }
        : { parquetOptions: { enableListInference: settings.enableListInference } }),
    },
  };
}
