import { BqStreamError } from '../../core/errors.js';
import type { BigQuerySourceOptions } from '../../source/options.js';
import type { SourceConnector } from '../connector.js';
import { optionsFrom } from '../spellings/flag.js';
import { instant, milliseconds, minutes, names, pair, wholeNumber } from '../spellings/flag-values.js';
import { flagGroupOf, flink, flinkSql, optionGroup, spark } from '../spellings/spelling.js';
import { anyText, choice, duration, flag, list, number, oneOf, unless } from '../spellings/sql-values.js';
import { addressInBigQuery, shownTable, TABLE_KEYS } from './bigquery.js';
import { GOOGLE_CONNECTION } from './google.js';

const NO_SESSION_CACHE = 'each run opens its own read session, and a restart resumes it from the checkpoint';

const READING = optionGroup<BigQuerySourceOptions>({
  heading: 'Reading',
  options: {
    query: {
      selects: true,
      flag: { syntax: '--query <sql>', help: 'read the result of a GoogleSQL query, not a table' },
    },
    queryParameters: {
      selects: true,
      flag: { syntax: '--param <name=value>', parse: pair, help: 'a STRING for @name in the query; repeatable' },
    },
    columnNames: {
      selects: true,
      flag: { syntax: '--columns <a,b>', parse: names, help: 'only these columns; a.b names a nested one' },
      names: [flink('columnProjection'), flinkSql('read.columns.projection', list(','))],
    },
    rowRestriction: {
      selects: true,
      flag: { syntax: '--where <expr>', help: 'only rows for which this SQL condition holds' },
      names: [spark('filter'), flinkSql('read.row.restriction', anyText, { unset: '' })],
    },
    limit: {
      selects: true,
      flag: { syntax: '--limit <n>', parse: wholeNumber, help: 'stop after this many rows' },
      names: [flinkSql('read.limit', number, { unset: '-1' })],
    },
    snapshotTimeInMillis: {
      selects: true,
      flag: { syntax: '--snapshot-time <time>', parse: instant, help: 'read the table as it was then' },
      names: [
        spark('snapshotTimeMillis'),
        flink('snapshotTimestamp'),
        flink('snapshotTimestampInMillis'),
        flinkSql('read.snapshot.timestamp', number),
      ],
    },
    viewsEnabled: {
      flag: { syntax: '--views', help: 'allow a view, which is read through a billed query' },
      names: [flinkSql('read.views-enabled', flag)],
    },
    materializationDataset: {
      flag: { syntax: '--materialization-dataset <name>', help: 'where the result of a query or view is kept' },
      names: [flinkSql('read.materialization-dataset', anyText)],
    },
    maximumBytesBilled: {
      flag: { syntax: '--maximum-bytes-billed <n>', parse: wholeNumber, help: 'fail a query that would cost more' },
      names: [flinkSql('read.maximum-bytes-billed', anyText)],
    },
    readParallelism: {
      flag: { syntax: '--read-parallelism <n>', parse: wholeNumber, help: 'streams read at once' },
      names: [flinkSql('scan.parallelism', number)],
    },
    maxStreamCount: {
      names: [
        spark('maxParallelism'),
        spark('parallelism'),
        flinkSql('read.streams.max-count', number, { unset: '0' }),
      ],
    },
    maxRecordsPerSplitFetch: { names: [flinkSql('read.streams.max-records-per-fetch', number)] },
    keyValueRecords: { names: [spark('allowMapTypeConversion', { values: { true: 'map', false: 'array' } })] },
  },
  refused: {
    optimizedEmptyProjection: 'no planner asks for an empty projection. count() on a source never reads rows',
    pushAllFilters: 'rowRestriction is always pushed down',
    enableReadSessionCaching: NO_SESSION_CACHE,
    readSessionCacheDurationMins: NO_SESSION_CACHE,
  },
});

const FOLLOWING = optionGroup<BigQuerySourceOptions>({
  heading: 'Following a partitioned table',
  options: {
    boundedness: {
      selects: true,
      flag: { syntax: '--follow', isIndirect: true, help: 'read each partition once it is complete, until stopped' },
      names: [flinkSql('read.mode', choice({ BOUNDED: 'bounded', CONTINUOUS_UNBOUNDED: 'continuous-unbounded' }))],
    },
    partitionDiscoveryRefreshIntervalInMinutes: {
      flag: {
        syntax: '--poll-interval <time>',
        parse: minutes,
        help: 'how often to look for partitions (default: 10m)',
      },
      names: [flink('partitionDiscoveryInterval'), flinkSql('read.discovery-interval', number)],
    },
    latenessMs: {
      flag: {
        syntax: '--lateness <time>',
        parse: milliseconds,
        help: 'how long after its end a partition may still get rows',
      },
      names: [flinkSql('read.lateness', duration)],
    },
    oldestPartitionId: {
      flag: { syntax: '--oldest-partition <id>', help: 'skip partitions before this one, such as 20240305' },
      names: [flinkSql('read.oldest-partition-id', unless('', anyText))],
    },
    atomicPartitions: { names: [flinkSql('read.atomic-partitions', flag)] },
  },
});

export const READ_SESSION = optionGroup<BigQuerySourceOptions>({
  isCommon: true,
  options: {
    onSessionExpired: {
      flag: {
        syntax: '--on-session-expired <policy>',
        choices: ['fail', 'reread'],
        help: 'when a half-read session has expired',
      },
      names: [flinkSql('read.on-session-expired', oneOf('fail', 'reread'))],
    },
  },
});

export const bigQuerySourceConnector: SourceConnector = {
  role: 'source',
  type: 'bigquery',
  groups: [READING, FOLLOWING, READ_SESSION, GOOGLE_CONNECTION],
  sql: { name: 'bigquery', keys: TABLE_KEYS },
  callsGoogle: true,
  fromFlags(flags) {
    if (!flags.follow && Object.keys(optionsFrom(flags, flagGroupOf(FOLLOWING))).length > 0) {
      throw new BqStreamError('BAD_OPTIONS', '--poll-interval, --lateness and --oldest-partition need --follow.');
    }
    return { boundedness: flags.follow ? 'continuous-unbounded' : 'bounded' };
  },
  shown: shownTable,
  address: addressInBigQuery,
  async load() {
    const { bigQuerySource } = await import('../../source/bigquery-source.js');
    const { sourceOptions } = await import('../../source/options.js');
    return { schema: sourceOptions, create: bigQuerySource };
  },
};
