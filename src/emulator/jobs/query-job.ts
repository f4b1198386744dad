import { toTableFields } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import { DAY_MS } from '../control/clock.js';
import type { QueryOutcome, RowBlock } from '../sql-engine.js';
import { nameOf, newId } from '../storage/catalog.js';
import { checkKey, keyNameOf } from '../storage/encryption-keys.js';
import type { TableReference } from '../storage/resources.js';
import { Snapshot } from '../storage/snapshot.js';
import { blocksFor } from '../storage/table-operations.js';
import { parseColumns } from '../storage/table-settings.js';
import type { QueryConfiguration } from './configuration.js';
import { writeToTable } from './destination.js';
import { JobCatalog } from './job-catalog.js';
import type { JobReference, JobResult, JobRun } from './job.js';
import { spool } from './spool.js';

const MOST_CACHED = 200;

function statisticsOf(
  { statementType, dmlStats, ddlTarget, ddlOperation, result, targetFields = result?.fields }: QueryOutcome,
  catalog: JobCatalog,
): JobResult['statistics'] {
  return {
    statementType,
    cacheHit: false,
    totalBytesProcessed: String(catalog.bytesProcessed),
    totalBytesBilled: String(catalog.bytesBilled),
    referencedTables: [...catalog.read.values()].map(({ reference }) => reference),
    schema: targetFields && { fields: toTableFields(parseColumns(targetFields, false)) },
    ddlOperationPerformed: ddlOperation,
    ddlTargetTable: ddlTarget,
    ...(dmlStats && {
      numDmlAffectedRows: String(dmlStats.inserted + dmlStats.updated + dmlStats.deleted),
      dmlStats: {
        insertedRowCount: String(dmlStats.inserted),
        updatedRowCount: String(dmlStats.updated),
        deletedRowCount: String(dmlStats.deleted),
      },
    }),
  };
}

/** Runs query jobs on the SQL engine, and keeps their results (J9). */
export class Queries {
  private readonly cache = new Map<string, { result: JobResult; versions: [TableReference, string][] }>();

  constructor(private readonly backend: Backend) {}

  /** Where a job runs that names no location: with the first dataset that it mentions (J4). */
  locationOf(
    projectId: string,
    {
      query,
      destinationTable,
      defaultDataset,
    }: Pick<QueryConfiguration, 'query' | 'destinationTable' | 'defaultDataset'>,
  ): string {
    const mentions = [...query.replaceAll('`', '').matchAll(/(?<![\w-])([\w-]+)(?=\.([\w-]+))/g)].flatMap(
      ([, first = '', second = '']) => [
        { projectId: first, datasetId: second },
        { projectId, datasetId: first },
      ],
    );
    const candidates = [
      destinationTable ?? [],
      mentions,
      defaultDataset ? { ...defaultDataset, projectId: defaultDataset.projectId ?? projectId } : [],
    ].flat();
    return candidates.map((reference) => this.backend.catalog.findDataset(reference)).find(Boolean)?.location ?? 'US';
  }

  async dryRun(reference: JobReference, configuration: QueryConfiguration): Promise<JobResult> {
    const catalog = new JobCatalog(this.backend, reference.location);
    return {
      statistics: {
        ...statisticsOf(await this.evaluate(reference, configuration, catalog, true), catalog),
        totalBytesBilled: '0',
        totalBytesProcessedAccuracy: 'PRECISE',
      },
    };
  }

