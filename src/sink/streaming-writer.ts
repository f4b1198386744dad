import type { SinkWriter, WriterContext } from '../core/sink.js';
import type { Google } from '../google/connection.js';
import { AppendConnection } from '../google/write/append-connection.js';
import { type AppendMaking, AppendOutput } from './append/append-output.js';
import { bufferedStream, defaultStream } from './append/stream-policies.js';
import { changeRows } from './cdc/change-rows.js';
import { arrivalOrder } from './cdc/sequence-number.js';
import { FileOutput } from './load/file-output.js';
import type { SinkSettings } from './options.js';
import type { BufferedRows, LoadFile, StreamingState } from './stored-forms.js';
import { readyTable, statedColumnsOf } from './streaming-table.js';
import { checkParallelism } from './table/provisioning.js';
import { RecentTables } from './table/recent-tables.js';
import type { TargetTable } from './table/target-table.js';
import { ManyTablesWriter } from './writer/many-tables-writer.js';
import { oneTableWriter } from './writer/one-table-writer.js';
import { type RowHandling, TableWriter } from './writer/table-writer.js';
import { writerParts } from './writer/writer-parts.js';

export type StreamingCommittable = BufferedRows | LoadFile;

type Parts = AppendMaking & RowHandling;

async function partsFor(
  google: Google,
  settings: SinkSettings,
  state: StreamingState,
  context: WriterContext,
): Promise<Parts> {
  const parts = await writerParts(google, settings, context);
  const lingerMs = settings.deliveryGuarantee === 'at-least-once' ? settings.lingerMs : undefined;
  if (settings.cdc === undefined) return { ...parts, lingerMs };
  const toChange = changeRows(settings.cdc, arrivalOrder(state.epoch ?? 0, context.clock.now()), settings, context);
  return {
    ...parts,
    lingerMs,
    hasChanges: true,
    makeRow: (value, table) => toChange(value, parts.makeRow ? parts.makeRow(value, table) : value, table),
  };
}

function appendingWriter(
  parts: Parts,
  settings: SinkSettings,
  table: TargetTable,
  shared?: AppendConnection,
): TableWriter<BufferedRows> {
  checkParallelism(parts.context.writerCount, table.location);
  const policy =
    settings.deliveryGuarantee === 'exactly-once' ? bufferedStream(parts, table) : defaultStream(parts, table, shared);
  return new TableWriter(parts, table, new AppendOutput<BufferedRows>(parts, table, policy));
}

export async function writerForTable(
  google: Google,
  settings: SinkSettings,
  state: StreamingState,
  table: TargetTable,
  context: WriterContext,
): Promise<SinkWriter<unknown, StreamingCommittable>> {
  const parts = await partsFor(google, settings, state, context);
  if (state.load === undefined) return oneTableWriter(appendingWriter(parts, settings, table), parts);
  return oneTableWriter(new TableWriter(parts, table, await FileOutput.open(parts, table, state.load.folder)), parts);
}

export async function writerForManyTables(
  google: Google,
  settings: SinkSettings,
  state: StreamingState,
  names: { readonly tableOf: (row: never) => unknown; readonly checkName: (table: string) => void },
  context: WriterContext,
): Promise<SinkWriter<unknown, StreamingCommittable>> {
  const parts = { ...(await partsFor(google, settings, state, context)), isOneOfMany: true };
  const recent = new RecentTables(context.clock, settings.tableIdleTimeoutMs);
  const connections = new Map<string, AppendConnection>();

  /** Default streams of one location can share a connection (W7, W28). It opens with its first append. */
  function connectionFor({ destination, location }: TargetTable): AppendConnection {
    const place = `projects/${destination.projectId}/locations/${location.toLowerCase()}`;
    const route = { label: `a table in ${place}`, routing: { write_location: place }, canSwitch: true };
    const connection =
      connections.get(place) ?? new AppendConnection(google, { ...route, timeoutMs: settings.appendTimeoutMs });
    connections.set(place, connection);
    return connection;
  }

  return new ManyTablesWriter({
    ...parts,
    ...names,
    maxOpenTables: settings.maxOpenTables,
    idleTimeoutMs: settings.tableIdleTimeoutMs,
    async open(given) {
      const table = await recent.get(given, async () =>
        readyTable(google, await google.resolveTable(given), statedColumnsOf(settings, given), settings, context),
      );
      return appendingWriter(parts, settings, table, connectionFor(table));
    },
    close() {
      for (const connection of connections.values()) connection.close();
    },
  });
}
