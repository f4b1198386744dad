import { flatten } from '../../sql/analysis/flatten.js';
import { sameName } from '../../sql/analysis/scope.js';
import { type Input, isCall, type Relation, type TableInput, type Value } from '../../sql/analysis/tree.js';
import { contains, inventory, leavesOf } from '../../sql/analysis/walk.js';
import { invalidQuery } from '../api-error.js';
import type { TableSnapshot } from '../sql-engine.js';
import type { ReadableTable } from './tables.js';

/** The columns of which a filter must use one, or undefined if the table asks for none. */
export function requiredFilter({ settings }: TableSnapshot): string[] | undefined {
  const { timePartitioning, rangePartitioning, requirePartitionFilter } = settings;
  if (!(requirePartitionFilter ?? timePartitioning?.requirePartitionFilter)) return undefined;
  const field = timePartitioning?.field ?? rangePartitioning?.field;
  return field ? [field] : ['_PARTITION_LOAD_TIME', '_PARTITIONDATE', '_PARTITIONTIME'];
}

const TESTS = /^([=<>!]+|IN|BETWEEN|NOT|AND|OR|IS .*)$/;
const PRUNING_FUNCTIONS = /^((DATE|TIMESTAMP)_(ADD|SUB|DIFF|TRUNC)|DATETIME_DIFF)$/;

/** True if the key reaches the value only through tests and the functions that BigQuery lists (R22). */
function keepsPruning(value: Value, isKey: (value: Value) => boolean): boolean {
  if (isKey(value) || !contains(value, isKey)) return true;
  if (value.kind !== 'call') return false;
  const { name, args, type } = value;
  const detail = args[0]?.kind === 'constant' ? args[0].value : undefined;
  const isListed =
    TESTS.test(name) ||
    PRUNING_FUNCTIONS.test(name) ||
    (isCall(value, 'DATE', 'CAST') && type.kind === 'DATE' && args.length === 1) ||
    (name === 'EXTRACT' && (detail === 'YEAR' || detail === 'DATE')) ||
    (name === 'FORMAT_TIMESTAMP' && (detail === '%F' || detail === '%Y-%m-%d' || detail === '%Y%m%d'));
  return isListed && args.every((arg) => keepsPruning(arg, isKey));
}

/** True if the condition can rule partitions out from their keys alone. */
function prunes(condition: Value, isKey: (value: Value) => boolean): boolean {
  if (isCall(condition, 'AND')) return condition.args.some((arg) => prunes(arg, isKey));
  if (isCall(condition, 'OR')) return condition.args.every((arg) => prunes(arg, isKey));
  if (condition.kind === 'constant') return condition.value === false;
  const needsRows = (part: Value): boolean => part.kind === 'subquery' || (part.kind === 'column' && !isKey(part));
  return contains(condition, isKey) && !contains(condition, needsRows) && keepsPruning(condition, isKey);
}

function joinConditions(input: Input | undefined): (Value | undefined)[] {
  return input?.kind === 'join' ? [input.on, ...joinConditions(input.left), ...joinConditions(input.right)] : [];
}

function check({ id, table }: TableInput, conditions: readonly (Value | undefined)[]): void {
  const { snapshot } = table as ReadableTable;
  const names = snapshot && requiredFilter(snapshot);
  if (!names) return;
  const isKey = (value: Value): boolean =>
    value.kind === 'column' &&
    value.input === id &&
    names.some((name) => sameName(table.columns[value.index]?.name, name));
  if (conditions.some((condition) => condition && prunes(condition, isKey))) return;
  const { projectId, datasetId, tableId } = snapshot.reference;
  throw invalidQuery(
    `Cannot query over table '${projectId}.${datasetId}.${tableId}' without a filter over column(s) '${names.join("', '")}' that can be used for partition elimination`,
  );
}

/** Enforces `requirePartitionFilter` (R6). A filter outside a view or a plain subquery counts too. */
export function checkPartitionFilters(relation: Relation): void {
  const asksForOne = (input: Input): boolean => {
    const snapshot = input.kind === 'table' ? (input.table as ReadableTable).snapshot : undefined;
    return snapshot !== undefined && requiredFilter(snapshot) !== undefined;
  };
  if (!inventory(relation).inputs.some(asksForOne)) return;
  for (const selection of inventory(flatten(relation)).relations) {
    if (selection.kind !== 'select') continue;
    const conditions = [selection.where, ...joinConditions(selection.from)];
    for (const leaf of leavesOf(selection.from)) if (leaf.kind === 'table') check(leaf, conditions);
  }
}
