import { parseOptions } from '../core/options.js';
import type { Sink, SinkContext } from '../core/sink.js';
import { GoogleConnection } from '../google/connection.js';
import { formatTableName, parseTableName } from '../schema/table-name.js';
import { primaryKeyText } from './cdc/change-rows.js';
import { nextEpoch } from './cdc/sequence-number.js';
import { flushAll } from './committer/flush-committer.js';
import { loadCheckpoint } from './committer/load-committer.js';
import { stateAfterLoad } from './committer/load-pace.js';
import { folderFor, removeFiles, sweepFolder } from './load/folder.js';
import { sinkOptions, type SinkSettings } from './options.js';
import type { BigQuerySinkOptions } from './public-options.js';
import {
  bufferedRows,
  type LoadFile,
  loadFile,
  readStored,
  streamingState,
  type StreamingState,
} from './stored-forms.js';
import { readyTable, statedColumnsOf } from './streaming-table.js';
import { writerForManyTables, writerForTable } from './streaming-writer.js';
import { writableFields } from './table/generated-columns.js';
import { noSchema, sourceColumns } from './table/provisioning.js';
import { checkSameName, currentTable, withoutDecorator } from './table/table-identity.js';
import { sharedTables } from './table/target-table.js';

/** Keeps the changes to one key in order, and gives each of many tables one stream rather than one for each writer. */
function routingKey({
  table,
  cdc,
  serializer,
  deliveryGuarantee,
}: SinkSettings): ((value: unknown) => string) | undefined {
  if (cdc === undefined && (typeof table === 'string' || deliveryGuarantee === 'at-least-once')) return undefined;
  return (value) => {
    try {
      if (cdc) return primaryKeyText(serializer ? serializer.toRow(value) : value, cdc);
      return typeof table === 'string' ? table : String(table(value as never));
    } catch {
      // The writer that gets the row meets the same fault, and rejects it.
      return '';
    }
  };
}

function filesOf(committables: readonly unknown[]): LoadFile[] {
  return committables.map((stored) => readStored(loadFile, stored));
}

async function openSink(
  connection: GoogleConnection,
  settings: SinkSettings,
  restored: StreamingState | undefined,
  context: SinkContext,
): Promise<StreamingState> {
  const state: StreamingState = {
    v: 1,
    ...(settings.cdc && { epoch: nextEpoch(restored?.epoch, context.clock.now()) }),
  };
  if (typeof settings.table !== 'string') {
    const lacksSchema = settings.enableTableCreation && (settings.schema ?? settings.serializer?.schema) === undefined;
    if (lacksSchema && (await sourceColumns(settings, context)) === undefined) throw noSchema('tables');
    return state;
  }
  const google = await connection.open(context);
  const name = await google.resolveTable(settings.table);
  const { label, createdAt, location } = await readyTable(
    google,
    name,
    statedColumnsOf(settings, settings.table),
    settings,
    context,
  );
  state.table = { name: label, createdAt };
  if (settings.writeMethod === 'direct') return state;
  // The last attempt's checkpoint is committed by now, so all that is left in its folder was abandoned.
  if (restored?.load) await sweepFolder(google, restored.load.folder);
  const jobs = { projectId: await google.billingProject(name), location };
  const folder = folderFor(settings, `${context.jobId}/${context.attemptId}`);
  return { ...state, load: { ...restored?.load, jobs, folder } };
}

export function streamingSink(settings: SinkSettings): Sink<unknown> {
  const { table, deliveryGuarantee, writeMethod, cdc } = settings;
  const connection = new GoogleConnection(settings);
  const tableFor = sharedTables(connection);
  const target = typeof table === 'string' ? formatTableName(connection.parseTable(table)) : 'tables named by rows';
  // A fault in the schema shows when the sink is made, and not only when its job runs.
  if (typeof settings.schema !== 'function') statedColumnsOf(settings, target);
  const keyOf = routingKey(settings);

  return {
    fingerprint: `bigquery ${target} ${deliveryGuarantee}${writeMethod === 'direct' ? '' : ' indirect'}${cdc ? ' cdc' : ''}`,
    commitAt: 'checkpoint',
    guarantee: deliveryGuarantee,
    needsRestartStrategy: deliveryGuarantee === 'exactly-once',
    // Processes that load on their own could not keep to the table's daily quota together (J13).
    distributable: writeMethod === 'direct',
    parallelism: settings.sinkParallelism,
    onBadRow: settings.onBadRow,
    maxBadRows: settings.maxBadRows,
    onLostCommit: settings.onLostCommit,
    ...(keyOf && { keyOf }),
    ...(writeMethod === 'indirect' && {
      stateAfter: (state, committables) =>
        stateAfterLoad(readStored(streamingState, state), filesOf(committables), settings.maxLoadsPerDay),
    }),

    async schema(context) {
      if (typeof table !== 'string' || settings.serializer) return undefined;
      const google = await connection.open(context);
      const found = await google.tables.find(withoutDecorator(await google.resolveTable(table)));
      return writableFields(found) ?? statedColumnsOf(settings, table);
    },

    async verify(stored, context) {
      const known = readStored(streamingState, stored).table;
      if (known === undefined || typeof table !== 'string') return;
      const google = await connection.open(context);
      const name = await google.resolveTable(table);
      checkSameName(name, known.name);
      await currentTable(google, name, known.createdAt);
    },

    open: (restored, context) =>
      openSink(
        connection,
        settings,
        restored === undefined ? undefined : readStored(streamingState, restored),
        context,
      ),

    async createWriter(context) {
      const state = readStored(streamingState, context.state);
      const google = await connection.open(context);
      if (typeof table !== 'string') {
        const checkName = (name: string): void => void connection.parseTable(name);
        return writerForManyTables(google, settings, state, { tableOf: table, checkName }, context);
      }
      const name = state.table ? parseTableName(state.table.name) : await google.resolveTable(table);
      return writerForTable(google, settings, state, await tableFor(context, name, state.table?.createdAt), context);
    },

    async commit(committables, context) {
      const state = readStored(streamingState, context.state);
      const google = await connection.open(context);
      if (state.load && state.table) {
        return context.offTheClock(loadCheckpoint(google, filesOf(committables), state.table, state.load, settings));
      }
      const rows = committables.map((stored) => readStored(bufferedRows, stored));
      return flushAll(google, rows, state, settings.retryTimeoutMs);
    },

    async cleanUp(committables, context) {
      const { load } = readStored(streamingState, context.state);
      if (load === undefined || load.folder.keep) return;
      await removeFiles(await connection.open(context), filesOf(committables));
    },
  };
}

/**
 * Streams rows into a BigQuery table, or into the table that each row names.
 *
 * @example
 * ```ts
 * const sink = bigQuerySink({ table: 'shop.revenue', deliveryGuarantee: 'exactly-once' });
 * await pipeline(source).to(sink).run({ checkpoints, restartStrategy: { type: 'exponential-delay' } });
 * ```
 */
export function bigQuerySink<T = object>(options: BigQuerySinkOptions<T>): Sink<T> {
  return streamingSink(parseOptions(sinkOptions, options, 'bigQuerySink'));
}
