import pLimit from 'p-limit';
import { monotonicMs } from '../../core/clock.js';
import type { Resource, TaskContext } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { TableField } from '../../core/field.js';
import type { Google, GoogleConnection } from '../../google/connection.js';
import type { TableResource } from '../../google/rest/tables.js';
import { pauseBefore } from '../../google/retry.js';
import { formatTableName, type TableName } from '../../schema/table-name.js';
import { type Column, parseSchema } from '../../schema/table-schema.js';
import { writableFields } from './generated-columns.js';
import { withoutTagKeys } from './policy-tag-keys.js';
import { type Widening, widenSchema } from './schema-widening.js';
import { ageOf, currentTable, withoutDecorator } from './table-identity.js';

/** One less than the quota (P12), which leaves room for another writer. */
const UPDATES_IN_WINDOW = 4;
const UPDATE_WINDOW_MS = 10_000;
const MOST_LOST_RACES = 12;

/** The columns that can be written. */
export function columnsOf(table: TableResource): Column[] {
  return parseSchema(writableFields(table) ?? [], { checkNames: false });
}

/** A table that is being written, with its schema as last seen. */
export class TargetTable {
  readonly label: string;
  readonly location: string;
  readonly createdAt: number;
  /** The columns when the table was opened. */
  readonly firstColumns: readonly Column[];
  /** A new array exactly when the schema has changed. */
  columns: readonly Column[];
  /** True if the service has announced a schema that `columns` may not have yet (W30). */
  isStale = false;
  private readAt: number;
  /** One request at a time, so that an older answer cannot replace a newer one. */
  private readonly inTurn = pLimit(1);
  private readonly updateTimes: number[] = [];

  /** @param destination - the table's name, perhaps with a partition decorator */
  constructor(
    private readonly google: Google,
    readonly destination: TableName,
    public resource: TableResource,
  ) {
    this.label = formatTableName(destination);
    this.location = resource.location ?? 'US';
    this.createdAt = Number(resource.creationTime ?? 0);
    this.columns = this.firstColumns = columnsOf(resource);
    this.readAt = monotonicMs(google.context.clock);
  }

  get sinceReadMs(): number {
    return monotonicMs(this.google.context.clock) - this.readAt;
  }

  markStale(): void {
    this.isStale = true;
  }

  /** Reads the table again, and gives its age. Throws if it was dropped or replaced. */
  async confirm(): Promise<number> {
    await this.inTurn(() => this.fetch());
    return ageOf(this.google, this.resource);
  }

  /**
   * Adds or relaxes columns. The etag keeps another writer's change from being undone (P12).
   *
   * @param wanted - gives the columns that are needed, from those that the table has
   */
  widen(wanted: (columns: readonly Column[]) => readonly Column[], widening: Widening): Promise<void> {
    const { clock, signal, logger, metrics } = this.google.context;
    const widened = (): readonly TableField[] | undefined => {
      const fields = this.resource.schema?.fields ?? [];
      const result = widenSchema(fields, wanted(this.columns), widening);
      return result === fields ? undefined : result;
    };
    return this.inTurn(async () => {
      for (let race = 0; widened() !== undefined; race++) {
        if (race > MOST_LOST_RACES) {
          const message = `Could not change the schema of ${this.label}: others keep changing the table.`;
          throw new BqStreamError('SCHEMA_MISMATCH', message, { retryable: true });
        }
        await this.withinUpdateQuota();
        await this.fetch();
        const fields = widened();
        if (fields === undefined) return;
        const name = withoutDecorator(this.destination);
        const updated = await this.google.tables.patch(
          name,
          { schema: { fields: withoutTagKeys(fields) } },
          this.resource.etag,
        );
        if (updated === undefined) {
          await clock.sleep(pauseBefore(Math.min(race, 4)), signal);
          continue;
        }
        this.updateTimes.push(monotonicMs(clock));
        this.adopt(updated);
        metrics.count('schemaUpdates', 1);
        logger.info(`Widened the schema of ${this.label}.`);
        return;
      }
    });
  }

  private async withinUpdateQuota(): Promise<void> {
    const { clock, signal } = this.google.context;
    if (this.updateTimes.length < UPDATES_IN_WINDOW) return;
    const waitMs = (this.updateTimes.shift() ?? 0) + UPDATE_WINDOW_MS - monotonicMs(clock);
    if (waitMs > 0) await clock.sleep(Math.min(waitMs, UPDATE_WINDOW_MS), signal);
  }

  private async fetch(): Promise<void> {
    this.isStale = false;
    this.readAt = monotonicMs(this.google.context.clock);
    this.adopt(await currentTable(this.google, this.destination, this.createdAt));
  }

  private adopt(resource: TableResource): void {
    if (JSON.stringify(resource.schema) !== JSON.stringify(this.resource.schema)) this.columns = columnsOf(resource);
    this.resource = resource;
  }
}

/** Gives all writers of an attempt one view of a table, also in a process that did not call the sink's `open`. */
export function sharedTables(
  connection: GoogleConnection,
): (context: TaskContext, name: TableName, createdAt?: number) => Promise<TargetTable> {
  const tables: Resource<Map<string, Resource<TargetTable>>> = { open: () => new Map() };
  return async (context, name, createdAt) => {
    const known = await context.use(tables);
    const table = known.get(formatTableName(name)) ?? {
      async open(shared) {
        const google = await connection.open(shared);
        return new TargetTable(google, name, await currentTable(google, name, createdAt));
      },
    };
    known.set(formatTableName(name), table);
    return context.use(table);
  };
}
