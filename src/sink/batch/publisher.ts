import { BqStreamError, hasCode, messageOf } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import type { JobConfiguration, JobResource, QueryConfiguration } from '../../google/rest/job-configuration.js';
import type { TableResource } from '../../google/rest/tables.js';
import { parseTableName, type TableName } from '../../schema/table-name.js';
import { findSuccess } from '../committer/successful-job.js';
import { formatOf, loadConfiguration, MOST_FILES_IN_LOAD } from '../load/load-format.js';
import { withOneSchema } from '../load/one-schema.js';
import type { BatchPart, BatchState, ColumnTags, LoadFile } from '../stored-forms.js';
import { generatedNames, writableIn } from '../table/generated-columns.js';
import { hasPolicyTags } from '../table/policy-tag-keys.js';
import { createTable, statedColumns } from '../table/provisioning.js';
import { isRefusal } from '../table/refusal.js';
import { firstChanged } from '../table/schema-fit.js';
import { tableDefinition } from '../table/table-definition.js';
import { currentTable } from '../table/table-identity.js';
import { TargetTable } from '../table/target-table.js';
import type { BatchSettings } from './options.js';
import { policyTagsIn, withPolicyTags } from './policy-tags.js';
import { planPublishing, type PublishPlan, writeDispositionOf } from './publish-plan.js';
import { publishingQueries } from './publishing-query.js';
import { chunksOf, rowsIn, StagingTable } from './staging-table.js';

/** A query or a load converts where it can, and so would round a NUMERIC or a large INT64 without a word. */
function checkSameTypes(staged: TargetTable, target: TargetTable, mayAddColumns: boolean): void {
  const changed = firstChanged(staged.columns, target.columns, mayAddColumns);
  if (changed === undefined) return;
  throw new BqStreamError(
    'SCHEMA_MISMATCH',
    `${target.label} was created or changed while the job ran: its column ${JSON.stringify(changed)} is missing, or not of the type that was staged. ` +
      'No row was changed. Start over with --fresh (fresh: true in a program).',
  );
}

/** Moves a whole batch into its table with one job. The job's id is fixed when the batch begins, so it succeeds once (J3, J8). */
export class Publisher {
  readonly staging: StagingTable;
  private readonly name: TableName;
  private readonly jobId: string;

  constructor(
    private readonly google: Google,
    private readonly state: BatchState,
    private readonly write: NonNullable<BatchState['write']>,
    private readonly settings: BatchSettings,
  ) {
    this.name = parseTableName(state.table);
    this.jobId = `bqstream_publish_${write.id}`;
    this.staging = new StagingTable(google, this.name, write, settings);
  }

  /** The job that published the batch, if one has. */
  findPublication(): Promise<JobResource | undefined> {
    return findSuccess(this.google, { ...this.write.jobs, jobId: this.jobId });
  }

  async publish(parts: readonly BatchPart[]): Promise<void> {
    // A late repeat must not need the staging, which is gone by then.
    if (await this.findPublication()) return;
    try {
      await this.publishOnce(parts);
    } catch (error) {
      this.google.context.signal.throwIfAborted();
      if (!(await this.findPublication())) throw error;
    }
    this.google.context.metrics.count('numberOfRecordsWrittenToBigQuery', rowsIn(parts));
  }

