import type { TaskContext } from '../../core/context.js';
import type { Discovery } from '../../core/source.js';
import type { Google } from '../../google/connection.js';
import type { PartialTableName } from '../../schema/table-name.js';
import { allOf } from '../../sql/quote.js';
import { isComplete, lagOf, watermarkOf } from '../partitions/completeness.js';
import { reportLateRows, reportRewrite, retally } from '../partitions/late-rows.js';
import { spanCondition, TIMELESS_PARTITIONS, timelessCondition } from '../partitions/partition-column.js';
import { type PartitionSpan, spanOf, startOfPartitionName } from '../partitions/partition-id.js';
import { PartitionLedger } from '../partitions/partition-ledger.js';
import { type ListedPartition, PartitionLister } from '../partitions/partition-listing.js';
import { warnIfHeld, warnIfUnlisted } from '../partitions/stall-warnings.js';
import { checkSameTable, surveyTable, type TableSurvey } from '../partitions/table-survey.js';
import { gapsBetween, UnlistedPartitions } from '../partitions/unlisted-partitions.js';
import { afterLook } from '../partitions/waiting-rows.js';
import { countRows } from '../query/count-rows.js';
import type { ReadPlan } from '../read-plan.js';
import { type DiscoveryState, FORMAT_VERSION, type PartitionSplit } from '../splits.js';

interface SeenPartition extends ListedPartition {
  /** Of one that is not listed: its rows that pass the user's filter, as a query found them. */
  readonly found?: number;
}

interface TimePartition extends PartitionSpan, SeenPartition {
  readonly id: string;
}

const NOT_LISTED: ListedPartition = { rows: 0, modifiedMs: 0 };

/** Those that end after `fromMs`, oldest first. */
function timePartitions(seen: Iterable<[string, SeenPartition]>, fromMs = -Infinity): TimePartition[] {
  return [...seen]
    .flatMap(([id, partition]) => {
      const span = spanOf(id);
      return span && span.endMs > fromMs ? [{ id, ...span, ...partition }] : [];
    })
    .sort((a, b) => a.startMs - b.startMs);
}

/** Knows which partitions of a table are read, which are due, and which have changed since they were read. */
export class PartitionTracker {
  private readonly ledger: PartitionLedger;
  private readonly lister: PartitionLister;
  private readonly unlisted: UnlistedPartitions;
  private state: DiscoveryState;
  private survey: TableSurvey | undefined;
  /** Oldest first. It is not saved, since the next look finds it again. */
  private unread: TimePartition[] = [];

  constructor(
    private readonly plan: ReadPlan,
    private readonly table: PartialTableName,
    restored: DiscoveryState | undefined,
    private readonly context: TaskContext,
  ) {
    this.state = restored ?? { version: FORMAT_VERSION, ledger: '', modifiedUpToMs: 0 };
    this.ledger = new PartitionLedger(this.state.ledger);
    this.lister = new PartitionLister(plan.settings);
    this.unlisted = new UnlistedPartitions(plan.settings);
  }

  /** Looks at the table and its partitions. */
  async poll(): Promise<void> {
    const { connection, settings } = this.plan;
    const google = await connection.open(this.context);
    const survey = await surveyTable(google, this.table, settings);
    checkSameTable(survey, this.state.tableCreatedMs);
    const listing = await this.lister.list(google, survey.table);
    this.context.metrics.count('partitionPolls', 1);
    if (listing.size === 0) warnIfUnlisted(this.context.logger, survey);

    const fromMs = startOfPartitionName(settings.oldestPartitionId ?? '') ?? -Infinity;
    const gaps = gapsBetween(timePartitions(listing, fromMs), fromMs);
    const seen = new Map<string, SeenPartition>(listing);
    for (const [id, found] of await this.unlisted.find(google, survey, listing.get('__UNPARTITIONED__'), gaps)) {
      if (!seen.has(id)) seen.set(id, { ...NOT_LISTED, found });
    }
    const partitions = timePartitions(seen, fromMs);
    for (const partition of partitions) {
      await this.review(google, survey, partition.id, partition, () => spanCondition(survey.column, partition));
    }
    // With ingestion time, every row gets a partition in the end (P5).
    for (const id of survey.column.name === undefined ? [] : TIMELESS_PARTITIONS) {
      const listed = listing.get(id) ?? NOT_LISTED;
      await this.review(google, survey, id, listed, () => timelessCondition(survey.column, id));
    }
    this.adopt(survey.column.name === undefined ? this.withWaitingRows(survey, listing) : survey, partitions);
  }

  finish({ partitionId, listedRows, rowsRead }: PartitionSplit): void {
    if (rowsRead < listedRows && !this.plan.settings.rowRestriction) {
      const change = `had ${listedRows} rows when it was listed, and ${rowsRead} when it was read`;
      this.context.logger.warn(
        `Partition ${partitionId} of ${this.plan.label} ${change}. The others expired, were deleted, or are hidden by a row access policy.`,
      );
    }
    // The query that found it sees the streaming buffer, and a session may not. It gets another turn.
    if (listedRows === 0 && rowsRead === 0) this.unlisted.dismiss(partitionId);
    else this.ledger.set(partitionId, { listed: listedRows, accounted: rowsRead });
    this.unread = this.unread.filter(({ id }) => id !== partitionId);
    this.update({ reading: undefined });
    this.context.metrics.count('partitionsRead', 1);
  }

