import { messageOf } from '../../core/errors.js';
import { warnOnce } from '../../core/logger.js';
import type { Google } from '../../google/connection.js';
import type { JobSettings } from '../../google/job-options.js';
import type { QueryConfiguration } from '../../google/rest/job-configuration.js';
import type { JobRequest } from '../../google/rest/jobs.js';
import type { TableResource } from '../../google/rest/tables.js';
import { formatTableName, type TableName } from '../../schema/table-name.js';
import { quotePath, quoteString, quoteTable } from '../../sql/quote.js';
import { keyOf } from '../../google/rest/encryption-key.js';
import { isRefusal } from '../table/refusal.js';

/** Only DDL stores the staleness (W52). A new table has this label until then, so that the step outlasts a crash. */
export const STALENESS_DUE = 'bqstream-max-staleness';

const UNITS = [
  ['DAY', 86_400e6],
  ['HOUR', 3600e6],
  ['MINUTE', 60e6],
  ['SECOND', 1e6],
] as const;

/** The option takes a length of time, so a month counts for 30 days, as it does when intervals are compared. */
function intervalOf(text: string): string {
  const [years = 0, months = 0, days = 0, hours = 0, minutes = 0, seconds = 0] = text.split(/[- :]/).map(Number);
  const micros = Math.round((((((years * 12 + months) * 30 + days) * 24 + hours) * 60 + minutes) * 60 + seconds) * 1e6);
  const [unit, length] = UNITS.find(([, each]) => micros % each === 0) ?? ['MICROSECOND', 1];
  return `INTERVAL ${micros / length} ${unit}`;
}

/** The `max_staleness` that a sink's options ask of one table. */
export class Staleness {
  private readonly label: string;
  private readonly ddl: string;

  constructor(
    private readonly google: Google,
    private readonly name: TableName,
    private readonly table: TableResource,
    wanted: string,
    private readonly settings: JobSettings,
  ) {
    this.label = formatTableName(name);
    this.ddl = `ALTER TABLE ${quoteTable(name)} SET OPTIONS (max_staleness = ${intervalOf(wanted)})`;
  }

  /** True for a table that a sink created and has not finished. */
  get isDue(): boolean {
    return this.table.labels?.[STALENESS_DUE] !== undefined;
  }

  /** Changes are applied rightly without it, so a refusal does not stop the job. */
  async set(): Promise<void> {
    try {
      await this.google.jobs.run(await this.request('set', { query: this.ddl }));
      // Null removes a label.
      await this.google.tables.patch(this.name, { labels: { [STALENESS_DUE]: null as unknown as string } });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.warn(messageOf(error));
    }
  }

  /** For a table that keeps its own layout. Whoever may not run the query is not told. */
  async warnIfUnset(): Promise<void> {
    if (this.table.maxStaleness) return;
    const { projectId, datasetId, tableId } = this.name;
    const view = quotePath([projectId, datasetId, 'INFORMATION_SCHEMA', 'TABLE_OPTIONS']);
    const query = `SELECT option_value FROM ${view} WHERE table_name = ${quoteString(tableId)} AND option_name = 'max_staleness'`;
    try {
      const request = await this.request('read', { query, destinationEncryptionConfiguration: keyOf(this.table) });
      if ((await this.google.jobs.query(request)).length > 0) return;
      this.warn(
        `${this.label} has no max_staleness, and cdc.maxStaleness applies only to a table that the sink creates.`,
      );
    } catch (error) {
      this.google.context.signal.throwIfAborted();
      this.google.context.logger.debug(messageOf(error));
    }
  }

  private warn(problem: string): void {
    warnOnce(this.google.context.logger, `staleness ${this.label}`, `${problem} To set it, run: ${this.ddl}`);
  }

  private async request(verb: string, query: QueryConfiguration): Promise<JobRequest> {
    return {
      action: `${verb} the max_staleness of ${this.label}`,
      projectId: await this.google.billingProject(this.name),
      location: this.table.location ?? 'US',
      configuration: { query },
      settings: this.settings,
    };
  }
}
