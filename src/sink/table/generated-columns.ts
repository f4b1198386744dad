import type { Row, TableField } from '../../core/field.js';
import type { TableResource } from '../../google/rest/tables.js';
import { foldName } from '../../schema/column-name.js';
import type { Column } from '../../schema/table-schema.js';
import { setValue } from '../../schema/values/record-keys.js';
import { entriesOf } from './row-columns.js';

/** BigQuery refuses any write that names such a column (J18). One that is generated only by default takes values. */
function isGenerated(field: TableField): boolean {
  const { generatedColumn } = field as { readonly generatedColumn?: { readonly generatedMode?: string } };
  return generatedColumn != null && generatedColumn.generatedMode !== 'GENERATED_BY_DEFAULT';
}

/** The folded names of the columns that the table fills by itself. */
export function generatedNames(table: TableResource | undefined): string[] {
  return (table?.schema?.fields ?? []).filter(isGenerated).map(({ name }) => foldName(name));
}

/** The fields without those that the table generates. */
export function writableIn<F extends TableField>(table: TableResource | undefined, fields: readonly F[]): F[] {
  const generated = generatedNames(table);
  return fields.filter(({ name }) => !generated.includes(foldName(name)));
}

export function writableFields(table: TableResource | undefined): TableField[] | undefined {
  return table?.schema?.fields && writableIn(table, table.schema.fields);
}

/** The row, or a copy without the keys of generated columns. `onValue` hears of each such key that held something. */
export function withoutGenerated(
  row: unknown,
  generated: readonly string[],
  columns: readonly Column[],
  onValue?: (key: string) => void,
): unknown {
  const entries = generated.length === 0 ? undefined : entriesOf(row, columns);
  if (!entries?.some(([key]) => generated.includes(foldName(key)))) return row;
  const copy: Row = {};
  for (const [key, value] of entries) {
    if (!generated.includes(foldName(key))) setValue(copy, key, value);
    else if (value != null) onValue?.(key);
  }
  return copy;
}
