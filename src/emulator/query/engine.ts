import { setMaxListeners } from 'node:events';
import { hasCode } from '../../core/errors.js';
import type { TableField } from '../../core/field.js';
import { analyseCondition } from '../../sql/analysis/expression.js';
import { bind, within } from '../../sql/analysis/from.js';
import { constant, isCall, newInputId, type Selection, type Value } from '../../sql/analysis/tree.js';
import { contains, isRandom } from '../../sql/analysis/walk.js';
import { googleCall } from '../../sql/functions/google-functions.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import { parseGoogleExpression } from '../../sql/syntax/google-script.js';
import { INT64 } from '../../sql/types.js';
import { ApiError, invalid, invalidQuery, unsupported } from '../api-error.js';
import type { EmulatorAnswers } from '../control/answers.js';
import { observed } from '../control/channels.js';
import type { SqlEngine, TableSnapshot } from '../sql-engine.js';
import type { Cell } from '../values/cell.js';
import { defaultOf, placeWithoutTables } from './column-defaults.js';
import { evaluate, evaluateValue, type Occasion } from './evaluate.js';
import { checkPartitionFilters } from './partition-filter.js';
import { runScript } from './script.js';
import { Session } from './session.js';
import { snapshotTable } from './tables.js';

/** BigQuery's own limit. */
const LONGEST_QUERY = 1024 * 1024;

/** Words a fault in the SQL as the service does. */
async function asService<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof SqlError) {
      const place = error.at ? ` at [${error.at.line}:${error.at.column}]` : '';
      if (!(error instanceof UnsupportedSql)) throw invalidQuery(error.reason + place);
      throw unsupported(`${error.feature}${place}${error.advice === undefined ? '' : ` (${error.advice})`}`);
    }
    if (hasCode(error, 'LIMIT_EXCEEDED'))
      throw new ApiError('INVALID_ARGUMENT', error.message, { reason: 'resourcesExceeded' });
    throw hasCode(error, 'BAD_SCHEMA') ? invalidQuery(error.message) : error;
  }
}

function testsRecord(value: Value): boolean {
  return isCall(value, 'IS NULL') && value.args[0]?.type.kind === 'STRUCT';
}

async function restrict(
  snapshot: TableSnapshot,
  restriction: string,
  occasion: Occasion,
  refusesRecords: boolean,
): Promise<number[]> {
  const bound = bind(snapshotTable(snapshot), undefined);
  const place = within(bound, placeWithoutTables('A row restriction'));
  const where =
    restriction.trim() === ''
      ? undefined
      : analyseCondition(parseGoogleExpression(restriction), place, 'A row restriction');
  if (refusesRecords && where && contains(where, testsRecord)) {
    throw invalid(
      `request failed: row filter '${restriction}' is too complex to be processed in filtering; consider executing a query instead`,
    );
  }
  const position = bound.columns[snapshot.fields.length]?.value as Value;
  const relation: Selection = { kind: 'select', names: [undefined], items: [position], from: bound.input, where };
  checkPartitionFilters(relation);
  const positions: number[] = [];
  if (where === undefined) {
    for (const { rows } of snapshot.scan([])) rows.forEach(() => positions.push(positions.length));
    return positions;
  }
  for (const batch of await evaluate(relation, occasion)) for (const [found] of batch) positions.push(Number(found));
  // DuckDB may run a long IN list as a join, which need not keep the order.
  return positions.sort((a, b) => a - b);
}

async function defaultValues(field: TableField, count: number, occasion: Occasion): Promise<Cell[]> {
  const value = defaultOf(field);
  if (count === 0) return [];
  if (!contains(value, isRandom)) return new Array<Cell>(count).fill(await evaluateValue(value, occasion));
  const array = googleCall('GENERATE_ARRAY', [constant(INT64, 1n), constant(INT64, BigInt(count))]);
  const batches = await evaluate(
    { kind: 'select', names: [undefined], items: [value], from: { kind: 'unnest', id: newInputId(), array } },
    occasion,
  );
  return [...batches].flatMap((batch) => batch.map(([cell]) => cell ?? null));
}

/** GoogleSQL for one emulator. It holds nothing between calls, so it costs nothing to make. Closing it ends what is running. */
export function createSqlEngine(answers?: EmulatorAnswers): SqlEngine {
  const closing = new AbortController();
  const { signal } = closing;
  setMaxListeners(0, signal);
  return observed({
    run: (request, catalog) =>
      asService(async () => {
        if (request.sql.length > LONGEST_QUERY)
          throw new SqlError('The query is too large. The maximum standard SQL query length is 1024.00K characters');
        return runScript(new Session({ ...request, signal }, catalog));
      }),
    restrict: (table, restriction, nowMs) =>
      asService(() => restrict(table, restriction, { nowMs, signal }, answers?.recordFilter === 'too-complex')),
    defaultValues: (field, count, nowMs) => asService(() => defaultValues(field, count, { nowMs, signal })),
    close: () => Promise.resolve(closing.abort(new ApiError('CANCELLED', 'The emulator is closing.'))),
  });
}
