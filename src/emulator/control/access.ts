import { z } from 'zod';
import type { Row } from '../../core/field.js';
import { parseOptions } from '../../core/options.js';
import { ApiError } from '../api-error.js';
import type { Settings } from '../options.js';

const PERMISSIONS = [
  'bigquery.datasets.create',
  'bigquery.datasets.get',
  'bigquery.datasets.update',
  'bigquery.datasets.delete',
  'bigquery.tables.create',
  'bigquery.tables.get',
  'bigquery.tables.list',
  'bigquery.tables.update',
  'bigquery.tables.delete',
  'bigquery.tables.getData',
  'bigquery.tables.updateData',
  'bigquery.tables.setCategory',
  'bigquery.rowAccessPolicies.create',
  'bigquery.rowAccessPolicies.list',
  'bigquery.jobs.create',
  'bigquery.readsessions.create',
  'bigquery.readsessions.getData',
  'bigquery.readsessions.update',
  'storage.buckets.create',
  'storage.buckets.get',
  'storage.buckets.delete',
  'storage.objects.create',
  'storage.objects.get',
  'storage.objects.list',
  'storage.objects.delete',
] as const;

/**
 * An IAM permission that the emulator checks.
 *
 * @example
 * ```ts
 * const permission: EmulatorPermission = 'bigquery.tables.updateData';
 * ```
 */
export type EmulatorPermission = (typeof PERMISSIONS)[number];

/**
 * What callers may do. At first they may do everything.
 *
 * @example
 * ```ts
 * bigquery.permissions.deny('bigquery.tables.updateData', 'shop.orders');
 * ```
 */
export interface EmulatorPermissions {
  /** Withholds a permission everywhere, or on resources whose name (`project:dataset.table`, `bucket/object`) contains `match`. */
  deny(permission: EmulatorPermission, match?: string): void;
  /** Plays a row access policy: of tables whose name contains `match`, queries and read sessions see the rows that pass. */
  filterRows(match: string, passes: (row: Row) => boolean): void;
  /** Grants everything again. */
  clear(): void;
}

export class Access implements EmulatorPermissions {
  private denials: { readonly permission: string; readonly match: string }[] = [];
  private filters: { readonly match: string; readonly passes: (row: Row) => boolean }[] = [];

  constructor(private readonly settings: Pick<Settings, 'acceptToken' | 'sandbox'>) {}

  deny(permission: EmulatorPermission, match = ''): void {
    const schema = z.strictObject({ permission: z.enum(PERMISSIONS), match: z.string() });
    this.denials.push(parseOptions(schema, { permission, match }, 'permissions.deny'));
  }

  filterRows(match: string, passes: (row: Row) => boolean): void {
    const schema = z.strictObject({ match: z.string(), passes: z.function() });
    parseOptions(schema, { match, passes }, 'permissions.filterRows');
    this.filters.push({ match, passes });
  }

  clear(): void {
    this.denials = [];
    this.filters = [];
  }

  /** Undefined if the caller sees every row. Several policies add up. */
  rowFilter(table: string): ((row: Row) => boolean) | undefined {
    const filters = this.filters.filter(({ match }) => table.includes(match));
    return filters.length === 0 ? undefined : (row) => filters.some(({ passes }) => passes(row));
  }

  /** A sandbox project has no billing, which streaming and DML need. */
  requireBilling(use: 'streaming' | 'dml'): void {
    if (!this.settings.sandbox) return;
    if (use === 'streaming')
      throw new ApiError(
        'PERMISSION_DENIED',
        'Access Denied: BigQuery BigQuery: Streaming insert is not allowed in the free tier',
      );
    throw new ApiError(
      'PERMISSION_DENIED',
      'Billing has not been enabled for this project. Enable billing at https://console.cloud.google.com/billing. DML queries are not allowed in the free tier. Set up a billing account to remove this restriction.',
      { reason: 'billingNotEnabled' },
    );
  }

  allows(permission: string, resource: string): boolean {
    return !this.denials.some((denial) => denial.permission === permission && resource.includes(denial.match));
  }

  require(permission: EmulatorPermission, resource: string): void {
    if (this.allows(permission, resource)) return;
    const message = `Access Denied: Permission ${permission} denied on ${resource} (or it may not exist).`;
    throw new ApiError('PERMISSION_DENIED', message, permission.startsWith('storage.') ? { reason: 'forbidden' } : {});
  }

  authenticate(metadata: Readonly<Record<string, string>>): void {
    const { acceptToken } = this.settings;
    if (acceptToken === undefined) return;
    const token = /^Bearer (.+)$/i.exec(metadata.authorization ?? '')?.[1];
    if (token !== undefined && acceptToken(token)) return;
    const problem =
      token === undefined ? 'is missing required authentication credential' : 'had invalid authentication credentials';
    throw new ApiError('UNAUTHENTICATED', `Request ${problem}. Expected OAuth 2 access token.`);
  }
}
