import { BqStreamError, type ErrorCode } from '../core/errors.js';
import type { Row } from '../core/field.js';
import { parseTableName } from '../schema/table-name.js';
import type { Column } from '../schema/table-schema.js';
import { rowNormalizer } from '../schema/values/normalize.js';
import { ValueError } from '../schema/values/value-error.js';
import { ApiError } from './api-error.js';
import type { EmulatorData, TableDefinition } from './emulator-types.js';
import { JobCatalog } from './jobs/job-catalog.js';
import { tableResource } from './rest/table-resource.js';
import { withSqlChecked } from './rest/tables.js';
import type { Service } from './service.js';
import type { RowBlock } from './sql-engine.js';
import { columnsOf, nameOf, typeOf } from './storage/catalog.js';
import type { TableReference } from './storage/resources.js';
import { requireStorage, withoutDecorator } from './storage/stored-table.js';
import { alterTable, blocksFor, patchedSettings } from './storage/table-operations.js';
import { checkDatasetSettings, checkTableSettings, parseColumns } from './storage/table-settings.js';
import type { Cells } from './values/cell.js';
import { fromUserRow, toUserRow } from './values/user-form.js';

const INSERT_BLOCK_ROWS = 8192;

const CODES: Record<string, ErrorCode> = {
  notFound: 'TABLE_NOT_FOUND',
  duplicate: 'TABLE_EXISTS',
  invalidQuery: 'BAD_SQL',
  notImplemented: 'UNSUPPORTED',
  accessDenied: 'PERMISSION_DENIED',
  rateLimitExceeded: 'QUOTA_EXCEEDED',
};

async function guarded<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof ApiError
      ? new BqStreamError(CODES[cause.reason] ?? 'REQUEST_REFUSED', cause.message, { cause })
      : cause;
  }
}

function restBody({ schema, view, ...rest }: { [Key in keyof TableDefinition]?: TableDefinition[Key] | null }): object {
  return {
    ...rest,
    schema: Array.isArray(schema) ? { fields: schema } : schema,
    view: view && { useLegacySql: false, ...view },
  };
}

function* cellsOf(table: string, columns: readonly Column[], rows: Iterable<object>): Iterable<RowBlock> {
  const normalize = rowNormalizer(columns);
  let [batch, number]: [Cells[], number] = [[], 0];
  for (const row of rows) {
    try {
      batch.push(fromUserRow(columns, normalize(row)));
    } catch (cause) {
      if (!(cause instanceof ValueError)) throw cause;
      throw new BqStreamError('BAD_ROW', `Cannot insert row ${number + 1} into ${table}: ${cause.message}`, { cause });
    }
    if (++number % INSERT_BLOCK_ROWS > 0) continue;
    yield { rows: batch, partitionTime: null };
    batch = [];
  }
  yield { rows: batch, partitionTime: null };
}

export function directData(backend: Service): EmulatorData {
  const { catalog, data, buckets, jobs, settings } = backend;
  const { projectId } = settings;
  const referenceOf = (name: string): TableReference => parseTableName(name, { projectId });

  function query(sql: string): Promise<Row[]> {
    return jobs.inTurn(async () => {
      const configuration = { query: sql, queryParameters: [] };
      const location = jobs.queries.locationOf(projectId, configuration);
      const { result } = await jobs.queries.evaluate(
        { projectId, location },
        configuration,
        new JobCatalog(backend, location),
        false,
      );
      const [columns, rows] = [parseColumns(result?.fields ?? [], false), [] as Row[]];
      for await (const batch of result?.rows ?? []) for (const cells of batch) rows.push(toUserRow(columns, cells));
      return rows;
    });
  }

  function rows(name: string): Row[] | Promise<Row[]> {
    const { reference, partitionId } = withoutDecorator(referenceOf(name));
    const table = catalog.table(reference);
    if (typeOf(table) !== 'TABLE')
      return query(`SELECT * FROM \`${reference.projectId}.${reference.datasetId}.${reference.tableId}\``);
    const [columns, visible] = [columnsOf(table), data.visible(table)];
    const pieces = partitionId === undefined ? visible : data.inPartitions(table, visible, (id) => id === partitionId);
    return pieces.flatMap((piece) => data.read(piece, columns).map((cells) => toUserRow(columns, cells)));
  }

  return {
    createDataset: (name, given = {}) =>
      guarded(() => void catalog.createDataset(referenceOf(`${name}._`), checkDatasetSettings(given))),
    createTable: (name, definition = {}) =>
      guarded(async () => {
        const [reference, checked] = [referenceOf(name), checkTableSettings(restBody(definition))];
        if (!catalog.findDataset(reference))
          catalog.createDataset(reference, checkDatasetSettings({ location: definition.location }));
        catalog.createTable(reference, await withSqlChecked(backend, reference, checked));
      }),
    updateTable: (name, patch) =>
      guarded(async () => {
        const table = catalog.table(referenceOf(name));
        const checked = await withSqlChecked(
          backend,
          table.reference,
          patchedSettings(table, restBody(patch)),
          table.settings,
        );
        alterTable(backend, catalog.table(table.reference), checked, 'direct');
      }),
    dropTable: (name) => guarded(() => catalog.dropTable(catalog.table(referenceOf(name)))),
    table: (name) =>
      guarded(() => {
        const table = catalog.findTable(referenceOf(name));
        return table && structuredClone(tableResource(backend, table));
      }),
    tables: (name) => guarded(() => catalog.tables(referenceOf(`${name}._`)).map(({ reference }) => reference.tableId)),
    insert: (name, given, { streamed } = {}) =>
      guarded(() => {
        const { reference, partitionId } = withoutDecorator(referenceOf(name));
        const table = catalog.table(reference);
        requireStorage(table);
        const add = blocksFor(backend, table, cellsOf(nameOf(reference), columnsOf(table), given), partitionId);
        data.change(table, { add, via: streamed ? 'grpc' : undefined });
      }),
    rows: <T>(name: string) => guarded(() => rows(name)) as Promise<T[]>,
    query: <T>(sql: string) => guarded(() => query(sql)) as Promise<T[]>,
    createBucket: (name) => guarded(() => void buckets.create(name)),
    objects: (name) =>
      guarded(() =>
        buckets
          .objects(name)
          .values()
          .map((object) => object.name)
          .sort(),
      ),
  };
}
