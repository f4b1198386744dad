import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';

import { onFile } from '../../connectors/file/file-error.js';
import { fileSink } from '../../connectors/file/file-sink.js';
import { fileSource } from '../../connectors/file/file-source.js';
import { type FileFormat, formatOfName } from '../../connectors/file/format.js';
import { fileSinkOptions } from '../../connectors/file/sink/options.js';
import { fileSourceOptions } from '../../connectors/file/source/options.js';
import { fromIterable } from '../../connectors/iterable/from-iterable.js';
import type { DEAD_LETTER_KEYS } from '../../jobs/connectors/shared-keys.js';
import { fileSinkConnector } from '../../jobs/connectors/file-sink.js';
import { fileSourceConnector } from '../../jobs/connectors/file-source.js';
import type { FORMAT_KEYS } from '../../jobs/connectors/files.js';
import type { Options } from '../../jobs/description.js';
import type { Parsed } from '../../jobs/spellings/sql-values.js';
import { typeOfColumn } from '../../sql/types.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';
import { checkedSource } from '../run/checked-source.js';
import { deadLettersOf } from './bad-row-keys.js';
import type { Connector, Declaration, Readable, Surroundings, Writable } from './connector.js';
import { keysOf, optionsOfKeys, plainKeysOf } from './declared-keys.js';
import { ownColumns } from './pipeline.js';
import { badProperty, given, inTermsOf, parseProperties } from './properties.js';

const BOTH = [fileSourceConnector, fileSinkConnector];

export const FILESYSTEM_KEYS = keysOf(BOTH, { ...fileSinkOptions.shape, ...fileSourceOptions.shape });

const READING_KEYS = [
  ...plainKeysOf([fileSourceConnector]).flatMap(({ key }) => (key in keysOf([fileSinkConnector]) ? [] : key)),
  'csv.disable-quote-character',
];

type FileKeys = Options &
  Parsed<typeof FORMAT_KEYS & typeof DEAD_LETTER_KEYS> & { readonly path?: string; readonly 'csv.header'?: boolean };

interface FileTable {
  readonly keys: FileKeys;
  readonly path: string;
  readonly format: FileFormat;
  readonly table: Declaration;
}

async function isDirectory(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** As in Flink, a directory stands for the files under it, but for hidden ones. */
async function filesAt(path: string): Promise<string[]> {
  if (!(await isDirectory(path))) return [path];
  const names = (await onFile('read', path, () => readdir(path))).filter((name) => !/^[._]/.test(name)).sort();
  return (await Promise.all(names.map((name) => filesAt(join(path, name))))).flat();
}

/** Flink's CSV has no header. Without declared columns, only a header can name them. */
function hasHeader({ keys, table }: FileTable): boolean {
  return keys['csv.header'] ?? table.columns.length === 0;
}

async function readFiles(file: FileTable, surroundings: Surroundings): Promise<Readable> {
  const { keys, path, format, table } = file;
  const paths = await filesAt(path);
  const options = given({
    ...optionsOfKeys([fileSourceConnector], keys),
    path: paths,
    // A file that is one JSON document says so by its name or its first character.
    format: format === 'ndjson' ? undefined : format,
    ...(format === 'csv' && { header: hasHeader(file) }),
  });
  const source = paths.length > 0 ? fileSource(options) : fromIterable([], { id: `directory ${resolve(path)}` });
  const fields =
    table.columns.length > 0 ? table.columns.map(({ column }) => column) : await ownColumns(source, surroundings);
  if (fields === undefined)
    throw new SqlError(`${path} has no rows to take columns from. Declare them`, table.at, 'SCHEMA_MISMATCH');
  const skipsBadRows = keys['csv.ignore-parse-errors'] ?? keys['json.ignore-parse-errors'];
  return {
    label: `Files: read ${path}`,
    identity: resolve(path),
    fields,
    types: fields.map((column, index) => table.columns[index]?.type ?? typeOfColumn(column)),
    isBounded: true,
    describe: () => ({ files: paths.length === 1 ? undefined : String(paths.length) }),
    open: ({ limit }) => checkedSource(source, fields, { limit, skipsBadRows }),
  };
}

/** A path with a known extension is one file. Any other is a directory, to which each job adds a file of its own. */
async function writeFiles(file: FileTable): Promise<Writable> {
  const { keys, path, format, table } = file;
  const isOneFile = formatOfName(path).format !== undefined && !(await isDirectory(path));
  const readOnly = READING_KEYS.find((key) => keys[key]);
  if (readOnly) throw badProperty({ key: readOnly, at: table.at }, 'is only for reading. Write to a table without it');
  if (keys['json.timestamp-format.standard'] === 'SQL')
    throw badProperty({ key: 'json.timestamp-format.standard', at: table.at }, "must be 'ISO-8601' for writing");
  const declared = table.columns.length > 0 ? table.columns.map(({ column }) => column) : undefined;
  return {
    address: resolve(path),
    columns: declared && table.columns.map(({ column, type }) => ({ field: column, type })),
    open({ fields, overwrite, jobName }) {
      if (overwrite && !isOneFile)
        throw new UnsupportedSql(
          'INSERT OVERWRITE of a directory',
          undefined,
          `Give 'path' a file's name, such as out.${format}`,
        );
      const target = isOneFile ? path : join(path, `part-${jobName}.${format}`);
      const options = given({
        ...optionsOfKeys([fileSinkConnector], keys),
        path: target,
        format,
        schema: declared ?? fields,
        saveMode: overwrite
          ? ('overwrite' as const)
          : format === 'parquet'
            ? ('error-if-exists' as const)
            : ('append' as const),
        ...(format === 'csv' && { header: hasHeader(file) }),
        ...deadLettersOf(keys),
      });
      return {
        sink: inTermsOf({}, table, () => fileSink(options)),
        description: `Files: write ${target} (exactly-once)`,
      };
    },
  };
}

/** Keys of Flink's formats that would otherwise be taken for misspellings. */
const LACKING_KEYS =
  /^(csv\.(allow-comments|array-element-delimiter|escape-character|write-bigdecimal-in-scientific-notation)|json\.(map-null-key|encode|decode)\..*)$/;

function refuseLackingKeys(properties: readonly Property[]): void {
  const lacking = properties.find(({ key }) => LACKING_KEYS.test(key));
  if (lacking) throw new UnsupportedSql(`the option '${lacking.key.slice(0, 100)}'`, lacking.at);
}

export function filesystemConnector(properties: readonly Property[], table: Declaration): Connector {
  refuseLackingKeys(properties);
  const keys: FileKeys = parseProperties(properties, FILESYSTEM_KEYS, 'the filesystem connector');
  const { path } = keys;
  const named = keys.format ?? formatOfName(path ?? '').format;
  if (path === undefined || named === undefined)
    throw new SqlError("A filesystem table needs 'path' and 'format'", table.at, 'BAD_OPTIONS');
  // Flink's JSON has a row on each line.
  const format = named === 'json' ? 'ndjson' : named;
  const stray = properties.find(({ key }) => /^(csv|json)\./.test(key) && !key.startsWith(format.replace('nd', '')));
  if (stray) throw badProperty(stray, `does not apply to the format ${named}`);
  const file = { keys, path, format, table } as const;
  return { read: (surroundings) => readFiles(file, surroundings), write: () => writeFiles(file) };
}
