import type { TableField } from '../../core/field.js';
import { analyseCondition, analyseRowValue, expectType } from '../../sql/analysis/expression.js';
import { analyseFrom, bind, type Bound, together, within } from '../../sql/analysis/from.js';
import type { Place } from '../../sql/analysis/place.js';
import { analyseQuery } from '../../sql/analysis/query.js';
import { sameName, visibleColumns } from '../../sql/analysis/scope.js';
import {
  constant,
  type Input,
  type Relation,
  reprojectable,
  type Selection,
  type Value,
} from '../../sql/analysis/tree.js';
import { googleCall } from '../../sql/functions/google-functions.js';
import { allTrue } from '../../sql/functions/logic.js';
import { SqlError } from '../../sql/sql-error.js';
import type { Name } from '../../sql/syntax/ast.js';
import type { Assignment, DmlStatement, Given, RowAction } from '../../sql/syntax/google-dml.js';
import { BOOL, type SqlType, type TypedName } from '../../sql/types.js';
import { isGenerated } from '../storage/generated-columns.js';
import { defaultOf } from './column-defaults.js';
import type { SnapshotTable } from './tables.js';

/** One query of a DML statement. Its rows are whole new rows and their `_PARTITIONTIME`, or positions and new values. */
export type Change =
  | { readonly kind: 'INSERT' | 'DELETE'; readonly relation: Relation }
  | { readonly kind: 'UPDATE'; readonly relation: Relation; readonly paths: readonly (readonly number[])[] };

interface Target {
  readonly table: SnapshotTable;
  readonly alias: string;
  readonly bound: Bound;
}

type Rows = Pick<Selection, 'from' | 'where'>;

function selection(rows: Rows, items: readonly Value[]): Selection {
  return { kind: 'select', ...rows, items, names: items.map(() => undefined) };
}

/** J18 */
function checkWritable(field: TableField | undefined): void {
  if (field && isGenerated(field)) throw new SqlError(`Cannot write to the generated column ${field.name}`);
}

/** Makes a function that spreads the values of an INSERT over all of a table's columns. */
function rowBuilder(
  { columns, snapshot: { fields } }: SnapshotTable,
  names: readonly Name[] | undefined,
): (given: readonly (Value | undefined)[]) => Value[] {
  const defaults = fields.map(defaultOf);
  const timeIndex = fields.length + 1;
  const indexes =
    names?.map(({ text, at }, place) => {
      const index = columns.findIndex(({ name }) => sameName(name, text));
      if (index < 0 || index > timeIndex) throw new SqlError(`Column ${text} is not present in the table`, at);
      if (names.slice(0, place).some((other) => sameName(other.text, text)))
        throw new SqlError(`INSERT has the column ${text} twice`, at);
      return index;
    }) ?? fields.map((_, index) => index);
  return (given) => {
    if (given.length !== indexes.length)
      throw new SqlError(`Inserted row has wrong column count; Has ${given.length}, expected ${indexes.length}`);
    const row = [...defaults, constant({ kind: 'TIMESTAMP' }, null)];
    for (const [place, index] of indexes.entries()) {
      const [value, column] = [given[place], columns[index]];
      if (value) checkWritable(fields[index]);
      if (value && column)
        row[Math.min(index, fields.length)] = expectType(value, column.type, `The value for column ${column.name}`);
    }
    return row;
  };
}

function analyseGiven(given: Given, place: Place): Value | undefined {
  return given && analyseRowValue(given, place, 'a new value');
}

function analyseAssignment(
  { path: written, value }: Assignment,
  { table, alias }: Target,
  place: Place,
): { path: number[]; value: Value } {
  const names = written.length > 1 && sameName(written[0]?.text, alias) ? written.slice(1) : written;
  let members: readonly TypedName[] = table.columns.slice(0, table.snapshot.fields.length);
  let type: SqlType = BOOL;
  const path = names.map(({ text, at }) => {
    const index = members.findIndex(({ name }) => sameName(name, text));
    const member = members[index];
    if (member === undefined) throw new SqlError(`Unrecognized name: ${text}`, at);
    type = member.type;
    members = member.type.kind === 'STRUCT' ? member.type.fields : [];
    return index;
  });
  checkWritable(table.snapshot.fields[path[0] as number]);
  const field = path.length === 1 ? table.snapshot.fields[path[0] as number] : undefined;
  const given = analyseGiven(value, place) ?? (field ? defaultOf(field) : constant(type, null));
  return { path, value: expectType(given, type, `The value for ${names.map(({ text }) => text).join('.')}`) };
}

