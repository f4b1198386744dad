import { SqlError } from '../../sql/sql-error.js';
import type { DmlStatement, Transaction } from '../../sql/syntax/google-dml.js';
import type { QueryOutcome, RowBlock, TableSnapshot } from '../sql-engine.js';
import type { Cell, Cells } from '../values/cell.js';
import { type Change, planDml } from './dml-plan.js';
import { evaluate, type Occasion } from './evaluate.js';
import { checkPartitionFilters } from './partition-filter.js';
import type { Session } from './session.js';
import { displayName, snapshotTable } from './tables.js';

interface Update {
  readonly paths: readonly (readonly number[])[];
  readonly values: Cells;
}

/** A copy of a row or a struct with one value replaced. */
function replaced(cell: Cell, [index, ...rest]: readonly number[], value: Cell): Cell {
  if (index === undefined) return value;
  if (!Array.isArray(cell)) throw new SqlError('Cannot set a field of a NULL struct');
  return cell.with(index, replaced(cell[index] ?? null, rest, value));
}

/** The columns that an UPDATE leaves alone never pass through DuckDB. */
function updatedRows(snapshot: TableSnapshot, updates: ReadonlyMap<number, Update>): RowBlock[] {
  if (updates.size === 0) return [];
  let position = 0;
  return Array.from(snapshot.scan(), ({ rows, partitionTime }) => ({
    partitionTime,
    rows: rows.flatMap((row) => {
      const update = updates.get(position++);
      return update
        ? [
            update.paths.reduce<Cell>(
              (cells, path, index) => replaced(cells, path, update.values[index] ?? null),
              row,
            ) as Cells,
          ]
        : [];
    }),
  }));
}

async function gather(
  changes: readonly Change[],
  occasion: Occasion,
): Promise<{ inserted: Map<Cell, Cells[]>; deleted: Set<number>; updates: Map<number, Update> }> {
  const found = { inserted: new Map<Cell, Cells[]>(), deleted: new Set<number>(), updates: new Map<number, Update>() };
  for (const change of changes) {
    for (const batch of await evaluate(change.relation, occasion)) {
      for (const row of batch) {
        if (change.kind === 'INSERT') {
          const partitionTime = row.pop() ?? null;
          if (!found.inserted.get(partitionTime)?.push(row)) found.inserted.set(partitionTime, [row]);
          continue;
        }
        const position = Number(row.shift());
        if (found.updates.has(position) || (change.kind === 'UPDATE' && found.deleted.has(position))) {
          throw new SqlError('UPDATE/MERGE must match at most one source row for each target row');
        }
        if (change.kind === 'UPDATE') found.updates.set(position, { paths: change.paths, values: row });
        else found.deleted.add(position);
      }
    }
  }
  return found;
}

export async function runDml(statement: DmlStatement, session: Session): Promise<QueryOutcome> {
  const reference = session.tableReference(statement.target.path);
  const { snapshot, changes } = await session.analyse((place) => {
    const isUnread = statement.kind === 'INSERT' || statement.kind === 'TRUNCATE_TABLE';
    const unread = isUnread ? session.catalog.unreadTable(reference) : undefined;
    const table = unread ? snapshotTable(unread) : session.table(reference);
    if (table.snapshot.type !== 'TABLE')
      throw new SqlError(`DML over the view ${displayName(reference)} is not supported`, statement.at);
    return {
      snapshot: table.snapshot,
      changes: place.budget.spend(statement.at, () => planDml(statement, table, place)),
    };
  });
  for (const { relation } of changes) checkPartitionFilters(relation);
  const outcome = { statementType: statement.kind, cacheable: false };
  if (session.request.dryRun) return { ...outcome, targetFields: snapshot.fields };
  if (statement.kind === 'TRUNCATE_TABLE') {
    const deleted = Array.from(snapshot.scan([]), ({ rows }) => rows.length).reduce((sum, count) => sum + count, 0);
    session.catalog.changeRows(snapshot, { deleted: 'all' });
    return { ...outcome, dmlStats: { inserted: 0, updated: 0, deleted } };
  }
  const { inserted, deleted, updates } = await gather(changes, session.request);
  const added = Array.from(inserted, ([partitionTime, rows]) => ({
    partitionTime: partitionTime as bigint | null,
    rows,
  }));
  session.catalog.changeRows(snapshot, {
    ...(statement.kind !== 'INSERT' && { deleted: [...deleted, ...updates.keys()] }),
    inserted: [...updatedRows(snapshot, updates), ...added],
  });
  return {
    ...outcome,
    dmlStats: {
      inserted: added.reduce((sum, { rows }) => sum + rows.length, 0),
      updated: updates.size,
      deleted: deleted.size,
    },
  };
}

export async function runTransaction({ statements }: Transaction, session: Session): Promise<QueryOutcome> {
  const runAll = async (): Promise<void> => {
    for (const statement of statements) await runDml(statement, session);
  };
  await (session.request.dryRun ? runAll() : session.catalog.transaction(runAll));
  return { statementType: 'SCRIPT', cacheable: false };
}
