import { parse, parseNumberAndBigInt } from 'lossless-json';
import { expectSame } from './replay.js';

const camelCase = (name) => name.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());

function parameterValue(value) {
  if (Array.isArray(value)) return { arrayValues: value.map(parameterValue) };
  if (value === null || typeof value !== 'object') return { value: value === null ? null : String(value) };
  return {
    structValues: Object.fromEntries(Object.entries(value).map(([name, item]) => [name, parameterValue(item)])),
  };
}

function parameterType(type) {
  if (typeof type === 'string') return { type };
  const structTypes = type.structTypes?.map((field) => ({ ...field, type: parameterType(field.type) }));
  return { ...type, structTypes };
}

/** The recordings spell a job's settings as Google's Python client does. */
function configurationOf(replay) {
  const settings = Object.entries(replay.json('job_config.json') ?? {}).map(([name, value]) => [
    camelCase(name),
    value,
  ]);
  const { dryRun, labels, jobTimeoutMs, destination, defaultDataset, clusteringFields, ...rest } =
    Object.fromEntries(settings);
  const reference = (name) => {
    const [projectId, datasetId, tableId] = name.split('.');
    return { projectId, datasetId, tableId };
  };
  const query = {
    query: replay.text('query.sql'),
    useLegacySql: false,
    ...rest,
    destinationTable: destination && reference(destination),
    defaultDataset: defaultDataset && reference(defaultDataset),
    clustering: clusteringFields && { fields: clusteringFields },
    queryParameters: replay.json('parameters.json')?.parameters.map(({ name, type, value }) => ({
      name,
      parameterType: parameterType(type),
      parameterValue: parameterValue(value),
    })),
  };
  return { dryRun, labels, jobTimeoutMs, query };
}

const shapeOf = (fields = []) =>
  fields.map(({ name, type, mode = 'NULLABLE', fields }) => ({ name, type, mode, fields: shapeOf(fields) }));

/** A scalar in a form that both spellings share. Sums of doubles depend on their order, so 12 digits count. */
function scalar(type, value) {
  const text = String(value);
  if (type === 'FLOAT') return Number(text.replace(/^(-?)inf$/i, '$1Infinity')).toPrecision(12);
  if (/NUMERIC/.test(type))
    return /e/i.test(text) ? scalar(type, Number(text).toFixed(38)) : text.replace(/\.0*$|(\.\d*?)0+$/, '$1');
  if (type !== 'TIMESTAMP' || !text.includes('T')) return text;
  return String(BigInt(Date.parse(text.replace(/\.\d+/, ''))) * 1000n + BigInt(/\.(\d+)/.exec(text)?.[1] ?? 0));
}

const sortedJson = (value) =>
  JSON.stringify(value, (_key, item) => {
    if (typeof item === 'bigint') return Number(item);
    return item?.constructor === Object ? Object.fromEntries(Object.entries(item).sort()) : item;
  });

function recorded(fields, row) {
  const item = (field, value) => {
    if (field.type === 'JSON') return sortedJson(value);
    return value === null ? null : field.type === 'RECORD' ? recorded(field.fields, value) : scalar(field.type, value);
  };
  return fields.map((field) =>
    field.mode === 'REPEATED'
      ? (row[field.name] ?? []).map((value) => item(field, value))
      : item(field, row[field.name]),
  );
}

function served(fields, { f: cells }) {
  const item = (field, { v: value }) => {
    if (field.type === 'JSON') return sortedJson(JSON.parse(value));
    return value === null ? null : field.type === 'RECORD' ? served(field.fields, value) : scalar(field.type, value);
  };
  return fields.map((field, index) =>
    field.mode === 'REPEATED' ? (cells[index].v ?? []).map((cell) => item(field, cell)) : item(field, cells[index]),
  );
}

/** Compares a query's error, or its schema, rows and statistics. */
export async function replayQuery(replay) {
  const expected = replay.json('expected.json', (text) =>
    parse(text.replace(/ (NaN|-?Infinity)(?=,?\n)/g, ' "$1"'), null, parseNumberAndBigInt),
  );
  const configuration = configurationOf(replay);
  await replay.setUp();
  const { body: job, error } = await replay.job(configuration);
  expectSame(`error (${error?.message ?? expected.error?.message_sample})`, error?.reason, expected.error?.reason);
  if (error) return;

  const { statement_type, ddl_operation_performed, num_dml_affected_rows } = expected.job_metadata ?? {};
  const statistics = job.statistics.query;
  if (statement_type) {
    expectSame('statementType', statistics.statementType, statement_type);
    expectSame('ddlOperationPerformed', statistics.ddlOperationPerformed, ddl_operation_performed);
  }
  if (num_dml_affected_rows !== undefined)
    expectSame('numDmlAffectedRows', statistics.numDmlAffectedRows, String(num_dml_affected_rows));
  const { schema, rows = [] } = configuration.dryRun
    ? statistics
    : (await replay.results(job, 'formatOptions.useInt64Timestamp=true')).body;
  expectSame('schema', shapeOf(schema?.fields), shapeOf(expected.schema));
  const isOrdered = /ORDER BY[^()]*$/i.test(configuration.query.query.replace(/\([^()]*\)/g, ''));
  const listed = (list) => list.map((row) => JSON.stringify(row))[isOrdered ? 'slice' : 'sort']();
  expectSame(
    'rows',
    listed(rows.map((row) => served(expected.schema, row))),
    listed(expected.rows.map((row) => recorded(expected.schema, row))),
  );
}
