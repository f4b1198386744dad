import type { WriterContext } from '../../core/sink.js';
import type { Google } from '../../google/connection.js';
import type { AppendMaking } from '../append/append-output.js';
import { WriterLoad } from '../append/writer-load.js';
import type { WriteSettings } from '../shared-options.js';
import { expiredRows } from './expired-rows.js';
import type { RowHandling } from './table-writer.js';
import { WriterMetrics } from './writer-metrics.js';

/** What all the tables of one writer share. */
export async function writerParts(
  google: Google,
  settings: WriteSettings,
  context: WriterContext,
): Promise<AppendMaking & RowHandling> {
  const { serializer } = settings;
  return {
    google,
    settings,
    context,
    load: new WriterLoad(settings.maxInFlightBytes, context),
    metrics: new WriterMetrics(context.metrics),
    expired: await context.use(expiredRows),
    makeRow: serializer && ((value) => serializer.toRow(value)),
  };
}