  /** The state as it is now, with the oldest complete partition if none is being read. */
  discover(): Discovery<PartitionSplit, DiscoveryState> {
    const { survey, context } = this;
    const [oldest] = this.unread;
    this.update({ ledger: this.ledger.pack() });
    if (survey === undefined) return { splits: [], state: this.state };

    const { latenessMs } = this.plan.settings;
    const due = this.unread.filter((partition) => isComplete(partition, survey.clock, latenessMs));
    const held = this.unread[due.length];
    if (held) warnIfHeld(context.logger, survey.table.label, held, survey.clock, latenessMs);
    context.metrics.gauge('partitionsPending', due.length);
    context.metrics.gauge('sourceLagMs', lagOf(oldest, survey.clock));
    const [next] = due;
    if (next === undefined || this.state.reading !== undefined) return { splits: [], state: this.state };
    this.update({ reading: next.id });
    const split: PartitionSplit = {
      version: FORMAT_VERSION,
      table: survey.table.name,
      partitionId: next.id,
      condition: spanCondition(survey.column, next),
      selectedFields: survey.projection.selectedFields,
      listedRows: next.rows,
      rowsRead: 0,
    };
    return { splits: [split], state: this.state };
  }

  /** Reports what has come to a partition that is not going to be read (again). */
  private async review(
    google: Google,
    { table }: TableSurvey,
    id: string,
    { rows, modifiedMs, found }: SeenPartition,
    condition: () => string,
  ): Promise<void> {
    const before = this.ledger.get(id);
    if (before === undefined) return;
    const isRewritten = rows <= before.listed && modifiedMs > this.state.modifiedUpToMs && spanOf(id) !== undefined;
    let lateRows = 0;
    if (rows !== before.listed || (found ?? 0) > before.accounted) {
      const { settings } = this.plan;
      // The metadata knows no filter and no row access policy, and counts rows that only pass through as unpartitioned.
      const isInDoubt = rows > before.accounted || Boolean(settings.rowRestriction) || id === '__UNPARTITIONED__';
      const where = allOf(condition(), settings.rowRestriction);
      const result = retally(
        before,
        rows,
        rows > 0 && isInDoubt ? await countRows(google, table, where, settings) : found,
      );
      this.ledger.set(id, result.tally);
      lateRows = result.lateRows;
    }
    if (lateRows > 0) reportLateRows(this.context, table.label, id, lateRows);
    else if (isRewritten) reportRewrite(this.context, table.label, id);
  }

  /** Holds back the ingestion-time partitions to which the rows in `__UNPARTITIONED__` may belong. */
  private withWaitingRows(survey: TableSurvey, listing: ReadonlyMap<string, ListedPartition>): TableSurvey {
    const partitions = timePartitions(listing);
    const lastRead = partitions.findLast(({ id }) => this.ledger.get(id) !== undefined);
    const lastBegun = partitions.findLast(({ startMs }) => startMs <= survey.clock.nowMs);
    const waiting = afterLook(this.state.waiting, {
      waiting: listing.get('__UNPARTITIONED__'),
      placedRows: partitions.reduce((sum, { rows }) => sum + rows, 0),
      watermarkMs: watermarkOf(survey.clock),
      earliestMs: lastRead?.endMs ?? lastBegun?.startMs ?? survey.createdMs,
    });
    this.update({ waiting });
    return { ...survey, clock: { ...survey.clock, placedUpToMs: waiting?.placedUpToMs } };
  }

  private adopt(survey: TableSurvey, partitions: readonly TimePartition[]): void {
    const listed = new Set(partitions.map(({ id }) => id));
    const lifeMs = Number(survey.table.resource.timePartitioning?.expirationMs ?? Infinity);
    const hasExpired = (id: string): boolean => (spanOf(id)?.endMs ?? Infinity) + lifeMs < survey.clock.nowMs;
    for (const { id, found } of this.unread) {
      // One that a query found in the streaming buffer comes back when it is listed.
      if (listed.has(id) || id === this.state.reading || (found !== undefined && !hasExpired(id))) continue;
      this.context.logger.warn(`Partition ${id} of ${survey.table.label} expired or was deleted before it was read.`);
    }
    this.ledger.forget(partitions[0]?.id, hasExpired);
    this.unread = partitions.filter(({ id }) => this.ledger.get(id) === undefined);
    this.survey = survey;
    const modifiedUpToMs = Math.max(this.state.modifiedUpToMs, ...partitions.map(({ modifiedMs }) => modifiedMs));
    this.update({ tableCreatedMs: survey.createdMs, modifiedUpToMs });
  }

  /** The same object stays while nothing changes, which spares an idle job its checkpoints. */
  private update(changes: Partial<DiscoveryState>): void {
    const keys = Object.keys(changes) as (keyof DiscoveryState)[];
    if (keys.some((key) => changes[key] !== this.state[key])) this.state = { ...this.state, ...changes };
  }
}
