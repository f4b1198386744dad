import type { DeliveryGuarantee } from '../../core/sink.js';
import type { FlagGroup } from './flag.js';
import { FILE_FORMATS } from './reading.js';
import { milliseconds, names, texts, wholeNumber } from './values.js';

/** Of the flags below, those that a command looks at itself. */
export interface WritingFlags {
  readonly schema?: string;
  readonly guarantee?: DeliveryGuarantee;
  readonly saveMode?: string;
  readonly temporaryGcsBucket?: string;
  readonly deadLetters?: string;
  readonly skipBadRows?: boolean;
  readonly maxBadRows?: number;
}

export const INPUT: FlagGroup = {
  heading: 'Input files (detected unless given)',
  flags: [
    { syntax: '--format <format>', option: 'format', choices: FILE_FORMATS, help: 'gzip is always detected' },
    { syntax: '--encoding <name>', option: 'encoding', help: 'such as windows-1252 or shift_jis' },
    {
      syntax: '--delimiter <text>',
      option: 'delimiter',
      help: "between CSV fields, such as ';', '~|~', tab or '\\x01'",
    },
    { syntax: '--quote <char>', option: 'quote', help: `around CSV fields: '"', "'" or none` },
    { syntax: '--no-header', option: 'header', help: 'the first CSV line is a row' },
    { syntax: '--skip-lines <n>', option: 'skipLines', parse: wholeNumber, help: 'lines above the header' },
    { syntax: '--null-marker <text>', option: 'nullMarker', parse: texts, help: 'text that means NULL; repeatable' },
    { syntax: '--keep-blank-rows', option: 'keepBlankRows', help: 'read a CSV row without values as a row of NULLs' },
    { syntax: '--decimal-separator <char>', option: 'decimalSeparator', choices: ['.', ','], help: 'settles 1,234' },
    { syntax: '--date-order <order>', option: 'dateOrder', choices: ['dmy', 'mdy', 'ymd'], help: 'settles 03/04/2024' },
    {
      syntax: '--first-year <year>',
      option: 'firstYear',
      parse: wholeNumber,
      help: 'the earliest year that two digits can mean',
    },
    { syntax: '--rows-at <path>', option: 'rowsAt', help: 'the array of rows in a JSON document, such as data.items' },
    {
      syntax: '--json-strings <kind>',
      option: 'jsonStrings',
      choices: ['value', 'text'],
      help: 'what a JSON string is to a JSON column',
    },
    {
      syntax: '--bytes-encoding <name>',
      option: 'bytesEncoding',
      choices: ['base64', 'hex', 'utf8'],
      help: 'of text for a BYTES column',
    },
    {
      syntax: '--hive-partitioning',
      option: 'hivePartitioning',
      help: 'make columns of folders such as dt=2024-03-05',
    },
    { syntax: '--no-hive-partitioning', option: 'hivePartitioning', help: 'read no values from folder names' },
    {
      syntax: '--unescape-formulas',
      option: 'unescapeFormulas',
      help: 'undo the escaping of a CSV file that `read` wrote',
    },
    {
      syntax: '--no-unwrap-dead-letters',
      option: 'unwrapDeadLetters',
      help: 'load dead letters as they are, not the rows in them',
    },
  ],
};

export const WRITING: FlagGroup = {
  heading: 'Writing',
  flags: [
    {
      syntax: '--schema <file>',
      help: "the columns, in BigQuery's JSON form (default: the table's, else the input's)",
    },
    { syntax: '--guarantee <guarantee>', choices: ['exactly-once', 'at-least-once'], help: 'default: exactly-once' },
    { syntax: '--ignore-unknown-values', option: 'ignoreUnknownValues', help: 'drop values that have no column' },
    { syntax: '--allow-field-addition', option: 'allowFieldAddition', help: 'add columns that the table lacks' },
    {
      syntax: '--allow-field-relaxation',
      option: 'allowFieldRelaxation',
      help: 'make REQUIRED columns NULLABLE if needed',
    },
    { syntax: '--use-column-defaults', option: 'useColumnDefaults', help: "give a missing value its column's default" },
    {
      syntax: '--timestamp-unit <unit>',
      option: 'timestampUnit',
      choices: ['seconds', 'millis', 'micros', 'nanos'],
      help: 'what a number in a TIMESTAMP column counts',
    },
    {
      syntax: '--datetime-zone-id <zone>',
      option: 'datetimeZoneId',
      help: 'in which a TIMESTAMP is read for a DATE, TIME or DATETIME column',
    },
    {
      syntax: '--sink-parallelism <n>',
      option: 'sinkParallelism',
      parse: wholeNumber,
      help: 'streams written at once',
    },
    {
      syntax: '--temporary-gcs-bucket <name>',
      option: 'temporaryGcsBucket',
      help: 'write through files in this bucket and load jobs',
    },
  ],
};

export const BAD_ROWS: FlagGroup = {
  heading: 'Bad rows (by default the first one fails the job)',
  flags: [
    { syntax: '--dead-letters <file>', help: 'add them to this file and go on' },
    { syntax: '--skip-bad-rows', help: 'log them and go on' },
    {
      syntax: '--max-bad-rows <n>',
      option: 'maxBadRows',
      parse: wholeNumber,
      help: 'with either, fail after this many',
    },
  ],
};

export const BATCH: FlagGroup = {
  heading: 'All or nothing (by default rows are appended at each checkpoint)',
  flags: [
    {
      syntax: '--save-mode <mode>',
      option: 'saveMode',
      choices: ['append', 'overwrite', 'error-if-exists', 'ignore'],
      help: 'commit once, at the end',
    },
    {
      syntax: '--partition-overwrite-mode <mode>',
      option: 'partitionOverwriteMode',
      choices: ['static', 'dynamic'],
      help: 'dynamic replaces only the partitions that get rows',
    },
    {
      syntax: '--date-partition <id>',
      option: 'datePartition',
      help: 'write to this partition alone, such as 20240305',
    },
    {
      syntax: '--commit-on-target',
      option: 'commitOnTarget',
      help: 'append with no billed query; must end within 4 hours',
    },
  ],
};

export const NEW_TABLE: FlagGroup = {
  heading: 'If the table must be created',
  flags: [
    { syntax: '--partition-field <column>', option: 'partitionField', help: 'partition it by this column' },
    {
      syntax: '--partition-type <unit>',
      option: 'partitionType',
      choices: ['HOUR', 'DAY', 'MONTH', 'YEAR'],
      help: 'the size of a partition',
    },
    {
      syntax: '--partition-expiration <time>',
      option: 'partitionExpirationMillis',
      parse: milliseconds,
      help: 'how long a partition is kept',
    },
    {
      syntax: '--clustered-fields <a,b>',
      option: 'clusteredFields',
      parse: names,
      help: 'cluster it by these columns',
    },
    { syntax: '--region <location>', option: 'region', help: 'where a missing dataset is created' },
  ],
};

export const WRITING_GROUPS = [WRITING, BAD_ROWS, BATCH, NEW_TABLE];
