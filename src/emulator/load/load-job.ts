import { gunzipSync } from 'node:zlib';
import { parse } from 'lossless-json';
import { messageOf } from '../../core/errors.js';
import { findColumn, type Column } from '../../schema/table-schema.js';
import { ApiError, invalid, notFound, unsupported } from '../api-error.js';
import type { Backend } from '../backend.js';
import type { LoadConfiguration } from '../jobs/configuration.js';
import { replacesSchema, writeToTable } from '../jobs/destination.js';
import type { JobRun } from '../jobs/job.js';
import { spool } from '../jobs/spool.js';
import { columnsOf, nameOf } from '../storage/catalog.js';
import { isGenerated } from '../storage/generated-columns.js';
import { partitioningOf } from '../storage/partitions.js';
import { checkMaySetTags } from '../storage/policy-tags.js';
import type { Payload } from '../storage/store.js';
import { withoutDecorator } from '../storage/stored-table.js';
import { fillDefaults } from '../storage/table-operations.js';
import { parseColumns } from '../storage/table-settings.js';
import type { Cells } from '../values/cell.js';
import { fromJsonRow } from '../values/rest-form.js';
import { inferColumns, rowConverter, type SourceFile } from './file-fields.js';
import { FileSchemas } from './file-schemas.js';

const JSON_BATCH_ROWS = 8192;

/** The objects that a URI names. It may have one `*`. */
function filesAt(backend: Backend, uri: string): { name: string; payload: Payload }[] {
  const [, bucket, prefix = '', suffix] = /^gs:\/\/([^/*]+)\/([^*]*)(?:\*([^*]*))?$/.exec(uri) ?? [];
  if (bucket === undefined)
    throw invalid(`Source URI must be a Google Cloud Storage location with at most one wildcard: ${uri}`);
  backend.access.require('storage.objects.get', `${bucket}/${prefix}`);
  const matches = (name: string): boolean =>
    suffix === undefined ? name === prefix : name.startsWith(prefix) && name.slice(prefix.length).endsWith(suffix);
  const objects = backend.buckets
    .objects(bucket)
    .values()
    .filter(({ name }) => matches(name));
  if (objects.length === 0) throw notFound(`URI ${uri}`);
  return objects.map(({ name, payload }) => ({ name: `${bucket}/${name}`, payload }));
}

async function open(bytes: Buffer, load: LoadConfiguration): Promise<SourceFile> {
  if (load.sourceFormat === 'AVRO') return (await import('./avro-file.js')).openAvro(bytes, load.useAvroLogicalTypes);
  return (await import('./parquet-file.js')).openParquet(bytes, load.parquetOptions);
}

function* jsonBatches(
  bytes: Buffer,
  columns: readonly Column[],
  { ignoreUnknownValues }: LoadConfiguration,
): Iterable<Cells[]> {
  const text = (bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes) : bytes).toString();
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  for (let start = 0; start < lines.length; start += JSON_BATCH_ROWS) {
    yield lines
      .slice(start, start + JSON_BATCH_ROWS)
      .map((line) => fromJsonRow(columns, parse(line), { ignoreUnknownValues, jsonColumns: 'embedded' }));
  }
}

/** The columns of the rows that a job loads, and those among them that only take their default. */
async function columnsToLoad(
  load: LoadConfiguration,
  last: Payload,
  kept: readonly Column[],
): Promise<{ columns: readonly Column[]; defaulted: readonly Column[] }> {
  let own: readonly Column[] = parseColumns(load.schema?.fields ?? []);
  if (own.length === 0 && load.sourceFormat === 'NEWLINE_DELIMITED_JSON')
    own = kept.filter((column) => !isGenerated(column));
  else if (own.length === 0)
    own = parseColumns(inferColumns((await open(last.read(), load)).fields, kept, load.decimalTargetTypes));
  if (own.length === 0) throw unsupported('schema detection for JSON; give a schema');
  const defaulted = kept.filter(({ name, defaultValueExpression }) => defaultValueExpression && !findColumn(own, name));
  return { columns: [...own, ...defaulted], defaulted };
}

async function loadFiles(
  backend: Backend,
  { reference: { location }, finish }: JobRun,
  load: LoadConfiguration,
  media: Buffer | undefined,
): Promise<void> {
  if (!['AVRO', 'PARQUET', 'NEWLINE_DELIMITED_JSON'].includes(load.sourceFormat))
    throw unsupported(`loading ${load.sourceFormat}`);
  const files = media
    ? [{ length: media.length, read: () => media }]
    : load.sourceUris
        .flatMap((uri) => filesAt(backend, uri))
        .sort((a, b) => (a.name < b.name ? -1 : 1))
        .map(({ payload }) => payload);
  // The alphabetically last file gives the schema (J16).
  const last = files.at(-1);
  if (last === undefined) throw invalid('Load configuration must specify at least one source URI');
  const write = {
    ...load,
    writeDisposition: load.writeDisposition ?? 'WRITE_APPEND',
    location,
    properties: load.destinationTableProperties,
    givenFields: load.schema && parseColumns(load.schema.fields),
  };
  const { reference } = withoutDecorator(load.destinationTable);
  const table = backend.catalog.findTable(reference);
  checkMaySetTags(backend, load.schema, nameOf(reference));

  const batches = async function* (columns: readonly Column[], defaulted: readonly Column[]): AsyncIterable<Cells[]> {
    const lastSource = load.sourceFormat === 'NEWLINE_DELIMITED_JSON' ? undefined : await open(last.read(), load);
    const schemas = new FileSchemas(load, lastSource?.fields ?? [], columns, backend.answers);
    for (const file of files) {
      const source = lastSource && (file === last ? lastSource : await open(file.read(), load));
      const convert = source && rowConverter(schemas.admit(source.fields), columns, load.ignoreUnknownValues);
      for await (const batch of source?.batches ?? jsonBatches(file.read(), columns, load)) {
        const rows = convert ? batch.map(convert) : batch;
        await fillDefaults(backend, columns, rows, (column) => defaulted.includes(column));
        yield rows;
      }
    }
  };

  let columns, defaulted, rows;
  try {
    ({ columns, defaulted } = await columnsToLoad(
      load,
      last,
      table && !replacesSchema(write, table) ? columnsOf(table) : [],
    ));
    rows = await spool(columns, batches(columns, defaulted));
  } catch (error) {
    throw error instanceof ApiError && error.reason !== 'invalid'
      ? error
      : invalid(`Error while reading data, error message: ${messageOf(error)}`);
  }
  const inputFileBytes = String(files.reduce((sum, { length }) => sum + length, 0));
  finish(() => {
    const outputRows = String(writeToTable(backend, { ...write, columns, rows }));
    return { statistics: { inputFiles: String(files.length), inputFileBytes, outputRows, badRecords: '0' } };
  });
}

export async function runLoad(
  backend: Backend,
  run: JobRun,
  load: LoadConfiguration,
  media: Buffer | undefined,
): Promise<void> {
  try {
    await loadFiles(backend, run, load, media);
  } catch (error) {
    // A failed load uses up quota too (J13).
    const table = backend.catalog.findTable(withoutDecorator(load.destinationTable).reference);
    if (table) backend.quotas.writeByJob(table.uid, partitioningOf(table.settings), 1);
    throw error;
  }
}
