import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BqStreamError, messageOf } from '../core/errors.js';
import type { Row } from '../core/field.js';
import type { Sink } from '../core/sink.js';
import type { Source } from '../core/source.js';
import type { Job } from '../runtime/job.js';
import { type Pipeline, pipeline } from '../runtime/pipeline.js';
import type { End, JobDescription } from './description.js';
import { paced, pacedBatchRows } from './paced-source.js';
import { filesRead, filesWritten, sinkConnector, sourceConnector } from './registry.js';

export async function createSource({ type, options }: End, maxRowsPerSecond?: number): Promise<Source<Row>> {
  const { schema, create } = await sourceConnector({ type }).load();
  if (maxRowsPerSecond === undefined) return create(options as never);
  const batches = 'maxRecordsPerSplitFetch' in schema.shape && {
    maxRecordsPerSplitFetch: pacedBatchRows(maxRowsPerSecond),
  };
  return paced(create({ ...batches, ...options } as never), maxRowsPerSecond);
}

export async function createSink({ type, options }: End, deadLetters?: End): Promise<Sink<Row>> {
  const onBadRow = deadLetters && { onBadRow: await createSink(deadLetters) };
  return (await sinkConnector({ type }).load()).create({ ...options, ...onBadRow } as never);
}

/** The same for two names of one file, also through a link. */
function fileIdentity(path: string): string {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return resolve(path);
  }
}

function checkOutputsAreApart({ source, sink, deadLetters }: JobDescription): void {
  const used = new Set(filesRead(source).map(fileIdentity));
  for (const path of [sink, deadLetters].flatMap((end) => (end ? filesWritten(end) : []))) {
    if (used.has(fileIdentity(path))) {
      throw new BqStreamError(
        'BAD_OPTIONS',
        `The job would write to ${path}, which it also uses otherwise. Choose another file.`,
      );
    }
    used.add(fileIdentity(path));
  }
}

async function applyTransform(path: string, rows: Pipeline<Row>): Promise<Pipeline<Row>> {
  let result: unknown;
  try {
    const module = (await import(pathToFileURL(path).href)) as { default?: unknown };
    if (typeof module.default === 'function') result = (module.default as (rows: Pipeline<Row>) => unknown)(rows);
    result = await result;
  } catch (cause) {
    throw new BqStreamError('BAD_JOB_FILE', `The transform ${path} failed before any row: ${messageOf(cause)}`, {
      cause,
    });
  }
  if (typeof (result as Partial<Pipeline<Row>> | null | undefined)?.to === 'function') return result as Pipeline<Row>;
  throw new BqStreamError(
    'BAD_JOB_FILE',
    `The transform ${path} must take a pipeline and return one: export default (rows) => rows.map((row) => row).`,
  );
}

/** Makes the job that a description stands for. It reads and writes nothing yet, but it runs the transform's module. */
export async function buildJob(description: JobDescription): Promise<Job> {
  const { source, transform, sink, deadLetters, maxRowsPerSecond } = description;
  const rows = pipeline(await createSource(source, maxRowsPerSecond));
  const target = await createSink(sink, deadLetters);
  checkOutputsAreApart(description);
  return (transform === undefined ? rows : await applyTransform(transform, rows)).to(target);
}
