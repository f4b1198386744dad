import type { Resource, TaskContext } from '../../core/context.js';
import { parseOptions } from '../../core/options.js';
import type { Sink, SinkWriter, WriterContext } from '../../core/sink.js';
import { type Google, GoogleConnection } from '../../google/connection.js';
import { formatTableName, parseTableName } from '../../schema/table-name.js';
import { AppendOutput } from '../append/append-output.js';
import { pendingStream } from '../append/stream-policies.js';
import { streamingSink } from '../bigquery-sink.js';
import { FileOutput } from '../load/file-output.js';
import { sweepFolder } from '../load/folder.js';
import { type SinkSettings, streamingOptions } from '../options.js';
import type { BigQueryBatchSinkOptions } from '../public-options.js';
import { type BatchPart, batchPart, type BatchState, batchState, readStored } from '../stored-forms.js';
import { writableFields } from '../table/generated-columns.js';
import { checkParallelism, statedColumns } from '../table/provisioning.js';
import { checkSameName, currentTable, tableReplaced } from '../table/table-identity.js';
import { sharedTables, type TargetTable } from '../table/target-table.js';
import { oneTableWriter } from '../writer/one-table-writer.js';
import type { RowOutput } from '../writer/row-output.js';
import { TableWriter } from '../writer/table-writer.js';
import { writerParts } from '../writer/writer-parts.js';
import { onTargetSink } from './on-target-sink.js';
import { beginBatch, finalTableOf, resumeBatch } from './opening.js';
import { type BatchSettings, batchSinkOptions } from './options.js';
import { Publisher } from './publisher.js';
import { stagingName } from './staging-table.js';

/** For a batch that writes to its table as a streaming sink does. */
function streamingSettings(settings: BatchSettings): SinkSettings {
  const { table, datePartition, createDisposition, enableModeCheckForSchemaFields } = settings;
  const streaming = streamingOptions.parse({
    table: datePartition === undefined ? table : `${table.replace(/^`(.*)`$/, '$1')}$${datePartition}`,
    deliveryGuarantee: 'at-least-once',
    enableTableCreation: createDisposition === 'CREATE_IF_NEEDED',
  });
  return { ...settings, ...streaming, checksModes: enableModeCheckForSchemaFields };
}

async function stagingWriter(
  google: Google,
  settings: BatchSettings,
  { folder }: NonNullable<BatchState['write']>,
  staging: TargetTable,
  finalTable: TargetTable,
  context: WriterContext,
): Promise<SinkWriter<unknown, BatchPart>> {
  checkParallelism(context.writerCount, staging.location);
  const parts = { ...(await writerParts(google, settings, context)), finalTable };
  const output: RowOutput<BatchPart> = folder
    ? await FileOutput.open(parts, staging, folder)
    : new AppendOutput(parts, staging, pendingStream(parts, staging));
  return oneTableWriter(new TableWriter(parts, staging, output), parts);
}

function atomicSink(settings: BatchSettings): Sink<unknown> {
  const { saveMode, partitionOverwriteMode, datePartition, writeMethod } = settings;
  const connection = new GoogleConnection(settings);
  const tableFor = sharedTables(connection);
  /** By the staging table, which the writers of an attempt share. */
  const finalTables = new WeakMap<TargetTable, Resource<TargetTable>>();
  const target = formatTableName(connection.parseTable(settings.table));
  const stated = statedColumns(settings, settings.schema);
  const partsOf = (committables: unknown[]): BatchPart[] => committables.map((stored) => readStored(batchPart, stored));

  /** Undefined if the job decided to write nothing. */
  async function publisherFor(stored: unknown, context: TaskContext): Promise<Publisher | undefined> {
    const state = readStored(batchState, stored);
    return state.write && new Publisher(await connection.open(context), state, state.write, settings);
  }

  return {
    fingerprint: `bigquery-batch ${target} ${saveMode} ${datePartition ?? partitionOverwriteMode} ${writeMethod}`,
    commitAt: 'end',
    guarantee: 'exactly-once',
    distributable: true,
    parallelism: settings.sinkParallelism,
    onBadRow: settings.onBadRow,
    maxBadRows: settings.maxBadRows,
    onLostCommit: settings.onLostCommit,

    async schema(context) {
      if (settings.serializer) return undefined;
      const google = await connection.open(context);
      return writableFields(await google.tables.find(await google.resolveTable(settings.table))) ?? stated;
    },

    async verify(stored, context) {
      const { table, createdAt } = readStored(batchState, stored);
      const google = await connection.open(context);
      const name = await google.resolveTable(settings.table);
      checkSameName(name, table);
      if (createdAt !== undefined) return void (await currentTable(google, name, createdAt));
      // A table that the job itself created is older than the end of the job that filled it.
      const published = await (await publisherFor(stored, context))?.findPublication();
      if (published === undefined) return;
      const found = await google.tables.find(name);
      if (found === undefined) throw tableReplaced(name, 'dropped');
      if (Number(found.creationTime) > Number(published.statistics?.endTime))
        throw tableReplaced(name, 'dropped and created again');
    },

    async open(restored, context) {
      const google = await connection.open(context);
      if (restored === undefined) return beginBatch(google, settings, context);
      await resumeBatch(google, readStored(batchState, restored), settings, context);
      return restored;
    },

    skipsInput: (stored) => readStored(batchState, stored).write === undefined,

    async createWriter(context) {
      const { table, write } = readStored(batchState, context.state);
      if (write === undefined) throw new TypeError('The sink skips its input, so it has no writers.');
      const staging = await tableFor(context, stagingName(parseTableName(table), write.id));
      const finalTable = finalTables.get(staging) ?? {
        open: async (shared) => finalTableOf(await connection.open(shared), parseTableName(table), staging, settings),
      };
      finalTables.set(staging, finalTable);
      return stagingWriter(
        await connection.open(context),
        settings,
        write,
        staging,
        await context.use(finalTable),
        context,
      );
    },

    async stage(committables, context) {
      const staging = (await publisherFor(context.state, context))?.staging;
      if (staging === undefined) return committables;
      await staging.keepAlive();
      return context.offTheClock(staging.absorb(partsOf(committables)));
    },

    async commit(committables, context) {
      const publisher = await publisherFor(context.state, context);
      if (publisher) await context.offTheClock(publisher.publish(partsOf(committables)));
    },

    async cleanUp(_committables, context) {
      const { table, write } = readStored(batchState, context.state);
      if (write === undefined) return;
      const google = await connection.open(context);
      // The sweep also takes the files of attempts that died before their checkpoint.
      if (write.folder) await context.offTheClock(sweepFolder(google, write.folder));
      await google.tables.delete(stagingName(parseTableName(table), write.id));
    },
  };
}

/**
 * Writes all rows to a BigQuery table at the end of the input, or none. Readers see the old rows or the new ones.
 *
 * @example
 * ```ts
 * const sink = bigQueryBatchSink({ table: 'shop.orders', saveMode: 'overwrite', partitionOverwriteMode: 'dynamic' });
 * await pipeline(source).to(sink).run({ checkpoints });
 * ```
 */
export function bigQueryBatchSink<T = object>(options: BigQueryBatchSinkOptions<T>): Sink<T> {
  const parsed = parseOptions(batchSinkOptions, options, 'bigQueryBatchSink');
  const settings = { ...parsed, meansStatic: options.partitionOverwriteMode === 'static' };
  if (settings.commitOnTarget) return onTargetSink(settings, streamingSettings(settings));
  return settings.writeAtLeastOnce ? streamingSink(streamingSettings(settings)) : atomicSink(settings);
}
