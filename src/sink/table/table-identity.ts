import { BqStreamError } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import type { TableResource } from '../../google/rest/tables.js';
import { formatTableName, splitDecorator, type TableName } from '../../schema/table-name.js';

export function withoutDecorator(name: TableName): TableName {
  return { ...name, tableId: splitDecorator(name.tableId).tableId };
}

export function tableReplaced(name: TableName, how: 'dropped' | 'dropped and created again'): BqStreamError {
  return new BqStreamError(
    'TABLE_REPLACED',
    `The table ${formatTableName(name)} was ${how} after this job began to write to it, so the rows written so far are gone. ` +
      'Start over with --fresh (fresh: true in a program).',
  );
}

/**
 * The table as it is now. Throws if it is missing.
 *
 * @param createdAt - if given, also throws if the name now belongs to another table
 */
export async function currentTable(
  google: Google,
  name: TableName,
  createdAt: number | undefined,
): Promise<TableResource> {
  const bare = withoutDecorator(name);
  if (createdAt === undefined) return google.tables.get(bare);
  const table = await google.tables.find(bare);
  if (table === undefined) throw tableReplaced(bare, 'dropped');
  if (Number(table.creationTime) !== createdAt) throw tableReplaced(bare, 'dropped and created again');
  return table;
}

/** The age of a table that was just read. It goes by the slower of our clock and the service's, so a new one never seems old. */
export function ageOf({ context, tables }: Google, { creationTime = '0' }: TableResource): number {
  return Math.min(context.clock.now(), tables.answeredAtMs ?? Infinity) - Number(creationTime);
}

/** Throws if a name without a project now means another table, as after a change of credentials. */
export function checkSameName(name: TableName, stored: string): void {
  if (formatTableName(name) === stored) return;
  throw new BqStreamError(
    'CHECKPOINT_MISMATCH',
    `The checkpoint is of a job that wrote to ${stored}, not to ${formatTableName(name)}. Name the project, or start over with --fresh.`,
  );
}
