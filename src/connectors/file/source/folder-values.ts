import { dirname, sep } from 'node:path';
import type { TableField } from '../../../core/field.js';
import { percentDecoded } from '../../../core/text.js';
import { foldName } from '../../../schema/column-name.js';
import { legalName } from '../../../schema/inference/legal-name.js';
import type { Column } from '../../../schema/table-schema.js';
import { parseDate } from '../../../schema/values/civil-time.js';
import { exactJsonText } from '../json/exact-json.js';

/** One level of a layout such as `sales/dt=2024-03-05/part-0.parquet`, whose files leave that column out. */
export interface Folder {
  readonly name: string;
  readonly key: string;
  readonly text: string | null;
}

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

/** Of two folders with one key, the inner one counts. */
export function foldersOf(path: string): Folder[] {
  const folders = new Map<string, Folder>();
  for (const name of dirname(path).split(sep)) {
    const [, key, text = ''] = /^([^=]+)=(.*)$/.exec(name) ?? [];
    if (key === undefined) continue;
    const legal = legalName(percentDecoded(key));
    folders.set(foldName(legal), {
      name,
      key: legal,
      text: text === HIVE_NULL || text === '' ? null : percentDecoded(text),
    });
  }
  return [...folders.values()];
}

function typeOf(texts: readonly string[]): string {
  if (texts.length === 0) return 'STRING';
  if (texts.every((text) => /^(?:0|-?[1-9]\d{0,17})$/.test(text))) return 'INT64';
  return texts.every((text) => text.length === 10 && parseDate(text) !== undefined) ? 'DATE' : 'STRING';
}

/** A column for each key, with a type that holds its value in all of the paths. */
export function folderFields(paths: readonly string[]): TableField[] {
  const keys = new Map<string, { name: string; texts: string[] }>();
  for (const { key, text } of paths.flatMap(foldersOf)) {
    const seen = keys.get(foldName(key)) ?? { name: key, texts: [] };
    keys.set(foldName(key), seen);
    if (text !== null) seen.texts.push(text);
  }
  return [...keys.values()].map(({ name, texts }) => ({ name, type: typeOf(texts), mode: 'NULLABLE' }));
}

/** The folder's text as its column takes it. The sink judges what does not fit. */
export function folderText({ text }: Folder, { type }: Column): string | null {
  return text !== null && type === 'DATE' ? text.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3') : text;
}

/** What a file's folders give to the rows that lack these columns. */
export type FolderValues = readonly (readonly [column: string, value: unknown])[];

/** A line that could not be parsed, with these members first. Undefined if it begins no object, or may have one of them. */
export function jsonLineWith(line: string, values: FolderValues): string | undefined {
  const start = /^\s*\{(?!\s*\})/.exec(line)?.[0];
  if (start === undefined || values.some(([name]) => foldName(line).includes(`"${foldName(name)}"`))) return undefined;
  const members = values.map(([name, value]) => `${JSON.stringify(name)}:${exactJsonText(value)},`);
  return start + members.join('') + line.slice(start.length);
}
