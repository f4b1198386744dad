import { BqStreamError } from '../core/errors.js';
import type { Google } from '../google/connection.js';
import type { Column } from '../schema/table-schema.js';
import { type DescribedTable, describeTable, indirectKind } from './described-table.js';
import { project } from './projection.js';
import { countResult, countTable } from './query/count-rows.js';
import { materialize } from './query/materialize.js';
import { queryStatement, viewStatement } from './query/statements.js';
import type { ReadPlan } from './read-plan.js';

/** A table that the Read API can read, with what is left to select from it. */
export interface ReadableTable {
  readonly table: DescribedTable;
  readonly selectedFields: readonly string[];
  readonly rowRestriction: string | undefined;
}

/** A table, a view or a query, checked but not yet paid for. */
export interface BoundedInput {
  readonly columns: readonly Column[];
  /** Runs the query, if there is one. */
  readable(): Promise<ReadableTable>;
  /** Before `limit`. */
  count(): Promise<number>;
}

async function queryInput(google: Google, { settings, label }: ReadPlan, sql: string): Promise<BoundedInput> {
  const { rowRestriction, columnNames } = settings;
  const statement = await queryStatement(google, sql, settings);
  const { columns, selectedFields } = project(statement.columns, columnNames, `the result of ${label}`);
  return {
    columns,
    readable: async () => ({ table: await materialize(google, statement, settings), selectedFields, rowRestriction }),
    count: async () => countResult(google, await materialize(google, statement, settings), settings),
  };
}

function tableInput(google: Google, { settings }: ReadPlan, table: DescribedTable): BoundedInput {
  const { rowRestriction, columnNames } = settings;
  const { columns, selectedFields } = project(table.columns, columnNames, table.label);
  const count = (): Promise<number> => countTable(google, table, settings);
  const kind = indirectKind(table);
  if (kind === undefined)
    return { columns, count, readable: () => Promise.resolve({ table, selectedFields, rowRestriction }) };

  const subject = `${table.label} is ${kind === 'external table' ? 'an' : 'a'} ${kind}`;
  if (!settings.viewsEnabled) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      `${subject}, which only a billed query can read. Allow that with viewsEnabled: true.`,
    );
  }
  if (settings.snapshotTimeInMillis !== undefined) {
    throw new BqStreamError('BAD_OPTIONS', `${subject}, which has no snapshots. Leave out snapshotTimeInMillis.`);
  }
  async function readable(): Promise<ReadableTable> {
    const statement = await viewStatement(google, table, columns, settings);
    return { table: await materialize(google, statement, settings), selectedFields, rowRestriction: undefined };
  }
  return { columns, count, readable };
}

export async function inspectInput(google: Google, plan: ReadPlan): Promise<BoundedInput> {
  const { input } = plan;
  if ('query' in input) return queryInput(google, plan, input.query);
  return tableInput(google, plan, await describeTable(google, input.table));
}
