import { z } from 'zod';
import { ApiError, invalid } from '../api-error.js';
import { pageOf, wholeNumber, type RestRequest, type Route, withEtag } from '../rest/route.js';
import { rowsPage, type Paging } from '../rest/table-data.js';
import { restSchemaOf } from '../rest/table-resource.js';
import type { Service } from '../service.js';
import { newId } from '../storage/catalog.js';
import { withoutDecorator } from '../storage/stored-table.js';
import { normalizeLocation, parseBody } from '../storage/table-settings.js';
import { parseConfiguration, type JobConfiguration } from './configuration.js';
import { CREATION_REASON, jobResource, stateOf, timesOf } from './job-resource.js';
import type { Job } from './job.js';

const USUAL_WAIT_MS = 10_000;
const LONGEST_WAIT_MS = 200_000;
/** `jobs.get` lingers this long over a job at work, which spares a test its client's polling interval. */
const LINGER_MS = 1000;

const givenReference = z.object({ jobId: z.string().optional(), location: z.string().optional() });

function inferLocation(backend: Service, projectId: string, configuration: JobConfiguration): string {
  if (configuration.type === 'query') return backend.jobs.queries.locationOf(projectId, configuration.query);
  const { destinationTable } = configuration.type === 'load' ? configuration.load : configuration.copy;
  return backend.catalog.dataset(destinationTable).location;
}

async function submit(
  { backend, parts: [projectId = ''], media }: RestRequest,
  wanted: unknown,
  given: unknown,
): Promise<Job> {
  backend.access.require('bigquery.jobs.create', projectId);
  const configuration = parseConfiguration(given);
  const { jobId = `job_${newId()}`, location } = parseBody(givenReference, wanted ?? {});
  if (!/^[\w-]{1,1024}$/.test(jobId))
    throw invalid(
      `Invalid job ID "${jobId}". Job IDs must be alphanumeric (plus underscores and dashes) and must be at most 1024 characters long.`,
    );
  const reference = {
    projectId,
    jobId,
    location: location ? normalizeLocation(location) : inferLocation(backend, projectId, configuration),
  };
  if (configuration.type !== 'query' || !configuration.dryRun)
    return backend.jobs.start(reference, given as Job['configuration'], configuration, media);
  const result = await backend.jobs.inTurn(() => backend.jobs.queries.dryRun(reference, configuration.query));
  const nowMs = backend.clock.peek();
  return {
    reference,
    type: 'query',
    configuration: given as Job['configuration'],
    createdMs: nowMs,
    endedMs: nowMs,
    result,
  };
}

function jobOf({ backend, parts: [projectId = '', jobId = ''], query }: RestRequest): Job {
  return backend.jobs.get(projectId, jobId, query.location ? normalizeLocation(query.location) : undefined);
}

/** A job's failure as the error of a call that asks for its rows. It is final, so it never looks like a passing 5xx (J6). */
function failureOf({ status, message, reason = '', httpStatus = 400 }: NonNullable<Job['error']>): ApiError {
  const jobReason = {
    backendError: 'jobBackendError',
    internalError: 'jobInternalError',
    rateLimitExceeded: 'jobRateLimitExceeded',
  }[reason];
  return new ApiError(status, message, {
    reason: jobReason ?? reason,
    httpStatus: jobReason || httpStatus >= 499 ? 400 : httpStatus,
  });
}