  private async publishOnce(parts: readonly BatchPart[]): Promise<void> {
    const { google, state, settings } = this;
    const staging = await this.staging.get();
    const existing =
      state.createdAt === undefined
        ? await google.tables.find(this.name)
        : await currentTable(google, this.name, state.createdAt);
    const fields = writableIn(existing, staging.schema?.fields ?? []);
    const staged = new TargetTable(google, this.staging.name, { ...staging, schema: { fields } });
    const generated = generatedNames(existing);
    const intended = existing ?? tableDefinition(withPolicyTags(staged.columns, this.policyTags()), settings);
    const plan = planPublishing(state.table, intended, settings);
    const files = parts.filter((part) => 'bucket' in part);
    const loads = this.groupIntoLoads(files);
    const loadsDirectly =
      plan.replaces !== 'touched' && loads.length === 1 && !(await this.endangersRowPolicies(plan, existing));
    if (!loadsDirectly) await this.completeStaging(parts, loads, staged, generated);

    // Only now is the target touched, so that a job that fails earlier leaves no trace in it.
    const target = new TargetTable(
      google,
      this.name,
      existing ?? (await createTable(google, this.name, intended, settings.region)),
    );
    checkSameTypes(staged, target, settings.allowFieldAddition);
    await target.widen(() => staged.columns, {
      add: settings.allowFieldAddition,
      relax: settings.allowFieldRelaxation,
    });
    if (loadsDirectly) {
      const tableId = plan.partitionId === undefined ? this.name.tableId : `${this.name.tableId}$${plan.partitionId}`;
      const into = { destinationTable: { ...this.name, tableId }, writeDisposition: writeDispositionOf(plan) };
      try {
        return await this.load(files, target, generated, into);
      } catch (error) {
        // Such a load must repeat the tags, which takes a permission that DML does without (J17).
        const repeatsTags = plan.replaces === 'all' && hasPolicyTags(target.columns);
        if (!repeatsTags || !hasCode(error, 'PERMISSION_DENIED')) throw error;
        google.context.logger.info(`${error.message} The batch is published by a query instead.`);
        await this.completeStaging(parts, loads, staged, generated);
      }
    }
    await this.runFirstAccepted(await publishingQueries(plan, staged, target, (sql) => this.staging.query(sql)));
  }

  /** A load that truncates one partition may remove the table's row access policies, which DML never does (J20). */
  private async endangersRowPolicies(plan: PublishPlan, existing: TableResource | undefined): Promise<boolean> {
    if (existing === undefined || writeDispositionOf(plan) !== 'WRITE_TRUNCATE') return false;
    const hasPolicies = await this.google.tables.hasRowPolicies(this.name);
    if (hasPolicies === undefined) {
      this.google.context.logger.info(
        `Without bigquery.rowAccessPolicies.list on ${this.state.table}, its partition is replaced by a billed query, since a load might remove row access policies.`,
      );
    }
    return hasPolicies !== false;
  }

  /** They share the job's id, so at most one succeeds. */
  private async runFirstAccepted(queries: readonly QueryConfiguration[]): Promise<void> {
    for (const query of queries) {
      try {
        return await this.run({ query });
      } catch (error) {
        if (query === queries.at(-1) || !isRefusal(error)) throw error;
        this.google.context.logger.info(
          `${messageOf(error)} A MERGE follows, which also bills the rows that it removes.`,
        );
      }
    }
  }

  private load(
    files: readonly LoadFile[],
    table: TargetTable,
    generated: readonly string[],
    into: Parameters<typeof loadConfiguration>[2],
    jobId?: string,
  ): Promise<void> {
    return withOneSchema(this.google, files, { columns: table.columns, generated }, this.settings, (loaded) =>
      this.run(loadConfiguration(loaded, table, into, this.settings), jobId),
    );
  }

  /** A stated schema comes first, so that a tag which BigQuery refuses can be mended without starting over. */
  private policyTags(): ColumnTags[] {
    const stated = statedColumns(this.settings, this.settings.schema);
    return stated ? policyTagsIn(stated) : (this.write.policyTags ?? []);
  }

  private groupIntoLoads(files: readonly LoadFile[]): LoadFile[][] {
    const sorted = files.toSorted((a, b) => (a.name < b.name ? -1 : 1));
    return ['AVRO', 'PARQUET'].flatMap((format) =>
      chunksOf(
        sorted.filter((file) => formatOf(file) === format),
        MOST_FILES_IN_LOAD,
      ),
    );
  }

  private async completeStaging(
    parts: readonly BatchPart[],
    loads: readonly LoadFile[][],
    staged: TargetTable,
    generated: readonly string[],
  ): Promise<void> {
    await this.staging.absorb(parts);
    for (const [index, files] of loads.entries()) {
      const into = { destinationTable: staged.destination, writeDisposition: 'WRITE_APPEND' } as const;
      await this.load(files, staged, generated, into, `bqstream_stage_${this.write.id}_${index}`);
    }
    await this.staging.checkRowCount(rowsIn(parts));
  }

  private async run(configuration: JobConfiguration, jobId = this.jobId): Promise<void> {
    const action = `write the batch to ${this.state.table}`;
    await this.google.jobs.run({ ...this.write.jobs, action, jobId, configuration, settings: this.settings });
  }
}
