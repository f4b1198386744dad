import { formatDate } from '../../schema/values/civil-time.js';
import type { CallValue, Relation, StoredTable, TableInput, Value } from '../analysis/tree.js';
import { decimalText } from '../functions/decimals.js';
import { dateTimeText, timestampText, timeText } from '../functions/text-forms.js';
import { quoteBytes, quoteFloat, quoteIdentifier, quoteInteger, quoteString, quoteTyped } from '../quote.js';
import { UnsupportedSql } from '../sql-error.js';
import type { Ordering } from '../syntax/ast.js';
import { settled, type SqlType, type SqlValue, typeText } from '../types.js';
import { direction, QueryWriter } from './query-writer.js';

const INFIX = new Set([
  '=',
  '!=',
  '<',
  '<=',
  '>',
  '>=',
  '+',
  '-',
  '*',
  '/',
  '||',
  'AND',
  'OR',
  'LIKE',
  'IS DISTINCT FROM',
]);

function typeName(type: SqlType): string {
  return typeText(settled(type), quoteIdentifier);
}

function literal(value: SqlValue, type: SqlType): string {
  if (value === null) return type.kind === 'NULL' ? 'NULL' : `CAST(NULL AS ${typeName(type)})`;
  switch (type.kind) {
    case 'BOOL':
      return value ? 'TRUE' : 'FALSE';
    case 'INT64':
      return quoteInteger(value as bigint);
    case 'FLOAT64':
      return quoteFloat(value as number);
    case 'STRING':
      return quoteString(value as string);
    case 'BYTES':
      return quoteBytes(value as Uint8Array);
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return quoteTyped(type.kind, decimalText(type.kind, value as bigint));
    case 'DATE':
      return quoteTyped(type.kind, formatDate(value as number));
    case 'TIME':
    case 'DATETIME':
    case 'TIMESTAMP':
      return quoteTyped(
        type.kind,
        { TIME: timeText, DATETIME: dateTimeText, TIMESTAMP: timestampText }[type.kind](value as bigint),
      );
    case 'PART':
      // Each function has checked it against its own list of units.
      return value as string;
    default:
      throw new UnsupportedSql(`a ${type.kind} constant`);
  }
}

/** The calls that are not written as a name and a list. */
function specialForm({ name, type, safe }: CallValue, args: readonly string[]): string | undefined {
  const [first = '', second = '', third] = args;
  if (INFIX.has(name)) return `(${args.join(` ${name} `)})`;
  if (name.startsWith('IS ')) return `(${first} ${name})`;
  if (name.startsWith('UNARY ')) return `(${name.slice(-1)} ${first})`;
  if (name.startsWith('[')) return `${first}[${name.slice(1, -1)}(${second})]`;
  if (/^(DATE|TIME)\w*_(ADD|SUB)$/.test(name))
    return `${safe ? 'SAFE.' : ''}${name}(${first}, INTERVAL ${second} ${third})`;
  switch (name) {
    case 'COUNT(*)':
      return name;
    case 'NOT':
      return `(NOT ${first})`;
    case 'BETWEEN':
      return `(${first} BETWEEN ${second} AND ${third})`;
    case 'IN':
      return `(${first} IN (${args.slice(1).join(', ')}))`;
    case 'CASE':
      return `CASE ${args.map((arg, index) => `${index === args.length - 1 ? 'ELSE' : index % 2 === 0 ? 'WHEN' : 'THEN'} ${arg}`).join(' ')} END`;
    case 'CAST':
      return `${safe ? 'SAFE_CAST' : 'CAST'}(${first} AS ${typeName(type)})`;
    case 'EXTRACT':
      return `EXTRACT(${first} FROM ${second}${third === undefined ? '' : ` AT TIME ZONE ${third}`})`;
    case 'INTERVAL':
      return `(INTERVAL ${first} ${second})`;
    case 'ARRAY':
      return `${typeName(type)}[${args.join(', ')}]`;
    case 'STRUCT':
      return `${typeName(type)}(${args.join(', ')})`;
    default:
      return undefined;
  }
}

class GoogleWriter extends QueryWriter {
  /** How the columns of each table and array are written. */
  readonly columnsByInput = new Map<number, (index: number) => string>();
  private readonly arrays = new Set<string>();

  constructor(private readonly tableText: (table: StoredTable, alias: string) => string) {
    super();
  }

  protected term(value: Value): string {
    const args = value.args.map((arg) => this.value(arg));
    switch (value.kind) {
      case 'constant':
        return literal(value.value, value.type);
      case 'column': {
        const named = this.columnsByInput.get(value.input);
        if (named) return named(value.index);
        const alias = this.alias(value.input);
        return this.arrays.has(alias) ? alias : `${alias}.c${value.index}`;
      }
      case 'field': {
        const owner = value.args[0]?.type;
        const name = owner?.kind === 'STRUCT' ? owner.fields[value.index]?.name : undefined;
        if (name === undefined)
          throw new UnsupportedSql('the fields of a ROW without names', undefined, 'CAST it to ROW<name TYPE, ...>');
        return `${args[0]}.${quoteIdentifier(name)}`;
      }
      case 'call': {
        const { name, safe, modifiers } = value;
        const inside = `${modifiers?.distinct ? 'DISTINCT ' : ''}${args.join(', ')}${modifiers?.ignoreNulls ? ' IGNORE NULLS' : ''}`;
        const tail = `${this.orderBy(modifiers?.orderBy ?? [])}${modifiers?.limit === undefined ? '' : ` LIMIT ${modifiers.limit}`}`;
        return (
          (specialForm(value, args) ?? `${safe ? 'SAFE.' : ''}${name}(${inside}${tail})`) + this.over(modifiers?.over)
        );
      }
      case 'subquery': {
        const query = `(${this.relation(value.relation)})`;
        return value.mode === 'in'
          ? `(${args[0]} IN ${query})`
          : `${value.mode === 'scalar' ? '' : value.mode.toUpperCase()}${query}`;
      }
    }
  }

  protected table({ id, table }: TableInput, alias: string): string {
    this.columnsByInput.set(id, (index) => `${alias}.${quoteIdentifier(table.columns[index]?.name ?? '')}`);
    return this.tableText(table, alias);
  }

  /** Flink has no offsets, so only the element is named. */
  protected unnest(array: string, alias: string): string {
    this.arrays.add(alias);
    return `UNNEST(${array}) AS ${alias}`;
  }

  protected rows(rows: readonly (readonly Value[])[]): string {
    return rows.map((row) => `SELECT ${this.items(row)}`).join(' UNION ALL ');
  }

  /** BigQuery refuses some orders of NULL in windows and aggregates, so its default goes unsaid. */
  protected ordering(ordering: Ordering<Value>, key: string): string {
    return ordering.nullsFirst === ordering.descending
      ? `${key} ${direction(ordering)}`
      : `${key}${ordering.descending ? ' DESC' : ''}`;
  }
}

/** A query in GoogleSQL. Its result has the columns `c0`, `c1`, ... @param tableText - writes an item of FROM */
export function writeGoogleQuery(relation: Relation, tableText: (table: StoredTable, alias: string) => string): string {
  return new GoogleWriter(tableText).relation(relation);
}

/** A condition on the columns of one table, as a row restriction. */
export function writeRestriction(condition: Value, { id, table }: TableInput): string {
  const writer = new GoogleWriter(() => '');
  writer.columnsByInput.set(id, (index) => quoteIdentifier(table.columns[index]?.name ?? ''));
  return writer.value(condition);
}
