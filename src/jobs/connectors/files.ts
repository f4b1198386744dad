// What the file source and the file sink declare alike.
import { basename, relative, resolve } from 'node:path';
import type { Address } from '../connector.js';
import type { Options } from '../description.js';
import { sqlKey } from '../spellings/spelling.js';
import { anyText, flag, oneOf, wrong } from '../spellings/sql-values.js';
import { JSON_KEYS } from './shared-keys.js';

export const PATH_KEY = sqlKey('path', (text) => {
  if (text.startsWith('file:/')) return text.replace(/^file:\/+/, '/');
  return text === '' || /^[a-z][a-z\d+]+:\/\//i.test(text) ? wrong('must be a path on this machine') : text;
});
export const HEADER_KEY = sqlKey('csv.header', flag);
export const DELIMITER_KEY = sqlKey('csv.field-delimiter', anyText);

export const FORMAT_KEYS = {
  format: oneOf('csv', 'json', 'avro', 'parquet'),
  'csv.disable-quote-character': flag,
  'csv.ignore-parse-errors': flag,
  ...JSON_KEYS,
};

export function pathsIn(options: Options): string[] {
  return [options.path as string | string[]].flat();
}

export function shownPath(path: string): string {
  const near = relative('.', path);
  return near.startsWith('..') ? resolve(path) : near;
}

export function shownFiles(options: Options): string {
  const [path = '', ...others] = pathsIn(options);
  return others.length === 0 ? shownPath(path) : `${others.length + 1} files`;
}

export function addressOfFiles(options: Options): Address {
  const key = pathsIn(options)
    .map((path) => resolve(path))
    .sort();
  return { label: basename(key[0] ?? ''), key };
}
