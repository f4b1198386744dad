import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import type { Checkpoint, CheckpointStore } from '../../core/checkpoint.js';
import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';
import type { RowCounts } from '../../core/events.js';
import { EXIT } from '../exit-code.js';
import type { Invocation } from '../invocation.js';
import { describeLocation, openStore } from '../../jobs/checkpoint-location.js';
import { checkpointLocation } from '../jobs/checkpoint-dir.js';
import type { JobFileFlags } from '../jobs/from-job-file.js';
import { formatCount, formatDuration } from '../output/quantities.js';
import { printJson, printLines } from '../output/stdout.js';
import { tableLines } from '../output/table-layout.js';

type Stores = (readonly [job: string, store: CheckpointStore])[];

interface JobStatus extends RowCounts {
  readonly job: string;
  readonly state: 'unfinished' | 'commit-pending' | 'finished';
  /** Rows that are kept for a commit, and that the target is not known to show. */
  readonly rowsStaged: number;
  readonly checkpointId: number;
  readonly savedAt: Date;
  readonly splitsLeft: number;
}

const COUNTS = { read: 'rowsRead', staged: 'rowsStaged', written: 'rowsWritten', rejected: 'rowsRejected' } as const;

/** Committables outlast their checkpoint only in a batch, which shows no row before its end. */
function rowsCommitted(checkpoint: Checkpoint): number {
  const { sink, totals } = checkpoint.phase === 'prepared' ? (checkpoint.previous ?? checkpoint) : checkpoint;
  return sink.committables.length > 0 ? 0 : totals.rowsWritten;
}

function statusOf(job: string, checkpoint: Checkpoint): JobStatus {
  const { id, savedAt, phase, endOfInput, totals, source } = checkpoint;
  const state = phase === 'prepared' ? 'commit-pending' : endOfInput ? 'finished' : 'unfinished';
  return {
    job,
    state,
    ...totals,
    rowsWritten: rowsCommitted(checkpoint),
    rowsStaged: totals.rowsWritten - rowsCommitted(checkpoint),
    checkpointId: id,
    savedAt: new Date(savedAt),
    splitsLeft: source.splits.length,
  };
}

function tableOf(jobs: readonly JobStatus[]): string[] {
  const counts = Object.entries(COUNTS).filter(
    ([title]) => title !== 'staged' || jobs.some((job) => job.rowsStaged > 0),
  );
  const headings = [
    { title: 'job' },
    { title: 'state' },
    ...counts.map(([title]) => ({ title, alignRight: true })),
    { title: 'saved' },
  ];
  const cells = jobs.map((entry) => {
    const age = formatDuration(Math.max(0, Date.now() - entry.savedAt.getTime()));
    return [entry.job, entry.state, ...counts.map(([, name]) => formatCount(entry[name])), `${age} ago`];
  });
  return tableLines(headings, cells);
}

async function subdirectories(path: string): Promise<string[]> {
  try {
    const entries = await readdir(path, { withFileTypes: true });
    return entries.flatMap((entry) => (entry.isDirectory() ? entry.name : [])).sort();
  } catch (cause) {
    if (systemCodeOf(cause) === 'ENOENT') return [];
    throw new BqStreamError('CHECKPOINT_IO', `Cannot list ${path}: ${messageOf(cause)}.`, { cause });
  }
}

async function storesFor(job: string | undefined, flags: JobFileFlags, invocation: Invocation): Promise<Stores> {
  if (job?.includes('.') && existsSync(job)) {
    const { storeOfJobFile } = await import('../jobs/from-job-file.js');
    return [await storeOfJobFile(job, flags, invocation)];
  }
  const location = checkpointLocation(invocation.flags);
  const open = (name: string): Promise<CheckpointStore> => openStore(location, name, () => invocation.connection());
  if (location.kind !== 'directory') {
    if (job !== undefined) return [[job, await open(job)]];
    throw new BqStreamError(
      'BAD_OPTIONS',
      'Jobs behind a URL cannot be listed. Give a job file, or the name that the job logs when it starts.',
    );
  }
  const names = (await subdirectories(location.path)).filter((name) => name.includes(job ?? ''));
  const stores: Stores = await Promise.all(names.map(async (name) => [name, await open(name)] as const));
  // A program's fileCheckpoints() keeps one job in the directory itself.
  return job === undefined ? [[basename(resolve(location.path)), await open('.')], ...stores] : stores;
}

export async function status([job]: string[], flags: JobFileFlags, invocation: Invocation): Promise<void> {
  const jobs: JobStatus[] = [];
  for (const [name, store] of await storesFor(job, flags, invocation)) {
    try {
      const checkpoint = await store.peek();
      if (checkpoint) jobs.push(statusOf(name, checkpoint));
    } catch (error) {
      if (!(error instanceof BqStreamError)) throw error;
      invocation.logger.error(`${name}: ${error.message} (${error.code})`, { job: name, code: error.code });
      invocation.exitCode = EXIT.failed;
    }
  }
  if (invocation.flags.json) for (const entry of jobs) await printJson(entry);
  else if (jobs.length > 0) await printLines(tableOf(jobs));
  else if (invocation.exitCode === EXIT.failed) return;
  else if (job !== undefined) invocation.logger.info(`There is no checkpoint for ${job}.`);
  else invocation.logger.info(`There are no checkpoints in ${describeLocation(checkpointLocation(invocation.flags))}.`);
}
