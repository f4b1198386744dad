import { uniqueId } from '../../core/context.js';
import { BqStreamError, hasCode, LostCommitError } from '../../core/errors.js';
import type { Google } from '../../google/connection.js';
import type { TableResource } from '../../google/rest/tables.js';
import { formatTableName, type TableName } from '../../schema/table-name.js';
import { quoteTable } from '../../sql/quote.js';
import { Retries } from '../append/retries.js';
import type { WriteSettings } from '../shared-options.js';
import type { BatchPart, JobHome, PendingStream } from '../stored-forms.js';
import { keyOf } from '../../google/rest/encryption-key.js';
import { ageOf } from '../table/table-identity.js';
import { commitPending, MOST_STREAMS_IN_COMMIT } from './pending-commit.js';

const DAY_MS = 86_400_000;
/** How long an interrupted job can be resumed. A running job renews it daily. */
const LIFETIME_MS = 7 * DAY_MS;
/** A clock that is further off than this would cost a batch much of its time to resume. */
const MOST_CLOCK_ERROR_MS = DAY_MS;

export function rowsIn(parts: readonly BatchPart[]): number {
  return parts.reduce((sum, part) => sum + ('staged' in part ? part.staged : part.rows), 0);
}

export function chunksOf<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

function stagingExpiry(now: number): Pick<TableResource, 'expirationTime'> {
  return { expirationTime: String(Math.floor(now) + LIFETIME_MS) };
}

export function stagingName(target: TableName, id: string): TableName {
  return { ...target, tableId: `_bqstream_staging_${id}` };
}

/** Makes a staging table for the target. Its expiry follows BigQuery's clock if this machine's is far behind. */
export async function createStaging(
  google: Google,
  target: TableName,
  definition: TableResource,
): Promise<{ id: string; location: string }> {
  const { clock, logger } = google.context;
  const create = async (id: string, nowMs: number): Promise<TableResource> => {
    const name = stagingName(target, id);
    return (await google.tables.create(name, { ...definition, ...stagingExpiry(nowMs) })) ?? google.tables.get(name);
  };
  const [id, nowMs] = [uniqueId(), clock.now()];
  const reading = `This machine's clock reads ${new Date(nowMs).toISOString()}`;
  const { creationTime, location = 'US' } = await create(id, nowMs).catch((error: unknown) => {
    if (!hasCode(error, 'REQUEST_REFUSED') || !/expir/i.test(error.message)) throw error;
    throw new BqStreamError(error.code, `${error.message} ${reading}; set it if that is wrong.`, { cause: error });
  });
  const behindMs = Number(creationTime) - nowMs;
  if (!(behindMs > MOST_CLOCK_ERROR_MS)) return { id, location };
  logger.warn(
    `${reading}, ${Math.round(behindMs / 3_600_000)} hours behind BigQuery's. The batch goes by BigQuery's; set the clock.`,
  );
  await google.tables.delete(stagingName(target, id));
  // The Write API is slow to learn of a table that takes a dropped one's name (W32).
  const secondId = uniqueId();
  await create(secondId, Number(creationTime));
  return { id: secondId, location };
}

/**
 * The table beside the target in which a batch gathers. A pending stream cannot move to another
 * table and lasts only hours, so streams are made on this one and committed to it at each checkpoint.
 */
export class StagingTable {
  readonly name: TableName;

  constructor(
    private readonly google: Google,
    target: TableName,
    private readonly write: { readonly id: string; readonly jobs: JobHome },
    private readonly settings: WriteSettings,
  ) {
    this.name = stagingName(target, write.id);
  }

  async get(): Promise<TableResource> {
    const table = await this.google.tables.find(this.name);
    if (table) return table;
    throw this.unusable(`is gone; it expires ${LIFETIME_MS / DAY_MS} days after the job last ran`);
  }

  async keepAlive(): Promise<void> {
    const { expirationTime, lastModifiedTime } = await this.get();
    // The last change to the table has happened, whatever a slow clock says.
    const now = Math.max(this.google.context.clock.now(), Number(lastModifiedTime ?? 0));
    const expiresAt = Number(expirationTime ?? Infinity);
    if (expiresAt < now + LIFETIME_MS - DAY_MS) await this.google.tables.patch(this.name, stagingExpiry(now));
  }

  /** Commits the pending streams among the parts, and gives the parts that stand for the same rows afterwards. */
  async absorb(parts: readonly BatchPart[]): Promise<BatchPart[]> {
    const streams = parts.filter((part) => 'stream' in part);
    if (streams.length === 0) return [...parts];
    const before = rowsIn(parts.filter((part) => 'staged' in part));
    const after = before + rowsIn(streams);
    for (const chunk of chunksOf(streams, MOST_STREAMS_IN_COMMIT)) {
      const problem = await this.commit(chunk);
      if (problem === undefined) continue;
      // A stream that is gone may have been committed first, which only the number of rows tells.
      const found = await this.countRows();
      if (found >= after) break;
      if (found !== before) throw this.wrongCount(found, after);
      throw new LostCommitError(`${after - before} rows expired before they were staged: ${problem}`, {
        safeToReplay: true,
      });
    }
    return [{ v: 1, staged: after }];
  }

  async checkRowCount(expected: number): Promise<void> {
    const found = await this.countRows();
    if (found !== expected) throw this.wrongCount(found, expected);
  }

  /** Runs a query of one column, and gives its values as text. */
  async query(query: string): Promise<(string | null)[]> {
    const rows = await this.google.jobs.query({
      ...this.write.jobs,
      action: `check the rows staged in ${formatTableName(this.name)}`,
      configuration: {
        query: { query, useQueryCache: false, destinationEncryptionConfiguration: keyOf(await this.get()) },
      },
      settings: this.settings,
    });
    return rows.map((row) => Object.values(row)[0] ?? null);
  }

  private commit(streams: readonly PendingStream[]): Promise<string | undefined> {
    const { google, name, settings } = this;
    const confirmTable = async (): Promise<number> => ageOf(google, await this.get());
    return commitPending(google, name, streams, new Retries(google.context, settings.retryTimeoutMs, confirmTable));
  }

  private async countRows(): Promise<number> {
    const [count] = await this.query(`SELECT COUNT(*) FROM ${quoteTable(this.name)}`);
    return Number(count);
  }

  private wrongCount(found: number, expected: number): BqStreamError {
    return this.unusable(`holds ${found} rows where the checkpoint counts ${expected}`);
  }

  private unusable(problem: string): BqStreamError {
    return new BqStreamError(
      'CHECKPOINT_MISMATCH',
      `The staging table ${formatTableName(this.name)} ${problem}. The target was not changed. Start over with --fresh (fresh: true in a program).`,
    );
  }
}
