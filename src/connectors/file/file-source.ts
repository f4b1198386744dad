import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { defer, EMPTY } from 'rxjs';
import type { Resource } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import type { Row } from '../../core/field.js';
import { iterableSource } from '../../core/iterable-source.js';
import { warnOnce } from '../../core/logger.js';
import { parseOptions } from '../../core/options.js';
import type { Discovery, IterableSource, SourceContext, SourcePosition } from '../../core/source.js';
import { parseSchema } from '../../schema/table-schema.js';
import { formatOfName, hasOwnSchema } from './format.js';
import { checkUnchanged, type FileIdentity, identify, type InputPath } from './source/file-identity.js';
import { FileInput } from './source/file-input.js';
import { type FileSplit, readFileSplit } from './source/file-reader.js';
import { noteRepeatedFiles } from './source/input-doubts.js';
import { type FileSourceOptions, fileSourceOptions } from './source/options.js';
import { changeOfReading, type ReadingOptions, readingOptionsOf } from './source/reading-options.js';

/** The content that each file had when the job began. It is kept in checkpoints. */
interface FileSourceState {
  readonly version: 1;
  readonly files: readonly FileIdentity[];
  /** Missing in the checkpoints of older versions. */
  readonly reading?: ReadingOptions;
}

/** How a file is read is left out, so that a job which stopped at an ambiguous value goes on once a flag settles it. */
function fingerprintOf(paths: readonly InputPath[], rowsAt: string | undefined): string {
  const list = paths.map(({ path }) => path);
  const others =
    list.length > 1
      ? ` and ${list.length - 1} more (${createHash('sha256').update(list.join('\0')).digest('hex').slice(0, 16)})`
      : '';
  return `file ${list[0]}${others}${rowsAt === undefined ? '' : ` at ${rowsAt}`}`;
}

function hasBegun({ splits, state }: SourcePosition<FileSplit, FileSourceState>): boolean {
  return state !== undefined && (splits.length < state.files.length || splits.some(({ position }) => position));
}

async function discover(
  paths: readonly InputPath[],
  reading: ReadingOptions,
  context: SourceContext,
): Promise<Discovery<FileSplit, FileSourceState>> {
  const splits: FileSplit[] = [];
  let bytesBefore = 0;
  for (const [index, path] of paths.entries()) {
    const identity = await identify(path, context.signal);
    splits.push({ index, identity, bytesBefore });
    bytesBefore += identity.size;
  }
  context.metrics.gauge('inputBytesTotal', bytesBefore);
  const files = splits.map(({ identity }) => identity);
  noteRepeatedFiles(paths, files, (message) => warnOnce(context.logger, message, message));
  return { splits, state: { version: 1, files, reading } };
}

/**
 * Reads NDJSON, JSON, CSV, Avro or Parquet files, in constant memory, and resumes where a checkpoint
 * left off. Values are read as the sink's columns need them; if the sink has to create a table, its
 * columns are inferred from the whole input.
 *
 * @example
 * ```ts
 * await pipeline(fileSource({ path: 'orders.csv' }))
 *   .to(bigQuerySink({ table: 'shop.orders', deliveryGuarantee: 'exactly-once', enableTableCreation: true }))
 *   .run({ checkpoints: fileCheckpoints('.checkpoints/orders'), restartStrategy: { type: 'exponential-delay' } });
 * ```
 */
export function fileSource<T = Row>(options: FileSourceOptions): IterableSource<T> {
  const settings = parseOptions(fileSourceOptions, options, 'fileSource');
  const columns = settings.schema && parseSchema(settings.schema, { checkNames: false });
  const paths = [settings.path].flat().map((name): InputPath => ({ name, path: resolve(name) }));
  const reading = readingOptionsOf(settings);
  const slot: Resource<{ input?: FileInput }> = { open: () => ({}) };
  const inputOf = async (context: SourceContext): Promise<FileInput> =>
    ((await context.use(slot)).input ??= new FileInput(paths, settings, columns, context));

  return iterableSource<Row, FileSplit, FileSourceState>({
    fingerprint: fingerprintOf(paths, settings.rowsAt),
    infersSchema: !columns && !paths.every(({ path }) => hasOwnSchema(settings.format ?? formatOfName(path).format)),

    enumerate(restored, context) {
      if (restored === undefined) return defer(() => discover(paths, reading, context));
      context.metrics.gauge(
        'inputBytesTotal',
        restored.files.reduce((sum, { size }) => sum + size, 0),
      );
      return EMPTY;
    },

    async *read(split, context) {
      const path = paths[split.index] as InputPath;
      yield* readFileSplit(split, path, await inputOf(context), settings.maxRecordsPerSplitFetch, context);
    },

    schema: async (context) => (await inputOf(context)).schema(),

    async verify(position, { signal, logger }) {
      if ((position.state?.version ?? 1) !== 1) {
        throw new BqStreamError(
          'CHECKPOINT_TOO_NEW',
          'A newer bqstream began to read these files. Upgrade, or start over with --fresh.',
        );
      }
      if (!hasBegun(position)) return;
      for (const [index, identity] of position.state?.files.entries() ?? []) {
        await checkUnchanged(paths[index] as InputPath, identity, signal);
      }
      const change = changeOfReading(position.state?.reading ?? reading, reading);
      if (change !== undefined) warnOnce(logger, change, change);
    },

    // A job that failed before its first checkpointed row has no tie to the old content, which the user may have repaired.
    restore: (position) =>
      Promise.resolve(hasBegun(position) ? position : { splits: [], state: undefined, rowsEmitted: 0 }),
  }) as IterableSource<T>;
}
