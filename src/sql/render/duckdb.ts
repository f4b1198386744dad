import { isUint8Array } from '../../core/built-ins.js';
import type { Interval } from '../../schema/values/interval.js';
import {
  type CallValue,
  isCall,
  type Modifiers,
  type Relation,
  type StoredTable,
  type TableInput,
  type Value,
} from '../analysis/tree.js';
import { contains, isRandom } from '../analysis/walk.js';
import { packed } from '../functions/constructors.js';
import { biasedDigits, decimalText } from '../functions/decimals.js';
import type { Ordering } from '../syntax/ast.js';
import type { SqlType, SqlValue } from '../types.js';
import { duckBytes, duckString, duckTypeText, memberTypes } from './duckdb-text.js';
import { direction, QueryWriter } from './query-writer.js';

/** An argument that is longer than this is evaluated once, however often its function's SQL names it. */
const SHORT = 160;

/** Conditions are repeated to guard later ones only up to this length, or their text would grow without bound. */
const LONGEST_GUARD = 4000;

/** A table that a query reads, with the columns that must be loaded. */
export interface NeededTable {
  readonly table: StoredTable;
  readonly name: string;
  readonly columns: Set<number>;
}

function literal(value: SqlValue, type: SqlType): string {
  const typed = (text: string): string => `CAST(${text} AS ${duckTypeText(type)})`;
  if (value === null) return typed('NULL');
  if (isUint8Array(value)) return duckBytes(value);
  if (Array.isArray(value)) {
    if (type.kind === 'ARRAY') return typed(`[${value.map((item) => literal(item, type.element)).join(', ')}]`);
    return packed((memberTypes(type) ?? []).map((member, index) => literal(value[index] ?? null, member)));
  }
  if (typeof value === 'object') {
    const { months, days, micros }: Interval = value;
    return `(to_months(${months}) + to_days(${days}) + to_microseconds(${micros}))`;
  }
  if (typeof value === 'string') return duckString(value);
  if (type.kind === 'NUMERIC') return typed(`'${decimalText(type.kind, BigInt(value))}'`);
  if (type.kind === 'BIGNUMERIC') return duckString(biasedDigits(BigInt(value)));
  if (type.kind === 'DATE') return `(DATE '1970-01-01' + ${value})`;
  if (type.kind === 'DATETIME' || type.kind === 'TIMESTAMP') return `make_timestamp(${value}::BIGINT)`;
  return typed(`'${Object.is(value, -0) ? '-0.0' : value}'`);
}

function mayFail(value: Value): boolean {
  if (value.kind !== 'call' || value.safe) return false;
  return value.name === 'CAST'
    ? value.args[0]?.type.kind === 'STRING'
    : /^(\/|DIV|MOD|ERROR|PARSE_\w+|\[O\w+\])$/.test(value.name);
}

function fill(template: string, args: readonly string[], type: SqlType): string {
  return template.replace(/\$(\d+|type)/g, (_, key: string) =>
    key === 'type' ? duckTypeText(type) : (args[Number(key) - 1] ?? ''),
  );
}

class DuckWriter extends QueryWriter {
  readonly needed = new Map<StoredTable, NeededTable>();
  private readonly tablesByInput = new Map<number, NeededTable>();

  protected term(value: Value): string {
    switch (value.kind) {
      case 'constant':
        return literal(value.value, value.type);
      case 'column':
        this.tablesByInput.get(value.input)?.columns.add(value.index);
        return `${this.alias(value.input)}.c${value.index}`;
      case 'field':
        return `struct_extract(${this.value(value.args[0] as Value)}, 'f${value.index}')`;
      case 'call':
        if (isCall(value, 'AND', 'OR')) return this.connective(value);
        return value.modifiers ? this.aggregate(value, value.modifiers) : this.call(value);
      case 'subquery': {
        const query = `(${this.relation(value.relation)})`;
        const [operand] = value.args;
        if (operand === undefined) return `(${value.mode === 'scalar' ? '' : value.mode.toUpperCase()}${query})`;
        const member = this.value(operand);
        return operand.type.kind === 'FLOAT64'
          ? `(${member} IN ${query} AND isnan(${member}) IS NOT TRUE)`
          : `(${member} IN ${query})`;
      }
    }
  }

  protected table({ id, table }: TableInput, alias: string): string {
    const needed = this.needed.get(table) ?? { table, name: `input_${this.needed.size}`, columns: new Set() };
    this.needed.set(table, needed);
    this.tablesByInput.set(id, needed);
    return `${needed.name} AS ${alias}`;
  }

