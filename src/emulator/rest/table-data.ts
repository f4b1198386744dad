import { parse } from 'lossless-json';
import { isRecord } from '../../core/built-ins.js';
import { invalid, unsupported } from '../api-error.js';
import type { Backend } from '../backend.js';
import { columnsOf, type Table } from '../storage/catalog.js';
import { countRows, slice } from '../storage/pieces.js';
import { selectColumns } from '../storage/schema-change.js';
import { checkNotGenerated } from '../storage/generated-columns.js';
import { requireStorage } from '../storage/stored-table.js';
import { fillDefaults } from '../storage/table-operations.js';
import { CellError, type Cells } from '../values/cell.js';
import { fromJsonRow, toRestRow, type TimestampFormat } from '../values/rest-form.js';
import { FieldError, rowCheck } from '../values/row-check.js';
import { attempt } from '../write/row-source.js';
import { partitionWindowCheck } from '../write/streamed-rows.js';
import { checkStreamedDecorator } from '../write/streams.js';
import { wholeNumber, type RestRequest, type Route, withEtag } from './route.js';
import { tableOf } from './tables.js';

const PAGE_ROWS = 50_000;
const PAGE_BYTES = 10 << 20;
const MOST_INSERTED_ROWS = 50_000;

/** The parameters that `tabledata.list` and the query calls share, from the query string or a body. */
export type Paging = Readonly<Record<string, unknown>>;

function timestampFormatOf(paging: Paging): TimestampFormat {
  const option = (name: string): string =>
    String(isRecord(paging.formatOptions) ? paging.formatOptions[name] : paging[`formatOptions.${name}`]);
  const named = (['FLOAT64', 'INT64', 'ISO8601_STRING'] as const).find(
    (format) => format === option('timestampOutputFormat'),
  );
  return named ?? (/^true$/i.test(option('useInt64Timestamp')) ? 'INT64' : 'FLOAT64');
}

export function rowsPage(backend: Backend, table: Table, paging: Paging, partitionId?: string): object {
  const selected =
    typeof paging.selectedFields === 'string' && paging.selectedFields ? paging.selectedFields.split(',') : [];
  const columns = selectColumns(columnsOf(table), selected);
  const visible = backend.data.visible(table);
  const pieces =
    partitionId === undefined ? visible : backend.data.inPartitions(table, visible, (id) => id === partitionId);
  const start = wholeNumber(paging.pageToken, 'pageToken') ?? wholeNumber(paging.startIndex, 'startIndex') ?? 0;
  const most = Math.min(wholeNumber(paging.maxResults, 'maxResults') ?? PAGE_ROWS, PAGE_ROWS);
  const [rows, format, total] = [[] as object[], timestampFormatOf(paging), countRows(pieces)];
  let bytes = 0;
  for (const piece of slice(pieces, start, start + most)) {
    for (const row of backend.data.read(piece, columns)) rows.push(toRestRow(columns, row, format));
    if ((bytes += piece.segment.payload.length) > PAGE_BYTES) break;
  }
  return {
    totalRows: String(total),
    ...(rows.length > 0 && { rows }),
    ...(start + rows.length < total && { pageToken: String(start + rows.length) }),
  };
}

function list(request: RestRequest): object {
  const { table, partitionId } = tableOf(request, 'bigquery.tables.getData');
  requireStorage(table);
  return withEtag({ kind: 'bigquery#tableDataList', ...rowsPage(request.backend, table, request.query, partitionId) });
}

/** An `insertId` removes no repeat: the service promises that only at best effort. */
async function insertAll(request: RestRequest): Promise<object> {
  const { backend, body } = request;
  const { table, partitionId } = tableOf(request, 'bigquery.tables.updateData');
  backend.access.requireBilling('streaming');
  requireStorage(table);
  if (body.templateSuffix) throw unsupported('templateSuffix');
  if (partitionId !== undefined) checkStreamedDecorator(table, partitionId, backend.clock.peek());
  const { rows: given } = parse(request.text || '{}', null, { onDuplicateKey: ({ newValue }) => newValue }) as {
    rows?: unknown;
  };
  if (!Array.isArray(given) || given.length === 0) throw invalid('No rows present in the request.');
  if (given.length > MOST_INSERTED_ROWS)
    throw invalid(`too many rows present in the request, limit: ${MOST_INSERTED_ROWS}`);
  const columns = backend.streams.columns(table);
  if (columns.length === 0) throw invalid('The destination table has no schema.');
  const objects = given.map((row: unknown) => (isRecord(row) ? row.json : undefined));
  checkNotGenerated(
    columns,
    objects.flatMap((json) => Object.keys(json ?? {}).map((name) => ({ name }))),
  );
  const reading = { ignoreUnknownValues: body.ignoreUnknownValues === true, jsonColumns: 'text' } as const;
  const read = objects.map((json) => attempt(() => fromJsonRow(columns, json, reading)));
  const lacks = (name: string, row: number): boolean =>
    !Object.keys(objects[row] ?? {}).some((key) => key.toLowerCase() === name.toLowerCase());
  await fillDefaults(
    backend,
    columns,
    read.map((row) => (row instanceof CellError ? [] : row)),
    ({ name }, row) => lacks(name, row),
  );
  const [check, checkWindow] = [rowCheck(columns, true), partitionWindowCheck(table, columns, backend.clock.peek())];
  const outcomes = read.map((row) =>
    row instanceof CellError ? row : (attempt(() => checkWindow(check(row))) ?? row),
  );
  const good = outcomes.filter((row): row is Cells => Array.isArray(row));
  const stops = good.length < outcomes.length && body.skipInvalidRows !== true;
  if (!stops && backend.catalog.table(table.reference).uid === table.uid) {
    const add = backend.blocks.makeAll(table.settings, columns, good).map((block) => ({ ...block, partitionId }));
    backend.data.change(table, { add, via: 'rest' });
  }
  const insertErrors = outcomes.flatMap((row, index) => {
    if (row instanceof CellError)
      return [
        {
          index,
          errors: [{ reason: 'invalid', location: row instanceof FieldError ? row.path : '', message: row.message }],
        },
      ];
    return stops ? [{ index, errors: [{ reason: 'stopped', location: '', message: '' }] }] : [];
  });
  return { kind: 'bigquery#tableDataInsertAllResponse', ...(insertErrors.length > 0 && { insertErrors }) };
}

export const TABLE_DATA_ROUTES: Route[] = [
  ['GET', '/projects/*/datasets/*/tables/*/data', 'tabledata.list', list],
  ['POST', '/projects/*/datasets/*/tables/*/insertAll', 'tabledata.insertAll', insertAll],
];
