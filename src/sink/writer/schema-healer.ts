import { type Clock, monotonicMs } from '../../core/clock.js';
import { hasCode } from '../../core/errors.js';
import type { Origins } from '../../core/rejection.js';
import { type Column, parseSchema } from '../../schema/table-schema.js';
import { rowNormalizer } from '../../schema/values/normalize.js';
import type { ValueError } from '../../schema/values/value-error.js';
import { CHANGE_COLUMNS } from '../cdc/change-rows.js';
import type { WriteSettings } from '../shared-options.js';
import { columnsFor, withoutEmptyUnknowns } from '../table/row-columns.js';
import { allNullable } from '../table/schema-widening.js';
import type { TargetTable } from '../table/target-table.js';

/** A column that was just looked for is not looked for again by every bad row that names it. */
const LOOK_AGAIN_MS = 5000;
/** A connection announces only the changes made while it is open (W30), and a key that is dropped prompts no lookup. */
const LONGEST_UNCHECKED_MS = 300_000;
const MOST_REMEMBERED_COLUMNS = 1000;
/** How many rows past a faulty one are searched for more new columns, to save updates (P12). */
const ROWS_AHEAD = 1000;

/** Decides whether a row that does not fit the known schema fits the table after all, or can be made to. */
export class SchemaHealer {
  private readonly lookedFor = new Map<string | undefined, number>();
  private isFresh = false;

  constructor(
    private readonly table: TargetTable,
    private readonly settings: WriteSettings,
    private readonly clock: Clock,
  ) {}

  /** Call before each run of rows. Someone may have changed the table for their sake. */
  async beforeRows(): Promise<void> {
    if (this.settings.ignoreUnknownValues && this.table.sinceReadMs >= LONGEST_UNCHECKED_MS) this.table.markStale();
    this.isFresh = this.table.isStale;
    if (this.table.isStale) await this.table.confirm();
  }

  /** The row to try again, or undefined if it is bad. The table may have new columns afterwards. */
  async heal(
    rows: readonly unknown[],
    index: number,
    error: ValueError,
    origins?: Origins,
  ): Promise<{ row: unknown } | undefined> {
    const { allowFieldAddition: add, allowFieldRelaxation } = this.settings;
    const row = rows[index];
    if (error.kind === 'invalid') return undefined;
    const relax = allowFieldRelaxation && error.kind === 'missing';
    if (!relax && !(add && error.kind === 'unknown-key')) {
      await this.lookFor(error.column);
      return { row };
    }
    const wanted = (columns: readonly Column[]): Column[] => {
      const needed = columnsFor([row], columns, origins?.(index)?.fields);
      return relax ? needed : this.withRowsAhead(needed, rows, index, origins);
    };
    const { columns } = this.table;
    if ((relax || this.addsTo(row, columns)) && this.wouldFit(row, columns))
      await this.table.widen(wanted, { add, relax });
    return { row: this.pruned(row) };
  }

  private async lookFor(column: string | undefined): Promise<void> {
    const name = column?.replace(/\[\d+\]/g, '');
    const now = monotonicMs(this.clock);
    if (now - (this.lookedFor.get(name) ?? -Infinity) < LOOK_AGAIN_MS) return;
    if (this.lookedFor.size >= MOST_REMEMBERED_COLUMNS) this.lookedFor.clear();
    this.lookedFor.set(name, now);
    if (this.isFresh) return;
    this.isFresh = true;
    await this.table.confirm();
  }

  private pruned(row: unknown, columns = this.table.columns): unknown {
    return this.settings.allowFieldAddition ? withoutEmptyUnknowns(row, columns) : row;
  }

  private addsTo(row: unknown, columns: readonly Column[]): boolean {
    const count = (list: readonly Column[]): number => list.reduce((sum, { fields }) => sum + 1 + count(fields), 0);
    return count(columnsFor([row], columns)) > count(columns);
  }

  private withRowsAhead(columns: Column[], rows: readonly unknown[], index: number, origins?: Origins): Column[] {
    for (let at = index + 1; at < Math.min(rows.length, index + ROWS_AHEAD); at++) {
      const row = rows[at];
      if (this.addsTo(row, columns) && this.wouldFit(row, columns))
        columns = columnsFor([row], columns, origins?.(at)?.fields);
    }
    return columns;
  }

  /** A row that is rejected anyway must not change the table. */
  private wouldFit(row: unknown, columns: readonly Column[]): boolean {
    const { allowFieldAddition, allowFieldRelaxation, useColumnDefaults } = this.settings;
    const widened = columnsFor([row], columns);
    const strict = widened.map((column, index) => restoreModes(column, columns[index], useColumnDefaults));
    const needed = allowFieldRelaxation ? allNullable(allowFieldAddition ? widened : columns) : strict;
    try {
      parseSchema(needed, { checkNames: false });
      rowNormalizer([...needed, ...CHANGE_COLUMNS], this.settings)(this.pruned(row, needed));
      return true;
    } catch (error) {
      if (hasCode(error, 'BAD_ROW', 'BAD_SCHEMA')) return false;
      throw error;
    }
  }
}

/** A widened column with the modes that it had before. One with a default in use may be left out all the same. */
function restoreModes(column: Column, before: Column | undefined, usesDefault: boolean): Column {
  if (before === undefined) return column;
  const isOptional = usesDefault && before.mode === 'REQUIRED' && before.defaultValueExpression !== undefined;
  const fields = column.fields.map((field, index) => restoreModes(field, before.fields[index], false));
  return { ...column, fields, mode: isOptional ? 'NULLABLE' : before.mode };
}
