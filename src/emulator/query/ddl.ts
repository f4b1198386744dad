import type { TableField } from '../../core/field.js';
import { expectType } from '../../sql/analysis/expression.js';
import { analyseQuery } from '../../sql/analysis/query.js';
import { sameName } from '../../sql/analysis/scope.js';
import { type Relation, reprojectable } from '../../sql/analysis/tree.js';
import { SqlError } from '../../sql/sql-error.js';
import type { Alteration, CreateStatement, DdlStatement } from '../../sql/syntax/google-ddl.js';
import { duplicate, invalid } from '../api-error.js';
import type { QueryOutcome } from '../sql-engine.js';
import type { TableReference, TableSettings } from '../storage/resources.js';
import { typeOfField } from './column-defaults.js';
import { evaluate } from './evaluate.js';
import { checkPartitionFilters } from './partition-filter.js';
import { storedFields } from './result-fields.js';
import type { Session } from './session.js';
import { columnOf, partitioningOf, settingsOf, tableSettingsOf } from './table-definition.js';
import { displayName } from './tables.js';

type Performed = Pick<QueryOutcome, 'ddlOperation' | 'targetFields'>;

function withoutNulls(settings: object): object {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== null));
}

function fitted(relation: Relation, fields: readonly TableField[]): Relation {
  const selection = reprojectable(relation);
  if (selection.items.length !== fields.length)
    throw new SqlError('The query has another number of columns than the column list');
  const items = selection.items.map((item, index) =>
    expectType(item, typeOfField(fields[index] as TableField), `Column ${index + 1}`),
  );
  return { ...selection, items };
}

async function createTable(
  statement: CreateStatement,
  reference: TableReference,
  session: Session,
): Promise<Performed> {
  const { object, ifExists, primaryKey, partitionBy, clusterBy, as } = statement;
  const { catalog, request } = session;
  const existing = catalog.hasDataset(reference) ? catalog.table(reference) : undefined;
  let fields: TableField[] = [];
  for (const column of statement.columns) fields.push(await columnOf(column, session));
  if (existing && ifExists === 'skip') return { ddlOperation: 'SKIP', targetFields: as ? existing.fields : fields };
  if (existing && (ifExists === 'fail' || existing.type !== object)) throw duplicate(`Table ${displayName(reference)}`);
  let relation =
    as && (await session.analyse((place) => analyseQuery(as.query, place), object === 'TABLE' ? undefined : reference));
  if (relation && fields.length > 0) relation = fitted(relation, fields);
  else if (relation) fields = storedFields(relation);
  if (fields.length === 0) throw new SqlError('No column definitions in CREATE TABLE', statement.at);
  const layout: TableSettings = {
    schema: { fields },
    ...(partitionBy && partitioningOf(partitionBy)),
    ...(clusterBy && { clustering: { fields: clusterBy.map(({ text }) => text) } }),
    ...(primaryKey && { tableConstraints: { primaryKey: { columns: primaryKey.map(({ text }) => text) } } }),
    ...(as && object === 'VIEW' && { view: { query: as.text, useLegacySql: false } }),
    ...(as && object === 'MATERIALIZED_VIEW' && { materializedView: { query: as.text } }),
  };
  const settings = { ...layout, ...withoutNulls(await tableSettingsOf(statement.options, layout, session)) };
  const content = object === 'TABLE' ? relation : undefined;
  if (content) checkPartitionFilters(content);
  const performed: Performed = { ddlOperation: existing ? 'REPLACE' : 'CREATE', targetFields: fields };
  if (request.dryRun) return performed;
  const rows =
    content && Array.from(await evaluate(content, request), (batch) => ({ rows: batch, partitionTime: null }));
  catalog.createTable(reference, settings, { replace: existing !== undefined, ...(rows && { rows }) });
  return performed;
}

