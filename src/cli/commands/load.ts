import { existsSync } from 'node:fs';
import { statInput } from '../../connectors/file/source/file-identity.js';
import { sourceConnector } from '../../jobs/registry.js';
import type { Invocation } from '../invocation.js';
import { selectionOf, sourceFromFlags, tableSink, usageError, type WritingFlags } from '../jobs/ends-from-flags.js';
import { prepareJob } from '../jobs/prepare-job.js';
import { runJob } from '../jobs/run-job.js';
import { spoolStdin } from '../jobs/stdin-spool.js';

export async function load(operands: string[], flags: WritingFlags, invocation: Invocation): Promise<void> {
  const files = operands.slice(0, -1);
  const table = operands.at(-1) ?? '';
  // `load *.csv` with the table forgotten would otherwise fill a table named csv, in a dataset named after the last file.
  if (files.length === 0 || existsSync(table)) {
    throw usageError('Give the files and then the table, as in: bqstream load orders.csv shop.orders');
  }
  if (files.includes('-') && files.length > 1) throw usageError('"-" reads stdin, and cannot stand beside files.');
  // A mistyped path must not leave a job behind.
  for (const name of files) if (name !== '-') await statInput({ name, path: name });
  const target = await tableSink(table, flags, invocation.logger);
  const path = files[0] === '-' ? [await spoolStdin(invocation)] : files;
  const source = sourceFromFlags(sourceConnector({ type: 'file' }), { path }, flags);
  const { job, launch } = await prepareJob(
    { name: 'load', source, ...target, run: {} },
    invocation,
    selectionOf(source, flags),
  );
  await runJob(invocation, job, launch);
}
