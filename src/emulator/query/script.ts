import { analyseRowValue, expectType } from '../../sql/analysis/expression.js';
import { googleDialect } from '../../sql/analysis/google-dialect.js';
import { analyseQuery } from '../../sql/analysis/query.js';
import { sameName } from '../../sql/analysis/scope.js';
import { constant } from '../../sql/analysis/tree.js';
import { inventory, isUnrepeatable } from '../../sql/analysis/walk.js';
import { SqlError } from '../../sql/sql-error.js';
import type { Query } from '../../sql/syntax/ast.js';
import { type GoogleStatement, parseGoogleScript, type VariableStatement } from '../../sql/syntax/google-script.js';
import { NULL, settled } from '../../sql/types.js';
import type { QueryOutcome } from '../sql-engine.js';
import { runDdl } from './ddl.js';
import { runDml, runTransaction } from './dml.js';
import { evaluate, evaluateValue } from './evaluate.js';
import { checkPartitionFilters } from './partition-filter.js';
import { resultFields } from './result-fields.js';
import type { Session } from './session.js';
import type { ReadableTable } from './tables.js';

async function runQuery(query: Query, session: Session): Promise<QueryOutcome> {
  const relation = await session.analyse((place) => analyseQuery(query, place));
  checkPartitionFilters(relation);
  const fields = resultFields(relation);
  const { values, inputs } = inventory(relation);
  const readsMetadata = inputs.some(
    (input) => input.kind === 'table' && (input.table as ReadableTable).snapshot === undefined,
  );
  const rows = session.request.dryRun ? [] : await evaluate(relation, session.request);
  return {
    statementType: 'SELECT',
    result: { fields, rows },
    cacheable: !readsMetadata && !values.some(isUnrepeatable),
  };
}

async function assign(
  { kind, names, type: written, value: expression }: VariableStatement,
  session: Session,
): Promise<void> {
  const { request } = session;
  const given = await session.analyse((place) =>
    expression ? analyseRowValue(expression, place, kind) : constant(NULL, null),
  );
  for (const { text, at } of names) {
    const { variables } = session;
    const index = variables.findIndex(({ name }) => sameName(name, text));
    if (index >= 0 === (kind === 'DECLARE'))
      throw new SqlError(index < 0 ? `Undeclared variable: ${text}` : `Variable '${text}' redeclaration`, at);
    const type = variables[index]?.value.type ?? (written ? googleDialect.typeOf(written) : settled(given.type));
    const value = expectType(given, type, `The value of ${text}`);
    const cell = request.dryRun ? null : await evaluateValue(value, request);
    session.variables = [
      ...variables.filter((_, other) => other !== index),
      { name: text, value: constant(type, cell) },
    ];
  }
}

async function runStatement(statement: GoogleStatement, session: Session): Promise<QueryOutcome> {
  if (statement.kind === 'query') return runQuery(statement, session);
  if (statement.kind === 'TRANSACTION') return runTransaction(statement, session);
  if ('target' in statement) return runDml(statement, session);
  if ('path' in statement) return runDdl(statement, session);
  await assign(statement, session);
  return { statementType: 'SCRIPT', cacheable: false };
}

/** Runs a job's statements in turn. Each is atomic, and those before a failed one stay done. */
export async function runScript(session: Session): Promise<QueryOutcome> {
  const statements = parseGoogleScript(session.request.sql);
  const [first] = statements;
  if (first === undefined) throw new SqlError('Syntax error: Unexpected end of script', { line: 1, column: 1 });
  if (statements.length === 1) return runStatement(first, session);
  let result: QueryOutcome['result'];
  for (const statement of statements) {
    result = (await runStatement(statement, session)).result;
    // What follows may name a table that a dry run has not made. BigQuery stops here too.
    if (session.request.dryRun && 'path' in statement) break;
  }
  return { statementType: 'SCRIPT', ...(result && { result }), cacheable: false };
}
