import { cast, coerce, coercionCost } from '../functions/casts.js';
import { arrayOf, arrayType, structOf } from '../functions/constructors.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import type { Aliased, Call, Expression, Ordering } from '../syntax/ast.js';
import { BOOL, isGroupable, isOrdered, isPlain, NULL, settled, type SqlType, typeText } from '../types.js';
import type { Place } from './place.js';
import { fieldsOf, findRange, type NamedValue, resolveMember, resolveName } from './scope.js';
import { reprojectable, sizeWith, typesOf, type Value } from './tree.js';
import { contains, isAggregate, isWindowed } from './walk.js';

type Of<Kind> = Extract<Expression, { kind: Kind }>;

/** The name of a select item or a struct's field: its alias, or else that of the column that it is. */
export function nameOf({ alias, expression }: Aliased): string | undefined {
  return alias ?? (expression.kind === 'name' || expression.kind === 'field' ? expression.name : undefined);
}

/** The columns of a table's alias, or the fields of a struct. */
export function membersOf(expression: Expression, place: Place): readonly NamedValue[] {
  const range = expression.kind === 'name' ? findRange(place.scope, expression.name) : undefined;
  return range && !range.element ? range.columns : fieldsOf(range?.element ?? analyseExpression(expression, place));
}

/** A value as the type that its place asks for, if GoogleSQL coerces it so. */
export function expectType(value: Value, type: SqlType, what: string): Value {
  if (coercionCost(value, type) === Infinity)
    throw new SqlError(`${what} must be ${typeText(type)}, but is ${typeText(value.type)}`);
  return coerce(value, type);
}

/** An expression over one row at a time, with no aggregate and no window. */
export function analyseRowValue(expression: Expression, place: Place, clause: string): Value {
  const value = analyseExpression(expression, place);
  if (contains(value, (part) => isAggregate(part) || isWindowed(part))) {
    throw new SqlError(`Aggregate and analytic functions are not allowed in ${clause}`, expression.at);
  }
  return value;
}

export function analyseCondition(expression: Expression, place: Place, clause: string): Value {
  return place.budget.spend(expression.at, () => expectType(analyseRowValue(expression, place, clause), BOOL, clause));
}

export function analyseCount(expression: Expression | undefined, place: Place, clause: string): bigint | undefined {
  if (expression === undefined) return undefined;
  const count = analyseExpression(expression, place);
  if (count.kind === 'constant' && count.type.kind === 'INT64' && typeof count.value === 'bigint' && count.value >= 0n)
    return count.value;
  throw new SqlError(
    `${clause} expects a whole number that is not negative, as a literal or a parameter`,
    expression.at,
  );
}

export function orderingBy(key: Value, ordering: Ordering, { dialect }: Place): Ordering<Value> {
  if (dialect.name === 'flink' && !isPlain(key.type))
    throw new UnsupportedSql('ordering by an array or a row', ordering.key.at, 'Order by its members');
  if (!isOrdered(key.type))
    throw new SqlError(`ORDER BY does not support expressions of type ${typeText(key.type)}`, ordering.key.at);
  return { ...ordering, key };
}

export function groupable(key: Value, clause: string): Value {
  if (!isGroupable(key.type))
    throw new SqlError(`${clause} does not support expressions of type ${typeText(key.type)}`);
  return key;
}

function analyseCall(call: Call, place: Place): Value {
  place.dialect.checkName?.(call.name);
  const each = (expression: Expression): Value => analyseExpression(expression, place);
  const ordered = (orderings: readonly Ordering[] = []): Ordering<Value>[] =>
    orderings.map((ordering) => orderingBy(each(ordering.key), ordering, place));
  const modifiers = {
    distinct: call.distinct ?? false,
    ignoreNulls: call.ignoreNulls ?? false,
    orderBy: ordered(call.orderBy),
    limit: analyseCount(call.limit, place, 'LIMIT'),
    over: call.over && {
      partitionBy: call.over.partitionBy.map((key) => groupable(each(key), 'PARTITION BY')),
      orderBy: ordered(call.over.orderBy),
      frame: call.over.frame,
    },
  };
  const filter = call.filter && analyseCondition(call.filter, place, 'FILTER');
  const value = place.dialect.call(call.name, call.args.map(each), modifiers, filter);
  if (!call.safe || value.kind !== 'call') return value;
  if (value.modifiers) throw new UnsupportedSql('SAFE. before an aggregate');
  return { ...value, safe: true };
}

function analyseArray({ items, type }: Of<'array'>, place: Place): Value {
  const values = items.map((item) => analyseExpression(item, place));
  const declared = type && place.dialect.typeOf(type);
  if (declared?.kind === 'ARRAY')
    return arrayOf(
      values.map((value) => expectType(value, declared.element, 'The element')),
      declared.element,
    );
  const elements = values.length === 0 ? [] : place.dialect.unify(values, 'the array');
  return arrayOf(elements, elements[0]?.type ?? NULL);
}

function analyseStruct({ items, type }: Of<'struct'>, place: Place): Value {
  const struct = structOf(
    items.map((item) => analyseExpression(item.expression, place)),
    items.map(nameOf),
  );
  if (type === undefined) return struct;
  const declared = place.dialect.typeOf(type);
  return cast(expectType(struct, declared, 'The struct'), declared);
}

function analyseSubquery({ mode, query, operand }: Of<'subquery'>, place: Place): Value {
  const relation = place.analyseQuery(query, place);
  const [column = NULL, ...others] = typesOf(relation).map(settled);
  if (mode === 'in' && others.length > 0 && place.dialect.name === 'flink')
    throw new UnsupportedSql('IN with several columns', undefined, 'Use EXISTS');
  if (mode !== 'exists' && others.length > 0) throw new SqlError('This subquery must have exactly one column');
  if (operand === undefined) {
    const type = mode === 'exists' ? BOOL : mode === 'array' ? arrayType(column) : column;
    return { kind: 'subquery', mode, relation, type, args: [], size: 1 };
  }
  const selection = reprojectable(relation);
  const comparison = place.dialect.call('=', [analyseExpression(operand, place), ...selection.items]);
  const args = comparison.args.slice(0, 1);
  return {
    kind: 'subquery',
    mode,
    relation: { ...selection, items: comparison.args.slice(1) },
    type: BOOL,
    args,
    size: sizeWith(args),
  };
}

export function analyseExpression(expression: Expression, place: Place): Value {
  const { dialect } = place;
  return place.budget.spendOnValue(expression.at, () => {
    switch (expression.kind) {
      case 'literal':
        return dialect.literal(expression);
      case 'typed':
        return dialect.typedLiteral(expression.type, expression.text);
      case 'parameter':
        return place.catalog.parameter(expression.key);
      case 'name':
        return resolveName(place.scope, expression.name, dialect.name === 'google');
      case 'field':
        return resolveMember(membersOf(expression.of, place), expression.name);
      case 'cast':
        return dialect.cast(analyseExpression(expression.operand, place), expression.type, expression.safe);
      case 'call':
        return analyseCall(expression, place);
      case 'array':
        return analyseArray(expression, place);
      case 'struct':
        return analyseStruct(expression, place);
      case 'subquery':
        return analyseSubquery(expression, place);
    }
  });
}
