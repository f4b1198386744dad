// The WITH keys of Flink's BigQuery connector, as the options of a descriptor.
import type { z } from 'zod';
import { tableNameProblem } from '../../schema/table-name.js';
import { formatInterval, parseInterval } from '../../schema/values/interval.js';
import { SqlError } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';
import { descriptorOptions, type TableDescriptor } from '../descriptor.js';
import { BAD_ROW_KEYS, badRowOptionsOf } from './bad-row-keys.js';
import type { Declaration } from './connector.js';
import {
  anyText,
  badProperty,
  checkedBy,
  choice,
  duration,
  flag,
  given,
  list,
  number,
  oneOf,
  type Parsed,
  type Parser,
  parseProperties,
  wrong,
} from './properties.js';

/** Flink writes "not set" as an empty string, or as a number that cannot be meant. */
const unless =
  <Value>(unset: string, parse: Parser<Value>): Parser<Value | undefined> =>
  (text) =>
    text.trim() === unset ? undefined : parse(text);

const namePart =
  (part: 'projectId' | 'datasetId' | 'tableId'): Parser<string> =>
  (text) => {
    const problem = tableNameProblem({ [part]: text });
    return problem === undefined ? text : wrong(`is not valid: ${problem}`);
  };

/** Flink takes `INTERVAL 10 MINUTE`. */
const staleness: Parser<string> = (text) => {
  if (parseInterval(text)) return text;
  const micros = BigInt(Math.round(duration(text.replace(/^\s*interval/i, '').replaceAll("'", '')))) * 1000n;
  return formatInterval({ months: 0, days: 0, micros });
};

/** The keys that are one option each. */
const PLAIN_KEYS = {
  'quota-project-id': ['quotaProjectId', anyText],
  'read.limit': ['limit', unless('-1', number)],
  'read.row.restriction': ['rowRestriction', unless('', anyText)],
  'read.columns.projection': ['columnNames', list(',')],
  'read.streams.max-count': ['maxStreamCount', unless('0', number)],
  'read.streams.max-records-per-fetch': ['maxRecordsPerSplitFetch', number],
  'read.snapshot.timestamp': ['snapshotTimeInMillis', number],
  'read.mode': ['boundedness', choice({ BOUNDED: 'bounded', CONTINUOUS_UNBOUNDED: 'continuous-unbounded' })],
  'read.discovery-interval': ['partitionDiscoveryRefreshIntervalInMinutes', number],
  'read.oldest-partition-id': ['oldestPartitionId', unless('', anyText)],
  'read.lateness': ['latenessMs', duration],
  'read.atomic-partitions': ['atomicPartitions', flag],
  'read.on-session-expired': ['onSessionExpired', oneOf('fail', 'reread')],
  'read.views-enabled': ['viewsEnabled', flag],
  'read.materialization-dataset': ['materializationDataset', anyText],
  'read.maximum-bytes-billed': ['maximumBytesBilled', anyText],
  'scan.parallelism': ['readParallelism', number],
  'write.delivery-guarantee': ['deliveryGuarantee', oneOf('at-least-once', 'exactly-once')],
  'sink.parallelism': ['sinkParallelism', number],
  'write.parallelism': ['sinkParallelism', number],
  'write.enable-table-creation': ['enableTableCreation', flag],
  'write.partition-field': ['partitionField', anyText],
  'write.partition-type': ['partitionType', oneOf('HOUR', 'DAY', 'MONTH', 'YEAR')],
  'write.partition-expiration-millis': ['partitionExpirationMillis', number],
  'write.clustered-fields': ['clusteredFields', (text) => list(',')(text.replaceAll(';', ','))],
  'write.region': ['region', anyText],
  'write.partition-overwrite-mode': ['partitionOverwriteMode', oneOf('static', 'dynamic')],
  'write.mode': ['writeMethod', choice({ STORAGE_WRITE_API: 'direct', INDIRECT: 'indirect' })],
  'write.indirect.temp-gcs-path': ['temporaryGcsBucket', anyText],
  'write.indirect.bigquery-job-project': ['parentProject', anyText],
} satisfies Record<string, [keyof typeof descriptorOptions.shape, Parser<unknown>]>;

