import { connectionOptions } from '../../google/options.js';
import { buildJob } from '../../jobs/build-job.js';
import type { Connector } from '../../jobs/connector.js';
import type { End, JobDescription } from '../../jobs/description.js';
import { addressOfJob } from '../../jobs/job-address.js';
import { sinkConnector, sourceConnector } from '../../jobs/registry.js';
import { optionsFrom } from '../../jobs/spellings/flag.js';
import type { Job } from '../../runtime/job.js';
import type { Connection } from '../connection/connect.js';
import { commonFlagGroupsOf } from '../flags/of-connectors.js';
import type { Invocation } from '../invocation.js';
import type { JobLaunch } from './run-job.js';

type FlagSource = Pick<Invocation, 'flags' | 'connection'>;

export interface PreparedJob {
  readonly job: Job;
  readonly launch: JobLaunch;
}

/** Lays the common flags over an end's options. The embedded emulator's project is only a default. */
export async function withFlags(end: End, connector: Connector, invocation: FlagSource): Promise<End> {
  const connection = connector.callsGoogle && (await invocation.connection());
  const project = connection && { projectId: end.options.projectId ?? connection.projectId };
  const common = optionsFrom(invocation.flags, ...commonFlagGroupsOf(connector));
  return { ...end, options: { ...end.options, ...connection, ...project, ...common } };
}

export async function describedWithFlags(description: JobDescription, invocation: FlagSource): Promise<JobDescription> {
  const { source, sink, deadLetters } = description;
  return {
    ...description,
    maxRowsPerSecond: invocation.flags.maxRowsPerSecond ?? description.maxRowsPerSecond,
    source: await withFlags(source, sourceConnector(source), invocation),
    sink: await withFlags(sink, sinkConnector(sink), invocation),
    deadLetters: deadLetters && (await withFlags(deadLetters, sinkConnector(deadLetters), invocation)),
  };
}

function connectionOf({ source, sink }: JobDescription): Connection | undefined {
  const end = sinkConnector(sink).callsGoogle ? sink : sourceConnector(source).callsGoogle && source;
  return end && Object.fromEntries(Object.entries(end.options).filter(([key]) => key in connectionOptions));
}

/**
 * Builds a job under the common flags, and finds its address.
 *
 * @param selection - what the command says beside the two ends that tells its jobs apart
 */
export async function prepareJob(
  given: JobDescription,
  invocation: Invocation,
  selection?: object,
): Promise<PreparedJob> {
  const { flags, logger, signal } = invocation;
  const description = await describedWithFlags(given, invocation);
  const job = await buildJob(description);
  const address = await addressOfJob(description, { isLocal: flags.local ?? false, logger, signal }, selection);
  const { checkpointDir, run } = description;
  return { job, launch: { ...address, checkpointDir, connection: connectionOf(description), options: run } };
}
