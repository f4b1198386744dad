import { open, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { isRemoteAddress } from '../../core/addresses.js';
import type { SinkSnapshot } from '../../core/checkpoint.js';
import type { TaskContext } from '../../core/context.js';
import { BqStreamError, hasCode } from '../../core/errors.js';
import type { TableField } from '../../core/field.js';
import { warnOnce } from '../../core/logger.js';
import { parseOptions } from '../../core/options.js';
import type { CommitContext, Sink, SinkContext, SinkWriter, WriterContext } from '../../core/sink.js';
import { fromStored } from '../../core/stored-json.js';
import { parseSchema } from '../../schema/table-schema.js';
import { onFile, unlessMissing } from './file-error.js';
import { delimiterOf, formatOfName, hasOwnSchema } from './format.js';
import { AppendTurn } from './sink/append-turn.js';
import { assemble } from './sink/assemble.js';
import { chunksOf, type Content, contentOf } from './sink/content.js';
import { checkEnd } from './sink/existing-rows.js';
import { type FileSinkOptions, fileSinkOptions, type FileSinkSettings } from './sink/options.js';
import { type FilePart, OutputFile, withFile } from './sink/output-file.js';
import type { OutputFormat } from './sink/output-format.js';
import { copyPart, fileExists, outputChanged, outputWatch, wayToStartOver } from './sink/own-output.js';
import { isOwnWork } from './sink/ownership.js';
import { needsColumns, partEncoders } from './sink/part-encoders.js';
import { type PartPlan, PartWriter } from './sink/part-writer.js';
import { SharedOutput } from './sink/shared-output.js';
import { committedContent, type FileSinkState, isShared, withContent } from './sink/state.js';

const MIB = 1024 * 1024;

function outputFormatOf(settings: FileSinkSettings): OutputFormat {
  const named = formatOfName(settings.path);
  const format = settings.format ?? named.format ?? 'ndjson';
  const refuse = (problem: string): never => {
    throw new BqStreamError('BAD_OPTIONS', `fileSink: ${problem}.`);
  };
  if (isRemoteAddress(settings.path))
    refuse(
      'the output must be a local file, and a URL is not one. Write a file, then upload it, as with `gcloud storage cp`',
    );
  if (named.gzip && hasOwnSchema(format)) refuse(`${format} compresses itself, so leave .gz out of the name`);
  if (settings.saveMode === 'append' && (format === 'json' || format === 'parquet')) {
    refuse(`a ${format} file cannot be appended to; use a name that ends in .ndjson, .csv or .avro`);
  }
  if (format !== 'csv' && (settings.delimiter !== undefined || !settings.header))
    refuse('delimiter and header are for CSV only');
  const { header, escapeFormulas } = settings;
  return {
    format,
    gzip: named.gzip,
    delimiter: delimiterOf(settings.delimiter) ?? named.delimiter ?? ',',
    header,
    escapeFormulas,
  };
}

/** Their jobs may be running or paused, so only a person can tell that the files are of no more use. */
async function warnOfOtherJobs(output: OutputFile, { jobId, logger }: TaskContext): Promise<void> {
  const own = new Set(await output.listStaged(jobId));
  let bytes = 0;
  for (const name of await output.listStaged())
    if (!own.has(name)) bytes += (await unlessMissing(stat(output.pathOf(name))))?.size ?? 0;
  if (bytes === 0) return;
  warnOnce(
    logger,
    `other-jobs ${output.path}`,
    `Another job has begun to write ${output.name}, and has ${bytes} bytes in hidden files beside it. If that job is given up, remove ${output.pathOf(output.prefix)}* once this one has finished.`,
  );
}

class FileSink implements Sink<unknown, FilePart, FileSinkState> {
  readonly fingerprint: string;
  readonly commitAt: 'checkpoint' | 'end';
  readonly guarantee = 'exactly-once';
  readonly onBadRow;
  readonly maxBadRows;
  private readonly path: string;
  private readonly format: OutputFormat;
  private readonly watch = outputWatch();

  constructor(private readonly settings: FileSinkSettings) {
    if (settings.schema) parseSchema(settings.schema, { checkNames: false });
    this.path = resolve(settings.path);
    this.format = outputFormatOf(settings);
    const { format, delimiter, header } = this.format;
    this.fingerprint = `${format} file ${this.path}${format === 'csv' ? ` (${JSON.stringify({ delimiter, header })})` : ''}`;
    this.commitAt = format === 'json' || format === 'parquet' ? 'end' : 'checkpoint';
    this.onBadRow = settings.onBadRow;
    this.maxBadRows = settings.maxBadRows;
  }

  schema(): Promise<readonly TableField[] | undefined> {
    return Promise.resolve(this.settings.schema);
  }

  verify(state: FileSinkState, context: TaskContext): Promise<void> {
    return this.onOutput(async (output) => {
      if (state.version !== 1) {
        throw new BqStreamError(
          'CHECKPOINT_TOO_NEW',
          `A newer bqstream began to write ${output.name}. Upgrade to go on.`,
        );
      }
      // Lines may be taken out of a file that is only added to, as when dead letters are repaired.
      if (isShared(state)) return;
      if ((await output.size()) < state.committedBytes) throw await outputChanged(output);
      await (await context.use(this.watch)).check(output, committedContent(state));
    });
  }

  /** Changes nothing that exists, since a process that has lost the job may get here at any time. */
  open(stored: FileSinkState | undefined, context: SinkContext): Promise<FileSinkState> {
    return this.onOutput(async (output) => {
      const restored = stored && ((await this.keepsMode(output, stored)) ? stored : undefined);
      let state = restored ?? (await this.firstState(output));
      if (context.takesDeadLetters) state = { ...state, letters: true };
      await this.fieldsFor(context);
      const leftovers = await this.leftoversOf(output, state, context);
      if (!restored && state.saveMode !== 'append') await warnOfOtherJobs(output, context);
      if (this.commitAt === 'end' || (!restored && state.saveMode === 'overwrite')) {
        const replacement = output.stagedName(context, 'whole');
        await (await output.createStaged(replacement)).close();
        await output.syncDirectory();
        state = { ...state, replacement };
      }
      if (this.commitAt === 'checkpoint' && !isShared(state) && committedContent(state) === undefined) {
        const found = await withFile(open(output.path), (file) => contentOf(chunksOf(file, 0, state.committedBytes)));
        if (found?.length !== state.committedBytes) throw await outputChanged(output);
        state = withContent(state, found);
      }
      return { ...state, leftovers };
    });
  }

  createWriter(context: WriterContext<FileSinkState>): Promise<SinkWriter<unknown, FilePart>> {
    const { state } = context;
    return this.onOutput(async (output) => {
      await output.removeStaged(state.leftovers);
      const appends = this.commitAt === 'checkpoint';
      if (appends && state.replacement !== undefined) await output.replaceWith(state.replacement);
      if (appends) await output.prepare(state.saveMode !== 'append');
      const isOwn = appends && !isShared(state);
      const watch = await context.use(this.watch);
      if (isOwn && (await output.size()) !== state.committedBytes) throw await outputChanged(output);
      if (isOwn) await watch.check(output, committedContent(state));
      const fields = await this.fieldsFor(context);
      const follow = async (): Promise<Pick<PartPlan, 'offset' | 'encoders'>> => {
        const offset = isOwn ? state.committedBytes : appends ? await output.size() : 0;
        if (appends && !isOwn) await checkEnd(output, offset, this.format, context);
        return { offset, encoders: await partEncoders(output, offset, this.format, fields, context) };
      };
      const { offset, encoders } = await (appends && !isOwn
        ? new AppendTurn(output).look(follow, context.signal)
        : follow());
      const { format } = this.format;
      const plan = {
        encoders,
        offset,
        bufferBytes: format === 'parquet' ? 16 * MIB : MIB / 2,
        beginsFile: offset === 0 && state.saveMode !== 'append' && format !== 'json',
        isShared: appends && !isOwn,
        checkOutput: async (bytes: number) =>
          isOwn ? this.onOutput((now) => watch.checkWhole(now, bytes)) : undefined,
      };
      return new PartWriter(output, plan, context);
    });
  }

  commit(parts: FilePart[], context: CommitContext<FileSinkState>): Promise<void> {
    if (this.commitAt === 'checkpoint') return this.onOutput((output) => this.append(output, parts, context));
    // Joining the parts takes as long as the whole output is large.
    return context.offTheClock(
      this.onOutput(async (output) => {
        const content = await this.join(output, parts, context);
        context.setStateAfter?.(withContent(context.state, content));
      }),
    );
  }

  stateAfter(state: FileSinkState, parts: FilePart[]): FileSinkState {
    const last = parts.at(-1);
    const committedBytes = this.commitAt === 'end' ? 1 : last ? last.offset + last.length : state.committedBytes;
    return { ...state, committedBytes, crc32: undefined, leftovers: [] };
  }

  cleanUp(parts: FilePart[], context: CommitContext<FileSinkState>): Promise<void> {
    if (this.commitAt === 'end') return this.discardStaged(context);
    return this.onOutput(async (output) => {
      const names = parts.map(({ staged }) => staged);
      // On its way into a shared file, a part leaves files whose names begin with its own.
      const others = isShared(context.state) ? await output.listStaged(context.jobId) : [];
      await output.removeStaged([
        ...names,
        ...others.filter((other) => names.some((name) => other.startsWith(`${name}.`))),
      ]);
    });
  }

  discardStaged({ jobId }: TaskContext): Promise<void> {
    return this.onOutput(async (output) => output.removeStaged(await output.listStaged(jobId)));
  }

  /** Until a job has touched its file, each run's save mode counts. False if the job is to begin again under this run's. */
  private async keepsMode(output: OutputFile, state: FileSinkState): Promise<boolean> {
    const { saveMode } = this.settings;
    if (this.commitAt === 'end' || state.letters || saveMode === state.saveMode) return true;
    if (state.saveMode === 'append' && saveMode === 'overwrite') {
      if (state.committedBytes === 0) return false;
      throw new BqStreamError(
        'CHECKPOINT_MISMATCH',
        `This job has begun to append to ${output.name}, so going on would not replace it. Go on with --save-mode append, or ${await wayToStartOver(output)}.`,
      );
    }
    const isYetToReplace = state.replacement && (await unlessMissing(stat(output.pathOf(state.replacement))));
    if (!isYetToReplace) return true;
    return saveMode !== 'append' && (state.replaces === undefined || state.replaces === (await output.stamp()));
  }

  private async firstState(output: OutputFile): Promise<FileSinkState> {
    const { saveMode } = this.settings;
    if (saveMode === 'error-if-exists' && (await output.size()) > 0) throw fileExists(output);
    const replaces = saveMode === 'overwrite' ? await output.stamp() : undefined;
    return { version: 1, saveMode, committedBytes: 0, replaces, leftovers: [] };
  }

  private async append(output: OutputFile, parts: FilePart[], context: CommitContext<FileSinkState>): Promise<void> {
    const { state } = context;
    let content = isShared(state) || !context.setStateAfter ? undefined : committedContent(state);
    for (const part of parts) {
      if (part.opening !== undefined) {
        await new SharedOutput(output, this.format, context).append(part, state.letters === true);
      } else if (content === undefined) {
        const file = await output.openForWriting();
        await copyPart(output, file, part, { safeToReplay: false }).finally(() => file.close());
      } else {
        // Before it too, so that a job which is told to go on without a lost part does not count its bytes.
        context.setStateAfter?.(withContent(state, content));
        content = await (await context.use(this.watch)).append(output, content, part);
        context.setStateAfter?.(withContent(state, content));
      }
    }
  }

  private async join(
    output: OutputFile,
    parts: FilePart[],
    { state, signal }: CommitContext<FileSinkState>,
  ): Promise<Content> {
    // A job that is resumed without the mode may replace the file that it was begun for, and no later one.
    const isAsFound = state.replaces === undefined || state.replaces === (await output.stamp());
    const mayOverwrite = this.settings.saveMode === 'overwrite' || (state.saveMode === 'overwrite' && isAsFound);
    const replacement = state.replacement as string;
    try {
      return await assemble(parts, { output, format: this.format, replacement, mayOverwrite, signal });
    } catch (error) {
      if (!hasCode(error, 'COMMIT_LOST') || state.letters) throw error;
      // Neither choice for a lost commit would do: one ends without the file, and the other reads only the last part again.
      const message = `${error.message} To write the file, ${await wayToStartOver(output)}.`;
      throw new BqStreamError('CHECKPOINT_MISMATCH', message, { cause: error });
    }
  }

  private async leftoversOf(output: OutputFile, state: FileSinkState, { jobId }: TaskContext): Promise<string[]> {
    // The parts of a JSON or Parquet file are needed until its end.
    const stale = this.commitAt === 'end' ? [] : await output.listStaged(jobId);
    return [...new Set([...state.leftovers, ...stale])].filter((name) => name !== state.replacement);
  }

  private async fieldsFor(context: SinkContext): Promise<readonly TableField[] | undefined> {
    const fields = this.settings.schema ?? (await context.sourceSchema());
    if (fields?.length) return fields;
    if (!needsColumns(this.format)) return undefined;
    throw new BqStreamError(
      'BAD_OPTIONS',
      `The columns of ${this.settings.path} are not known, since the source has none or an operator changes the rows. Give fileSink a schema.`,
    );
  }

  private onOutput<T>(work: (output: OutputFile) => Promise<T>): Promise<T> {
    const name = this.settings.path;
    return onFile('write', name, async () => work(await OutputFile.at(this.path, name)));
  }
}

/** True if the file has nothing in it but what the job with this snapshot wrote or was to replace. */
export async function ownsOutput(
  options: FileSinkOptions,
  snapshot: SinkSnapshot,
  signal: AbortSignal,
): Promise<boolean> {
  if (snapshot.state === undefined) return false;
  const settings = parseOptions(fileSinkOptions, options, 'fileSink');
  const [state, parts] = [
    fromStored(snapshot.state) as FileSinkState,
    snapshot.committables.map(fromStored) as FilePart[],
  ];
  return onFile('write', settings.path, async () => {
    const output = await OutputFile.at(resolve(settings.path), settings.path);
    return isOwnWork(output, outputFormatOf(settings), state, parts, signal);
  });
}

/**
 * Writes one NDJSON, JSON, CSV, Avro or Parquet file, with each row in it exactly once. NDJSON, CSV
 * and Avro grow at each checkpoint; JSON and Parquet appear whole at the end of the input.
 *
 * @example
 * ```ts
 * const onBadRow = fileSink({ path: 'rejected.ndjson', saveMode: 'append' });
 * await pipeline(bigQuerySource({ table: 'shop.orders' }))
 *   .to(fileSink({ path: 'orders.parquet', onBadRow }))
 *   .run({ checkpoints: fileCheckpoints('.checkpoints/export') });
 * ```
 */
export function fileSink<T = object>(options: FileSinkOptions): Sink<T> {
  return new FileSink(parseOptions(fileSinkOptions, options, 'fileSink'));
}
