import { RowBuffer } from '../../codec/proto/row-buffer.js';
import { type RowEncoder, rowEncoder } from '../../codec/proto/row-encoder.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import type { AppendMaking } from '../append/append-output.js';
import type { TargetTable } from '../table/target-table.js';

const MOST_HELD_ROWS = 10_000;

/** The partitioning values of the rows that go to files, in the form in which expired rows are counted. */
export class PartitionKeys {
  private readonly buffer = new RowBuffer();
  private readonly encoder: RowEncoder;

  private constructor(
    private readonly making: AppendMaking,
    private readonly table: TargetTable,
    private readonly columns: readonly Column[],
  ) {
    this.encoder = rowEncoder(columns, { ...making.settings, ignoreUnknownValues: true });
  }

  /** Undefined if the partitions of the rows' table do not expire. */
  static of(making: AppendMaking, written: TargetTable): PartitionKeys | undefined {
    const table = making.finalTable ?? written;
    const { field = '', expirationMs } = table.resource.timePartitioning ?? {};
    const key = findColumn(written.columns, field);
    return expirationMs ? new PartitionKeys(making, table, key ? [{ ...key, mode: 'NULLABLE' }] : []) : undefined;
  }

  /** For a row that a file has taken. */
  add(row: unknown): void {
    this.encoder.append(row, this.buffer);
    if (this.buffer.rowCount >= MOST_HELD_ROWS) this.note();
  }

  note(): void {
    const { rowCount } = this.buffer;
    this.making.expired.note(this.table, this.buffer.take(), this.columns, rowCount);
  }
}
