import { formatInterval, parseInterval } from '../../schema/values/interval.js';
import type { BigQueryBatchSinkOptions, BigQuerySinkOptions } from '../../sink/public-options.js';
import type { SinkConnector } from '../connector.js';
import { milliseconds, names, wholeNumber } from '../spellings/flag-values.js';
import {
  flink,
  flinkSql,
  type OptionFlag,
  optionGroup,
  type OptionGroup,
  spark,
  type Spellings,
  sqlKey,
} from '../spellings/spelling.js';
import { anyText, choice, duration, flag, list, number, oneOf, type Parser } from '../spellings/sql-values.js';
import { DEAD_LETTER_KEYS, MAX_BAD_ROWS_KEY, ON_BAD_ROW_KEY } from './shared-keys.js';
import { addressInBigQuery, namePart, shownTable, TABLE_KEYS } from './bigquery.js';
import { GOOGLE_CONNECTION } from './google.js';

type Streaming = BigQuerySinkOptions<never>;
type Batch = BigQueryBatchSinkOptions<never>;
type Shared = Pick<Streaming, keyof Streaming & keyof Batch>;

const GUARANTEE: OptionFlag = {
  syntax: '--guarantee <guarantee>',
  isIndirect: true,
  choices: ['exactly-once', 'at-least-once'],
  help: 'default: exactly-once',
};

/** @param guarantee - the option that `--guarantee` sets, which differs between the sinks */
function writing<Options>(guarantee: Spellings<Options>): OptionGroup {
  return optionGroup<Shared>({
    heading: 'Writing',
    options: {
      schema: {
        flag: {
          syntax: '--schema <file>',
          isIndirect: true,
          help: "the columns, in BigQuery's JSON form (default: the table's, else the input's)",
        },
      },
      ...(guarantee as object),
      ignoreUnknownValues: { flag: { syntax: '--ignore-unknown-values', help: 'drop values that have no column' } },
      allowFieldAddition: { flag: { syntax: '--allow-field-addition', help: 'add columns that the table lacks' } },
      allowFieldRelaxation: {
        flag: { syntax: '--allow-field-relaxation', help: 'make REQUIRED columns NULLABLE if needed' },
      },
      useColumnDefaults: {
        flag: { syntax: '--use-column-defaults', help: "give a missing value its column's default" },
      },
      timestampUnit: {
        flag: {
          syntax: '--timestamp-unit <unit>',
          choices: ['seconds', 'millis', 'micros', 'nanos'],
          help: 'what a number in a TIMESTAMP column counts',
        },
      },
      datetimeZoneId: {
        flag: {
          syntax: '--datetime-zone-id <zone>',
          help: 'in which a TIMESTAMP is read for a DATE, TIME or DATETIME column',
        },
      },
      sinkParallelism: {
        flag: { syntax: '--sink-parallelism <n>', parse: wholeNumber, help: 'streams written at once' },
        names: [sqlKey('sink.parallelism', number), flinkSql('write.parallelism', number)],
      },
      maximumBytesBilled: { names: [flink('read.maximum-bytes-billed')] },
      writeMethod: {
        names: [
          flinkSql('write.mode', choice({ STORAGE_WRITE_API: 'direct', INDIRECT: 'indirect' }), {
            values: { STORAGE_WRITE_API: 'direct' },
          }),
        ],
      },
      temporaryGcsBucket: {
        flag: { syntax: '--temporary-gcs-bucket <name>', help: 'write through files in this bucket and load jobs' },
        names: [flinkSql('write.indirect.temp-gcs-path', anyText)],
      },
    },
    refused: { 'write.indirect.temp-bigquery-*': 'staging tables are made beside the target' },
  });
}

const BAD_ROWS = optionGroup<Shared>({
  heading: 'Bad rows (by default the first one fails the job)',
  options: {
    onBadRow: {
      flag: [
        { syntax: '--dead-letters <file>', isIndirect: true, help: 'add them to this file and go on' },
        { syntax: '--skip-bad-rows', isIndirect: true, help: 'log them and go on' },
      ],
      names: [ON_BAD_ROW_KEY],
    },
    maxBadRows: {
      flag: { syntax: '--max-bad-rows <n>', parse: wholeNumber, help: 'with either, fail after this many' },
      names: [MAX_BAD_ROWS_KEY],
    },
  },
  refused: { 'write.fatalize-serializer': 'a bad row fails the job unless onBadRow or deadLetters says otherwise' },
});

export const ALL_OR_NOTHING = optionGroup<Batch>({
  heading: 'All or nothing (by default rows are appended at each checkpoint)',
  options: {
    saveMode: {
      flag: {
        syntax: '--save-mode <mode>',
        choices: ['append', 'overwrite', 'error-if-exists', 'ignore'],
        help: 'commit once, at the end',
      },
      names: [spark('mode')],
    },
    partitionOverwriteMode: {
      flag: {
        syntax: '--partition-overwrite-mode <mode>',
        choices: ['static', 'dynamic'],
        help: 'dynamic replaces only the partitions that get rows',
      },
      names: [
        spark('spark.sql.sources.partitionOverwriteMode'),
        flinkSql('write.partition-overwrite-mode', oneOf('static', 'dynamic')),
      ],
    },
    datePartition: {
      flag: { syntax: '--date-partition <id>', help: 'write to this partition alone, such as 20240305' },
    },
    commitOnTarget: {
      flag: { syntax: '--commit-on-target', help: 'append with no billed query; must end within 4 hours' },
    },
  },
});

