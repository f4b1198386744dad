import { readSchemaFile } from '../../connectors/file/schema-file.js';
import { BqStreamError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import type { DeliveryGuarantee } from '../../core/sink.js';
import type { SourceConnector } from '../../jobs/connector.js';
import { ALL_OR_NOTHING } from '../../jobs/connectors/bigquery-sinks.js';
import { deadLetterFile, type End, type JobDescription, type Options } from '../../jobs/description.js';
import { inFixedOrder } from '../../jobs/job-address.js';
import { sourceConnector } from '../../jobs/registry.js';
import { attributeOf, optionsFrom } from '../../jobs/spellings/flag.js';
import { flagGroupOf, flagsFor, spellingsIn } from '../../jobs/spellings/spelling.js';
import { flagGroupsOf, WRITING_GROUPS } from '../flags/of-connectors.js';

/** Of the flags for reading a table, those that a command looks at itself. */
export interface ReadingFlags {
  readonly query?: string;
}

/** The same for writing one. */
export interface WritingFlags {
  readonly schema?: string;
  readonly guarantee?: DeliveryGuarantee;
  readonly saveMode?: string;
  readonly temporaryGcsBucket?: string;
  readonly deadLetters?: string;
  readonly skipBadRows?: boolean;
  readonly maxBadRows?: number;
}

export function usageError(message: string): BqStreamError {
  return new BqStreamError('BAD_OPTIONS', message);
}

/** @param operands - the options that the command's operands set */
export function sourceFromFlags(connector: SourceConnector, operands: Options, flags: object): End {
  const options = {
    ...operands,
    ...optionsFrom(flags, ...flagGroupsOf(connector)),
    ...connector.fromFlags?.(flags as Options),
  };
  return { type: connector.type, options };
}

export function tableSource(table: string | undefined, flags: ReadingFlags): End {
  if ((table === undefined) === (flags.query === undefined))
    throw usageError('Give either a table to read or --query.');
  return sourceFromFlags(sourceConnector({ type: 'bigquery' }), { table }, flags);
}

/** The part of a command's identity that says which rows it reads. */
export function selectionOf(source: End, given: object): object {
  const flags = spellingsIn(sourceConnector(source).groups)
    .filter(({ selects }) => selects)
    .flatMap(flagsFor);
  const values = flags.map(
    (flag) => [flag.option ?? attributeOf(flag), (given as Options)[attributeOf(flag)]] as const,
  );
  return inFixedOrder(Object.fromEntries(values.filter(([, value]) => value !== undefined)));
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
  if (saveMode === undefined && Object.keys(optionsFrom(flags, flagGroupOf(ALL_OR_NOTHING))).length > 0) {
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
