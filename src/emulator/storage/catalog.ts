import { randomBytes } from 'node:crypto';
import type { TableField } from '../../core/field.js';
import { tableNameProblem } from '../../schema/table-name.js';
import type { Column } from '../../schema/table-schema.js';
import { ApiError, duplicate, invalid, notFound } from '../api-error.js';
import { DAY_MS, type MovableClock } from '../control/clock.js';
import type { DatasetReference, DatasetSettings, TableReference, TableSettings } from './resources.js';
import type { Collection, Store } from './store.js';
import { layoutOf, parseColumns } from './table-settings.js';

/** How far back a snapshot can be taken (R7). */
export const TIME_TRAVEL_MS = 7 * DAY_MS;

interface Entity<Reference, Settings> {
  /** New for each creation, so that a table is not mistaken for an earlier one of its name. */
  readonly uid: string;
  readonly reference: Reference;
  readonly settings: Settings;
  readonly location: string;
  readonly createdMs: number;
  readonly modifiedMs: number;
  readonly revision: number;
}

export type Dataset = Entity<DatasetReference, DatasetSettings>;

export interface Table extends Entity<TableReference, TableSettings> {
  /** Oldest first. They serve time travel, and a Write API that has not yet heard of a change (W30). */
  readonly formerSchemas: readonly { readonly untilMs: number; readonly fields: readonly TableField[] }[];
  readonly underCdc: boolean;
}

/** The name as the service's messages spell it. */
export function nameOf(reference: DatasetReference | TableReference): string {
  return `${reference.projectId}:${reference.datasetId}${'tableId' in reference ? `.${reference.tableId}` : ''}`;
}

function datasetOf({ projectId, datasetId }: DatasetReference): DatasetReference {
  return { projectId, datasetId };
}

function isNamedAlike({ reference }: Dataset | Table, name: string): boolean {
  return nameOf(reference).toLowerCase() === name.toLowerCase();
}

export function typeOf({ settings }: Table): 'TABLE' | 'VIEW' | 'MATERIALIZED_VIEW' {
  if (settings.view) return 'VIEW';
  return settings.materializedView ? 'MATERIALIZED_VIEW' : 'TABLE';
}

const NO_FIELDS: readonly TableField[] = [];
const parsedFields = new WeakMap<readonly TableField[], readonly Column[]>();

/** The same array for the same fields, so that what is compiled from it can be cached by identity. */
export function columnsOfFields(fields: readonly TableField[]): readonly Column[] {
  const columns = parsedFields.get(fields) ?? parseColumns(fields, false);
  parsedFields.set(fields, columns);
  return columns;
}

export function columnsOf(table: Table, asOfMs = Infinity): readonly Column[] {
  const former = table.formerSchemas.find(({ untilMs }) => asOfMs < untilMs);
  return columnsOfFields(former?.fields ?? table.settings.schema?.fields ?? NO_FIELDS);
}

export function newId(): string {
  return randomBytes(9).toString('hex');
}

/** Datasets and tables, without their rows. Settings arrive already checked. */
export class Catalog {
  private readonly datasetRecords: Collection<Dataset>;
  private readonly tableRecords: Collection<Table>;

  constructor(
    private readonly store: Store,
    private readonly clock: MovableClock,
    private readonly onDrop: (table: Table) => void,
  ) {
    this.datasetRecords = store.collection('datasets');
    this.tableRecords = store.collection('tables');
  }

  datasets(): Dataset[] {
    return this.datasetRecords.values();
  }

  findDataset(reference: DatasetReference): Dataset | undefined {
    const name = nameOf(datasetOf(reference));
    const found = this.datasetRecords.get(name);
    return found ?? this.datasets().find((other) => other.settings.isCaseInsensitive && isNamedAlike(other, name));
  }

  /** @param location - of a job, which sees no dataset elsewhere */
  dataset(reference: DatasetReference, location?: string): Dataset {
    const [dataset, name] = [this.findDataset(reference), nameOf(datasetOf(reference))];
    if (dataset === undefined) throw notFound(`Dataset ${name}`);
    if (location !== undefined && location !== dataset.location)
      throw notFound(`Dataset ${name} was not found in location ${location}`);
    return dataset;
  }

  createDataset(given: DatasetReference, settings: DatasetSettings & { location: string }): Dataset {
    const reference = datasetOf(given);
    const problem = tableNameProblem(reference);
    if (problem !== undefined) throw invalid(`Invalid dataset ID "${nameOf(reference)}": ${problem}.`);
    if (this.findDataset(reference)) throw duplicate(`Dataset ${nameOf(reference)}`);
    return this.datasetRecords.set(nameOf(reference), { ...this.birth(settings.location), reference, settings });
  }

  updateDataset(dataset: Dataset, settings: DatasetSettings): Dataset {
    if (settings.location !== dataset.location) throw invalid('The location of a dataset cannot be changed');
    return this.datasetRecords.set(nameOf(dataset.reference), { ...this.revised(dataset), settings });
  }

