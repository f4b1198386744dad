// Streamed rows wait in `__UNPARTITIONED__` until enough have gathered, with no deadline. A filter on the
// partition column finds them there, but the listing does not show a partition that has no other rows.
import type { Google } from '../../google/connection.js';
import { allOf } from '../../sql/quote.js';
import type { SourceSettings } from '../options.js';
import { rowsOfQuery } from '../query/mandatory-keys.js';
import { fromClause, jobOnTable, whereClause } from '../query/statements.js';
import { PARTITIONED_YEARS, partitionIdExpression, spanCondition } from './partition-column.js';
import type { PartitionSpan } from './partition-id.js';
import type { ListedPartition } from './partition-listing.js';
import type { TableSurvey } from './table-survey.js';

/** Keeps the condition short enough for BigQuery to plan. */
const MOST_GAPS = 50;

/** The spans from `fromMs` on that none of the sorted partitions covers. Beyond the most, the oldest are joined. */
export function gapsBetween(listed: readonly PartitionSpan[], fromMs: number): PartitionSpan[] {
  const gaps: PartitionSpan[] = [];
  let startMs = Math.max(fromMs, PARTITIONED_YEARS.startMs);
  for (const next of [...listed, { startMs: PARTITIONED_YEARS.endMs, endMs: Infinity }]) {
    if (startMs < next.startMs) gaps.push({ startMs, endMs: next.startMs });
    startMs = Math.max(startMs, next.endMs);
  }
  const [first, last] = [gaps[0], gaps.at(-MOST_GAPS)];
  return first && last ? [{ startMs: first.startMs, endMs: last.endMs }, ...gaps.slice(1 - MOST_GAPS)] : gaps;
}

/** Finds the partitions of a time column that have only waiting rows. */
export class UnlistedPartitions {
  private asked = '';
  private found = new Map<string, number>();

  constructor(private readonly settings: SourceSettings) {}

  /**
   * Rows that pass the user's filter, by partition id. The query leaves the listed partitions out, so it
   * bills little more than the waiting rows, and it runs only when those have changed.
   */
  async find(
    google: Google,
    { table, column }: TableSurvey,
    waiting: ListedPartition | undefined,
    gaps: readonly PartitionSpan[],
  ): Promise<ReadonlyMap<string, number>> {
    if (waiting === undefined || column.name === undefined || gaps.length === 0) return new Map();
    const asked = JSON.stringify([waiting, gaps]);
    if (asked === this.asked) return this.found;
    const inGaps = gaps.map((gap) => `(${spanCondition(column, gap)})`).join(' OR ');
    const where = whereClause(allOf(inGaps, this.settings.rowRestriction));
    const query = `SELECT ${partitionIdExpression(column, table)} AS id, COUNT(*) AS n${fromClause(table)}${where} GROUP BY 1`;
    const action = `find the unpartitioned rows of ${table.label}`;
    const job = await jobOnTable(google, table, this.settings, action, { query });
    const rows = await rowsOfQuery(google, job, this.settings);
    this.found = new Map(rows.map(({ id, n }) => [id ?? '', Number(n)]));
    this.asked = asked;
    return this.found;
  }

  /** Leaves a partition out until the waiting rows change. */
  dismiss(partitionId: string): void {
    this.found.delete(partitionId);
  }
}