  async run({ reference, commit, finish }: JobRun, configuration: QueryConfiguration): Promise<void> {
    const { query, queryParameters, defaultDataset, destinationTable, useQueryCache } = configuration;
    await this.checkEncryption(reference, configuration);
    const key = JSON.stringify([reference.projectId, reference.location, query, queryParameters, defaultDataset]);
    const cached = useQueryCache && !destinationTable ? this.cached(key) : undefined;
    if (cached) return finish(() => cached);
    const catalog = new JobCatalog(
      this.backend,
      reference.location,
      commit,
      Number(configuration.maximumBytesBilled) || Infinity,
    );
    if (destinationTable && (await this.dryRun(reference, configuration)).statistics.statementType !== 'SELECT') {
      throw invalid('Cannot set destination table in jobs with DDL or DML statements, or with scripts');
    }
    const outcome = await this.evaluate(reference, configuration, catalog, false);
    if (outcome.result === undefined) return finish(() => ({ statistics: statisticsOf(outcome, catalog) }));
    const columns = parseColumns(outcome.result.fields, false);
    const rows = await spool(columns, outcome.result.rows);
    const statistics = statisticsOf(outcome, catalog);
    finish(() => {
      if (destinationTable) {
        const writeDisposition = configuration.writeDisposition ?? 'WRITE_EMPTY';
        writeToTable(this.backend, {
          ...configuration,
          destinationTable,
          writeDisposition,
          location: reference.location,
          columns,
          rows,
        });
        return { statistics, resultTable: destinationTable };
      }
      const result = { statistics, resultTable: this.keepResult(reference, toTableFields(columns), rows) };
      if (outcome.cacheable && catalog.isRepeatable && outcome.statementType === 'SELECT') {
        this.cache.set(key, {
          result,
          versions: [...catalog.read.values()].map(({ reference, version }) => [reference, version]),
        });
        if (this.cache.size > MOST_CACHED) this.cache.delete(this.cache.keys().next().value ?? '');
      }
      return result;
    });
  }

  async evaluate(
    { projectId, location }: Omit<JobReference, 'jobId'>,
    {
      query: sql,
      queryParameters: parameters,
      defaultDataset: dataset,
    }: Pick<QueryConfiguration, 'query' | 'queryParameters' | 'defaultDataset'>,
    catalog: JobCatalog,
    dryRun: boolean,
  ): Promise<QueryOutcome> {
    const defaultDataset = dataset && { projectId: dataset.projectId ?? projectId, datasetId: dataset.datasetId };
    const engine = await this.backend.sql();
    return engine.run(
      { sql, projectId, location, defaultDataset, parameters, nowMs: this.backend.clock.now(), dryRun },
      catalog,
    );
  }

  /** J20 */
  private async checkEncryption(reference: JobReference, configuration: QueryConfiguration): Promise<void> {
    checkKey(this.backend, configuration.destinationEncryptionConfiguration, 'queries');
    if (keyNameOf(configuration.destinationEncryptionConfiguration) === undefined) return;
    const catalog = new JobCatalog(this.backend, reference.location);
    const { statementType, ddlTarget } = await this.evaluate(reference, configuration, catalog, true);
    if (statementType === 'SCRIPT')
      throw invalid('configuration.query.destinationEncryptionConfiguration cannot be set for scripts');
    if (ddlTarget) throw invalid('Cannot set kms key name in jobs with DDL statements');
  }

  private cached(key: string): JobResult | undefined {
    const { access, catalog, data } = this.backend;
    const { result, versions = [] } = this.cache.get(key) ?? {};
    if (!result?.resultTable || !catalog.findTable(result.resultTable)) return undefined;
    const isCurrent = versions.every(([reference, version]) => {
      const table = access.allows('bigquery.tables.getData', nameOf(reference))
        ? catalog.findTable(reference)
        : undefined;
      return table && new Snapshot(this.backend, table, data.visible(table)).version === version;
    });
    return isCurrent
      ? {
          ...result,
          statistics: { ...result.statistics, cacheHit: true, totalBytesProcessed: '0', totalBytesBilled: '0' },
        }
      : undefined;
  }

  private keepResult(
    { projectId, location }: JobReference,
    fields: ReturnType<typeof toTableFields>,
    rows: Iterable<RowBlock>,
  ): TableReference {
    const { catalog, clock, data } = this.backend;
    const dataset = { projectId, datasetId: `_results_${location.replaceAll('-', '_')}` };
    if (!catalog.findDataset(dataset)) catalog.createDataset(dataset, { location });
    const table = catalog.createTable(
      { ...dataset, tableId: `anon${newId()}` },
      { schema: { fields }, expirationTime: String(clock.peek() + DAY_MS) },
    );
    data.change(table, { add: blocksFor(this.backend, table, rows) });
    return table.reference;
  }
}
