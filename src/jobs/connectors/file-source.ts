import type { FileSourceOptions } from '../../connectors/file/source/options.js';
import { BqStreamError } from '../../core/errors.js';
import type { SourceConnector } from '../connector.js';
import { texts, wholeNumber } from '../spellings/flag-values.js';
import { flink, optionGroup, sqlKey } from '../spellings/spelling.js';
import { anyText, flag, number, oneOf } from '../spellings/sql-values.js';
import { addressOfFiles, DELIMITER_KEY, FORMAT_KEYS, HEADER_KEY, PATH_KEY, pathsIn, shownFiles } from './files.js';

const INPUT = optionGroup<FileSourceOptions>({
  heading: 'Input files (detected unless given)',
  options: {
    path: { isPath: true, names: [PATH_KEY] },
    format: {
      flag: {
        syntax: '--format <format>',
        choices: ['ndjson', 'json', 'csv', 'avro', 'parquet'],
        help: 'gzip is always detected',
      },
    },
    encoding: {
      flag: { syntax: '--encoding <name>', help: 'such as windows-1252 or shift_jis' },
      names: [sqlKey('encoding', anyText)],
    },
    delimiter: {
      flag: { syntax: '--delimiter <text>', help: "between CSV fields, such as ';', '~|~', tab or '\\x01'" },
      names: [DELIMITER_KEY],
    },
    quote: {
      flag: { syntax: '--quote <char>', help: `around CSV fields: '"', "'" or none` },
      names: [sqlKey('csv.quote-character', anyText)],
    },
    header: { flag: { syntax: '--no-header', help: 'the first CSV line is a row' }, names: [HEADER_KEY] },
    skipLines: {
      flag: { syntax: '--skip-lines <n>', parse: wholeNumber, help: 'lines above the header' },
      names: [sqlKey('csv.skip-lines', number)],
    },
    nullMarker: {
      flag: { syntax: '--null-marker <text>', parse: texts, help: 'text that means NULL; repeatable' },
      names: [sqlKey('csv.null-literal', (text) => text || undefined)],
    },
    keepBlankRows: { flag: { syntax: '--keep-blank-rows', help: 'read a CSV row without values as a row of NULLs' } },
    decimalSeparator: {
      flag: { syntax: '--decimal-separator <char>', choices: ['.', ','], help: 'settles 1,234' },
      names: [sqlKey('csv.decimal-separator', anyText)],
    },
    dateOrder: {
      flag: { syntax: '--date-order <order>', choices: ['dmy', 'mdy', 'ymd'], help: 'settles 03/04/2024' },
      names: [sqlKey('csv.date-order', oneOf('dmy', 'mdy', 'ymd'))],
    },
    firstYear: {
      flag: { syntax: '--first-year <year>', parse: wholeNumber, help: 'the earliest year that two digits can mean' },
    },
    rowsAt: { flag: { syntax: '--rows-at <path>', help: 'the array of rows in a JSON document, such as data.items' } },
    jsonStrings: {
      flag: {
        syntax: '--json-strings <kind>',
        choices: ['value', 'text'],
        help: 'what a JSON string is to a JSON column',
      },
      names: [sqlKey('json.strings', oneOf('value', 'text'))],
    },
    bytesEncoding: {
      flag: {
        syntax: '--bytes-encoding <name>',
        choices: ['base64', 'hex', 'utf8'],
        help: 'of text for a BYTES column',
      },
      names: [sqlKey('bytes-encoding', oneOf('base64', 'hex', 'utf8'))],
    },
    hivePartitioning: {
      flag: [
        { syntax: '--hive-partitioning', help: 'make columns of folders such as dt=2024-03-05' },
        { syntax: '--no-hive-partitioning', help: 'read no values from folder names' },
      ],
      names: [sqlKey('hive-partitioning', flag)],
    },
    unescapeFormulas: {
      flag: { syntax: '--unescape-formulas', help: 'undo the escaping of a CSV file that `read` wrote' },
    },
    unwrapDeadLetters: {
      flag: { syntax: '--no-unwrap-dead-letters', help: 'load dead letters as they are, not the rows in them' },
    },
    maxRecordsPerSplitFetch: { names: [flink('read.streams.max-records-per-fetch')] },
  },
});

export const fileSourceConnector: SourceConnector = {
  role: 'source',
  type: 'file',
  impliedBy: ['path'],
  groups: [INPUT],
  sql: {
    name: 'filesystem',
    keys: FORMAT_KEYS,
    combine(keys) {
      if (!keys['csv.disable-quote-character']) return {};
      if (keys['csv.quote-character'] === undefined) return { quote: 'none' };
      throw new BqStreamError(
        'BAD_OPTIONS',
        "'csv.quote-character' has no use when 'csv.disable-quote-character' is true. Remove one of them.",
      );
    },
  },
  files: pathsIn,
  shown: shownFiles,
  address: addressOfFiles,
  async load() {
    const { fileSource } = await import('../../connectors/file/file-source.js');
    const { fileSourceOptions } = await import('../../connectors/file/source/options.js');
    return { schema: fileSourceOptions, create: fileSource };
  },
};