const NEW_TABLE = optionGroup<Shared>({
  heading: 'If the table must be created',
  options: {
    partitionField: {
      flag: { syntax: '--partition-field <column>', help: 'partition it by this column' },
      names: [flinkSql('write.partition-field', anyText)],
    },
    partitionType: {
      flag: {
        syntax: '--partition-type <unit>',
        choices: ['HOUR', 'DAY', 'MONTH', 'YEAR'],
        help: 'the size of a partition',
      },
      names: [flinkSql('write.partition-type', oneOf('HOUR', 'DAY', 'MONTH', 'YEAR'))],
    },
    partitionExpirationMillis: {
      flag: { syntax: '--partition-expiration <time>', parse: milliseconds, help: 'how long a partition is kept' },
      names: [spark('partitionExpirationMs'), flinkSql('write.partition-expiration-millis', number)],
    },
    clusteredFields: {
      flag: { syntax: '--clustered-fields <a,b>', parse: names, help: 'cluster it by these columns' },
      names: [flinkSql('write.clustered-fields', (text) => list(',')(text.replaceAll(';', ',')))],
    },
    region: {
      flag: { syntax: '--region <location>', help: 'where a missing dataset is created' },
      names: [flinkSql('write.region', anyText)],
    },
  },
});

/** Flink takes `INTERVAL 10 MINUTE`. */
const staleness: Parser<string> = (text) => {
  if (parseInterval(text)) return text;
  const micros = BigInt(Math.round(duration(text.replace(/^\s*interval/i, '').replaceAll("'", '')))) * 1000n;
  return formatInterval({ months: 0, days: 0, micros });
};

const STREAMING = optionGroup<Streaming>({
  options: {
    enableTableCreation: { names: [flinkSql('write.enable-table-creation', flag)] },
    'cdc.primaryKey': { names: [flinkSql('write.cdc-primary-key-columns', list(','))] },
    'cdc.sequenceNumber': { names: [flinkSql('write.cdc-sequence-field', anyText)] },
    'cdc.changeType': { names: [sqlKey('write.cdc-change-type-field', anyText)] },
    'cdc.sequenceDigits': { names: [flinkSql('write.cdc-sequence-digits', oneOf('hexadecimal', 'decimal'))] },
    'cdc.maxStaleness': { names: [flinkSql('write.cdc-max-staleness', staleness)] },
  },
  refused: { 'write.cdc-enabled': 'giving the primary key turns it on' },
});

export const WRITE_KEYS = {
  ...TABLE_KEYS,
  ...DEAD_LETTER_KEYS,
  'write.cdc-enabled': flag,
  'write.fatalize-serializer': flag,
  'write.indirect.temp-bigquery-project': namePart('projectId'),
  'write.indirect.temp-bigquery-dataset': namePart('datasetId'),
};

const BOTH = {
  role: 'sink',
  sql: { name: 'bigquery', keys: WRITE_KEYS },
  callsGoogle: true,
  shown: shownTable,
  address: addressInBigQuery,
} as const;

export const bigQuerySinkConnector: SinkConnector = {
  ...BOTH,
  type: 'bigquery',
  groups: [
    writing<Streaming>({
      deliveryGuarantee: {
        flag: GUARANTEE,
        names: [flinkSql('write.delivery-guarantee', oneOf('at-least-once', 'exactly-once'))],
      },
    }),
    BAD_ROWS,
    NEW_TABLE,
    STREAMING,
    GOOGLE_CONNECTION,
  ],
  async load() {
    const { bigQuerySink } = await import('../../sink/bigquery-sink.js');
    const { sinkOptions } = await import('../../sink/options.js');
    return { schema: sinkOptions, create: bigQuerySink };
  },
};

export const bigQueryBatchSinkConnector: SinkConnector = {
  ...BOTH,
  type: 'bigquery-batch',
  impliedBy: [
    'saveMode',
    'createDisposition',
    'partitionOverwriteMode',
    'datePartition',
    'writeAtLeastOnce',
    'commitOnTarget',
  ],
  groups: [
    writing<Batch>({ writeAtLeastOnce: { flag: GUARANTEE } }),
    BAD_ROWS,
    ALL_OR_NOTHING,
    NEW_TABLE,
    GOOGLE_CONNECTION,
  ],
  async load() {
    const { bigQueryBatchSink } = await import('../../sink/batch/batch-sink.js');
    const { batchSinkOptions } = await import('../../sink/batch/options.js');
    return { schema: batchSinkOptions, create: bigQueryBatchSink };
  },
};
