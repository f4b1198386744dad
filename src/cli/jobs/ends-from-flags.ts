import { readSchemaFile } from '../../connectors/file/schema-file.js';
import { BqStreamError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { deadLetterFile, type End, type JobDescription } from '../../jobs/description.js';
import { optionsFrom } from '../flags/flag.js';
import { FOLLOWING, READING, type ReadingFlags, SELECTION } from '../flags/reading.js';
import { BATCH, WRITING_GROUPS, type WritingFlags } from '../flags/writing.js';

export function usageError(message: string): BqStreamError {
  return new BqStreamError('BAD_OPTIONS', message);
}

export function tableSource(table: string | undefined, flags: ReadingFlags): End<'bigquery'> {
  if ((table === undefined) === (flags.query === undefined))
    throw usageError('Give either a table to read or --query.');
  const following = optionsFrom(flags, FOLLOWING);
  if (!flags.follow && Object.keys(following).length > 0) {
    throw usageError('--poll-interval, --lateness and --oldest-partition need --follow.');
  }
  const boundedness = flags.follow ? 'continuous-unbounded' : 'bounded';
  return { type: 'bigquery', options: { table, boundedness, ...optionsFrom(flags, SELECTION, READING), ...following } };
}

/** The part of a command's identity that says which rows it reads. Keys are sorted, so that the order of flags does not count. */
export function selectionOf(flags: ReadingFlags): object {
  const sorted = (value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.keys(value)
          .sort()
          .map((key) => [key, sorted((value as Record<string, unknown>)[key])])
      : value;
  return sorted({ ...optionsFrom(flags, SELECTION), ...(flags.follow && { follow: true }) }) as object;
}

function badRowPolicy({ deadLetters, skipBadRows, maxBadRows }: WritingFlags): object {
  if (deadLetters !== undefined && skipBadRows)
    throw usageError('Give only one of --dead-letters and --skip-bad-rows.');
  if (maxBadRows !== undefined && deadLetters === undefined && !skipBadRows) {
    throw usageError('--max-bad-rows needs --dead-letters FILE or --skip-bad-rows.');
  }
  return skipBadRows ? { onBadRow: 'skip' } : {};
}

export async function tableSink(
  table: string,
  flags: WritingFlags,
  logger: Logger,
): Promise<Pick<JobDescription, 'sink' | 'deadLetters'>> {
  const { guarantee = 'exactly-once', saveMode } = flags;
  if (saveMode === undefined && Object.keys(optionsFrom(flags, BATCH)).length > 0) {
    throw usageError('--commit-on-target, --partition-overwrite-mode and --date-partition need --save-mode.');
  }
  const options = {
    table,
    ...optionsFrom(flags, ...WRITING_GROUPS),
    ...badRowPolicy(flags),
    ...(flags.schema !== undefined && { schema: await readSchemaFile(flags.schema, { logger }) }),
    ...(flags.temporaryGcsBucket !== undefined && { writeMethod: 'indirect' }),
  };
  return {
    sink:
      saveMode === undefined
        ? { type: 'bigquery', options: { ...options, deliveryGuarantee: guarantee, enableTableCreation: true } }
        : { type: 'bigquery-batch', options: { ...options, writeAtLeastOnce: guarantee === 'at-least-once' } },
    deadLetters: flags.deadLetters === undefined ? undefined : deadLetterFile({ path: flags.deadLetters }),
  };
}
