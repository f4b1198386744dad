import type { Clock } from '../../core/clock.js';
import type { Row, TableField } from '../../core/field.js';
import type { Logger } from '../../core/logger.js';
import type { Sink } from '../../core/sink.js';
import type { Source } from '../../core/source.js';
import type { Column } from '../../schema/table-schema.js';
import type { BigQuerySourceOptions } from '../../source/options.js';
import type { Position } from '../../sql/sql-error.js';
import type { SqlType } from '../../sql/types.js';

/** A stored column, as a statement or a descriptor declares it. */
export interface DeclaredColumn {
  readonly column: Column;
  readonly type: SqlType;
  /** The part of a message that it holds, such as `timestamp`. */
  readonly metadata?: string | undefined;
  readonly at?: Position | undefined;
}

/** What a table's definition says beside its options. */
export interface Declaration {
  readonly name: string;
  readonly at?: Position | undefined;
  /** Empty if the columns are to be those of the stored table. */
  readonly columns: readonly DeclaredColumn[];
  readonly primaryKey?: readonly string[] | undefined;
}

/** What planning may use to look a table up. */
export interface Surroundings {
  /** The options that every BigQuery table starts from. They are made on first use, since `--local` starts an emulator for them. */
  bigQueryDefaults(): Promise<BigQuerySourceOptions>;
  /** For the tables that set none of their own. */
  readonly parallelism: number | undefined;
  readonly logger: Logger;
  readonly signal?: AbortSignal | undefined;
  readonly clock?: Clock | undefined;
}

/** The part of a query that a source does itself. */
export interface Scan {
  readonly columnNames?: readonly string[] | undefined;
  readonly rowRestriction?: string | undefined;
  /** A condition that follows from the restriction, and by which BigQuery can prune. It is no part of the fingerprint. */
  readonly bounds?: string | undefined;
  readonly limit?: number | undefined;
}

/** What a BigQuery table has that the planner can use. */
export interface BigQueryTable {
  readonly options: BigQuerySourceOptions;
  readonly location: string | undefined;
  /** The table's full name. */
  readonly label: string;
  readonly partitionColumn: string | undefined;
  /** False if its records have fields that were not declared, which BigQuery must not compare or hand on. */
  readonly isWhole: boolean;
  /** True if one query job can read both. */
  canJoin(other: BigQueryTable): boolean;
  /** The table as an item of FROM. */
  fromItem(alias: string): string;
}

/** A table that is ready to be read. */
export interface Readable {
  readonly label: string;
  /** What picks its rows, as JSON. It goes into the job's name, so it never holds tuning or credentials. */
  readonly identity: unknown;
  readonly fields: readonly Column[];
  /** One for each field. */
  readonly types: readonly SqlType[];
  readonly isBounded: boolean;
  /** The table is only this many of the stored rows. */
  readonly limit?: number | undefined;
  readonly bigQuery?: BigQueryTable;
  /** The lines of EXPLAIN. */
  describe(scan: Scan): Readonly<Record<string, string | undefined>>;
  /** Only a BigQuery table is given a `rowRestriction`. @param inJob - false if no position will be kept */
  open(scan: Scan, inJob: boolean): Source<Row>;
}

export interface TargetColumn {
  readonly field: TableField;
  readonly type: SqlType;
  /** True if it is declared NOT NULL, but the stored column would take a NULL. */
  readonly refusesNull?: boolean;
}

export interface Writing {
  readonly fields: readonly TableField[];
  readonly overwrite: boolean;
  readonly isBounded: boolean;
  /** The same at each run of one job, and fit for a file's name. */
  readonly jobName: string;
}

/** A table that is ready to be written. */
export interface Writable {
  /** The table's full name or path. */
  readonly address: string;
  /** Undefined if the table is to be made from the query's columns. */
  readonly columns: readonly TargetColumn[] | undefined;
  open(writing: Writing): { readonly sink: Sink<Row>; readonly description: string };
}

/** A table's options, checked. */
export interface Connector {
  read(surroundings: Surroundings): Promise<Readable>;
  write(surroundings: Surroundings): Promise<Writable>;
}
