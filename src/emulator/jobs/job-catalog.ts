import { ApiError, invalid, invalidQuery, unsupported } from '../api-error.js';
import type { Backend } from '../backend.js';
import { MINUTE_MS } from '../control/clock.js';
import type { RowBlock, RowChanges, SqlCatalog, TableSnapshot } from '../sql-engine.js';
import { nameOf } from '../storage/catalog.js';
import { countBytes, pick, type Piece } from '../storage/pieces.js';
import type { DatasetReference, DatasetSettings, TableReference, TableSettings } from '../storage/resources.js';
import { permittedRows, rowFilterOf } from '../storage/row-policies.js';
import { checkSnapshotTime, Snapshot } from '../storage/snapshot.js';
import { requireStorage } from '../storage/stored-table.js';
import { alterTable, blocksFor, patchedSettings } from '../storage/table-operations.js';
import { checkDatasetSettings, checkTableSettings, layoutOf } from '../storage/table-settings.js';

const LEAST_BILLED = 10 << 20;
const REST_ROWS_LOCKED_MS = 30 * MINUTE_MS;

interface Uncommitted {
  readonly uid: string;
  readonly empties: boolean;
  readonly apply: () => void;
}

/** The catalog as one query sees it. It notes what the query reads, for the bill and the result cache. */
export class JobCatalog implements SqlCatalog {
  readonly read = new Map<string, Snapshot>();
  /** False if the result depends on more than the versions of the tables in `read`. */
  isRepeatable = true;
  private uncommitted: Uncommitted[] | undefined;

  /** @param commit - runs a change as part of the job, unless the job has been stopped */
  constructor(
    private readonly backend: Backend,
    private readonly location: string,
    private readonly commit: (change: () => void) => void = (change) => backend.store.transaction(change),
    private readonly maximumBytesBilled = Infinity,
  ) {}

  get bytesProcessed(): number {
    return [...this.read.values()].reduce((sum, { pieces }) => sum + countBytes(pieces), 0);
  }

  /** P9 */
  get bytesBilled(): number {
    return this.read.size === 0 ? 0 : Math.max(LEAST_BILLED, Math.ceil(this.bytesProcessed / 2 ** 20) * 2 ** 20);
  }

  hasDataset(reference: DatasetReference): boolean {
    return this.backend.catalog.findDataset(reference) !== undefined;
  }

  createDataset(reference: DatasetReference, settings: DatasetSettings): void {
    this.backend.access.require('bigquery.datasets.create', nameOf(reference));
    this.commit(() =>
      this.backend.catalog.createDataset(
        reference,
        checkDatasetSettings({ ...settings, location: settings.location ?? this.location }),
      ),
    );
  }

  dropDataset(reference: DatasetReference, cascade: boolean): void {
    this.backend.access.require('bigquery.datasets.delete', nameOf(reference));
    this.commit(() =>
      this.backend.catalog.dropDataset(this.backend.catalog.dataset(reference, this.location).reference, cascade),
    );
  }

  tableIds(reference: DatasetReference): string[] {
    const { access, catalog } = this.backend;
    access.require('bigquery.tables.list', nameOf(reference));
    this.isRepeatable = false;
    return catalog.tables(catalog.dataset(reference, this.location).reference).map((table) => table.reference.tableId);
  }

  unreadTable(reference: TableReference, asOfMs?: number): Snapshot | undefined {
    const { access, catalog, clock, data } = this.backend;
    const table = catalog.findTable(reference);
    if (table === undefined) return undefined;
    catalog.dataset(reference, this.location);
    access.require('bigquery.tables.getData', nameOf(reference));
    if (asOfMs !== undefined) checkSnapshotTime(table, asOfMs, clock.peek());
    const pieces = permittedRows(this.backend, table, data.visible(table, { asOfMs }));
    const changes = this.uncommitted?.filter(({ uid }) => uid === table.uid) ?? [];
    if (changes.some(({ empties }) => !empties)) throw unsupported('a transaction that uses rows which it has changed');
    return new Snapshot(this.backend, table, changes.length > 0 ? [] : pieces, asOfMs);
  }

  async transaction(work: () => Promise<void>): Promise<void> {
    const changes: Uncommitted[] = (this.uncommitted = []);
    try {
      await work();
    } finally {
      this.uncommitted = undefined;
    }
    this.commit(() => {
      for (const { apply } of changes) apply();
    });
  }

