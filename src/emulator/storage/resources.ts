import type { TableField } from '../../core/field.js';

/**
 * A dataset's full name.
 *
 * @example
 * ```ts
 * const shop: DatasetReference = { projectId: 'local-project', datasetId: 'shop' };
 * ```
 */
export interface DatasetReference {
  readonly projectId: string;
  readonly datasetId: string;
}

/**
 * A table's full name.
 *
 * @example
 * ```ts
 * const orders: TableReference = { projectId: 'local-project', datasetId: 'shop', tableId: 'orders' };
 * ```
 */
export interface TableReference extends DatasetReference {
  readonly tableId: string;
}

/**
 * What a user may set on a dataset, in REST form.
 *
 * @example
 * ```ts
 * await bigquery.createDataset('shop', { location: 'EU' });
 * ```
 */
export interface DatasetSettings {
  readonly location?: string;
  readonly description?: string;
  readonly labels?: Readonly<Record<string, string>>;
  readonly defaultTableExpirationMs?: string;
  readonly defaultPartitionExpirationMs?: string;
  /** The key of new tables that name none. */
  readonly defaultEncryptionConfiguration?: { readonly kmsKeyName?: string };
  /** Its name, and those of its tables, then match in any letter case. */
  readonly isCaseInsensitive?: boolean;
}

/**
 * Partitioning by a time column, or by ingestion time if there is no `field`.
 *
 * @example
 * ```ts
 * const hourly: TimePartitioning = { type: 'HOUR', field: 'paidAt' };
 * ```
 */
export interface TimePartitioning {
  readonly type: string;
  readonly field?: string;
  readonly expirationMs?: string;
  readonly requirePartitionFilter?: boolean;
}

/**
 * Partitioning by an integer column; `end` is excluded.
 *
 * @example
 * ```ts
 * const byId: RangePartitioning = { field: 'id', range: { start: '0', end: '100', interval: '10' } };
 * ```
 */
export interface RangePartitioning {
  readonly field: string;
  readonly range: { readonly start: string; readonly end: string; readonly interval: string };
}

/**
 * What a user may set on a table, in REST form.
 *
 * @example
 * ```ts
 * const settings: TableSettings = { clustering: { fields: ['country'] }, labels: { team: 'sales' } };
 * ```
 */
export interface TableSettings {
  readonly schema?: { readonly fields?: readonly TableField[] };
  readonly description?: string;
  readonly friendlyName?: string;
  readonly labels?: Readonly<Record<string, string>>;
  readonly expirationTime?: string;
  readonly timePartitioning?: TimePartitioning;
  readonly rangePartitioning?: RangePartitioning;
  readonly requirePartitionFilter?: boolean;
  readonly clustering?: { readonly fields?: readonly string[] };
  readonly tableConstraints?: { readonly primaryKey?: { readonly columns?: readonly string[] } };
  readonly maxStaleness?: string;
  readonly encryptionConfiguration?: { readonly kmsKeyName?: string };
  readonly view?: { readonly query: string; readonly useLegacySql?: boolean };
  readonly materializedView?: { readonly query: string };
}
