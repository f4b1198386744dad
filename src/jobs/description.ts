import type { SinkType, SourceType } from './registry.js';

export type Options = Record<string, unknown>;

export interface End<Type extends SourceType | SinkType = SourceType | SinkType> {
  readonly type: Type;
  readonly options: Options;
}

/** A job as data, from a job file or from flags. Its options may hold secrets. */
export interface JobDescription {
  readonly name: string;
  readonly source: End<SourceType>;
  /** The absolute path of a module whose default export adds steps to the pipeline. */
  readonly transform?: string | undefined;
  readonly sink: End<SinkType>;
  readonly deadLetters?: End<SinkType> | undefined;
  readonly maxRowsPerSecond?: number | undefined;
  readonly checkpointDir?: string | undefined;
  /** Options of `Job.run`. */
  readonly run: Options;
}

export const DEFAULT_RESTART_STRATEGY = { type: 'exponential-delay' } as const;

export function isBigQuery({ type }: End): boolean {
  return type === 'bigquery' || type === 'bigquery-batch';
}

/** The files that an end reads or writes. */
export function pathsOf({ type, options }: End): string[] {
  return type === 'file' ? [options.path as string | string[]].flat() : [];
}

/** Letters are added to what the file holds, so that a second job never erases those of the first. */
export function deadLetterFile(options: Options): End<'file'> {
  // A JSON array cannot be added to, and whoever names such a file is served by one object a line.
  const format = typeof options.path === 'string' && /\.json$/i.test(options.path) && { format: 'ndjson' };
  return { type: 'file', options: { saveMode: 'append', ...format, ...options } };
}
