import { type RowEncoder, rowEncoder } from '../../codec/proto/row-encoder.js';
import { roomForRows } from '../../google/write/append-request.js';
import type { Column } from '../../schema/table-schema.js';
import { CHANGE_COLUMNS } from '../cdc/change-rows.js';
import type { WriteSettings } from '../shared-options.js';
import { firstDifference } from './schema-fit.js';
import type { TargetTable } from './target-table.js';

/** How rows are encoded for one version of a table's schema. */
export class RowFormat {
  readonly columns: readonly Column[];
  readonly encoder: RowEncoder;
  /** How many bytes of rows fit one request. */
  readonly room: number;
  /** True if a column may have just stopped being REQUIRED: since the table was opened, or in an earlier attempt. */
  readonly mayBeRelaxed: boolean;

  constructor(table: TargetTable, settings: WriteSettings, hasChanges: boolean) {
    this.columns = table.columns;
    const sent = hasChanges ? [...this.columns, ...CHANGE_COLUMNS] : this.columns;
    const options = { ...settings, useDefaults: settings.useColumnDefaults };
    this.encoder = rowEncoder(sent, options);
    const defaulted = this.columns.filter((column) => settings.useColumnDefaults && column.defaultValueExpression);
    this.room = roomForRows(
      this.encoder.descriptor,
      defaulted.map(({ name }) => name),
    );
    const wasRelaxed = (first: Column, now?: Column): boolean => first.mode === 'REQUIRED' && now?.mode === 'NULLABLE';
    this.mayBeRelaxed =
      settings.allowFieldRelaxation ||
      (table.firstColumns !== this.columns &&
        firstDifference(table.firstColumns, this.columns, wasRelaxed) !== undefined);
  }

  columnMissingFrom(columns: readonly Column[]): string | undefined {
    return firstDifference(this.columns, columns, (_, other) => other === undefined);
  }
}
