import type { Input, StoredTable, TableColumn, Value } from '../../sql/analysis/tree.js';
import type { Position } from '../../sql/sql-error.js';
import { INT64 } from '../../sql/types.js';
import type { Readable, Scan } from '../connectors/connector.js';

/** The conditions that a scan's row restriction says. */
export interface PushedFilter {
  readonly conditions: readonly Value[];
  /** The id by which they name the table. */
  readonly input: number;
}

/** One mention of a table in a statement. Its last column is the number of a row in its batch. */
export interface SourceTable extends StoredTable {
  /** The name in the statement. */
  readonly name: string;
  readonly at: Position | undefined;
  readonly readable: Readable;
  /** What the planner has pushed into it so far. */
  scan: Scan;
  filter?: PushedFilter;
}

export function sourceTable(name: string, readable: Readable, at?: Position): SourceTable {
  const own = readable.fields.map((field, index): TableColumn => ({
    name: field.name,
    type: readable.types[index] ?? INT64,
  }));
  return { name, at, readable, scan: {}, columns: [...own, { name: '', type: INT64, hidden: true }] };
}

export function tablesAmong(inputs: readonly Input[]): SourceTable[] {
  return inputs.flatMap((input) => (input.kind === 'table' ? [input.table as SourceTable] : []));
}

export function isEndless({ readable, scan }: SourceTable): boolean {
  return !readable.isBounded && scan.limit === undefined;
}
