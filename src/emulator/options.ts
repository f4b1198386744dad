import { z } from 'zod';
import { isDate } from '../core/built-ins.js';
import { tableNameProblem } from '../schema/table-name.js';
import { PLAUSIBLE_ANSWERS, type EmulatorAnswers } from './control/answers.js';

/**
 * How to start an emulator. docs/emulator.md has the defaults.
 *
 * @example
 * ```ts
 * const options: EmulatorOptions = { dataDir: '.bqstream/data', port: 9050, grpcPort: 9060 };
 * ```
 */
export interface EmulatorOptions {
  /** The project of `connection`, and of names that give none. Any other project works too. */
  readonly projectId?: string;
  /** The address to listen on. */
  readonly host?: string;
  /** The port for REST and Cloud Storage; 0 takes a free one. */
  readonly port?: number;
  /** The port for the Storage API; 0 takes a free one. */
  readonly grpcPort?: number;
  /** Keeps everything in this directory, which one emulator can use at a time. */
  readonly dataDir?: string;
  /** Picks among the plausible answers where the service's behaviour is not established. */
  readonly seed?: number;
  /** Fixes some of those answers, whatever the seed. */
  readonly answers?: Partial<EmulatorAnswers>;
  /** The time at which the emulator's clock starts. */
  readonly startTime?: Date | number;
  /** A read session gets one stream for each so many rows, up to the number that the client allows. */
  readonly rowsPerStream?: number;
  /** The most rows in one ReadRows response. */
  readonly rowsPerResponse?: number;
  /** How long streamed rows stay in the streaming buffer. */
  readonly streamingBufferMs?: number;
  /** How long `tables.get` takes to report rows in the streaming buffer. */
  readonly streamingBufferReportDelayMs?: number;
  /** How long streamed rows then wait in `__UNPARTITIONED__` before they reach their time partition. */
  readonly unpartitionedMs?: number;
  /** How long the Write API takes to learn of a schema change. */
  readonly schemaUpdateDelayMs?: number;
  /** How far `INFORMATION_SCHEMA.PARTITIONS` lags behind the tables. */
  readonly partitionMetadataDelayMs?: number;
  /** Enforces the limits on table updates, jobs per table, stream creation and writes to one object. */
  readonly quotas?: boolean;
  /** Simulates a project without billing, which refuses streaming and DML. */
  readonly sandbox?: boolean;
  /** Refuses tables and queries without a Cloud KMS key, as an organization's policy can. */
  readonly requireKmsKeys?: boolean;
  /** Serves TLS, with a fresh certificate that `connection` trusts. */
  readonly tls?: boolean;
  /** Requires a bearer token on every call, and says which are valid. */
  readonly acceptToken?: (token: string) => boolean;
  /** How many of the latest calls `calls()` remembers. */
  readonly callLogSize?: number;
}

const port = z.int().min(0).max(65_535).default(0);
const duration = z.number().nonnegative().default(0);
const answers = z.strictObject(
  Object.fromEntries(Object.entries(PLAUSIBLE_ANSWERS).map(([name, values]) => [name, z.enum(values).optional()])),
) as z.ZodType<Partial<EmulatorAnswers>, Partial<EmulatorAnswers>>;

export const emulatorOptions = z.strictObject({
  projectId: z
    .string()
    .refine((projectId) => tableNameProblem({ projectId }) === undefined, 'must have only letters, digits and dashes')
    .default('local-project')
    .describe('The project of `connection`, and of names that give none. Any other project works too.'),
  host: z.string().min(1).default('127.0.0.1').describe('The address to listen on.'),
  port: port.describe('The port for REST and Cloud Storage; 0 takes a free one.'),
  grpcPort: port.describe('The port for the Storage API; 0 takes a free one.'),
  dataDir: z.string().min(1).optional().describe('Keeps everything in this directory instead of in memory.'),
  seed: z.int().optional().describe('Picks among the plausible answers to the open questions.'),
  answers: answers.optional().describe('Fixes some of those answers, whatever the seed.'),
  startTime: z
    .union([z.custom<Date>((time) => isDate(time) && !Number.isNaN(time.getTime())), z.int()])
    .optional()
    .describe("The time at which the emulator's clock starts."),
  rowsPerStream: z
    .int()
    .positive()
    .default(250_000)
    .describe('A read session gets one stream for each so many rows, up to the number that the client allows.'),
  rowsPerResponse: z.int().positive().default(1024).describe('The most rows in one ReadRows response.'),
  streamingBufferMs: duration.describe('How long streamed rows stay in the streaming buffer.'),
  streamingBufferReportDelayMs: duration.describe(
    'How long `tables.get` takes to report rows in the streaming buffer.',
  ),
  unpartitionedMs: duration.describe(
    'How long streamed rows then wait in `__UNPARTITIONED__` before they reach their time partition.',
  ),
  schemaUpdateDelayMs: duration.describe('How long the Write API takes to learn of a schema change.'),
  partitionMetadataDelayMs: duration.describe('How far `INFORMATION_SCHEMA.PARTITIONS` lags behind the tables.'),
  quotas: z
    .boolean()
    .default(true)
    .describe('Enforces the limits on table updates, jobs per table, stream creation and writes to one object.'),
  sandbox: z.boolean().default(false).describe('Simulates a project without billing, which refuses streaming and DML.'),
  requireKmsKeys: z
    .boolean()
    .default(false)
    .describe("Refuses tables and queries without a Cloud KMS key, as an organization's policy can."),
  tls: z.boolean().default(false).describe('Serves TLS, with a fresh certificate that `connection` trusts.'),
  acceptToken: z
    .custom<(token: string) => boolean>((value) => typeof value === 'function', 'must be a function')
    .optional()
    .describe('Requires a bearer token on every call, and says which are valid.'),
  callLogSize: z.int().nonnegative().default(5000).describe('How many of the latest calls `calls()` remembers.'),
}) satisfies z.ZodType<unknown, EmulatorOptions>;

export type Settings = z.output<typeof emulatorOptions>;
