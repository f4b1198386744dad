import type { FileSinkOptions } from '../../connectors/file/sink/options.js';
import type { SinkConnector } from '../connector.js';
import { optionGroup, spark, sqlKey } from '../spellings/spelling.js';
import { flag } from '../spellings/sql-values.js';
import { DEAD_LETTER_KEYS, MAX_BAD_ROWS_KEY, ON_BAD_ROW_KEY } from './shared-keys.js';
import { addressOfFiles, DELIMITER_KEY, FORMAT_KEYS, HEADER_KEY, PATH_KEY, pathsIn, shownFiles } from './files.js';

/** `bqstream read` takes these flags for stdout too, where `table` is a format. */
const OUTPUT = optionGroup<FileSinkOptions>({
  heading: 'Output',
  options: {
    format: {
      flag: {
        syntax: '--format <format>',
        choices: ['ndjson', 'csv', 'table', 'json', 'avro', 'parquet'],
        help: 'default: table on a terminal, else ndjson; json, avro and parquet need --output',
      },
    },
    path: {
      isPath: true,
      flag: {
        syntax: '-o, --output <file>',
        isIndirect: true,
        help: 'write a file, resumably; its extension gives the format',
      },
      names: [PATH_KEY],
    },
    saveMode: {
      flag: {
        syntax: '--save-mode <mode>',
        choices: ['error-if-exists', 'overwrite', 'append'],
        help: 'if the --output file exists',
      },
      names: [spark('mode')],
    },
    delimiter: { flag: { syntax: '--delimiter <char>', help: "between CSV fields, or 'tab'" }, names: [DELIMITER_KEY] },
    header: { names: [HEADER_KEY] },
    escapeFormulas: {
      flag: { syntax: '--no-escape-formulas', help: 'leave CSV text that a spreadsheet would run as it is' },
      names: [sqlKey('csv.escape-formulas', flag)],
    },
    onBadRow: { names: [ON_BAD_ROW_KEY] },
    maxBadRows: { names: [MAX_BAD_ROWS_KEY] },
  },
});

export const fileSinkConnector: SinkConnector = {
  role: 'sink',
  type: 'file',
  impliedBy: ['path'],
  groups: [OUTPUT],
  sql: { name: 'filesystem', keys: { ...FORMAT_KEYS, ...DEAD_LETTER_KEYS } },
  files: pathsIn,
  shown: shownFiles,
  address: addressOfFiles,
  async load() {
    const { fileSink } = await import('../../connectors/file/file-sink.js');
    const { fileSinkOptions } = await import('../../connectors/file/sink/options.js');
    return { schema: fileSinkOptions, create: fileSink };
  },
};