const OTHER_KEYS = {
  connector: anyText,
  project: namePart('projectId'),
  dataset: namePart('datasetId'),
  table: namePart('tableId'),
  'credentials.access-token': anyText,
  'credentials.file': anyText,
  'credentials.key': anyText,
  'test.enabled': (text: string) =>
    flag(text) && wrong("replaces BigQuery with Flink's mocks. Use the emulator: --local"),
  'write.cdc-enabled': flag,
  'write.cdc-primary-key-columns': list(','),
  'write.cdc-sequence-field': anyText,
  'write.cdc-sequence-digits': oneOf('hexadecimal', 'decimal'),
  'write.cdc-change-type-field': anyText,
  'write.cdc-max-staleness': staleness,
  'write.fatalize-serializer': flag,
  'write.indirect.temp-bigquery-project': namePart('projectId'),
  'write.indirect.temp-bigquery-dataset': namePart('datasetId'),
  ...BAD_ROW_KEYS,
};

export const BIGQUERY_KEYS = {
  ...Object.fromEntries(
    Object.entries(PLAIN_KEYS).map(([key, [option, parse]]) => [
      key,
      checkedBy<unknown>(descriptorOptions.shape[option] as z.ZodType, parse),
    ]),
  ),
  ...OTHER_KEYS,
};

export const KEYS_BY_OPTION = {
  ...Object.fromEntries(Object.entries(PLAIN_KEYS).map(([key, [option]]) => [option, key])),
  cdc: 'write.cdc-enabled',
  credentialsOptions: 'credentials.*',
};

function cdcOf(
  keys: Parsed<typeof OTHER_KEYS>,
  properties: readonly Property[],
  table: Declaration,
): TableDescriptor['cdc'] {
  if (!keys['write.cdc-enabled']) {
    const stray = properties.find(({ key }) => key.startsWith('write.cdc-') && key !== 'write.cdc-enabled');
    if (stray) throw badProperty(stray, "needs 'write.cdc-enabled' = 'true'");
    return undefined;
  }
  const primaryKey = keys['write.cdc-primary-key-columns'] ?? table.primaryKey;
  if (primaryKey === undefined)
    throw badProperty(
      { key: 'write.cdc-enabled', at: table.at },
      "needs a PRIMARY KEY or 'write.cdc-primary-key-columns'",
    );
  const [sequenceNumber, changeType] = [keys['write.cdc-sequence-field'], keys['write.cdc-change-type-field']];
  return given({
    primaryKey,
    sequenceNumber,
    changeType,
    sequenceDigits: keys['write.cdc-sequence-digits'],
    maxStaleness: keys['write.cdc-max-staleness'],
  });
}

/** The options that these pairs set. `warnings` are for the keys that have no effect here. */
export function descriptorOf(
  properties: readonly Property[],
  table: Declaration,
): { options: Partial<TableDescriptor>; warnings: string[] } {
  const keys = parseProperties(properties, BIGQUERY_KEYS, 'the bigquery connector');
  const credentials = given({
    accessToken: keys['credentials.access-token'],
    credentialsPath: keys['credentials.file'],
    credentialsKey: keys['credentials.key'],
  });
  if (Object.keys(credentials).length > 1)
    throw new SqlError("Give only one of the 'credentials.*' options", table.at, 'BAD_OPTIONS');
  const parts = [keys.project, keys.dataset, keys.table];
  if (parts.some(Boolean) && !(keys.dataset && keys.table))
    throw new SqlError("A BigQuery table needs 'dataset' and 'table'", table.at, 'BAD_OPTIONS');
  const { onBadRow, maxBadRows } = badRowOptionsOf(keys);
  const plain = Object.entries(PLAIN_KEYS).map(
    ([key, [option]]) => [option, (keys as Record<string, unknown>)[key]] as const,
  );
  const options = given<Partial<TableDescriptor>>({
    ...Object.fromEntries(plain.filter(([, value]) => value !== undefined)),
    table: keys.table && parts.filter(Boolean).join('.'),
    credentialsOptions: Object.keys(credentials).length > 0 ? credentials : undefined,
    cdc: cdcOf(keys, properties, table),
    onBadRow: onBadRow ?? (keys['write.fatalize-serializer'] === false ? 'skip' : undefined),
    maxBadRows,
  });
  const idle = properties.filter(({ key }) => key.startsWith('write.indirect.temp-bigquery-'));
  return {
    options,
    warnings: idle.map(({ key }) => `'${key}' has no effect: rows are staged in the target's own dataset.`),
  };
}
