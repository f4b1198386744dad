import pLimit from 'p-limit';
import { BqStreamError } from '../../core/errors.js';
import type { Row } from '../../core/field.js';
import { describeRejection } from '../../core/rejection.js';
import type { ReaderContext } from '../../core/source.js';
import type { Batch } from '../../runtime/operators/operator.js';
import { valueOf } from '../../schema/values/record-keys.js';
import type { LocalQuery } from '../../sql/engine/local-query.js';
import type { NeededTable } from '../../sql/render/duckdb.js';
import { SqlError } from '../../sql/sql-error.js';
import type { SqlValue } from '../../sql/types.js';
import type { SourceTable } from '../plan/source-table.js';
import { toEngine } from './row-values.js';

/** Turns a row into the cells that a query needs. The cell after the last column is the row's number in its batch. */
export function cellMaker({ table, columns }: NeededTable): (row: Row, number: number) => SqlValue[] {
  const needed = table.columns.flatMap(({ name, type, hidden }, index) =>
    columns.has(index) && !hidden ? [{ name, index, read: toEngine(type) }] : [],
  );
  return (row, number) => {
    const cells: SqlValue[] = [];
    for (const { name, index, read } of needed) cells[index] = read(valueOf(row, name));
    cells[table.columns.length - 1] = BigInt(number);
    return cells;
  };
}

/** One result of a row-by-row query, with the row that it comes from. */
export interface RowResult {
  readonly row: Row;
  readonly values: readonly SqlValue[];
}

/** Runs a row-by-row query over one batch at a time, for all the readers of an attempt. */
export class BatchEngine {
  private readonly inTurn = pLimit(1);
  private query: LocalQuery | undefined;

  /**
   * @param open - opens the query, whose last column is the number of the row that each result comes from
   * @param failsFast - true if the first bad row ends the job, so that the others need not be found
   */
  constructor(
    private readonly open: (context: ReaderContext) => Promise<LocalQuery>,
    private readonly driver: SourceTable,
    private readonly failsFast: boolean,
  ) {}

  /** The results, in the order of their rows. A row on which the query fails is rejected. */
  evaluate(batch: Batch<Row>, context: ReaderContext): Promise<Batch<RowResult>> {
    return this.inTurn(async () => {
      const query = (this.query ??= await this.open(context));
      const needed = query.tables.find(({ table }) => table === this.driver) as NeededTable;
      const cells = batch.rows.map(cellMaker(needed));
      const nowMs = context.clock.now();

      // DuckDB does not say which row it failed on, so the batch is halved until that row is alone.
      const run = async (start: number, end: number): Promise<SqlValue[][]> => {
        try {
          await query.load(needed, [cells.slice(start, end)]);
          return [...(await query.run(nowMs, context.signal))].flat();
        } catch (error) {
          if (!(error instanceof SqlError) || error.code !== 'BAD_SQL') throw error;
          const middle = (start + end) >> 1;
          if (middle > start) return [...(await run(start, middle)), ...(await run(middle, end))];
          this.reject(batch, start, error.reason, context);
          return [];
        }
      };
      const numberOf = (result: SqlValue[] | undefined): number => Number(result?.at(-1));
      const results = (await run(0, cells.length)).sort((a, b) => numberOf(a) - numberOf(b));
      return {
        rows: results.map((values) => ({ row: batch.rows[numberOf(values)] as Row, values })),
        origins: (index) => batch.origins?.(numberOf(results[index])),
      };
    });
  }

  close(): Promise<void> {
    return this.inTurn(() => this.query?.close());
  }

  private reject({ rows, origins }: Batch<Row>, index: number, reason: string, context: ReaderContext): void {
    if (!this.failsFast) return context.reject(rows[index], reason, origins?.(index));
    const way = "Guard the expression with TRY_CAST or CASE, or set 'write.dead-letters' on the target.";
    throw new BqStreamError('BAD_ROW', `${describeRejection(reason, origins?.(index))} ${way}`);
  }
}
