import { findColumn, type Column, type ColumnMode, type ColumnType } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import type { LoadConfiguration } from '../jobs/configuration.js';
import type { Cell, Cells } from '../values/cell.js';
import { cellScale, formatDecimal, rescale } from '../values/decimal.js';

/** A column as a self-describing file has it. */
export interface FileField {
  readonly name: string;
  readonly mode: ColumnMode;
  /** A DECIMAL's cell is unscaled, with the file's own scale. */
  readonly type: ColumnType | 'DECIMAL';
  readonly fields?: readonly FileField[];
  readonly precision?: number | undefined;
  readonly scale?: number | undefined;
  /** A type with the same cells, which the field becomes if a schema asks for it. */
  readonly alsoAs?: ColumnType;
  /** True if the load passes over its values. */
  readonly isLost?: boolean;
}

export interface SourceFile {
  readonly fields: readonly FileField[];
  readonly batches: AsyncIterable<Cells[]> | Iterable<Cells[]>;
}

function decimalType(
  { precision = 0, scale = 0 }: FileField,
  targets: LoadConfiguration['decimalTargetTypes'],
): ColumnType {
  const fits = {
    NUMERIC: scale <= 9 && precision - scale <= 29,
    BIGNUMERIC: scale <= 38 && precision - scale <= 38,
    STRING: true,
  };
  const offered = (['NUMERIC', 'BIGNUMERIC', 'STRING'] as const).filter((type) => targets.includes(type));
  return offered.find((type) => fits[type]) ?? offered.at(-1) ?? 'NUMERIC';
}

/** The columns that a file's fields become. Where a field can become several types, `hints` decides. */
export function inferColumns(
  fields: readonly FileField[],
  hints: readonly Column[],
  targets: LoadConfiguration['decimalTargetTypes'],
): Column[] {
  return fields.map((field) => {
    const hint = findColumn(hints, field.name);
    const natural = field.type === 'DECIMAL' ? decimalType(field, targets) : field.type;
    const type = hint && canBecome(field, hint.type) ? hint.type : natural;
    return {
      name: field.name,
      mode: field.mode,
      type,
      fields: inferColumns(field.fields ?? [], hint?.fields ?? [], targets),
    };
  });
}

function canBecome(field: FileField, type: ColumnType): boolean {
  return field.type === 'DECIMAL'
    ? ['NUMERIC', 'BIGNUMERIC', 'STRING'].includes(type)
    : type === field.type || type === field.alsoAs;
}

function valueConverter(field: FileField, column: Column, ignoreUnknown: boolean, path: string): (cell: Cell) => Cell {
  if (!canBecome(field, column.type) || column.timestampPrecision)
    throw invalid(`Field ${path} has changed type from ${column.type} to ${field.type}`);
  if (field.type === 'RECORD')
    return rowConverter(field.fields ?? [], column.fields, ignoreUnknown, `${path}.`) as (cell: Cell) => Cell;
  if (field.type !== 'DECIMAL') return (cell) => cell;
  const scale = field.scale ?? 0;
  return column.type === 'STRING'
    ? (cell) => formatDecimal(cell as bigint, scale)
    : (cell) => rescale(cell as bigint, scale, cellScale(column), false);
}

/** Returns the function that turns a file's row into a row of these columns, matched by name. */
export function rowConverter(
  fields: readonly FileField[],
  columns: readonly Column[],
  ignoreUnknown: boolean,
  prefix = '',
): (row: Cells) => Cells {
  const steps = fields.flatMap((field, from) => {
    const [column, path] = [findColumn(columns, field.name), prefix + field.name];
    if (field.isLost || (column === undefined && ignoreUnknown)) return [];
    if (column === undefined) throw invalid(`Cannot add fields (field: ${path})`);
    if ((field.mode === 'REPEATED') !== (column.mode === 'REPEATED'))
      throw invalid(`Field ${path} has changed mode from ${column.mode} to ${field.mode}`);
    const convert = valueConverter(field, column, ignoreUnknown, path);
    const item = (cell: Cell): Cell => (cell === null ? null : convert(cell));
    return [
      {
        from,
        to: columns.indexOf(column),
        convert: field.mode === 'REPEATED' ? (cell: Cell) => ((cell ?? []) as Cell[]).map(item) : item,
      },
    ];
  });
  return (row) => {
    const converted: Cells = columns.map(() => null);
    for (const { from, to, convert } of steps) converted[to] = convert(row[from] ?? null);
    return converted;
  };
}