async function altered(
  fields: readonly TableField[],
  alteration: Extract<Alteration, { isLenient: boolean }>,
  session: Session,
): Promise<readonly TableField[]> {
  const name = 'column' in alteration ? alteration.column.name : alteration.name;
  const found = fields.find((field) => sameName(field.name, name.text));
  if ((found !== undefined) === (alteration.kind === 'ADD COLUMN')) {
    if (alteration.isLenient) return fields;
    throw new SqlError(`Column ${found ? 'already exists' : 'not found'}: ${name.text}`, name.at);
  }
  if (alteration.kind === 'ADD COLUMN') return [...fields, await columnOf(alteration.column, session)];
  if (alteration.kind === 'DROP COLUMN') return fields.filter((field) => field !== found);
  if (found?.mode !== 'REQUIRED')
    throw new SqlError(`Column ${name.text} does not have a NOT NULL constraint`, name.at);
  return fields.map((field) => (field === found ? { ...field, mode: 'NULLABLE' } : field));
}

async function alterTable(
  alterations: readonly Alteration[],
  reference: TableReference,
  session: Session,
): Promise<void> {
  const snapshot = session.snapshot(reference);
  let patch: TableSettings = {};
  for (const alteration of alterations) {
    if (alteration.kind === 'SET OPTIONS')
      patch = { ...patch, ...(await tableSettingsOf(alteration.options, snapshot.settings, session)) };
    else if (alteration.kind === 'ADD PRIMARY KEY') {
      patch = { ...patch, tableConstraints: { primaryKey: { columns: alteration.columns.map(({ text }) => text) } } };
    } else
      patch = {
        ...patch,
        schema: { fields: await altered(patch.schema?.fields ?? snapshot.fields, alteration, session) },
      };
  }
  if (!session.request.dryRun) session.catalog.alterTable(reference, patch);
}

async function runOnDataset(statement: Exclude<DdlStatement, { kind: 'ALTER' }>, session: Session): Promise<Performed> {
  const { catalog, request } = session;
  const reference = session.datasetReference(statement.path);
  const exists = catalog.hasDataset(reference);
  if (statement.kind === 'DROP') {
    if (!request.dryRun && (exists || !statement.isLenient)) catalog.dropDataset(reference, statement.cascade);
    return { ddlOperation: exists ? 'DROP' : 'SKIP' };
  }
  const settings = withoutNulls(await settingsOf(statement.options, 'dataset', session));
  if (!request.dryRun && !(exists && statement.ifExists === 'skip'))
    catalog.createDataset(reference, { location: request.location, ...settings });
  return { ddlOperation: exists ? 'SKIP' : 'CREATE' };
}

export async function runDdl(statement: DdlStatement, session: Session): Promise<QueryOutcome> {
  const object = statement.kind === 'ALTER' ? 'TABLE' : statement.object;
  const fromQuery = statement.kind === 'CREATE' && object === 'TABLE' && statement.as ? '_AS_SELECT' : '';
  const outcome = { statementType: `${statement.kind}_${object}${fromQuery}`, cacheable: false };
  if (statement.kind !== 'ALTER' && object === 'SCHEMA')
    return { ...outcome, ...(await runOnDataset(statement, session)) };
  const { catalog, request } = session;
  const reference = session.tableReference(statement.path);
  const onTable = { ...outcome, ddlTarget: reference };
  if (statement.kind === 'CREATE') return { ...onTable, ...(await createTable(statement, reference, session)) };
  if (statement.isLenient && !(catalog.hasDataset(reference) && catalog.table(reference)))
    return { ...onTable, ddlOperation: 'SKIP' };
  const { type } = session.snapshot(reference);
  if (type !== object) throw invalid(`${displayName(reference)} is a ${type}, not a ${object}`);
  if (statement.kind === 'ALTER') await alterTable(statement.alterations, reference, session);
  else if (!request.dryRun) catalog.dropTable(reference);
  return { ...onTable, ddlOperation: statement.kind };
}
