import type { TableField } from '../../core/field.js';
import { findColumn, type Column } from '../../schema/table-schema.js';
import { invalid, unsupported } from '../api-error.js';

interface GeneratedField extends TableField {
  readonly generatedColumn?: { readonly generatedExpressionInfo?: { readonly asynchronous?: boolean } };
}

export function isGenerated(field: TableField): boolean {
  return (field as GeneratedField).generatedColumn != null;
}

/** Parsing drops the attribute. No value is ever computed here, which is true only of an asynchronous column. */
export function withGeneration(columns: Column[], fields: readonly GeneratedField[]): Column[] {
  return columns.map((column, index) => {
    const generatedColumn = fields[index]?.generatedColumn;
    if (generatedColumn == null) return column;
    if (!generatedColumn.generatedExpressionInfo?.asynchronous)
      throw unsupported(`a generated column that is not asynchronous (${column.name})`);
    return { ...column, generatedColumn };
  });
}

/** J18 */
export function checkNotGenerated(columns: readonly Column[], written: readonly { readonly name: string }[]): void {
  if (!columns.some(isGenerated)) return;
  const found = written.map(({ name }) => findColumn(columns, name)).find((column) => column && isGenerated(column));
  if (found) throw invalid(`Cannot write to the generated column ${found.name}.`);
}