  dropDataset(reference: DatasetReference, withContents: boolean): void {
    const [tables, name] = [this.tables(reference), nameOf(datasetOf(reference))];
    if (tables.length > 0 && !withContents) {
      throw new ApiError('INVALID_ARGUMENT', `Dataset ${name} is still in use`, { reason: 'resourceInUse' });
    }
    this.store.transaction(() => {
      for (const table of tables) this.dropTable(table);
      this.datasetRecords.delete(name);
    });
  }

  /** Of one dataset, or of all. */
  tables(dataset?: DatasetReference): Table[] {
    const wanted = dataset && nameOf(this.dataset(dataset).reference);
    return this.tableRecords
      .values()
      .filter(
        ({ reference }) =>
          (wanted === undefined || nameOf(datasetOf(reference)) === wanted) && this.findTable(reference),
      )
      .sort((a, b) => (a.reference.tableId < b.reference.tableId ? -1 : 1));
  }

  /** A table that has expired is dropped by the look. */
  findTable(reference: TableReference): Table | undefined {
    const name = nameOf(reference);
    let table = this.tableRecords.get(name);
    if (table === undefined && this.findDataset(reference)?.settings.isCaseInsensitive)
      table = this.tableRecords.values().find((other) => isNamedAlike(other, name));
    if (!(table && Number(table.settings.expirationTime) <= this.clock.peek())) return table;
    this.dropTable(table);
    return undefined;
  }

  table(reference: TableReference): Table {
    this.dataset(reference);
    const table = this.findTable(reference);
    if (table === undefined) throw notFound(`Table ${nameOf(reference)}`);
    return table;
  }

  createTable(given: TableReference, settings: TableSettings): Table {
    const dataset = this.dataset(given);
    const reference = { ...dataset.reference, tableId: given.tableId };
    const problem = reference.tableId.includes('$') ? 'a table name cannot contain "$"' : tableNameProblem(reference);
    if (problem !== undefined) throw invalid(`Invalid table ID "${reference.tableId}": ${problem}.`);
    if (this.findTable(reference)) throw duplicate(`Table ${nameOf(reference)}`);
    const birth = this.birth(dataset.location);
    const table = {
      ...birth,
      reference,
      settings: withDefaults(settings, dataset.settings, birth.createdMs),
      formerSchemas: [],
      underCdc: false,
    };
    return this.tableRecords.set(nameOf(reference), table);
  }

  /** Whether the new schema fits the rows is for the caller to check. */
  updateTable(table: Table, settings: TableSettings): Table {
    if (layoutOf(settings, false) !== layoutOf(table.settings, false)) {
      throw invalid(`Cannot change the partitioning of table ${nameOf(table.reference)}`);
    }
    const updated = { ...this.revised(table), settings };
    if (typeOf(updated) !== typeOf(table)) throw invalid(`Cannot change the type of ${nameOf(table.reference)}`);
    const fields = table.settings.schema?.fields ?? [];
    const formerSchemas = table.formerSchemas.filter(({ untilMs }) => untilMs > updated.modifiedMs - TIME_TRAVEL_MS);
    if (JSON.stringify(fields) !== JSON.stringify(settings.schema?.fields ?? []))
      formerSchemas.push({ untilMs: updated.modifiedMs, fields });
    return this.tableRecords.set(nameOf(table.reference), { ...updated, formerSchemas });
  }

  markUnderCdc(table: Table): void {
    if (!table.underCdc) this.tableRecords.set(nameOf(table.reference), { ...table, underCdc: true });
  }

  dropTable(table: Table): void {
    // Telling the time makes the next write later, so a table made again at once has another creationTime.
    this.clock.now();
    this.store.transaction(() => {
      this.tableRecords.delete(nameOf(table.reference));
      this.onDrop(table);
    });
  }

  private birth(location: string): Omit<Dataset, 'reference' | 'settings'> {
    const createdMs = this.clock.commitTime();
    return { uid: newId(), location, createdMs, modifiedMs: createdMs, revision: 1 };
  }

  private revised<T extends Dataset | Table>(entity: T): T {
    return { ...entity, modifiedMs: this.clock.commitTime(), revision: entity.revision + 1 };
  }
}

function withDefaults(given: TableSettings, dataset: DatasetSettings, nowMs: number): TableSettings {
  const { defaultPartitionExpirationMs, defaultTableExpirationMs, defaultEncryptionConfiguration: key } = dataset;
  const settings =
    key && !given.view && !given.encryptionConfiguration ? { ...given, encryptionConfiguration: key } : given;
  if (settings.timePartitioning && defaultPartitionExpirationMs) {
    return {
      ...settings,
      timePartitioning: { expirationMs: defaultPartitionExpirationMs, ...settings.timePartitioning },
    };
  }
  return defaultTableExpirationMs
    ? { expirationTime: String(nowMs + Number(defaultTableExpirationMs)), ...settings }
    : settings;
}
