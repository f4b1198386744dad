import { type Input, isCall, type Relation, type Selection, type TableInput, type Value } from '../analysis/tree.js';
import { sameValue } from '../analysis/walk.js';
import { tooLarge } from '../limits.js';
import type { Ordering, Window } from '../syntax/ast.js';

const LONGEST_TEXT = 32 * 1024 * 1024;

export function direction({ descending, nullsFirst }: Ordering<Value>): string {
  return `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

/** A sign is part of a literal to GoogleSQL. */
function isLiteral(value: Value): boolean {
  return value.kind === 'constant' || (isCall(value, 'UNARY +', 'UNARY -') && value.args.every(isLiteral));
}

/** Writes a resolved query as text. Its inputs are `t1`, `t2`, ..., and the columns of its results `c0`, `c1`, ... */
export abstract class QueryWriter {
  private readonly aliases = new Map<number, string>();

  protected abstract term(value: Value): string;
  protected abstract table(input: TableInput, alias: string): string;
  protected abstract unnest(array: string, alias: string): string;
  protected abstract rows(rows: readonly (readonly Value[])[]): string;

  /** One key of an ORDER BY. @param key - the key's text, or its number in the select list */
  protected abstract ordering(ordering: Ordering<Value>, key: string): string;

  value(value: Value): string {
    const text = this.term(value);
    if (text.length > LONGEST_TEXT) throw tooLarge();
    return text;
  }

  relation(relation: Relation): string {
    if (relation.kind === 'select') return this.selection(relation);
    if (relation.kind === 'values') return this.rows(relation.rows);
    return relation.operands.map((operand) => `(${this.relation(operand)})`).join(` ${relation.operator} `);
  }

  protected alias(id: number): string {
    const alias = this.aliases.get(id) ?? `t${this.aliases.size + 1}`;
    this.aliases.set(id, alias);
    return alias;
  }

  protected items(items: readonly Value[]): string {
    return items.map((item, index) => `${this.value(item)} AS c${index}`).join(', ');
  }

  protected orderBy(orderings: readonly Ordering<Value>[], key = (value: Value) => this.value(value)): string {
    return orderings.length === 0
      ? ''
      : ` ORDER BY ${orderings.map((ordering) => this.ordering(ordering, key(ordering.key))).join(', ')}`;
  }

  protected over(window: Window<Value> | undefined): string {
    if (window === undefined) return '';
    const partition =
      window.partitionBy.length === 0
        ? ''
        : `PARTITION BY ${window.partitionBy.map((key) => this.value(key)).join(', ')}`;
    return ` OVER (${`${partition}${this.orderBy(window.orderBy)} ${window.frame ?? ''}`.trim()})`;
  }

  private input(input: Input): string {
    if (input.kind === 'table') return this.table(input, this.alias(input.id));
    if (input.kind === 'relation') return `(${this.relation(input.relation)}) AS ${this.alias(input.id)}`;
    if (input.kind === 'unnest') return this.unnest(this.value(input.array), this.alias(input.id));
    const left = this.input(input.left);
    const right = input.right.kind === 'join' ? `(${this.input(input.right)})` : this.input(input.right);
    return `${left} ${input.type} JOIN ${right}${input.type === 'CROSS' ? '' : ` ON ${input.on ? this.value(input.on) : 'TRUE'}`}`;
  }

  private selection({
    items,
    from,
    where,
    groupBy = [],
    having,
    qualify,
    distinct,
    orderBy = [],
    limit,
    offset,
  }: Selection): string {
    const source = from && this.input(from);
    // A key goes by its number where it can, so that it is evaluated once and a constant is not taken for a number.
    const key = (value: Value): string => {
      const index = items.findIndex((item) => sameValue(item, value));
      return index >= 0 ? String(index + 1) : isLiteral(value) ? `COALESCE(${this.value(value)})` : this.value(value);
    };
    const clause = (keyword: string, text: string | undefined): string => (text ? ` ${keyword} ${text}` : '');
    return [
      `SELECT ${distinct ? 'DISTINCT ' : ''}${this.items(items)}`,
      clause('FROM', source),
      clause('WHERE', where && this.value(where)),
      clause('GROUP BY', groupBy.map(key).join(', ')),
      clause('HAVING', having && this.value(having)),
      clause('QUALIFY', qualify && this.value(qualify)),
      this.orderBy(orderBy, key),
      // GoogleSQL has no OFFSET without a LIMIT.
      clause('LIMIT', (limit ?? (offset ? 2n ** 61n : undefined))?.toString()),
      clause('OFFSET', offset ? String(offset) : undefined),
    ].join('');
  }
}
