import { Subject } from 'rxjs';
import { z } from 'zod';
import { delimiterOption } from '../../connectors/file/format.js';
import { openTaskScope } from '../../core/context.js';
import type { JobEvent } from '../../core/events.js';
import type { Row } from '../../core/field.js';
import { readBatches } from '../../core/iterable-source.js';
import { MetricRegistry } from '../../core/metrics.js';
import { parseOptions } from '../../core/options.js';
import { createSource } from '../../jobs/build-job.js';
import type { End } from '../../jobs/description.js';
import { sinkConnector, sourceConnector } from '../../jobs/registry.js';
import { optionsFrom } from '../../jobs/spellings/flag.js';
import { flagGroupsOf } from '../flags/of-connectors.js';
import { OUTPUT_FORMATS } from '../flags/output.js';
import type { Invocation } from '../invocation.js';
import { type ReadingFlags, selectionOf, tableSource, usageError } from '../jobs/ends-from-flags.js';
import { type PreparedJob, prepareJob, withFlags } from '../jobs/prepare-job.js';
import { runJob, storeFor } from '../jobs/run-job.js';
import { watching } from '../jobs/watch-job.js';
import { printRows } from '../output/print-rows.js';
import { counted, formatDuration } from '../output/quantities.js';

interface ReadFlags extends ReadingFlags {
  readonly format?: string;
  readonly output?: string;
  readonly saveMode?: string;
  readonly delimiter?: string;
  readonly escapeFormulas?: boolean;
}

async function readToFile(source: End, path: string, flags: ReadFlags, invocation: Invocation): Promise<void> {
  if (flags.format === 'table') throw usageError('--format table is for a terminal. Give --output another format.');
  const output = { path, ...optionsFrom(flags, ...flagGroupsOf(sinkConnector({ type: 'file' }))) };
  const prepare = (saveMode: string | undefined): Promise<PreparedJob> => {
    const sink = { type: 'file', options: { ...output, saveMode } } as const;
    return prepareJob({ name: 'read', source, sink, run: {} }, invocation, selectionOf(source, flags));
  };
  let { job, launch } = await prepare(flags.saveMode);
  if (invocation.flags.fresh && flags.saveMode === undefined) {
    // Starting over replaces what this job wrote, but never rows that were there before it, or came after.
    const { ownsOutput } = await import('../../connectors/file/file-sink.js');
    const last = await (await storeFor(invocation, job, launch))?.peek();
    if (last && (await ownsOutput(output, last.sink, invocation.signal)))
      ({ job, launch } = await prepare('overwrite'));
  }
  await runJob(invocation, job, launch);
}

async function readToStdout(end: End, flags: ReadFlags, invocation: Invocation): Promise<void> {
  const { logger, signal } = invocation;
  const wanted = flags.format ?? (process.stdout.isTTY && !invocation.flags.json ? 'table' : 'ndjson');
  const format = OUTPUT_FORMATS.find((known) => known === wanted);
  if (format === undefined)
    throw usageError(`--format ${wanted} needs --output FILE. On stdout, choose ndjson, csv or table.`);
  if (flags.saveMode !== undefined) throw usageError('--save-mode needs --output FILE.');
  if (flags.delimiter !== undefined && format !== 'csv') throw usageError('--delimiter needs --format csv.');
  const { delimiter } = parseOptions(z.object({ delimiter: delimiterOption }), flags, 'read');

  const source = await createSource(
    await withFlags(end, sourceConnector(end), invocation),
    invocation.flags.maxRowsPerSecond,
  );
  const metrics = new MetricRegistry();
  const scope = openTaskScope({ logger, signal, metrics });
  invocation.atEnd(() => scope.close());
  const events$ = new Subject<JobEvent>();
  const startedAt = performance.now();

  async function* rows(): AsyncGenerator<Row> {
    events$.next({ type: 'started', resumed: false, totals: { rowsRead: 0, rowsWritten: 0, rowsRejected: 0 } });
    for await (const batch of readBatches(source, scope.context)) {
      metrics.count('rowsRead', batch.rows.length);
      for (const row of batch.rows) yield row;
    }
  }

  const watched = { events$, metrics: () => metrics.values(), metricReadings: () => metrics.readings };
  // Rows on the same terminal would tear a line of progress apart.
  const settings = { name: 'read', progress: process.stdout.isTTY ? 'none' : 'rows', limit: source.limit } as const;
  const count = await watching(invocation, watched, settings, async () => {
    const schema = await source.schema?.({ ...scope.context, sinkSchema: () => Promise.resolve(undefined) });
    return printRows(rows(), schema ?? [], { ...flags, format, delimiter, logger });
  });
  logger.info(`Read ${counted(count, 'row')} in ${formatDuration(performance.now() - startedAt)}.`, {
    rowsRead: count,
  });
}

export async function read([table]: string[], flags: ReadFlags, invocation: Invocation): Promise<void> {
  const source = tableSource(table, flags);
  if (flags.output === undefined || flags.output === '-') await readToStdout(source, flags, invocation);
  else await readToFile(source, flags.output, flags, invocation);
}
