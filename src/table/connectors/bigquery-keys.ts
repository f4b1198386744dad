// The WITH keys of Flink's BigQuery connector, as the options of a descriptor.
import type { WRITE_KEYS } from '../../jobs/connectors/bigquery-sinks.js';
import type { Parsed } from '../../jobs/spellings/sql-values.js';
import { SqlError } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';
import { descriptorOptions, type TableDescriptor } from '../descriptor.js';
import { deadLettersOf } from './bad-row-keys.js';
import type { Declaration } from './connector.js';
import { connectorsNamed, keysByOption, keysOf, optionsOfKeys } from './declared-keys.js';
import { badProperty, given, parseProperties } from './properties.js';

const BIGQUERY = connectorsNamed('bigquery');

export const BIGQUERY_KEYS = keysOf(BIGQUERY, descriptorOptions.shape);

export const KEYS_BY_OPTION = {
  ...keysByOption(BIGQUERY),
  cdc: 'write.cdc-enabled',
  credentialsOptions: 'credentials.*',
};

function cdcOf(
  isEnabled: boolean | undefined,
  cdc: Partial<TableDescriptor['cdc']>,
  properties: readonly Property[],
  table: Declaration,
): TableDescriptor['cdc'] {
  if (!isEnabled) {
    const stray = properties.find(({ key }) => key.startsWith('write.cdc-') && key !== 'write.cdc-enabled');
    if (stray) throw badProperty(stray, "needs 'write.cdc-enabled' = 'true'");
    return undefined;
  }
  const primaryKey = cdc?.primaryKey ?? table.primaryKey;
  if (primaryKey === undefined)
    throw badProperty(
      { key: 'write.cdc-enabled', at: table.at },
      "needs a PRIMARY KEY or 'write.cdc-primary-key-columns'",
    );
  return { ...cdc, primaryKey };
}

/** The options that these pairs set. `warnings` are for the keys that have no effect here. */
export function descriptorOf(
  properties: readonly Property[],
  table: Declaration,
): { options: Partial<TableDescriptor>; warnings: string[] } {
  const keys: Parsed<typeof WRITE_KEYS> = parseProperties(properties, BIGQUERY_KEYS, 'the bigquery connector');
  const plain: Partial<TableDescriptor> = optionsOfKeys(BIGQUERY, keys);
  if (Object.keys(plain.credentialsOptions ?? {}).length > 1)
    throw new SqlError("Give only one of the 'credentials.*' options", table.at, 'BAD_OPTIONS');
  const parts = [keys.project, keys.dataset, keys.table];
  if (parts.some(Boolean) && !(keys.dataset && keys.table))
    throw new SqlError("A BigQuery table needs 'dataset' and 'table'", table.at, 'BAD_OPTIONS');
  const options = given<Partial<TableDescriptor>>({
    ...(keys['write.fatalize-serializer'] === false && { onBadRow: 'skip' }),
    ...plain,
    ...deadLettersOf(keys),
    table: keys.table && parts.filter(Boolean).join('.'),
    cdc: cdcOf(keys['write.cdc-enabled'], plain.cdc, properties, table),
  });
  const idle = properties.filter(({ key }) => key.startsWith('write.indirect.temp-bigquery-'));
  return {
    options,
    warnings: idle.map(({ key }) => `'${key}' has no effect: rows are staged in the target's own dataset.`),
  };
}
