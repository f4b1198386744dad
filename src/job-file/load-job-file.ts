import { existsSync } from 'node:fs';
import { parse, resolve } from 'node:path';
import type { z } from 'zod';
import { memoryCheckpoints } from '../checkpoints/memory/memory-checkpoints.js';
import { parseOptions } from '../core/options.js';
import { runSettings } from '../runtime/run-options.js';
import { createSink, createSource } from '../jobs/build-job.js';
import { SINKS, SOURCES } from '../jobs/registry.js';
import { deadLetterFile, DEFAULT_RESTART_STRATEGY, type End, type JobDescription } from '../jobs/description.js';
import { aliasesIn } from './aliases.js';
import { type EndBlock, pathAt, readEnd } from './end-block.js';
import { JOB_SPELLINGS, jobOptions } from './job-options.js';
import { shapeOf } from './option-shape.js';
import { expectObject, sinkFromPersistence, takeKey } from './persistence.js';
import { Section } from './section.js';
import { type DocumentSettings, readDocument } from './syntax/document.js';
import { errorAt, type Node, type ObjectNode } from './syntax/node.js';

export interface JobFileSettings extends DocumentSettings {
  /** The file with the rows, for a job that names no source. */
  readonly input?: string | undefined;
}

const BLOCKS = ['source', 'sink', 'persistence', 'deadLetters'] as const;
type Blocks = Partial<Record<(typeof BLOCKS)[number], Node>>;

function splitBlocks(root: ObjectNode): [Blocks, rest: ObjectNode] {
  const blocks: Blocks = {};
  // These two hold nothing of the job: one is for editors, and the other for values that are used by reference.
  let [, rest] = takeKey(takeKey(root, '$schema')[1], 'variables');
  for (const name of BLOCKS) [blocks[name], rest] = takeKey(rest, name);
  return [blocks, rest];
}

async function sourceOf(node: Node | undefined, root: Node, settings: JobFileSettings): Promise<End> {
  const path = settings.input === undefined ? undefined : resolve(settings.input);
  if (node === undefined) {
    if (path !== undefined) return { type: 'file', options: { path } };
    throw errorAt(root.place, 'the job has no source. Add the key "source", or give the rows with --input FILE.');
  }
  const { type, options, section } = await readEnd(expectObject(node, '"source"'), SOURCES, 'the source', settings);
  if (path !== undefined && (type !== 'file' || options.path !== undefined)) {
    throw errorAt(
      node.place,
      'the job names its source, so --input cannot. Remove one, or keep a source of type file without a path.',
    );
  }
  const source = { type, options: path === undefined ? options : { ...options, path } };
  await section.check(() => createSource(source));
  return source;
}

function sinkBlock({ sink, persistence }: Blocks, root: Node): ObjectNode {
  if (sink && persistence)
    throw errorAt(persistence.place, '"persistence" is a sink, and the job has the key "sink" too. Remove one.');
  if (persistence) return sinkFromPersistence(persistence);
  if (sink) return expectObject(sink, '"sink"');
  throw errorAt(root.place, 'the job has no sink. Add the key "sink" or "persistence".');
}

async function checkedSink({ type, options, section }: EndBlock, deadLetters?: End): Promise<End> {
  if (deadLetters && options.onBadRow !== undefined) {
    throw errorAt(
      section.placeOf('onBadRow'),
      '"onBadRow" and "deadLetters" both say what becomes of a bad row. Remove one.',
    );
  }
  await section.check(() => createSink({ type, options }, deadLetters));
  return { type, options };
}

async function deadLettersOf(node: Node, settings: JobFileSettings): Promise<End> {
  const block: ObjectNode =
    node.kind === 'scalar'
      ? { kind: 'object', entries: new Map([['path', node]]), place: node.place }
      : expectObject(node, '"deadLetters"');
  const end = await readEnd(block, SINKS, 'the dead letters', settings);
  return checkedSink(end.type === 'file' ? { ...end, ...deadLetterFile(end.options) } : end);
}

/** Throws now what `run` would throw about these ends and options together. */
async function checkFit(job: Pick<JobDescription, 'source' | 'sink' | 'deadLetters' | 'run'>): Promise<void> {
  const source = await createSource(job.source);
  const sink = await createSink(job.sink, job.deadLetters);
  const checkpoints = source.checkpoints ? undefined : memoryCheckpoints();
  runSettings({ source, operators: [], sink }, { restartStrategy: DEFAULT_RESTART_STRATEGY, ...job.run, checkpoints });
}

/** Reads and checks a job file. Errors name the file, the line and the key. */
export async function loadJobFile(file: string, settings: JobFileSettings): Promise<JobDescription> {
  const root = expectObject(await readDocument(file, settings), 'a job file');
  const [blocks, rest] = splitBlocks(root);
  const shape = shapeOf(jobOptions);
  // The blocks are gone from `rest`. They are in the shape so that a misspelt one gets its suggestion.
  const properties = {
    ...shape.properties,
    ...Object.fromEntries(BLOCKS.map((name) => [name, { properties: {}, type: 'object' }])),
  };
  const job = new Section(rest, { ...shape, properties }, aliasesIn([JOB_SPELLINGS]), 'the job');
  await job.check(() => parseOptions(jobOptions, job.options, 'job'));
  // The defaults that parsing adds stay out, since Temporal has its own.
  const {
    name = parse(file).name,
    transform,
    checkpointDir,
    maxRowsPerSecond,
    ...run
  } = job.options as z.input<typeof jobOptions>;

  const module = transform === undefined ? undefined : pathAt(job, transform, 'transform');
  if (module !== undefined && !existsSync(module))
    throw errorAt(job.placeOf('transform'), `key "transform": there is no file ${module}.`);
  const deadLetters = blocks.deadLetters && (await deadLettersOf(blocks.deadLetters, settings));
  const sink = await checkedSink(await readEnd(sinkBlock(blocks, root), SINKS, 'the sink', settings), deadLetters);
  const source = await sourceOf(blocks.source, root, settings);
  await job.check(() => checkFit({ source, sink, deadLetters, run }));
  return {
    name,
    source,
    maxRowsPerSecond,
    transform: module,
    sink,
    deadLetters,
    checkpointDir:
      checkpointDir === undefined || checkpointDir.includes('://')
        ? checkpointDir
        : pathAt(job, checkpointDir, 'checkpointDir'),
    run,
  };
}
