import { isDate } from '../../core/built-ins.js';
import type { TaskContext } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { Row } from '../../core/field.js';
import type { TableResource } from '../../google/rest/tables.js';
import { columnNameProblem, foldName } from '../../schema/column-name.js';
import { legalName } from '../../schema/inference/legal-name.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import type { WriteValueOptions } from '../../schema/values/options.js';
import { setValue } from '../../schema/values/record-keys.js';
import { locate, notA, quoteValue, ValueError } from '../../schema/values/value-error.js';
import { entriesOf } from '../table/row-columns.js';
import type { TargetTable } from '../table/target-table.js';
import { type DeleteValue, deleteValues } from './delete-values.js';
import type { CdcSettings, ChangeType } from './options.js';
import { holdsPlaceholder, placeholderError } from './placeholders.js';
import { sequenceNumbers } from './sequence-number.js';

const CHANGE_TYPE = '_CHANGE_TYPE';
const SEQUENCE_NUMBER = '_CHANGE_SEQUENCE_NUMBER';

/** They exist in the descriptor only (W49). */
export const CHANGE_COLUMNS: readonly Column[] = [CHANGE_TYPE, SEQUENCE_NUMBER].map((name) => ({
  name,
  type: 'STRING',
  mode: 'NULLABLE',
  fields: [],
}));

function valueIn(entries: readonly [string, unknown][], name: string): unknown {
  const folded = foldName(name);
  return (entries.find(([key]) => key === name) ?? entries.find(([key]) => foldName(key) === folded))?.[1];
}

function changeTypeOf(value: unknown): ChangeType {
  const type = typeof value === 'string' ? value.toUpperCase() : undefined;
  if (type === 'UPSERT' || type === 'DELETE') return type;
  throw new ValueError(`${quoteValue(value)} is not a change type; give 'UPSERT' or 'DELETE'`);
}

function namedColumns(names: readonly string[]): Column[] {
  return names.map((name) => ({ name, type: 'STRING', mode: 'NULLABLE', fields: [] }));
}

function controlKeys({ changeType, sequenceNumber }: CdcSettings): string[] {
  return [changeType, sequenceNumber].filter((key) => typeof key === 'string');
}

/** A file source renames a key that no column may have, such as `_CHANGE_TYPE`. */
function spellingsOf(key: string): string[] {
  return columnNameProblem(key) === undefined ? [key] : [key, legalName(key)];
}

/** The input's columns without those that only steer changes: all that `table` lacks, or for a new table the change type. */
export function dataColumns(input: readonly Column[], cdc: CdcSettings, table?: readonly Column[]): Column[] {
  const steers = (key: string): boolean =>
    table ? !findColumn(table, key) : key === cdc.changeType || columnNameProblem(key) !== undefined;
  const dropped = controlKeys(cdc).filter(steers).flatMap(spellingsOf).map(foldName);
  return input.filter(({ name }) => !dropped.includes(foldName(name)));
}

/** Turns values into rows that carry their change type and sequence number. */
export function changeRows(
  cdc: CdcSettings,
  nextArrival: () => string,
  options: WriteValueOptions,
  { clock, logger }: TaskContext,
): (value: unknown, row: unknown, table: TargetTable) => Row {
  const sequenceNumberOf = sequenceNumbers(cdc.sequenceDigits, logger);
  const foldedKey = cdc.primaryKey.map(foldName);
  const knownDeleteValues = new WeakMap<readonly Column[], DeleteValue[]>();
  const deleteValuesOf = (table: TargetTable): DeleteValue[] => {
    const values =
      knownDeleteValues.get(table.columns) ??
      deleteValues(table, options).filter(([name]) => !foldedKey.includes(foldName(name)));
    knownDeleteValues.set(table.columns, values);
    return values;
  };
  const renamed = new Map(controlKeys(cdc).map((key) => [key, spellingsOf(key).at(-1) ?? key]));
  const controls = controlKeys(cdc).flatMap(spellingsOf);
  const foldedControls = controls.map(foldName);
  const controlColumns = namedColumns(controls);
  return (value, row, table) => {
    const { columns } = table;
    const entries = entriesOf(row, [...columns, ...controlColumns]);
    if (entries === undefined) throw notA('object with a key for each column', row);
    const read = <R>(from: string | ((value: never) => unknown), parse: (given: unknown) => R): R => {
      try {
        if (typeof from !== 'string') return parse(from(value as never));
        return parse(valueIn(entries, from) ?? valueIn(entries, renamed.get(from) ?? from));
      } catch (error) {
        throw typeof from === 'string' ? locate(error, from) : error;
      }
    };
    const type = cdc.changeType === undefined ? 'UPSERT' : read(cdc.changeType, changeTypeOf);
    const change: Row = {};
    for (const [key, item] of type === 'DELETE' ? [] : entries) {
      if (foldedControls.includes(foldName(key)) && !findColumn(columns, key)) continue;
      if (/^(column)?_CHANGE_(TYPE|SEQUENCE_NUMBER)$/i.test(key) && !findColumn(columns, key)) {
        throw locate(new ValueError('name this key in cdc.changeType or cdc.sequenceNumber, or it has no effect'), key);
      }
      if (holdsPlaceholder(item) && (!options.ignoreUnknownValues || findColumn(columns, key)))
        throw locate(placeholderError(), key);
      setValue(change, key, item);
    }
    for (const name of cdc.primaryKey) {
      const key = valueIn(entries, name);
      if (key == null) throw locate(new ValueError('a change needs a value for each column of the primary key'), name);
      if (type === 'DELETE') setValue(change, name, key);
    }
    for (const [name, choose] of type === 'DELETE' ? deleteValuesOf(table) : [])
      setValue(change, name, choose(valueIn(entries, name), clock.now()));
    const arrival = nextArrival();
    change[CHANGE_TYPE] = type;
    change[SEQUENCE_NUMBER] =
      cdc.sequenceNumber === undefined
        ? arrival
        : read(cdc.sequenceNumber, (given) => sequenceNumberOf(given, arrival));
    return change;
  };
}

/** One text for the spellings of one value, such as `7`, `7n` and `'7.0'`. Times have too many, so they all give the same. */
function keyText(value: unknown): string {
  const text = String(value);
  if (isDate(value) || typeof value === 'boolean' || /^(\d{4}-\d\d?-\d|true$|false$)/i.test(text)) return '';
  return text.trim() !== '' && Number.isFinite(Number(text)) ? String(Number(text)) : text;
}

/** Equal for the rows of one primary key. Other rows may share it: it only chooses a writer. */
export function primaryKeyText(row: unknown, { primaryKey }: CdcSettings): string {
  const entries = entriesOf(row, namedColumns(primaryKey)) ?? [];
  return primaryKey.map((name) => keyText(valueIn(entries, name))).join('\n');
}

/** Refuses a table whose declared key is not the one by which changes are ordered (W49). */
export function checkPrimaryKey(label: string, table: TableResource, { primaryKey }: CdcSettings): void {
  const declared = table.tableConstraints?.primaryKey?.columns ?? [];
  const spell = (names: readonly string[]): string => names.map(foldName).sort().join();
  if (spell(declared) === spell(primaryKey)) return;
  const wanted = `(${primaryKey.join(', ')})`;
  throw new BqStreamError(
    'SCHEMA_MISMATCH',
    declared.length === 0
      ? `${label} has no primary key, which CDC needs. Add it with ALTER TABLE ... ADD PRIMARY KEY ${wanted} NOT ENFORCED.`
      : `${label} has the primary key (${declared.join(', ')}), but cdc.primaryKey is ${wanted}. Make them the same.`,
  );
}
