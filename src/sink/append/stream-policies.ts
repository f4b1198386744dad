import type { WriterContext } from '../../core/sink.js';
import type { Google } from '../../google/connection.js';
import { AppendConnection } from '../../google/write/append-connection.js';
import { type ConnectionCap, connectionCaps } from '../../google/write/connection-cap.js';
import { defaultStreamOf, WriteStreams } from '../../google/write/write-streams.js';
import type { WriteSettings } from '../shared-options.js';
import type { BufferedRows, PendingStream } from '../stored-forms.js';
import type { TargetTable } from '../table/target-table.js';
import { creationThrottle } from './creation-throttle.js';
import { failureKind, isFinalized } from './failure-kind.js';
import { Retries } from './retries.js';
import type { OpenStream, StreamPolicy } from './stream-policy.js';

/** What one writer's streams are made with. */
export interface StreamMaking {
  readonly google: Google;
  readonly context: WriterContext;
  readonly settings: WriteSettings;
  /** True if there may be many tables, so that none should keep a large buffer or count on its connection. */
  readonly isOneOfMany?: boolean;
}

export function retriesFor({ context, settings }: StreamMaking, table: TargetTable): Retries {
  return new Retries(context, settings.retryTimeoutMs, () => table.confirm());
}

function connect(
  { google, settings }: StreamMaking,
  table: TargetTable,
  name: string,
  canSwitch: boolean,
  cap?: ConnectionCap,
): OpenStream {
  const route = {
    label: table.label,
    routing: { write_stream: name },
    canSwitch,
    cap,
    timeoutMs: settings.appendTimeoutMs,
  };
  return { name, connection: new AppendConnection(google, route), acknowledged: 0, prepared: 0 };
}

async function createStream(
  making: StreamMaking,
  table: TargetTable,
  type: 'BUFFERED' | 'PENDING',
): Promise<OpenStream> {
  const { google, context } = making;
  const { destination, location } = table;
  const cap = making.isOneOfMany ? (await context.use(connectionCaps))(destination.projectId, location) : undefined;
  const place = `${destination.projectId} in ${location}`;
  const throttled = await context.use(creationThrottle);
  const name = await retriesFor(making, table).call(() =>
    context.offTheClock(throttled(() => new WriteStreams(google).create(destination, type), place)),
  );
  context.metrics.count('writeStreamsCreated', 1);
  return connect(making, table, name, false, cap);
}

function closeConnection(stream: OpenStream): void {
  stream.connection.close();
}

/**
 * At least once: rows show as they are acknowledged, and there is nothing to commit.
 *
 * @param shared - a connection that other tables use too, and that its owner closes (W28)
 */
export function defaultStream(
  making: StreamMaking,
  table: TargetTable,
  shared?: AppendConnection,
): StreamPolicy<never> {
  const name = defaultStreamOf(table.destination);
  return {
    usesOffsets: false,
    endsAtBarrier: false,
    open: () =>
      Promise.resolve(
        shared ? { name, connection: shared, acknowledged: 0, prepared: 0 } : connect(making, table, name, true),
      ),
    prepare: () => [],
    retire: ({ acknowledged }) => Promise.resolve({ committables: [], rowCount: acknowledged }),
    release: shared ? () => undefined : closeConnection,
  };
}

/** Exactly once: a stream lasts across checkpoints (W44) and is never finalized (W38). Its tail is never flushed (W39). */
export function bufferedStream(making: StreamMaking, table: TargetTable): StreamPolicy<BufferedRows> {
  function prepare(stream: OpenStream): BufferedRows[] {
    const { name, prepared: from, acknowledged: to } = stream;
    stream.prepared = to;
    return to > from ? [{ v: 1, stream: name, from, to }] : [];
  }
  return {
    usesOffsets: true,
    endsAtBarrier: false,
    open: () => createStream(making, table, 'BUFFERED'),
    prepare,
    retire: (stream, { rowsIntact }) =>
      Promise.resolve({ committables: rowsIntact ? prepare(stream) : [], rowCount: stream.prepared }),
    release: closeConnection,
  };
}

/** For a batch: a stream is finalized at each barrier, after which no late append can change its count. */
export function pendingStream(making: StreamMaking, table: TargetTable): StreamPolicy<PendingStream> {
  return {
    usesOffsets: true,
    endsAtBarrier: true,
    open: () => createStream(making, table, 'PENDING'),
    prepare: () => [],
    async retire({ name, acknowledged }, { hasDoubtfulTail }) {
      let rows = 0;
      try {
        // A stream with no acknowledged row is simply never committed.
        if (acknowledged > 0)
          rows = await retriesFor(making, table).call(() => new WriteStreams(making.google).finalize(name));
      } catch (error) {
        if (failureKind(error) !== 'stream-closed') throw error;
        // A repeat may be refused instead of counted (W41). The staging table is counted again before it is published.
        if (isFinalized(error) && !hasDoubtfulTail) rows = acknowledged;
      }
      return { committables: rows > 0 ? [{ v: 1, stream: name, rows }] : [], rowCount: rows };
    },
    release: closeConnection,
  };
}
