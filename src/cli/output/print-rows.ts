import { textFormat } from '../../connectors/file/sink/text-format.js';
import { isDate, isUint8Array } from '../../core/built-ins.js';
import type { Row, TableField } from '../../core/field.js';
import { defaultLogger, type Logger, printable } from '../../core/logger.js';
import { jsonTextOf } from '../../schema/values/json-text.js';
import { toText } from '../../schema/values/text-form.js';
import type { OutputFormat } from '../flags/output.js';
import { writeOut } from './stdout.js';
import { type Layout, layoutFor } from './table-layout.js';

export interface PrintOptions {
  /** Default: a table on a terminal, else NDJSON. */
  readonly format?: OutputFormat | undefined;
  readonly delimiter?: string | undefined;
  readonly escapeFormulas?: boolean | undefined;
  readonly logger?: Logger | undefined;
}

/** Gathers rows, and gives their text on demand. */
interface RowPrinter {
  /** Returns true when it is time to take the text. */
  add(row: Row): boolean;
  take(atEnd: boolean): string;
}

const CHUNK_CHARACTERS = 64 * 1024;
const TABLE_PAGE_ROWS = 1000;
/** A followed table goes quiet for minutes, and its last rows must not wait for the next ones. */
const LONGEST_DELAY_MS = 250;
const NUMBER_TYPE = /^(INT|FLOAT|NUMERIC|BIGNUMERIC)/i;

function cellText(value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  const isScalar = typeof value !== 'object' || isDate(value) || isUint8Array(value);
  return isScalar ? toText(value) : jsonTextOf(value);
}

function tablePrinter(schema: readonly TableField[]): RowPrinter {
  const headings = schema.map(({ name, type, mode }) => ({
    title: name,
    alignRight: mode !== 'REPEATED' && NUMBER_TYPE.test(type),
  }));
  const room = process.stdout.isTTY ? process.stdout.columns || 80 : Infinity;
  let layout: Layout | undefined;
  const page: string[][] = [];
  return {
    add: (row) => page.push(schema.map(({ name }) => cellText(row[name]))) >= TABLE_PAGE_ROWS,
    take(atEnd) {
      if (page.length === 0 && !atEnd) return '';
      const header = layout ? [] : (layout = layoutFor(headings, page, room)).header;
      const lines = [...header, ...page.splice(0).flatMap(layout.linesOf)];
      return lines.map((line) => `${line}\n`).join('');
    },
  };
}

function textPrinter(format: 'ndjson' | 'csv', schema: readonly TableField[], options: PrintOptions): RowPrinter {
  const { delimiter, escapeFormulas, logger = defaultLogger } = options;
  const form = textFormat(format, schema, { delimiter, escapeFormulas, logger });
  let text = form.header();
  return {
    add: (row) => (text += form.line(row)).length >= CHUNK_CHARACTERS,
    take() {
      const taken = text;
      text = '';
      // Only a terminal obeys control characters. A pipe or a file gets the values as they are.
      return process.stdout.isTTY ? taken.replace(/[^\n\t]+/g, printable) : taken;
    },
  };
}

/** Writes rows to stdout as they come, and returns how many there were. */
export async function printRows(
  rows: AsyncIterable<Row>,
  schema: readonly TableField[],
  options: PrintOptions = {},
): Promise<number> {
  const format = options.format ?? (process.stdout.isTTY ? 'table' : 'ndjson');
  const printer = format === 'table' ? tablePrinter(schema) : textPrinter(format, schema, options);
  let count = 0;
  let writing = Promise.resolve();
  const flush = (atEnd = false): Promise<void> => {
    const text = printer.take(atEnd);
    if (text !== '') writing = writing.then(() => writeOut(text));
    return writing;
  };
  // A failed write stays in `writing`, and the next awaited flush throws it.
  const timer = setInterval(() => void flush().catch(() => undefined), LONGEST_DELAY_MS);
  try {
    for await (const row of rows) {
      count += 1;
      if (printer.add(row)) await flush();
    }
  } finally {
    clearInterval(timer);
    await flush(true);
  }
  return count;
}