  table(reference: TableReference, asOfMs?: number): TableSnapshot | undefined {
    const snapshot = this.unreadTable(reference, asOfMs);
    if (snapshot === undefined) return undefined;
    this.read.set(nameOf(reference), snapshot);
    this.isRepeatable &&= asOfMs === undefined && !snapshot.pieces.some(({ buffered }) => buffered);
    if (this.bytesBilled > this.maximumBytesBilled) {
      const message = `Query exceeded limit for bytes billed: ${this.maximumBytesBilled}. ${this.bytesBilled} or higher required.`;
      throw new ApiError('INVALID_ARGUMENT', message, { reason: 'bytesBilledLimitExceeded' });
    }
    return snapshot;
  }

  createTable(
    reference: TableReference,
    given: TableSettings,
    options: { replace?: boolean; rows?: Iterable<RowBlock> } = {},
  ): void {
    const { access, catalog, data } = this.backend;
    access.require('bigquery.tables.create', nameOf(reference));
    catalog.dataset(reference, this.location);
    const settings = checkTableSettings(given);
    this.commit(() => {
      const replaced = options.replace ? catalog.findTable(reference) : undefined;
      if (replaced && layoutOf(replaced.settings, false) !== layoutOf(settings, false)) {
        throw invalid(
          'Cannot replace a table with a different partitioning spec. Instead, DROP the table, and then recreate it.',
        );
      }
      if (replaced) this.dropTable(reference);
      const table = catalog.createTable(reference, settings);
      data.change(table, { add: blocksFor(this.backend, table, options.rows ?? []) });
    });
  }

  alterTable(reference: TableReference, patch: object): void {
    this.backend.access.require('bigquery.tables.update', nameOf(reference));
    const table = this.backend.catalog.table(reference);
    this.commit(() => alterTable(this.backend, table, patchedSettings(table, patch), 'sql'));
  }

  dropTable(reference: TableReference): void {
    this.backend.access.require('bigquery.tables.delete', nameOf(reference));
    this.commit(() => this.backend.catalog.dropTable(this.backend.catalog.table(reference)));
  }

  changeRows(snapshot: TableSnapshot, { deleted, inserted = [] }: RowChanges): void {
    const { access, catalog, clock, data } = this.backend;
    const [name, { pieces, table: seen }] = [nameOf(snapshot.reference), snapshot as Snapshot];
    access.require('bigquery.tables.updateData', name);
    access.requireBilling('dml');
    if (rowFilterOf(this.backend, seen))
      throw new ApiError('PERMISSION_DENIED', `Access Denied: DML needs access to every row of table ${name}.`);
    const table = catalog.table(snapshot.reference);
    requireStorage(table);
    if (table.underCdc && deleted !== undefined && deleted !== 'all') {
      throw invalidQuery(
        `UPDATE, DELETE and MERGE are not supported on table ${name}, which has active change data capture.`,
      );
    }
    const everything = table.underCdc ? data.stored(table) : pieces;
    const remove = deleted === 'all' ? everything : pick(pieces, deleted ?? []);
    const isLocked = ({ segment, buffered }: Piece): boolean =>
      segment.viaRest
        ? clock.peek() - segment.addedMs < REST_ROWS_LOCKED_MS
        : buffered && this.uncommitted !== undefined;
    // J15
    if (remove.some(isLocked)) {
      throw invalidQuery(
        `UPDATE or DELETE statement over table ${name} would affect rows in the streaming buffer, which is not supported`,
      );
    }
    const segments = data.segments(table);
    const current = remove.map((piece) => ({
      ...piece,
      segment: segments.get(String(piece.segment.id)) ?? { ...piece.segment, removedMs: 0 },
    }));
    if (table.uid !== seen.uid || current.some(({ segment }) => segment.removedMs !== undefined)) {
      throw invalidQuery(`Could not serialize access to table ${name} due to concurrent update`);
    }
    // The rows have the snapshot's columns, although the table may have gained some since.
    if (this.uncommitted === undefined)
      return this.commit(() => data.change(table, { remove: current, add: blocksFor(this.backend, seen, inserted) }));
    const blocks = [...inserted];
    const apply = (): void => data.change(table, { remove: current, add: blocksFor(this.backend, seen, blocks) });
    this.uncommitted.push({ uid: table.uid, empties: deleted === 'all', apply });
  }
}
