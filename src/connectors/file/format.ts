import { extname } from 'node:path';
import { z } from 'zod';

export const FILE_FORMATS = ['ndjson', 'json', 'csv', 'avro', 'parquet'] as const;

/** `'json'` is one document, usually an array of rows; `'ndjson'` has one row on each line. */
export type FileFormat = 'ndjson' | 'json' | 'csv' | 'avro' | 'parquet';

/** What a file's name says about its content. */
export interface NamedFormat {
  readonly format: FileFormat | undefined;
  readonly gzip: boolean;
  readonly delimiter: string | undefined;
}

const EXTENSIONS = new Map<string, FileFormat>([
  ...FILE_FORMATS.map((format) => [`.${format}`, format] as const),
  ['.jsonl', 'ndjson'],
  ['.geojson', 'json'],
  ['.tsv', 'csv'],
  ['.tab', 'csv'],
]);

export function formatOfName(path: string): NamedFormat {
  const name = path.toLowerCase();
  const gzip = name.endsWith('.gz');
  const extension = extname(gzip ? name.slice(0, -3) : name);
  const delimiter = extension === '.tsv' || extension === '.tab' ? '\t' : undefined;
  return { format: EXTENSIONS.get(extension), gzip, delimiter };
}

export function hasOwnSchema(format: FileFormat | undefined): format is 'avro' | 'parquet' {
  return format === 'avro' || format === 'parquet';
}

const ESCAPE = /\\(?:t|\\|x([\da-fA-F]{2})|u([\da-fA-F]{4})|([0-3][0-7]{2}))/g;

/** A tab or a Ctrl-A is hard to type in a shell, so it may be `tab`, or an escape: `\t`, `\x01`, `\u0001` or `\001`. */
export function delimiterOf(option: string | undefined): string | undefined {
  if (option === 'tab') return '\t';
  return option?.replace(ESCAPE, (escape, byte?: string, unit?: string, octal?: string) => {
    const digits = byte ?? unit ?? octal;
    if (digits === undefined) return escape === '\\t' ? '\t' : '\\';
    return String.fromCharCode(parseInt(digits, octal === undefined ? 16 : 8));
  });
}

/** Several characters cannot be written safely, since a value may end in the first of them. */
export const delimiterOption = z
  .string()
  .refine((text) => /^[^"\r\n]$/.test(delimiterOf(text) ?? ''), "must be one character other than a quote, or 'tab'")
  .optional();

/** A word is refused, since `comma` or `TAB` is meant as a name, and would split nothing. */
export const inputDelimiterOption = z
  .string()
  .refine(
    (text) => /^(?![a-z]{2,}$|\\\w+$)[^"\r\n]{1,16}$/i.test(delimiterOf(text) ?? ''),
    "must be one character or a few other than a quote, 'tab', or an escape such as \\x01",
  )
  .optional();
