import { createHash } from 'node:crypto';
import { hasCode, LostCommitError, messageOf } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import { JobFailedError } from '../../google/rest/job-configuration.js';
import { parseTableName } from '../../schema/table-name.js';
import { loadConfiguration } from '../load/load-format.js';
import { withOneSchema } from '../load/one-schema.js';
import type { SinkSettings } from '../options.js';
import type { LoadFile, StreamingState } from '../stored-forms.js';
import { generatedNames } from '../table/generated-columns.js';
import { currentTable } from '../table/table-identity.js';
import { TargetTable } from '../table/target-table.js';
import { keepPace } from './load-pace.js';
import { findSuccess } from './successful-job.js';

/** Loads one checkpoint's files. Their names are unique and make the job's id, so a repeat finds the first job (J3). */
export async function loadCheckpoint(
  google: Google,
  files: readonly LoadFile[],
  target: { readonly name: string; readonly createdAt: number },
  { jobs, dueAt }: NonNullable<StreamingState['load']>,
  settings: SinkSettings,
): Promise<void> {
  const destinationTable = parseTableName(target.name);
  const rows = files.reduce((sum, file) => sum + file.rows, 0);
  const names = files.map(({ name }) => name).sort();
  await keepPace(google.context, target.name, dueAt, settings.maxLoadsPerDay);
  const table = new TargetTable(
    google,
    destinationTable,
    await currentTable(google, destinationTable, target.createdAt),
  );
  const job = {
    ...jobs,
    jobId: `bqstream_load_${createHash('sha256').update(names.join('\n')).digest('hex').slice(0, 32)}`,
  };
  const schema = { columns: table.columns, generated: generatedNames(table.resource) };
  try {
    await withOneSchema(google, files, schema, settings, (loaded) =>
      google.jobs.run({
        ...job,
        action: `load ${rows} rows into ${target.name}`,
        configuration: loadConfiguration(
          loaded,
          table,
          { destinationTable, writeDisposition: 'WRITE_APPEND' },
          settings,
        ),
        settings,
      }),
    );
  } catch (error) {
    if (hasCode(error, 'SCHEMA_MISMATCH')) {
      // The table may have changed after the load.
      if (await findSuccess(google, job)) return;
      throw new LostCommitError(`${rows} prepared rows cannot be loaded, so none of them landed. ${error.message}`, {
        cause: error,
      });
    }
    // No repeat can heal this, and only as a lost commit can the user get past it.
    if (error instanceof JobFailedError && error.reason === 'invalid') {
      throw new LostCommitError(
        `BigQuery refused the load of ${rows} prepared rows, so none of them landed. ${error.message}`,
        { cause: error },
      );
    }
    if (!hasCode(error, 'TABLE_NOT_FOUND')) throw error;
    // BigQuery forgets a job after six months, so a missing file does not prove that it was never loaded.
    throw new LostCommitError(`${rows} prepared rows can no longer be loaded. ${messageOf(error)}`, { cause: error });
  }
  google.context.metrics.count('numberOfRecordsWrittenToBigQuery', rows);
}
