import { isDeepStrictEqual } from 'node:util';
import type { Row } from '../../core/field.js';
import type { Source } from '../../core/source.js';
import { wrapSource } from '../../core/wrap.js';
import { connectionOptions } from '../../google/options.js';
import { askGoogle } from '../../jobs/open-google.js';
import { parseSchema } from '../../schema/table-schema.js';
import { bigQuerySource } from '../../source/bigquery-source.js';
import { type DescribedTable, describeTable, indirectKind } from '../../source/described-table.js';
import { type BigQuerySourceOptions, queryOptions, tuningOptions } from '../../source/options.js';
import { project } from '../../source/projection.js';
import { allOf, NEUTRAL_ALIAS, quoteTable, quoteTimestamp } from '../../sql/quote.js';
import { SqlError } from '../../sql/sql-error.js';
import { fieldOfType, type SqlType } from '../../sql/types.js';
import { optionsIn, READ_OPTIONS, type TableDescriptor } from '../descriptor.js';
import { KEYS_BY_OPTION } from './bigquery-keys.js';
import { completed } from './bigquery-lookup.js';
import type { BigQueryTable, Declaration, Readable, Surroundings } from './connector.js';
import { given, inTermsOf } from './properties.js';
import { fitColumn, undeclared } from './schema-fit.js';

const QUERY_OPTIONS = { ...connectionOptions, ...queryOptions.shape, ...tuningOptions.shape, onSessionExpired: true };

/** A source that sends one text, under the fingerprint of another that selects the same rows. */
function sourceSending(sent: BigQuerySourceOptions, named: BigQuerySourceOptions): Source<Row> {
  const source = bigQuerySource(given(sent));
  return isDeepStrictEqual(sent, named)
    ? source
    : wrapSource(source, { fingerprint: bigQuerySource(given(named)).fingerprint });
}

function queryable(
  options: BigQuerySourceOptions,
  { name, label, resource }: DescribedTable,
  isWhole: boolean,
): BigQueryTable {
  const { rowRestriction, snapshotTimeInMillis } = options;
  const asOf =
    snapshotTimeInMillis === undefined
      ? ''
      : ` FOR SYSTEM_TIME AS OF ${quoteTimestamp(new Date(snapshotTimeInMillis))}`;
  const identityOf = ({ credentialsOptions, endpoints }: BigQuerySourceOptions): unknown => [
    credentialsOptions,
    endpoints,
  ];
  return {
    options,
    isWhole,
    label,
    partitionColumn: resource.timePartitioning?.field ?? resource.rangePartitioning?.field,
    location: resource.location,
    canJoin: (other) =>
      other.location === resource.location && isDeepStrictEqual(identityOf(other.options), identityOf(options)),
    // The line break ends a comment in the user's restriction.
    fromItem: (alias) =>
      rowRestriction
        ? `(SELECT * FROM ${quoteTable(name)} AS ${NEUTRAL_ALIAS}${asOf} WHERE ${rowRestriction}\n) AS ${alias}`
        : `${quoteTable(name)} AS ${alias}${asOf}`,
  };
}

export async function readBigQuery(
  descriptor: TableDescriptor,
  table: Declaration,
  surroundings: Surroundings,
): Promise<Readable> {
  const all = await completed(descriptor, surroundings);
  const { limit, columnNames, ...options } = optionsIn(all, READ_OPTIONS);
  const open: Readable['open'] = ({ bounds, ...scan }) => {
    const named = { ...options, ...scan, rowRestriction: allOf(options.rowRestriction, scan.rowRestriction) };
    const rowRestriction = allOf(options.rowRestriction, scan.rowRestriction, bounds);
    return inTermsOf(KEYS_BY_OPTION, table, () => sourceSending({ ...named, rowRestriction }, named));
  };
  // This finds options that do not go together, before anything is looked up.
  open({}, false);
  const { described, parentProject } = await askGoogle(all, surroundings, async (google) => {
    const name = await google.resolveTable(all.table);
    return { described: await describeTable(google, name), parentProject: await google.billingProject(name) };
  });
  const kind = indirectKind(described);
  if (kind !== undefined && !options.viewsEnabled) {
    const option = table.at ? "'read.views-enabled' = 'true'" : 'viewsEnabled: true';
    throw new SqlError(
      `${described.label} is a BigQuery ${kind}, which only a billed query can read. Allow that with ${option}`,
      table.at,
      'BAD_OPTIONS',
    );
  }
  const { columns } = project(described.columns, columnNames, described.label);
  if (columns.length === 0) throw new SqlError(`${described.label} has no columns`, table.at, 'SCHEMA_MISMATCH');
  const label = columnNames ? `the projection of ${described.label}` : described.label;
  const fits =
    table.columns.length > 0
      ? table.columns.map((column) => fitColumn(column, columns, table, label))
      : columns.map(undeclared);
  const isBounded = options.boundedness !== 'continuous-unbounded';
  return {
    label: `BigQuery: ${isBounded ? 'a read session on' : 'a read session for each new partition of'} ${described.label}`,
    identity: [
      described.label,
      isBounded,
      options.rowRestriction,
      columnNames,
      limit,
      options.snapshotTimeInMillis,
      options.oldestPartitionId,
    ],
    fields: fits.map(({ column }) => column),
    types: fits.map(({ type }) => type),
    isBounded,
    limit,
    bigQuery: queryable(
      { ...options, parentProject },
      described,
      fits.every(({ isWhole }) => isWhole) && !columnNames?.some((name) => name.includes('.')),
    ),
    describe: (scan) => ({
      columns: scan.columnNames?.join(', '),
      filter: allOf(options.rowRestriction, scan.rowRestriction),
      bounds: scan.bounds,
    }),
    open,
  };
}

/**
 * The result of a query that the planner wrote over these tables. Its columns are `c0`, `c1`, ...
 * BigQuery gets `query`, and the fingerprint has `plain`, which is the same before any step that suits it to the service.
 */
export function queryReadable(
  { query, plain }: { query: string; plain: string },
  types: readonly SqlType[],
  tables: readonly BigQueryTable[],
): Readable {
  const options = tables.reduceRight<BigQuerySourceOptions>(
    (merged, table) => ({ ...merged, ...optionsIn(table.options, QUERY_OPTIONS) }),
    {},
  );
  return {
    label: 'BigQuery: one query',
    identity: plain,
    fields: parseSchema(
      types.map((type, index) => fieldOfType(`c${index}`, type)),
      { checkNames: false },
    ),
    types,
    isBounded: true,
    describe: () => ({ query }),
    open({ limit }) {
      // The source's own cache cannot see that a query asks for the time. BigQuery's can.
      const common = { cacheExpirationTimeInMinutes: 0, ...options, limit };
      return sourceSending({ ...common, query }, { ...common, query: plain });
    },
  };
}
