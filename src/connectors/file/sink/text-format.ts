import type { TableField } from '../../../core/field.js';
import type { Logger } from '../../../core/logger.js';
import { type Column, parseSchema } from '../../../schema/table-schema.js';
import { rowNormalizer } from '../../../schema/values/normalize.js';
import { valueOf } from '../../../schema/values/record-keys.js';
import { brokenText } from '../../../schema/values/scalars.js';
import { toText } from '../../../schema/values/text-form.js';
import { locate, quoteValue, ValueError } from '../../../schema/values/value-error.js';
import { escapeFormula } from '../csv/formulas.js';
import { delimiterOf } from '../format.js';
import { asRecord, columnJson, isScalar, recordJson, untypedJson } from '../json/row-json.js';

/** Rows as lines of text. Each result ends in a line break, or is empty. */
export interface TextFormat {
  /** Without a schema, the first row gives a CSV file its columns. */
  header(): string;
  /** Throws a `ValueError`. */
  line(row: unknown): string;
}

export interface TextFormatOptions {
  readonly delimiter?: string | undefined;
  readonly escapeFormulas?: boolean | undefined;
  /** The header of the CSV file that the rows are added to. */
  readonly existingHeader?: readonly string[] | undefined;
  readonly logger: Logger;
}

function ndjsonFormat(columns: readonly Column[] | undefined): TextFormat {
  if (columns === undefined) return { header: () => '', line: (row) => `${untypedJson(asRecord(row))}\n` };
  const [normalize, format] = [rowNormalizer(columns), recordJson(columns)];
  return { header: () => '', line: (row) => `${format(normalize(row))}\n` };
}

class CsvFormat implements TextFormat {
  private readonly delimiter: string;
  private readonly cellsOf: (row: unknown) => string[];
  private names: readonly string[] | undefined;
  private hasWarned = false;

  constructor(
    columns: readonly Column[] | undefined,
    private readonly options: TextFormatOptions,
  ) {
    this.delimiter = delimiterOf(options.delimiter) ?? ',';
    this.names = columns?.map(({ name }) => name) ?? options.existingHeader;
    this.cellsOf = columns ? this.typedCells(columns) : (row) => this.untypedCells(row);
  }

  header(): string {
    return this.names ? `${this.names.map((name) => this.textCell(name, name)).join(this.delimiter)}\n` : '';
  }

  line(row: unknown): string {
    return `${this.cellsOf(row).join(this.delimiter)}\n`;
  }

  private typedCells(columns: readonly Column[]): (row: unknown) => string[] {
    const normalize = rowNormalizer(columns);
    const formats = columns.map((column): ((value: unknown) => string) => {
      const { name, type, mode, fields } = column;
      const json = columnJson(column);
      if (mode === 'REPEATED' || fields.length > 0) return (value) => this.cell(json(value));
      // The other types are checked, so only a sign or a base64 digit can begin them, and no function follows.
      const isFreeText = type === 'STRING' || type === 'GEOGRAPHY';
      return (value) => (isFreeText ? this.textCell(value as string, name) : this.cell(toText(value)));
    });
    return (given) => {
      const row = normalize(given);
      return columns.map(({ name }, index) => (row[name] === null ? '' : (formats[index]?.(row[name]) ?? '')));
    };
  }

  private untypedCells(given: unknown): string[] {
    const row = asRecord(given);
    const names = (this.names ??= Object.keys(row));
    const stranger = Object.keys(row).find(
      (key, index) => key !== names[index] && row[key] !== undefined && !names.includes(key),
    );
    if (stranger !== undefined) {
      throw locate(
        new ValueError('the header, which the first row gave, has no such column; give a schema', 'unknown-key'),
        stranger,
      );
    }
    return names.map((name) => {
      const value = valueOf(row, name);
      try {
        if (typeof value === 'string' && !value.isWellFormed()) throw brokenText(value);
        if (typeof value === 'string') return this.textCell(value, name);
        return value == null ? '' : this.cell(isScalar(value) ? toText(value) : untypedJson(value, 1));
      } catch (error) {
        throw locate(error, name);
      }
    });
  }

  private textCell(text: string, column: string): string {
    const safe = this.options.escapeFormulas === false ? text : escapeFormula(text);
    if (safe !== text && !this.hasWarned) {
      this.hasWarned = true;
      this.options.logger.warn(
        `Text that a spreadsheet would run as a formula gets an apostrophe before it, first in column ${quoteValue(column)}. To write it unchanged, add --no-escape-formulas (\`escapeFormulas: false\`); to load this file, add --unescape-formulas.`,
      );
    }
    return this.cell(safe);
  }

  /** An empty text has quotes, to tell it from NULL. So has any usual delimiter, since a reader may guess another. */
  private cell(text: string): string {
    const isPlain = text !== '' && !/[",;|\t\r\n]|^\s|\s$/.test(text) && !text.includes(this.delimiter);
    return isPlain ? text : `"${text.replaceAll('"', '""')}"`;
  }
}

/** Formats rows as NDJSON or CSV, in the forms that `fileSource` reads back unchanged. */
export function textFormat(
  format: 'ndjson' | 'csv',
  schema: readonly TableField[] | undefined,
  options: TextFormatOptions,
): TextFormat {
  const columns = schema?.length ? parseSchema(schema, { checkNames: false }) : undefined;
  return format === 'csv' ? new CsvFormat(columns, options) : ndjsonFormat(columns);
}
