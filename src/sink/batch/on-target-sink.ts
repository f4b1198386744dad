import { BqStreamError } from '../../core/errors.js';
import { warnOnce } from '../../core/logger.js';
import type { Sink } from '../../core/sink.js';
import { wrapSink } from '../../core/wrap.js';
import { GoogleConnection } from '../../google/connection.js';
import { formatTableName, parseTableName } from '../../schema/table-name.js';
import { AppendOutput } from '../append/append-output.js';
import { Retries } from '../append/retries.js';
import { pendingStream } from '../append/stream-policies.js';
import { streamingSink } from '../bigquery-sink.js';
import type { SinkSettings } from '../options.js';
import * as forms from '../stored-forms.js';
import { readyTable, statedColumnsOf } from '../streaming-table.js';
import { noTable } from '../table/provisioning.js';
import { ageOf, currentTable } from '../table/table-identity.js';
import { sharedTables } from '../table/target-table.js';
import { oneTableWriter } from '../writer/one-table-writer.js';
import { TableWriter } from '../writer/table-writer.js';
import { writerParts } from '../writer/writer-parts.js';
import type { BatchSettings } from './options.js';
import { commitPending, MOST_STREAMS_IN_COMMIT } from './pending-commit.js';
import { rowsIn } from './staging-table.js';

/** An hour before BigQuery may drop a finalized stream (J19). */
const LATE_MS = 3 * 3_600_000;
/** The table exists by then, also if this job made it. */
const START_OVER = "start over with --fresh (fresh: true in a program) and saveMode 'append'";

function streamsOf(committables: readonly unknown[]): forms.PendingStream[] {
  const streams = committables.map((stored) => forms.readStored(forms.pendingStream, stored));
  if (streams.length <= MOST_STREAMS_IN_COMMIT) return streams;
  throw new BqStreamError(
    'LIMIT_EXCEEDED',
    `The batch has ${streams.length} write streams, one for each writer and checkpoint, and a commit takes ${MOST_STREAMS_IN_COMMIT}. ` +
      `No row was written. Raise checkpointIntervalMs or leave commitOnTarget out, and ${START_OVER}.`,
  );
}

/**
 * A batch that waits in pending streams of its own table, and shows with one commit of them all (W42).
 *
 * @param streaming - the same options as a streaming sink would have them, which finds and checks its table alike
 */
export function onTargetSink(settings: BatchSettings, streaming: SinkSettings): Sink<unknown> {
  const connection = new GoogleConnection(settings);
  const tableFor = sharedTables(connection);
  const stateOf = (stored: unknown): forms.OnTargetState => forms.readStored(forms.onTargetState, stored);

  const changes: Partial<Sink<unknown>> = {
    fingerprint: `bigquery-batch ${formatTableName(connection.parseTable(settings.table))} ${settings.saveMode} on-target`,
    commitAt: 'end',
    guarantee: 'exactly-once',

    async open(restored, context) {
      const google = await connection.open(context);
      const name = await google.resolveTable(settings.table);
      if (restored === undefined && !streaming.enableTableCreation && !(await google.tables.find(name)))
        throw noTable(name, 'leave createDisposition out');
      // No later check guards the commit, so only the job that creates the table may fill it.
      const mustBeNew = restored === undefined && settings.saveMode === 'error-if-exists';
      const stated = statedColumnsOf(streaming, settings.table);
      const { label, createdAt } = await readyTable(google, name, stated, streaming, context, { mustBeNew });
      return (
        restored ??
        ({ v: 1, table: { name: label, createdAt }, beganAt: context.clock.now() } satisfies forms.OnTargetState)
      );
    },

    async createWriter(context) {
      const { name, createdAt } = stateOf(context.state).table;
      const table = await tableFor(context, parseTableName(name), createdAt);
      const parts = await writerParts(await connection.open(context), settings, context);
      return oneTableWriter(
        new TableWriter(parts, table, new AppendOutput(parts, table, pendingStream(parts, table))),
        parts,
      );
    },

    stage(committables, { state, clock, logger }) {
      if (clock.now() - stateOf(state).beganAt > LATE_MS) {
        const message =
          'This batch began over three hours ago, and with commitOnTarget BigQuery may drop its rows after four.';
        warnOnce(
          logger,
          'late batch',
          `${message} If it is far from its end, leave commitOnTarget out and ${START_OVER}.`,
        );
      }
      return Promise.resolve(streamsOf(committables));
    },

    async commit(committables, context) {
      const { table } = stateOf(context.state);
      const [google, name, streams] = [
        await connection.open(context),
        parseTableName(table.name),
        streamsOf(committables),
      ];
      const confirmTable = async (): Promise<number> =>
        ageOf(google, await currentTable(google, name, table.createdAt));
      const retries = new Retries(context, settings.retryTimeoutMs, confirmTable);
      const problem = await context.offTheClock(commitPending(google, name, streams, retries));
      if (problem === undefined) return context.metrics.count('numberOfRecordsWrittenToBigQuery', rowsIn(streams));
      await confirmTable();
      // Not a lost commit: the checkpoint before names the same streams, so a replay could not mend it.
      throw new BqStreamError(
        'CHECKPOINT_MISMATCH',
        `The write streams that hold the batch's ${rowsIn(streams)} rows can no longer be committed; with commitOnTarget they last four hours. ${problem} ` +
          `${table.name} has none of the rows, or all if an earlier run died just after its commit. If it has none, ${START_OVER}.`,
      );
    },
  };
  return wrapSink(streamingSink(streaming), changes, { passesBlocks: true });
}
