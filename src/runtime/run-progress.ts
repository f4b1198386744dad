import type { Checkpoint } from '../core/checkpoint.js';
import type { JobEvent, RowCounts } from '../core/events.js';
import type { Logger } from '../core/logger.js';
import type { Metrics } from '../core/metrics.js';
import { committedTotals, NO_ROWS } from './protocol/snapshots.js';
import { asSink, type JobDefinition } from './job-definition.js';

/** How a run ended. Its own counts cover the rows that this run committed. */
export interface RunResult extends RowCounts {
  readonly status: 'finished' | 'stopped' | 'already-finished';
  readonly checkpoints: number;
  readonly restarts: number;
  /** The counts of the whole job, with earlier runs. */
  readonly totals: RowCounts;
}

/** Keeps a run's counts, and reports them as events and metrics. */
export class RunProgress {
  private atStart: { readonly jobId: string; readonly totals: RowCounts } | undefined;
  private totals = NO_ROWS;
  private checkpoints = 0;
  private restarts = 0;
  private readonly sinkMetrics: Metrics;

  constructor(
    private readonly job: JobDefinition,
    readonly metrics: Metrics,
    readonly emit: (event: JobEvent) => void,
    private readonly logger: Logger,
  ) {
    for (const name of ['rowsRead', 'rowsWritten', 'rowsRejected', 'checkpoints', 'restarts']) metrics.count(name, 0);
    this.sinkMetrics = asSink(job.sink, { metrics }).metrics;
    this.sinkMetrics.count('rowsWritten', 0);
  }

  /** True once an attempt has taken the job up. */
  get hasBegun(): boolean {
    return this.atStart !== undefined;
  }

  /** Notes where the job stands. A failed attempt may have committed more than it reported. */
  restored(checkpoint: Checkpoint): void {
    const totals = committedTotals(checkpoint, this.job);
    if (this.atStart?.jobId === checkpoint.jobId) {
      this.sinkMetrics.count('rowsWritten', Math.max(0, totals.rowsWritten - this.totals.rowsWritten));
    } else {
      this.atStart = { jobId: checkpoint.jobId, totals };
    }
    this.totals = totals;
  }

  started(checkpoint: Checkpoint): void {
    this.emit({ type: 'started', resumed: checkpoint.id > 0, totals: this.totals });
  }

  committed(checkpoint: Checkpoint, durationMs: number): void {
    this.restored(checkpoint);
    this.checkpoints++;
    this.metrics.count('checkpoints', 1);
    this.metrics.gauge('lastCheckpointDurationMs', durationMs);
    this.metrics.gauge('lastCheckpointTimeMs', checkpoint.savedAt);
    this.logger.debug(`Committed checkpoint ${checkpoint.id}.`, { ...this.totals });
    this.emit({ type: 'checkpoint', id: checkpoint.id, durationMs, totals: this.totals });
  }

  restarting(error: unknown, delayMs: number): void {
    this.metrics.count('restarts', 1);
    this.emit({ type: 'restart', attempt: ++this.restarts, delayMs, error });
  }

  result(status: RunResult['status']): RunResult {
    const { totals, checkpoints, restarts } = this;
    const inThisRun = (name: keyof RowCounts): number => Math.max(0, totals[name] - (this.atStart?.totals[name] ?? 0));
    return {
      status,
      rowsRead: inThisRun('rowsRead'),
      rowsWritten: inThisRun('rowsWritten'),
      rowsRejected: inThisRun('rowsRejected'),
      checkpoints,
      restarts,
      totals,
    };
  }
}
