import { BqStreamError } from '../../core/errors.js';
import type { QueryConfiguration } from '../../google/rest/job-configuration.js';
import { type Column, findColumn } from '../../schema/table-schema.js';
import { quoteIdentifier, quoteTable } from '../../sql/quote.js';
import { findDeep } from '../load/load-format.js';
import { keyOf } from '../../google/rest/encryption-key.js';
import { generatedNames } from '../table/generated-columns.js';
import { hasPolicyTags } from '../table/policy-tag-keys.js';
import type { TargetTable } from '../table/target-table.js';
import {
  everyPartition,
  INGESTION_TIME,
  keyOfPartition,
  partitionCondition,
  partitionKeyExpression,
  startOfPartition,
} from './partition-filter.js';
import type { PublishPlan } from './publish-plan.js';

/** Aliases that no column is likely to share. */
const TARGET = 'bqstream_target';
const SOURCE = 'bqstream_source';

/** Runs a query of one column. */
type Ask = (sql: string) => Promise<(string | null)[]>;

function sameFieldOrder(column: Column, other: Column | undefined): boolean {
  const others = other?.fields ?? [];
  return column.fields.every(
    (field, index) => findColumn(others, field.name) === others[index] && sameFieldOrder(field, others[index]),
  );
}

/** What a load job would check by itself. */
async function checkRows(plan: PublishPlan, staged: TargetTable, target: TargetTable, ask: Ask): Promise<void> {
  const { partitioning, partitionId } = plan;
  // SQL assigns the fields of a record by position.
  const reordered = staged.columns.find((column) => !sameFieldOrder(column, findColumn(target.columns, column.name)));
  if (reordered) {
    const message = `The record ${JSON.stringify(reordered.name)} of ${target.label} was changed while the job ran.`;
    throw new BqStreamError('SCHEMA_MISMATCH', `${message} No row was changed. Start over with --fresh.`);
  }
  if (plan.needsEmptyTable && (await ask(`SELECT COUNT(*) FROM ${quoteTable(target.destination)}`))[0] !== '0') {
    const message = `Someone else created and filled ${target.label} while the job ran, so no row was changed.`;
    throw new BqStreamError('TABLE_EXISTS', `${message} Drop it and run again, or start over with another saveMode.`);
  }
  if (partitionId === undefined || partitioning === undefined || partitioning.column === INGESTION_TIME) return;
  const inside = partitionCondition(partitioning, [keyOfPartition(partitioning, partitionId)], SOURCE);
  const [strays] = await ask(
    `SELECT COUNT(*) FROM ${quoteTable(staged.destination)} AS ${SOURCE} WHERE NOT IFNULL(${inside}, FALSE)`,
  );
  if (strays === '0') return;
  const message = `${strays} rows lie outside datePartition ${partitionId} of ${target.label}, so no row was changed.`;
  throw new BqStreamError(
    'BAD_ROW',
    `${message} Fix the input, or use partitionOverwriteMode 'dynamic', and start over with --fresh.`,
  );
}

/** The condition for the target's rows that go, or undefined if none does. */
async function replacedRows(plan: PublishPlan, staged: TargetTable, ask: Ask): Promise<string | undefined> {
  const { replaces, partitioning, partitionId } = plan;
  if (replaces === 'nothing') return undefined;
  if (partitioning === undefined) return 'TRUE';
  if (partitionId !== undefined)
    return partitionCondition(partitioning, [keyOfPartition(partitioning, partitionId)], TARGET);
  if (replaces === 'all') return everyPartition(partitioning, TARGET);
  const keys = await ask(
    `SELECT DISTINCT ${partitionKeyExpression(partitioning)} FROM ${quoteTable(staged.destination)}`,
  );
  return keys.length === 0 ? undefined : partitionCondition(partitioning, keys, TARGET);
}

/** A result's columns are NULLABLE, untagged and not generated. Only DML is sure to leave a table's own as they are. */
function takesQueryResult({ columns, resource }: TargetTable): boolean {
  const hasRequired = findDeep(columns, ({ mode }) => mode === 'REQUIRED') !== undefined;
  return !hasRequired && !hasPolicyTags(columns) && generatedNames(resource).length === 0;
}

/**
 * The queries of which each moves the staged rows into the target at one instant, the cheapest first.
 * A copy job would be free, but may miss rows that were streamed shortly before (J14).
 */
export async function publishingQueries(
  plan: PublishPlan,
  staged: TargetTable,
  target: TargetTable,
  ask: Ask,
): Promise<QueryConfiguration[]> {
  const { partitioning, partitionId } = plan;
  await checkRows(plan, staged, target, ask);
  const into = quoteTable(target.destination);
  const from = `${quoteTable(staged.destination)} AS ${SOURCE}`;
  const names = staged.columns.map(({ name }) => quoteIdentifier(name));
  const values = names.map((name) => `${SOURCE}.${name}`);
  if (partitionId !== undefined && partitioning?.column === INGESTION_TIME) {
    names.push(INGESTION_TIME.name);
    values.push(startOfPartition(partitioning, keyOfPartition(partitioning, partitionId)));
  }
  const select = `SELECT ${values.join(', ')} FROM ${from}`;
  const insert = `INSERT INTO ${into} (${names.join(', ')}) ${select}`;
  const destinationEncryptionConfiguration = keyOf(target.resource);
  const replacesTable = plan.replaces === 'all' && partitionId === undefined;
  if (replacesTable && takesQueryResult(target)) {
    return [
      {
        query: select,
        destinationTable: target.destination,
        writeDisposition: 'WRITE_TRUNCATE_DATA',
        createDisposition: 'CREATE_NEVER',
        destinationEncryptionConfiguration,
      },
    ];
  }
  const replaced = await replacedRows(plan, staged, ask);
  if (replaced === undefined) return [{ query: insert, destinationEncryptionConfiguration }];
  const merge = [
    `MERGE ${into} AS ${TARGET} USING ${from} ON FALSE`,
    `WHEN NOT MATCHED BY SOURCE AND (${replaced}) THEN DELETE`,
    `WHEN NOT MATCHED THEN INSERT (${names.join(', ')}) VALUES (${values.join(', ')})`,
  ].join('\n');
  // A MERGE bills the rows that it removes, and TRUNCATE does not (J19). But a transaction cannot
  // remove rows that were just streamed (J15), and a script cannot carry a key where one is mandatory.
  const transaction = ['BEGIN TRANSACTION', `TRUNCATE TABLE ${into}`, insert, 'COMMIT TRANSACTION'].join(';\n');
  return [...(replacesTable ? [{ query: transaction }] : []), { query: merge, destinationEncryptionConfiguration }];
}