/** @param place - sees the columns of `rows` */
function changeOf(action: RowAction, rows: Rows, target: Target, place: Place): Change {
  if (action.kind === 'INSERT') {
    const given =
      action.values === 'ROW'
        ? visibleColumns(place.scope.columns).map(({ value }) => value)
        : action.values.map((value) => analyseGiven(value, place));
    return { kind: 'INSERT', relation: selection(rows, rowBuilder(target.table, action.columns)(given)) };
  }
  const position = target.bound.columns[target.table.snapshot.fields.length]?.value as Value;
  if (action.kind === 'DELETE') return { kind: 'DELETE', relation: selection(rows, [position]) };
  const assigned = action.assignments.map((assignment) => analyseAssignment(assignment, target, place));
  const paths = assigned.map(({ path }) => path);
  if (
    paths.some((path, index) =>
      paths.some((other, at) => at !== index && path.every((step, depth) => other[depth] === step)),
    )
  ) {
    throw new SqlError('Update items overlap');
  }
  return { kind: 'UPDATE', paths, relation: selection(rows, [position, ...assigned.map(({ value }) => value)]) };
}

function joined(left: Bound, right: Bound, on: Value): Input {
  return { kind: 'join', type: 'INNER', left: left.input, right: right.input, on };
}

function planMerge(
  { source: item, on: written, clauses }: Extract<DmlStatement, { kind: 'MERGE' }>,
  target: Target,
  outer: Place,
): Change[] {
  const source = analyseFrom(item, outer);
  const both = within(together(target.bound, source), outer);
  const on = analyseCondition(written, both, 'ON');
  const without = (other: Bound): Value[] => {
    // Overwrites merge ON FALSE, and should not have to load the other table for it.
    if (on.kind === 'constant' && on.value === false) return [];
    const relation = selection({ from: other.input, where: on }, [constant(BOOL, true)]);
    return [googleCall('NOT', [{ kind: 'subquery', mode: 'exists', relation, type: BOOL, args: [], size: 1 }])];
  };
  // `open` holds for the rows that no earlier clause has taken.
  const sides = {
    MATCHED: { from: joined(target.bound, source, on), place: both, open: [] as Value[] },
    'NOT MATCHED BY TARGET': { from: source.input, place: within(source, outer), open: without(target.bound) },
    'NOT MATCHED BY SOURCE': { from: target.bound.input, place: within(target.bound, outer), open: without(source) },
  };
  return clauses.map(({ when, condition, action }) => {
    const { from, place, open } = sides[when];
    const holds = condition ? analyseCondition(condition, place, 'WHEN') : constant(BOOL, true);
    const where = allTrue([...open, holds]);
    open.push(googleCall('NOT', [googleCall('IS TRUE', [holds])]));
    return changeOf(action, { from, where }, target, place);
  });
}

/** The queries that find what a DML statement changes. All of them see the table as it was before. */
export function planDml(statement: DmlStatement, table: SnapshotTable, outer: Place): Change[] {
  const alias = statement.target.alias ?? table.snapshot.reference.tableId;
  const target = { table, alias, bound: bind(table, alias) };
  if (statement.kind === 'TRUNCATE_TABLE') return [];
  if (statement.kind === 'MERGE') return planMerge(statement, target, outer);
  if (statement.kind === 'INSERT') {
    const build = rowBuilder(table, statement.columns);
    if ('kind' in statement.rows) {
      const query = reprojectable(analyseQuery(statement.rows, outer));
      return [{ kind: 'INSERT', relation: { ...query, items: build(query.items) } }];
    }
    const rows = statement.rows.map((row) => build(row.map((given) => analyseGiven(given, outer))));
    return [{ kind: 'INSERT', relation: { kind: 'values', rows, names: [] } }];
  }
  const other = statement.from && analyseFrom(statement.from, outer);
  const place = within(other ? together(target.bound, other) : target.bound, outer);
  const where = analyseCondition(statement.where, place, 'WHERE');
  return [
    changeOf(
      statement.action,
      other ? { from: joined(target.bound, other, where) } : { from: target.bound.input, where },
      target,
      place,
    ),
  ];
}