  protected unnest(array: string, alias: string): string {
    return `LATERAL (SELECT unnest(list) AS c0, generate_subscripts(list, 1) - 1 AS c1 FROM (SELECT ${array} AS list)) AS ${alias}`;
  }

  protected rows(rows: readonly (readonly Value[])[]): string {
    const tuples = rows.map((row) => `(${row.map((cell) => this.value(cell)).join(', ')})`);
    return `SELECT * FROM (VALUES ${tuples.join(', ')}) AS given(${rows[0]?.map((_, index) => `c${index}`).join(', ')})`;
  }

  /** BigQuery sorts NaN below every number, and DuckDB above. */
  protected ordering(ordering: Ordering<Value>, key: string): string {
    const plain = `${key} ${direction(ordering)}`;
    const needsGuard = ordering.key.type.kind === 'FLOAT64' && !contains(ordering.key, isRandom);
    return needsGuard ? `(NOT isnan(${this.value(ordering.key)})) ${direction(ordering)}, ${plain}` : plain;
  }

  /** DuckDB may evaluate the operands in any order, which would break `x <> 0 AND y / x > 1`. */
  private connective({ name, args }: CallValue): string {
    let earlier: string | undefined = '';
    const operands = args.map((arg) => {
      const text = this.value(arg);
      const guarded =
        earlier && contains(arg, mayFail) ? `CASE WHEN (${earlier}) IS NOT ${name === 'OR'} THEN ${text} END` : text;
      if (earlier !== undefined) earlier = earlier === '' ? text : `${earlier} ${name} ${text}`;
      if (contains(arg, isRandom) || (earlier?.length ?? 0) > LONGEST_GUARD) earlier = undefined;
      return guarded;
    });
    return `(${operands.join(` ${name} `)})`;
  }

  private call({ args, duck, type, safe }: CallValue): string {
    const texts = args.map((arg) => this.value(arg));
    const uses = new Map<string, number>();
    for (const [name] of duck.matchAll(/\$\d+/g)) uses.set(name, (uses.get(name) ?? 0) + 1);
    // TRY must not hide the errors of the arguments, so those stay outside it too. So do its columns: DuckDB would
    // otherwise find the same call behind a CASE, and evaluate it once for both, with neither guard.
    const mustBind = args.some(
      (arg, index) =>
        arg.kind !== 'constant' &&
        (safe ||
          (arg.kind !== 'column' &&
            (uses.get(`$${index + 1}`) ?? 0) > 1 &&
            ((texts[index] as string).length > SHORT || contains(arg, isRandom)))),
    );
    const body = (given: readonly string[]): string => `${safe ? 'TRY' : ''}(${fill(duck, given, type)})`;
    if (!mustBind) return body(texts);
    const bound: string[] = [];
    const names = texts.map((text, index) =>
      args[index]?.kind === 'constant' ? text : `struct_extract(bound, 'f${bound.push(text) - 1}')`,
    );
    return `(list_transform([${packed(bound)}], lambda bound: ${body(names)})[1])`;
  }

  private aggregate(
    { name, args, duck, type }: CallValue,
    { distinct, ignoreNulls, orderBy, limit, over }: Modifiers,
  ): string {
    const texts = args.map((arg) => this.value(arg));
    const isList = name === 'ARRAY_AGG';
    // With DISTINCT, DuckDB orders only by the argument itself.
    const order =
      distinct && orderBy[0]
        ? ` ORDER BY ${this.value(orderBy[0].key)} ${direction(orderBy[0])}`
        : this.orderBy(orderBy);
    const inside = `${order}${ignoreNulls && !isList ? ' IGNORE NULLS' : ''}`;
    const after = `${ignoreNulls && isList ? ` FILTER (WHERE ${texts[0]} IS NOT NULL)` : ''}${this.over(over)}`;
    const text = duck.replace(/\{(\w+)\|([^}]*)\}/g, (_, duckName: string, given: string) => {
      return `(${duckName}(${distinct ? 'DISTINCT ' : ''}${fill(given, texts, type)}${inside})${after})`;
    });
    return limit === undefined ? text : `(${text}[1:${limit}])`;
  }
}

/** A query in DuckDB's SQL. `$now` in it stands for the current time. No name that a user chose is in it. */
export function writeDuckDb(relation: Relation): { sql: string; tables: NeededTable[] } {
  const writer = new DuckWriter();
  return { sql: writer.relation(relation), tables: [...writer.needed.values()] };
}
