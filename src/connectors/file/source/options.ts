import { z } from 'zod';
import type { TableField } from '../../../core/field.js';
import { DATE_ORDERS } from '../../../schema/inference/date-spelling.js';
import { FILE_FORMATS, type FileFormat, inputDelimiterOption } from '../format.js';
import { isKnownEncoding } from '../text/encoding.js';

/** What {@link fileSource} reads, and how. Most files need only `path`. */
export interface FileSourceOptions {
  /** A file, or several, which are read in turn. */
  readonly path: string | readonly string[];
  /** Default: what the extension says, or else the content. Gzip is always detected. */
  readonly format?: FileFormat | undefined;
  /** The columns. Each value is then checked, and given in the form that `bigQuerySource` gives. */
  readonly schema?: readonly TableField[] | undefined;
  /** The encoding of a text file without a byte-order mark, such as `'windows-1250'`. */
  readonly encoding?: string | undefined;
  /** The characters between CSV fields, `'tab'`, or an escape such as `\x01`. Default: detected. */
  readonly delimiter?: string | undefined;
  /** The character around a CSV field, or `'none'` if quotes are plain text. Default `'"'`. */
  readonly quote?: '"' | "'" | 'none' | undefined;
  /** False if a CSV file begins with a row. Default true. */
  readonly header?: boolean | undefined;
  /** How many lines stand above a CSV header. Default: detected. */
  readonly skipLines?: number | undefined;
  /** Text that means NULL, such as `NA`, or several: a CSV field as it is written, or a JSON value. */
  readonly nullMarker?: string | readonly string[] | undefined;
  /** Read a CSV row without any value as a row of NULLs. Default false. */
  readonly keepBlankRows?: boolean | undefined;
  /** Remove the apostrophe that `fileSink` puts before a formula in CSV. Default false. */
  readonly unescapeFormulas?: boolean | undefined;
  /** `.` or `,`, for ambiguous numbers such as `1.234`. */
  readonly decimalSeparator?: '.' | ',' | undefined;
  /** `dmy`, `mdy` or `ymd`, for ambiguous dates such as `03/04/2024`. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd' | undefined;
  /** The earliest year that a year of two digits may mean. */
  readonly firstYear?: number | undefined;
  /** The keys that lead to the rows in a JSON document, such as `data.items`. */
  readonly rowsAt?: string | undefined;
  /** What a JSON string is to a JSON column: `'value'`, or the `'text'` of one. Default: a value, with a warning if in doubt. */
  readonly jsonStrings?: 'value' | 'text' | undefined;
  /** How text for a BYTES column is decoded. Default: as base64, with a warning if in doubt. */
  readonly bytesEncoding?: 'base64' | 'hex' | 'utf8' | undefined;
  /** Whether folders such as `dt=2024-03-05` are columns. Default: only those that the table has. */
  readonly hivePartitioning?: boolean | undefined;
  /** Read a file of dead letters as the rows in them. Default true. */
  readonly unwrapDeadLetters?: boolean | undefined;
  /** The most rows in one batch. A checkpoint can fall only between batches. Default 2048. */
  readonly maxRecordsPerSplitFetch?: number | undefined;
}

const onePath = z.string().min(1);
const oneMarker = z.string().min(1);

export const fileSourceOptions = z.strictObject({
  path: z
    .union([onePath, z.array(onePath).min(1)], { error: 'must be a path, or a list of paths' })
    .describe('A file, or several, which are read in turn.'),
  format: z
    .enum(FILE_FORMATS)
    .optional()
    .describe('By default, what the extension says, or else the content. Gzip is always detected.'),
  schema: z
    .custom<readonly TableField[]>(Array.isArray, 'must be a list of fields')
    .optional()
    .describe('The columns. Each value is then checked, and given in the form that `bigQuerySource` gives.'),
  encoding: z
    .string()
    .refine(isKnownEncoding, "must be an encoding, such as 'windows-1252' or 'shift_jis'")
    .optional()
    .describe('The encoding of a text file without a byte-order mark, such as `windows-1250`.'),
  delimiter: inputDelimiterOption.describe(
    'The characters between CSV fields, `tab`, or an escape such as `\\x01`. By default it is detected.',
  ),
  quote: z
    .enum(['"', "'", 'none'])
    .optional()
    .describe('The character around a CSV field, or `none` if quotes are plain text. By default `"`.'),
  header: z
    .boolean()
    .default(true)
    .describe('Whether a CSV file has a header. Without one, its fields are the columns in order.'),
  skipLines: z
    .int()
    .nonnegative()
    .optional()
    .describe('How many lines stand above a CSV header. By default a title is detected.'),
  nullMarker: z
    .union([oneMarker, z.array(oneMarker)], { error: 'must be a text that is not empty, or a list of them' })
    .optional()
    .describe('Text that means NULL, such as `NA`, or several: a CSV field as it is written, or a JSON value.'),
  keepBlankRows: z.boolean().default(false).describe('Read a CSV row without any value as a row of NULLs.'),
  unescapeFormulas: z
    .boolean()
    .default(false)
    .describe('Remove the apostrophe that `fileSink` puts before a formula in CSV.'),
  decimalSeparator: z.enum(['.', ',']).optional().describe('`.` or `,`, for ambiguous numbers such as `1.234`.'),
  dateOrder: z
    .enum(DATE_ORDERS)
    .optional()
    .describe('`dmy`, `mdy` or `ymd`, for ambiguous dates such as `03/04/2024`.'),
  firstYear: z
    .int()
    .min(1)
    .max(9900)
    .optional()
    .describe('The earliest year that a year of two digits may mean, such as 1950.'),
  rowsAt: z
    .string()
    .min(1)
    .optional()
    .describe('The keys that lead to the rows in a JSON document, such as `data.items`; `.` is the document itself.'),
  jsonStrings: z
    .enum(['value', 'text'])
    .optional()
    .describe('What a JSON string is to a JSON column: a `value`, as by default, or the `text` of one.'),
  bytesEncoding: z
    .enum(['base64', 'hex', 'utf8'])
    .optional()
    .describe('How text for a BYTES column is decoded: `base64`, as by default, `hex` or `utf8`.'),
  hivePartitioning: z
    .boolean()
    .optional()
    .describe('Whether folders such as `dt=2024-03-05` are columns. By default, only those that the table has.'),
  unwrapDeadLetters: z.boolean().default(true).describe('Read a file of dead letters as the rows in them.'),
  maxRecordsPerSplitFetch: z
    .int()
    .positive()
    .default(2048)
    .describe('The most rows in one batch. A checkpoint can fall only between batches.'),
});

export type FileSourceSettings = z.output<typeof fileSourceOptions>;

export function nullMarkersOf({ nullMarker = [] }: Pick<FileSourceSettings, 'nullMarker'>): readonly string[] {
  return [nullMarker].flat();
}
