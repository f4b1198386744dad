import { connectionOptions } from '../../google/options.js';
import { buildJob } from '../../jobs/build-job.js';
import { type End, isBigQuery, type JobDescription, pathsOf } from '../../jobs/description.js';
import type { Job } from '../../runtime/job.js';
import type { Connection } from '../connection/connect.js';
import { SESSION } from '../flags/common.js';
import { optionsFrom } from '../flags/flag.js';
import type { Invocation } from '../invocation.js';
import { addressOf, shownPath } from './job-address.js';
import type { JobLaunch } from './run-job.js';

type FlagSource = Pick<Invocation, 'flags' | 'connection'>;

export interface PreparedJob {
  readonly job: Job;
  readonly launch: JobLaunch;
}

/** Lays the common flags over an end's options. The embedded emulator's project is only a default. */
export async function withFlags<E extends End>(end: E, role: 'source' | 'sink', invocation: FlagSource): Promise<E> {
  if (!isBigQuery(end)) return end;
  const { flags } = invocation;
  const connection = await invocation.connection();
  const projectId = flags.project ?? end.options.projectId ?? connection.projectId;
  const reading = role === 'source' && optionsFrom(flags, SESSION);
  return { ...end, options: { ...end.options, ...connection, projectId, ...reading } };
}

export async function describedWithFlags(description: JobDescription, invocation: FlagSource): Promise<JobDescription> {
  const { source, sink, deadLetters } = description;
  return {
    ...description,
    maxRowsPerSecond: invocation.flags.maxRowsPerSecond ?? description.maxRowsPerSecond,
    source: await withFlags(source, 'source', invocation),
    sink: await withFlags(sink, 'sink', invocation),
    deadLetters: deadLetters && (await withFlags(deadLetters, 'sink', invocation)),
  };
}

function connectionOf(end: End | undefined): Connection | undefined {
  return end && Object.fromEntries(Object.entries(end.options).filter(([key]) => key in connectionOptions));
}

/**
 * Builds a job and finds its identity: its name, its two ends, and what else the command says tells it
 * apart. How rows are parsed or written stays out, so that a changed flag resumes the job or is refused,
 * and never writes the rows a second time.
 *
 * @param selection - undefined for a job file, whose name tells its jobs apart
 */
export async function prepareJob(
  given: JobDescription,
  invocation: Invocation,
  selection?: object,
): Promise<PreparedJob> {
  const description = await describedWithFlags(given, invocation);
  const { name, deadLetters, checkpointDir, run } = description;
  const job = await buildJob(description);
  const from = await addressOf(description.source, invocation);
  const to = await addressOf(description.sink, invocation);
  const launch = {
    name: selection ? `${name} ${from.label} to ${to.label}` : name,
    identity: JSON.stringify([name, from.key, to.key, selection ?? null]),
    title: `${from.shown} to ${to.shown}`,
    target: to.shown,
    deadLetters: deadLetters && (pathsOf(deadLetters).map(shownPath)[0] ?? String(deadLetters.options.table)),
    checkpointDir,
    connection: connectionOf([description.sink, description.source].find(isBigQuery)),
    options: run,
  };
  return { job, launch };
}
