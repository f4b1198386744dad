import type { TableField } from '../core/field.js';
import type { DatasetReference, DatasetSettings, TableReference, TableSettings } from './storage/resources.js';
import type { Cell, Cells } from './values/cell.js';

// What storage and the SQL engine in ./query know of each other. Both refuse by throwing an ApiError.

/** Rows that share their pseudo-columns. */
export interface RowBlock {
  readonly rows: readonly Cells[];
  /** `_PARTITIONTIME` in microseconds. Null in the streaming buffer (P5), and unless partitioned by ingestion time. */
  readonly partitionTime: bigint | null;
}

/** One row of `INFORMATION_SCHEMA.PARTITIONS`. */
export interface PartitionSummary {
  readonly partitionId: string | null;
  readonly totalRows: number;
  readonly totalLogicalBytes: number;
  readonly lastModifiedMs: number;
  readonly storageTier: 'ACTIVE' | 'LONG_TERM';
}

/** A table or a view as it was when it was looked up. */
export interface TableSnapshot {
  readonly reference: TableReference;
  readonly type: 'TABLE' | 'VIEW' | 'MATERIALIZED_VIEW';
  readonly settings: TableSettings;
  /** In REST form: INTEGER, FLOAT, BOOLEAN, RECORD. */
  readonly fields: readonly TableField[];
  readonly location: string;
  readonly creationTimeMs: number;
  /** Equal versions have equal columns and rows, also across tables, so it can key a cache. */
  readonly version: string;
  /** True once the table has taken an upsert or a delete (W51). */
  readonly underCdc: boolean;
  /**
   * Decodes the visible rows, a block at a time and in the same order each time.
   *
   * @param columns - indexes into `fields`; the other cells are then null, which is faster
   */
  scan(columns?: readonly number[]): Iterable<RowBlock>;
  partitions(): PartitionSummary[];
}

/** What one DML statement does to a table. */
export interface RowChanges {
  /** Positions in the order of `scan`, from 0, or every row. An update is a delete and an insert. */
  readonly deleted?: Iterable<number> | 'all';
  /** A null `partitionTime` means now. Storage checks REQUIRED, lengths and ranges, and rounds decimals. */
  readonly inserted?: Iterable<RowBlock>;
}

/** The catalog as one job sees it. Each method checks the caller's permissions and the job's location. */
export interface SqlCatalog {
  hasDataset(reference: DatasetReference): boolean;
  createDataset(reference: DatasetReference, settings: DatasetSettings): void;
  dropDataset(reference: DatasetReference, cascade: boolean): void;
  /** Throws if the dataset is missing. */
  tableIds(reference: DatasetReference): string[];
  /** Counts the table as read by the job, if `scan` is called. */
  table(reference: TableReference, asOfMs?: number): TableSnapshot | undefined;
  /** As `table`, for one whose rows a statement only adds to or discards, which is free (J19). */
  unreadTable(reference: TableReference): TableSnapshot | undefined;
  /** Makes the row changes of `work` at one instant when it ends, or none if it fails. */
  transaction(work: () => Promise<void>): Promise<void>;
  /** Atomic, rows included. A view needs its `schema` too. */
  createTable(
    reference: TableReference,
    settings: TableSettings,
    options?: { readonly replace?: boolean; readonly rows?: Iterable<RowBlock> },
  ): void;
  /** As `tables.patch`, where null clears a setting, but it may also drop columns. */
  alterTable(reference: TableReference, patch: { [Key in keyof TableSettings]?: TableSettings[Key] | null }): void;
  dropTable(reference: TableReference): void;
  /** Atomic. Rows streamed in since the snapshot stay. Jobs run one at a time, so no other statement interferes. */
  changeRows(snapshot: TableSnapshot, changes: RowChanges): void;
}

export interface QueryRequest {
  readonly sql: string;
  readonly projectId: string;
  readonly location: string;
  readonly defaultDataset?: DatasetReference | undefined;
  /** REST `QueryParameter` objects, as the client sent them. */
  readonly parameters: readonly unknown[];
  /** What CURRENT_TIMESTAMP() gives. */
  readonly nowMs: number;
  /** Check the text and find the result's columns, but change nothing. */
  readonly dryRun: boolean;
}

export interface QueryOutcome {
  /** As in job statistics: SELECT, INSERT, MERGE, CREATE_TABLE, SCRIPT, ... */
  readonly statementType: string;
  /** The rows of a SELECT, also as a script's last statement. They are read once, at once. */
  readonly result?: {
    readonly fields: readonly TableField[];
    readonly rows: AsyncIterable<readonly Cells[]> | Iterable<readonly Cells[]>;
  };
  readonly dmlStats?: { readonly inserted: number; readonly updated: number; readonly deleted: number };
  readonly ddlTarget?: TableReference;
  readonly ddlOperation?: 'CREATE' | 'REPLACE' | 'ALTER' | 'DROP' | 'SKIP';
  /** The columns of a table that is created, or that a dry run would change. */
  readonly targetFields?: readonly TableField[];
  /** False if the same text over the same tables may give other rows, so that the result is not reused (J9). */
  readonly cacheable: boolean;
}

/** One to an emulator. `./query/engine.js` exports `createSqlEngine(): SqlEngine`, and is imported on first use. */
export interface SqlEngine {
  run(request: QueryRequest, catalog: SqlCatalog): Promise<QueryOutcome>;
  /**
   * Applies a row restriction (R5), and enforces `requirePartitionFilter` (R6) even if it is empty.
   * Returns the positions, in the order of `scan`, of the rows that pass.
   */
  restrict(table: TableSnapshot, restriction: string, nowMs: number): Promise<Iterable<number>>;
  /** Evaluates `field.defaultValueExpression` once for each of `count` rows. With 0 it only checks the text. */
  defaultValues(field: TableField, count: number, nowMs: number): Promise<Cell[]>;
  close(): Promise<void>;
}
