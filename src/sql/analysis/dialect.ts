import type { DialectName, Literal, TypeName } from '../syntax/ast.js';
import type { SqlType } from '../types.js';
import type { Modifiers, Value } from './tree.js';

/** What a dialect's literals, types and functions mean. Each method throws a `SqlError` without a position. */
export interface Dialect {
  readonly name: DialectName;
  typeOf(name: TypeName): SqlType;
  literal(literal: Literal): Value;
  /** Such as `DATE '2024-03-05'`. */
  typedLiteral(type: TypeName, text: string): Value;
  cast(value: Value, type: TypeName, safe: boolean): Value;
  /** Throws for a function that we lack, before an argument such as `NFC` is taken for a column. */
  checkName?(name: string): void;
  /** @param filter - the condition of an aggregate's FILTER clause */
  call(name: string, args: readonly Value[], modifiers?: Modifiers, filter?: Value): Value;
  /** The values in one type. @param what - the construct that needs them so, for the error */
  unify(values: readonly Value[], what: string): Value[];
}
