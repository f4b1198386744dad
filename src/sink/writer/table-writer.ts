import { messageOf } from '../../core/errors.js';
import { warnOnce } from '../../core/logger.js';
import type { Origins } from '../../core/rejection.js';
import type { RowBlock } from '../../core/row-block.js';
import type { WriterContext } from '../../core/sink.js';
import { ValueError } from '../../schema/values/value-error.js';
import type { RowSource } from '../append/row-batch.js';
import { warnOfChangeMarks, withChangeAdvice } from '../cdc/change-marks.js';
import type { WriteSettings } from '../shared-options.js';
import { generatedNames, withoutGenerated } from '../table/generated-columns.js';
import type { TargetTable } from '../table/target-table.js';
import type { RowOutput } from './row-output.js';
import { SchemaHealer } from './schema-healer.js';
import { ValueDoubts } from './value-doubts.js';

/** A row may need a column added and then another relaxed. */
const MOST_HEALINGS = 2;

/** Makes a row of a value: the serializer, and the marks of a change. */
export type RowMaker = (value: unknown, table: TargetTable) => unknown;

export interface RowHandling {
  readonly context: WriterContext;
  readonly settings: WriteSettings;
  readonly makeRow: RowMaker | undefined;
  readonly finalTable?: TargetTable;
  readonly hasChanges?: boolean;
}

/** What a user's function throws for one row is that row's fault. */
export function asRowFault(error: unknown, what: string): ValueError {
  return error instanceof ValueError ? error : new ValueError(`${what}: ${messageOf(error)}`);
}

/** Gives each value for one table to its output or rejects it, after trying what a schema change can heal. */
export class TableWriter<Committable> {
  private readonly healer: SchemaHealer;
  private readonly doubts: ValueDoubts;

  constructor(
    private readonly handling: RowHandling,
    private readonly table: TargetTable,
    readonly output: RowOutput<Committable>,
  ) {
    this.healer = new SchemaHealer(table, handling.settings, handling.context.clock);
    this.doubts = new ValueDoubts(handling.settings, handling.context.logger);
  }

  async write(values: readonly unknown[], origins: Origins | undefined, start = 0): Promise<void> {
    const { context, settings } = this.handling;
    await this.healer.beforeRows();
    const rows = this.withoutGenerated(this.rowsOf(values));
    if (settings.ignoreUnknownValues && !this.handling.hasChanges)
      warnOfChangeMarks(rows, this.table.columns, context.logger);
    this.doubts.check(rows, this.table.columns);
    // Keeping objects until their acknowledgement is dear, and only a dead letter needs the original.
    const source: RowSource = { rows: typeof settings.onBadRow === 'object' ? values : undefined, origins };
    for (let next = start; next < rows.length;) {
      const { index, fault } = this.addFrom(rows, next, source);
      const lasting = fault && (fault.kind === 'invalid' ? fault : await this.heal(rows, index, source, fault));
      if (lasting) context.reject(values[index], withChangeAdvice(lasting).rejection, origins?.(index));
      next = index + 1;
      if (!lasting || next >= rows.length) await this.output.makeRoom();
    }
  }

  async writeBlock(block: RowBlock, origins: Origins | undefined): Promise<void> {
    await this.healer.beforeRows();
    const added = (await this.output.addBlock?.(block, { rows: undefined, origins })) ?? 0;
    if (added < block.rowCount) await this.write(block.decode(), origins, added);
  }

  /** A value that cannot become a row gives its fault in the row's place. */
  private rowsOf(values: readonly unknown[]): readonly unknown[] {
    const { makeRow } = this.handling;
    if (makeRow === undefined) return values;
    return values.map((value) => {
      try {
        return makeRow(value, this.table);
      } catch (error) {
        return asRowFault(error, 'the value could not be made a row');
      }
    });
  }

  private withoutGenerated(rows: readonly unknown[]): readonly unknown[] {
    const { resource, label } = this.handling.finalTable ?? this.table;
    const generated = generatedNames(resource);
    if (generated.length === 0) return rows;
    const warn = (key: string): void => {
      const message = `${label} generates its column ${JSON.stringify(key)}, so the rows' own values for it are left out.`;
      warnOnce(this.handling.context.logger, message, message);
    };
    return rows.map((row) => withoutGenerated(row, generated, this.table.columns, warn));
  }

  /** The hot loop, free of promises. It stops at the last row, at a fault, or where the output needs room. */
  private addFrom(rows: readonly unknown[], start: number, source: RowSource): { index: number; fault?: ValueError } {
    const { output } = this;
    const mayHoldFaults = this.handling.makeRow !== undefined;
    const last = rows.length - 1;
    let index = start;
    try {
      for (; ; index++) {
        const row = rows[index];
        if (mayHoldFaults && row instanceof ValueError) throw row;
        if (!output.add(row, source, index) || index === last) return { index };
        index += output.addRun?.(rows, source, index + 1, last) ?? 0;
      }
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      return { index, fault: error };
    }
  }

  /** Gives the fault that remains, or undefined if the row went in. */
  private async heal(
    rows: readonly unknown[],
    index: number,
    source: RowSource,
    first: ValueError,
  ): Promise<ValueError | undefined> {
    let fault = first;
    for (let round = 0; round < MOST_HEALINGS && !(rows[index] instanceof ValueError); round++) {
      const healed = await this.handling.context.offTheClock(this.healer.heal(rows, index, fault, source.origins));
      if (healed === undefined) break;
      try {
        this.output.add(healed.row, source, index);
        return undefined;
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
        const isSame = error.kind === fault.kind;
        fault = error;
        if (isSame) break;
      }
    }
    return fault;
  }
}
