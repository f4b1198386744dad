import { uniqueId } from '../../core/context.js';
import { BqStreamError, systemCodeOf } from '../../core/errors.js';
import { tlsReason } from '../../core/tls-failure.js';
import type { Slot } from '../fenced-store.js';
import { READ_ONLY, wayOutOf } from './set-up-faults.js';

/** The part of a `pg` pool or client that the store uses. */
export interface PostgresPool {
  query(text: string, values?: unknown[]): Promise<{ rows: Record<string, unknown>[] }>;
}

const NO_SUCH_TABLE = '42P01';
/** What the loser of a race between two `CREATE TABLE IF NOT EXISTS` gets. */
const CREATED_BY_ANOTHER = ['23505', '42P07', '42710'];

/** A server that acknowledges before its log is on disk could forget a checkpoint whose rows were flushed. */
const DURABLY =
  "RETURNING CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END";

/** One row of a table. An `UPDATE` that names the old revision is the compare-and-set. */
export class PostgresSlot implements Slot {
  readonly place: string;
  private readonly table: string;
  private hasWritten = false;

  constructor(
    private readonly pool: PostgresPool,
    table: string,
    private readonly job: string,
    readonly close?: () => Promise<void>,
  ) {
    this.place = `the PostgreSQL table ${table}, job ${JSON.stringify(job)}`;
    this.table = table
      .split('.')
      .map((part) => `"${part.replaceAll('"', '""')}"`)
      .join('.');
  }

  async read(): Promise<{ text: string; revision: string } | undefined> {
    const rows = await this.query(
      `SELECT contents, revision FROM ${this.table} WHERE job = $1`,
      [this.job],
      [NO_SUCH_TABLE],
    );
    return rows?.[0] && { text: rows[0].contents as string, revision: rows[0].revision as string };
  }

  async replace(expected: string | undefined, text: string): Promise<string | undefined> {
    const revision = uniqueId();
    const values = [this.job, revision, text];
    const rows =
      expected === undefined
        ? await this.insert(values)
        : await this.query(
            `UPDATE ${this.table} SET revision = $2, contents = $3, saved_at = now() WHERE job = $1 AND revision = $4 ${DURABLY}`,
            [...values, expected],
            [NO_SUCH_TABLE],
          );
    this.hasWritten = true;
    return rows?.length ? revision : undefined;
  }

  private async insert(values: string[]): Promise<unknown[] | undefined> {
    const insert = `INSERT INTO ${this.table} (job, revision, contents) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING ${DURABLY}`;
    // Inserting first lets a role without the right to create tables use one that is there.
    const rows = await this.query(insert, values, [NO_SUCH_TABLE]);
    if (rows) return rows;
    const columns =
      'job text PRIMARY KEY, revision text NOT NULL, contents text NOT NULL, saved_at timestamptz NOT NULL DEFAULT now()';
    await this.query(`CREATE TABLE IF NOT EXISTS ${this.table} (${columns})`, [], CREATED_BY_ANOTHER);
    return this.query(insert, values, []);
  }

  /** Undefined if the server answers with one of the expected codes. */
  private async query(
    sql: string,
    values: string[],
    expected: string[],
  ): Promise<Record<string, unknown>[] | undefined> {
    try {
      return (await this.pool.query(sql, values)).rows;
    } catch (cause) {
      const code = systemCodeOf(cause) ?? '';
      if (expected.includes(code)) return undefined;
      // A server that has taken writes and turns read-only is failing over.
      const wayOut = code === READ_ONLY && this.hasWritten ? undefined : wayOutOf(cause);
      if (wayOut === undefined) throw cause;
      const message = `Could not use ${this.place}: ${tlsReason(cause)}. ${wayOut}`;
      throw new BqStreamError('CHECKPOINT_IO', message, { cause });
    }
  }
}
