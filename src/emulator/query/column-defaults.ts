import type { TableField } from '../../core/field.js';
import { parseSchema } from '../../schema/table-schema.js';
import { analyseRowValue, expectType } from '../../sql/analysis/expression.js';
import { googleDialect } from '../../sql/analysis/google-dialect.js';
import type { Place } from '../../sql/analysis/place.js';
import { startOfStatement } from '../../sql/analysis/query.js';
import { constant, type Value } from '../../sql/analysis/tree.js';
import { SqlError } from '../../sql/sql-error.js';
import { parseGoogleExpression } from '../../sql/syntax/google-script.js';
import { type SqlType, typeOfColumn } from '../../sql/types.js';

/** The start of an expression that stands alone, with no table and no parameter. */
export function placeWithoutTables(what: string): Place {
  const refuse = (): never => {
    throw new SqlError(`${what} cannot read a table or a parameter`);
  };
  return startOfStatement(googleDialect, { table: refuse, parameter: refuse });
}

export function typeOfField(field: TableField): SqlType {
  return parseSchema([field], { checkNames: false }).map(typeOfColumn)[0] as SqlType;
}

/** What a column holds where a row gives it no value. */
export function defaultOf(field: TableField): Value {
  const type = typeOfField(field);
  if (!field.defaultValueExpression) return constant(type, null);
  const what = `The default value of ${field.name}`;
  return expectType(
    analyseRowValue(parseGoogleExpression(field.defaultValueExpression), placeWithoutTables(what), what),
    type,
    what,
  );
}
