import type { LostCommitPolicy } from '../../core/sink.js';
import { READ_SESSION } from '../../jobs/connectors/bigquery-source.js';
import { GOOGLE_CONNECTION } from '../../jobs/connectors/google.js';
import type { FlagGroup } from '../../jobs/spellings/flag.js';
import { milliseconds, port, rate } from '../../jobs/spellings/flag-values.js';
import { flagGroupOf } from '../../jobs/spellings/spelling.js';

/** The flags that every command takes. */
export interface CommonFlags {
  readonly project?: string;
  readonly local?: boolean;
  readonly dataDir?: string;
  readonly credentialsFile?: string;
  readonly accessTokenFile?: string;
  readonly impersonateServiceAccount?: string;
  readonly quotaProject?: string;
  readonly parentProject?: string;
  readonly proxy?: string;
  readonly checkpointDir?: string;
  readonly checkpointInterval?: number;
  readonly checkpointTimeout?: number;
  readonly maxRowsPerSecond?: number;
  readonly fresh?: boolean;
  readonly onLostCommit?: LostCommitPolicy;
  readonly onSessionExpired?: 'fail' | 'reread';
  readonly failIfStopped?: boolean;
  readonly json?: boolean;
  readonly quiet?: boolean;
  readonly verbose?: boolean;
  readonly metricsPort?: number;
  readonly metricsHost?: string;
}

export const DEFAULT_DATA_DIR = '.bqstream';
export const DEFAULT_CHECKPOINT_INTERVAL_MS = 10_000;

const GOOGLE = flagGroupOf(GOOGLE_CONNECTION);

export const CONNECTION: FlagGroup = {
  heading: GOOGLE.heading,
  flags: GOOGLE.flags.toSpliced(
    1,
    0,
    { syntax: '--local', help: 'use the embedded emulator, not Google Cloud' },
    { syntax: '--data-dir <dir>', help: `where checkpoints and --local data stay (default: ${DEFAULT_DATA_DIR})` },
  ),
};

export const CHECKPOINTS: FlagGroup = {
  heading: 'Jobs',
  flags: [
    { syntax: '--checkpoint-dir <dir>', help: 'a directory, gs:// or postgres:// URL (default: DATA_DIR/checkpoints)' },
    {
      syntax: '--checkpoint-interval <time>',
      option: 'checkpointIntervalMs',
      parse: milliseconds,
      help: `how often rows are committed (default: ${DEFAULT_CHECKPOINT_INTERVAL_MS / 1000}s)`,
    },
    {
      syntax: '--checkpoint-timeout <time>',
      option: 'checkpointTimeoutMs',
      parse: milliseconds,
      help: 'how long one may take',
    },
    { syntax: '--fresh', option: 'fresh', help: 'start over; rows written before stay, and are written again' },
    {
      syntax: '--on-lost-commit <policy>',
      option: 'onLostCommit',
      choices: ['fail', 'assume-committed', 'replay'],
      help: 'when prepared rows are gone',
    },
    {
      syntax: '--allow-all-rejected',
      option: 'allowAllRejected',
      help: 'go on although the first 1,000 rows are all bad',
    },
    {
      syntax: '--drop-state <name>',
      option: 'dropState',
      parse: (name, earlier) => [...((earlier as string[] | undefined) ?? []), name],
      help: 'give up the state of a removed step; repeatable',
    },
    { syntax: '--fail-if-stopped', help: 'exit with 3 if a signal stops the command before its end' },
  ],
};

export const SESSION: FlagGroup = {
  heading: CHECKPOINTS.heading,
  flags: [
    ...flagGroupOf(READ_SESSION).flags,
    { syntax: '--max-rows-per-second <n>', parse: rate, help: 'read no faster than this' },
  ],
};

export const REPORTING: FlagGroup = {
  heading: 'Reporting',
  flags: [
    { syntax: '--json', help: 'results and logs as JSON, one object a line' },
    { syntax: '-q, --quiet', help: 'only warnings and errors on stderr' },
    { syntax: '-v, --verbose', help: 'also each checkpoint, and the causes of an error' },
    { syntax: '--metrics-port <n>', parse: port, help: 'serve /metrics, /healthz and /readyz while a job runs' },
    { syntax: '--metrics-host <address>', help: 'where to serve them (default: 127.0.0.1)' },
  ],
};

export const COMMON_GROUPS = [CONNECTION, CHECKPOINTS, SESSION, REPORTING];
