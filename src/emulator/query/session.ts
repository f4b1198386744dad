import { tableNameProblem } from '../../schema/table-name.js';
import { expectType, analyseRowValue } from '../../sql/analysis/expression.js';
import { googleDialect } from '../../sql/analysis/google-dialect.js';
import { type Catalog, type Place, startOfView } from '../../sql/analysis/place.js';
import { analyseQuery, startOfStatement } from '../../sql/analysis/query.js';
import type { NamedValue } from '../../sql/analysis/scope.js';
import type { Relation, StoredTable } from '../../sql/analysis/tree.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Expression, TableItem, TablePath } from '../../sql/syntax/ast.js';
import { parseGoogleQuery } from '../../sql/syntax/google-script.js';
import { invalid, notFound } from '../api-error.js';
import type { QueryRequest, SqlCatalog, TableSnapshot } from '../sql-engine.js';
import type { DatasetReference, TableReference } from '../storage/resources.js';
import { evaluateValue, type Occasion } from './evaluate.js';
import { informationSchema } from './information-schema.js';
import { parameterValue } from './parameters.js';
import { displayName, type SnapshotTable, snapshotTable } from './tables.js';

/** What completes a short name. */
type Defaults = Pick<QueryRequest, 'projectId' | 'defaultDataset'>;

/** A time in FOR SYSTEM_TIME AS OF that only DuckDB can work out. The statement is analysed again once it is known. */
class PendingTime extends Error {
  constructor(readonly evaluate: () => Promise<void>) {
    super('A snapshot time has yet to be evaluated.');
  }
}

/** A project of a domain has dots in its name. */
function datasetOf(parts: readonly string[], { projectId, defaultDataset }: Defaults): DatasetReference | undefined {
  const datasetId = parts.at(-1);
  if (datasetId === undefined) return defaultDataset;
  return {
    projectId: parts.length > 1 ? parts.slice(0, -1).join('.') : (defaultDataset?.projectId ?? projectId),
    datasetId,
  };
}

function tableOf({ parts, at }: TablePath, defaults: Defaults): TableReference {
  const [dataset, tableId = ''] = [datasetOf(parts.slice(0, -1), defaults), parts.at(-1)];
  if (tableId.endsWith('*')) throw new UnsupportedSql('wildcard tables', at);
  if (tableId.includes('$')) throw new SqlError(`Table "${tableId}" cannot include a decorator in GoogleSQL`, at);
  if (dataset === undefined)
    throw new SqlError(`Table "${tableId}" must be qualified with a dataset (e.g. dataset.table)`, at);
  if (tableNameProblem({ datasetId: dataset.datasetId }) !== undefined) {
    throw invalid(
      `Invalid dataset ID "${dataset.datasetId}". Dataset IDs must be alphanumeric (plus underscores and dashes) and must be at most 1024 characters long.`,
    );
  }
  return { ...dataset, tableId };
}

/** One query job: its variables, and the tables as its statements see them. */
export class Session {
  /** Replaced at each assignment, since a scope remembers the names in a list. */
  variables: readonly NamedValue[] = [];
  private readonly tables = new Map<string, SnapshotTable>();
  private readonly times = new Map<string, bigint | null>();
  private readonly timesRead = new Map<string, number | undefined>();
  private readonly views = new Map<string, ReturnType<typeof parseGoogleQuery>>();

  constructor(
    readonly request: QueryRequest & Occasion,
    readonly catalog: SqlCatalog,
  ) {}

  datasetReference({ parts }: TablePath): DatasetReference {
    return datasetOf(parts, this.request) as DatasetReference;
  }

  tableReference(path: TablePath): TableReference {
    return tableOf(path, this.request);
  }

  snapshot(reference: TableReference, asOfMs?: number): TableSnapshot {
    const snapshot = this.catalog.table(reference, asOfMs);
    if (snapshot) return snapshot;
    const { location } = this.request;
    if (!this.catalog.hasDataset(reference))
      throw notFound(`Dataset ${reference.projectId}:${reference.datasetId} was not found in location ${location}`);
    throw notFound(`Table ${displayName(reference)} was not found in location ${location}`);
  }

  /** The same object for each mention in a statement, so that the rows are loaded once. */
  table(reference: TableReference, asOfMs?: number): SnapshotTable {
    const key = JSON.stringify([displayName(reference), asOfMs]);
    const table = this.tables.get(key) ?? snapshotTable(this.snapshot(reference, asOfMs));
    this.tables.set(key, table);
    return table;
  }

  /** Analyses one statement against the tables as they are now. @param viewOf - given for a view, whose text sees no default dataset and no variable */
  async analyse<Result>(analyse: (place: Place) => Result, viewOf?: TableReference): Promise<Result> {
    this.times.clear();
    for (;;) {
      this.tables.clear();
      this.timesRead.clear();
      const place = startOfStatement(
        googleDialect,
        this.catalogFor(viewOf ? { projectId: viewOf.projectId } : this.request, !viewOf),
      );
      try {
        return analyse(viewOf ? place : { ...place, scope: { ranges: [], columns: this.variables } });
      } catch (error) {
        if (!(error instanceof PendingTime)) throw error;
        await error.evaluate();
      }
    }
  }

  private catalogFor(defaults: Defaults, takesParameters: boolean): Catalog {
    return {
      table: (item, place) => this.resolve(item, defaults, place),
      parameter: (key) => parameterValue(takesParameters ? this.request.parameters : [], key),
    };
  }

  private timeOf(expression: Expression, owner: string, place: Place): number {
    const scope = { ranges: [], columns: this.variables };
    const value = expectType(
      analyseRowValue(expression, { ...place, scope }, 'FOR SYSTEM_TIME AS OF'),
      { kind: 'TIMESTAMP' },
      'The time',
    );
    const key = `${owner} ${expression.at.line}:${expression.at.column}`;
    const micros = value.kind === 'constant' ? value.value : this.times.get(key);
    if (micros === undefined) {
      throw new PendingTime(
        async () => void this.times.set(key, (await evaluateValue(value, this.request)) as bigint | null),
      );
    }
    if (typeof micros !== 'bigint') throw new SqlError('The time of FOR SYSTEM_TIME AS OF cannot be NULL');
    return Number(micros / 1000n);
  }

  private resolve({ path, asOf }: TableItem, defaults: Defaults, place: Place): StoredTable | Relation {
    if (path.parts.at(-2) === 'INFORMATION_SCHEMA') {
      const dataset = datasetOf(path.parts.slice(0, -2), defaults);
      if (dataset === undefined) throw new SqlError('INFORMATION_SCHEMA must be qualified with a dataset');
      return informationSchema(path.parts.at(-1) ?? '', dataset, this.catalog);
    }
    const reference = tableOf(path, defaults);
    const name = displayName(reference);
    const asOfMs = asOf && this.timeOf(asOf, name, place);
    if (this.timesRead.has(name) && this.timesRead.get(name) !== asOfMs)
      throw new SqlError(`All references to table ${name} in a statement should use the same FOR SYSTEM_TIME AS OF`);
    this.timesRead.set(name, asOfMs);
    const table = this.table(reference, asOfMs);
    const { view, materializedView } = table.snapshot.settings;
    const text = (view ?? materializedView)?.query;
    if (text === undefined) return table;
    if (asOf) throw new SqlError('FOR SYSTEM_TIME AS OF cannot be used with a view');
    const query = this.views.get(text) ?? parseGoogleQuery(text);
    this.views.set(text, query);
    return analyseQuery(query, startOfView(place, this.catalogFor({ projectId: reference.projectId }, false)));
  }
}
