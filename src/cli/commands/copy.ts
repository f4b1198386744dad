import type { Invocation } from '../invocation.js';
import {
  type ReadingFlags,
  selectionOf,
  tableSink,
  tableSource,
  usageError,
  type WritingFlags,
} from '../jobs/ends-from-flags.js';
import { prepareJob } from '../jobs/prepare-job.js';
import { runJob } from '../jobs/run-job.js';

export async function copy(
  tables: string[],
  flags: ReadingFlags & WritingFlags,
  invocation: Invocation,
): Promise<void> {
  if (tables.length !== (flags.query === undefined ? 2 : 1)) {
    throw usageError('Give a source table and a target table, or --query and a target table.');
  }
  const source = tableSource(tables.at(-2), flags);
  const target = await tableSink(tables.at(-1) ?? '', flags, invocation.logger);
  const { job, launch } = await prepareJob(
    { name: 'copy', source, ...target, run: {} },
    invocation,
    selectionOf(source, flags),
  );
  await runJob(invocation, job, launch);
}