/** J7 */
async function resultsOf(backend: Service, started: Job, paging: Paging): Promise<object> {
  if (started.type !== 'query') throw invalid(`Job ${started.reference.jobId} is not a query`);
  const waitMs = Math.min(wholeNumber(paging.timeoutMs, 'timeoutMs') ?? USUAL_WAIT_MS, LONGEST_WAIT_MS);
  const { reference, endedMs, error, result } =
    started.endedMs === undefined ? await backend.jobs.waitFor(started, waitMs) : started;
  if (error) throw failureOf(error);
  if (endedMs === undefined) return { jobReference: reference, jobComplete: false };
  const { totalBytesProcessed, cacheHit, numDmlAffectedRows, dmlStats, schema } = result?.statistics ?? {};
  const table = result?.resultTable && backend.catalog.table(withoutDecorator(result.resultTable).reference);
  return {
    ...{
      jobReference: reference,
      jobComplete: true,
      totalBytesProcessed,
      cacheHit,
      numDmlAffectedRows,
      dmlStats,
      schema,
    },
    ...(table && { schema: restSchemaOf(table.settings.schema?.fields), ...rowsPage(backend, table, paging) }),
  };
}

async function query(request: RestRequest): Promise<object> {
  const { dryRun, labels, jobTimeoutMs, location, requestId, ...rest } = request.body;
  // A repeat with the same request id finds the first run.
  const jobId =
    typeof requestId === 'string' && requestId !== ''
      ? `job_${Buffer.from(requestId).toString('base64url')}`
      : undefined;
  const earlier =
    jobId && request.backend.jobs.list(request.parts[0] ?? '').find(({ reference }) => reference.jobId === jobId);
  const job = earlier || (await submit(request, { jobId, location }, { dryRun, labels, jobTimeoutMs, query: rest }));
  const results = await resultsOf(request.backend, job, request.body);
  const { reference } = job;
  const latest = dryRun ? job : request.backend.jobs.get(reference.projectId, reference.jobId, reference.location);
  return {
    kind: 'bigquery#queryResponse',
    ...results,
    ...timesOf(latest),
    ...(!dryRun && { queryId: reference.jobId, jobCreationReason: CREATION_REASON }),
    location: reference.location,
    totalBytesBilled: latest.result?.statistics.totalBytesBilled,
  };
}

function cancel(request: RestRequest): object {
  request.backend.jobs.stop(
    jobOf(request),
    new ApiError('CANCELLED', 'Job execution was cancelled: User requested cancellation'),
  );
  return { kind: 'bigquery#jobCancelResponse', job: jobResource(jobOf(request)) };
}

function list({ backend, parts: [projectId = ''], query }: RestRequest): object {
  const { stateFilter, parentJobId, minCreationTime, maxCreationTime } = query;
  const jobs = backend.jobs.list(projectId).filter(({ createdMs, endedMs }) => {
    const inState =
      stateFilter === undefined || stateFilter.toLowerCase() === (endedMs === undefined ? 'running' : 'done');
    return inState && !parentJobId && !(createdMs < Number(minCreationTime)) && !(createdMs > Number(maxCreationTime));
  });
  const newestFirst = ({ createdMs, reference }: Job): string => `${9e15 - createdMs}${reference.jobId}`;
  const { page, nextPageToken } = pageOf(jobs, query, newestFirst, 50);
  const listed = page.map((job) => ({ ...jobResource(job), state: stateOf(job) }));
  return withEtag({ kind: 'bigquery#jobList', nextPageToken, ...(page.length > 0 && { jobs: listed }) });
}

export const JOB_ROUTES: Route[] = [
  [
    'POST',
    '/projects/*/jobs',
    'jobs.insert',
    async (request) => jobResource(await submit(request, request.body.jobReference, request.body.configuration)),
  ],
  ['GET', '/projects/*/jobs', 'jobs.list', list],
  [
    'GET',
    '/projects/*/jobs/*',
    'jobs.get',
    async (request) => jobResource(await request.backend.jobs.waitFor(jobOf(request), LINGER_MS, false)),
  ],
  ['POST', '/projects/*/jobs/*/cancel', 'jobs.cancel', cancel],
  ['POST', '/projects/*/queries', 'jobs.query', query],
  [
    'GET',
    '/projects/*/queries/*',
    'jobs.getQueryResults',
    async (request) =>
      withEtag({
        kind: 'bigquery#getQueryResultsResponse',
        ...(await resultsOf(request.backend, jobOf(request), request.query)),
      }),
  ],
];
