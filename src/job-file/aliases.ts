import { KEYS_BY_OPTION } from '../table/connectors/bigquery-keys.js';

/** Another connector's name for one of our options. */
export interface Alias {
  /** Our option; a dot leads into an object. */
  readonly option: string;
  /** The value by which the other connector says "not set". */
  readonly unset?: string;
  /** Their values that are not ours in another letter case. */
  readonly values?: Readonly<Record<string, string>>;
}

/** Spellings that differ only in letter case, dashes, underscores or dots need no entry. */
export const ALIASES: Readonly<Record<string, Alias | string>> = {
  // Spark
  project: 'projectId',
  filter: 'rowRestriction',
  maxParallelism: 'maxStreamCount',
  parallelism: 'maxStreamCount',
  snapshotTimeMillis: 'snapshotTimeInMillis',
  partitionExpirationMs: 'partitionExpirationMillis',
  mode: 'saveMode',
  'spark.sql.sources.partitionOverwriteMode': 'partitionOverwriteMode',
  credentialsFile: 'credentialsOptions.credentialsPath',
  credentials: 'credentialsOptions.credentialsKey',
  gcpAccessToken: 'credentialsOptions.accessToken',
  gcpImpersonationServiceAccount: 'credentialsOptions.impersonation.serviceAccount',
  allowMapTypeConversion: { option: 'keyValueRecords', values: { true: 'map', false: 'array' } },
  checkpointLocation: 'checkpointDir',

  // Flink's builders
  columnProjection: 'columnNames',
  snapshotTimestamp: 'snapshotTimeInMillis',
  snapshotTimestampInMillis: 'snapshotTimeInMillis',
  partitionDiscoveryInterval: 'partitionDiscoveryRefreshIntervalInMinutes',
  checkpointInterval: 'checkpointIntervalMs',
  checkpointTimeout: 'checkpointTimeoutMs',

  // Flink SQL. A key that is just another name comes from the table that `bqstream sql` reads its own WITH keys by.
  ...Object.fromEntries(
    Object.entries(KEYS_BY_OPTION).flatMap(([option, key]) =>
      /^(cdc|credentialsOptions)$/.test(option) ? [] : [[key, option]],
    ),
  ),
  'credentials.file': 'credentialsOptions.credentialsPath',
  'credentials.key': 'credentialsOptions.credentialsKey',
  'credentials.access-token': 'credentialsOptions.accessToken',
  'read.limit': { option: 'limit', unset: '-1' },
  'read.row.restriction': { option: 'rowRestriction', unset: '' },
  'read.streams.max-count': { option: 'maxStreamCount', unset: '0' },
  'write.mode': { option: 'writeMethod', values: { STORAGE_WRITE_API: 'direct' } },
  'write.cdc-primary-key-columns': 'cdc.primaryKey',
  'write.cdc-sequence-field': 'cdc.sequenceNumber',
  'write.cdc-sequence-digits': 'cdc.sequenceDigits',
  'write.cdc-max-staleness': 'cdc.maxStaleness',
  'execution.checkpointing.interval': 'checkpointIntervalMs',
  'execution.checkpointing.timeout': 'checkpointTimeoutMs',
  'state.checkpoints.dir': 'checkpointDir',

  // The persistence block
  'service-account-credentials-file': 'credentialsOptions.credentialsPath',
};

const NO_SESSION_CACHE = 'each run opens its own read session, and a restart resumes it from the checkpoint';
const NO_PROVIDER_CLASS =
  'it names a Java class. Pass a function as credentialsOptions.accessTokenProvider in a program';
const ONE_IDENTITY = 'a job has one identity. Use gcpImpersonationServiceAccount';

/** Options of other connectors that we refuse, each with the reason. A final `*` stands for any ending. */
export const WITHOUT_MEANING: Readonly<Record<string, string>> = {
  optimizedEmptyProjection: 'no planner asks for an empty projection. count() on a source never reads rows',
  pushAllFilters: 'rowRestriction is always pushed down',
  enableReadSessionCaching: NO_SESSION_CACHE,
  readSessionCacheDurationMins: NO_SESSION_CACHE,
  gcpAccessTokenProvider: NO_PROVIDER_CLASS,
  gcpAccessTokenProviderConfig: NO_PROVIDER_CLASS,
  'gcpImpersonationServiceAccountForUser_*': ONE_IDENTITY,
  'gcpImpersonationServiceAccountForGroup_*': ONE_IDENTITY,
  streamExecutionEnvironment: 'the restart strategy is a key of the job, restartStrategy',
  'test.enabled': 'use --local, or endpoints, to run against the emulator',
  'write.cdc-enabled': 'giving the primary key turns it on',
  'write.indirect.temp-bigquery-*': 'staging tables are made beside the target',
  'write.fatalize-serializer': 'a bad row fails the job unless onBadRow or deadLetters says otherwise',
};

/** Letter case, dashes, underscores and dots tell no two of our names or values apart. */
export function folded(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, '');
}

const BY_FOLDED_NAME = new Map(
  Object.entries(ALIASES).map(([name, alias]) => [folded(name), typeof alias === 'string' ? { option: alias } : alias]),
);

export function aliasFor(key: string): Alias | undefined {
  return BY_FOLDED_NAME.get(folded(key));
}

export function whyWithoutMeaning(key: string): string | undefined {
  const matches = (name: string): boolean =>
    name.endsWith('*') ? folded(key).startsWith(folded(name.slice(0, -1))) : folded(key) === folded(name);
  return Object.entries(WITHOUT_MEANING).find(([name]) => matches(name))?.[1];
}
