import { withoutRows } from '../../codec/proto/framed-rows.js';
import { BqStreamError } from '../../core/errors.js';
import type { Origins, Reject } from '../../core/rejection.js';
import { RowPayload } from '../../google/write/append-request.js';
import type { RowError } from '../../google/write/append-response.js';
import type { RowFormat } from '../table/row-format.js';

/** About what it costs to keep a small row's object alive, beyond its encoded size. */
const KEPT_ROW_BYTES = 200;

/** One call of `write`, as far as a later rejection needs it. */
export interface RowSource {
  /** Kept only when rejected rows must come back as they were given. */
  readonly rows: readonly unknown[] | undefined;
  readonly origins: Origins | undefined;
}

/** Rows that lie side by side both in their source and in a batch. */
export interface RowRun {
  readonly source: RowSource;
  readonly start: number;
  count: number;
}

export function memoryOfRows(source: RowSource, count: number): number {
  return source.rows === undefined ? 0 : count * KEPT_ROW_BYTES;
}

/** The rows of one append, from their encoding to their acknowledgement. */
export class RowBatch {
  readonly rowCount: number;
  /** What the batch counts for against `maxInFlightBytes`. */
  readonly memory: number;
  /** True once it was sent at its present offset without a clear refusal, so that it may have landed or yet land. */
  inDoubt = false;

  constructor(
    readonly payload: RowPayload,
    readonly format: RowFormat,
    readonly defaults: readonly string[],
    private readonly runs: readonly RowRun[],
  ) {
    this.rowCount = runs.reduce((sum, { count }) => sum + count, 0);
    this.memory = runs.reduce((sum, { source, count }) => sum + memoryOfRows(source, count), payload.rows.length);
  }

  /** Reports the rows that the service refused, and gives a batch of the others, if there are any. */
  rejecting(errors: readonly RowError[], reject: Reject): RowBatch | undefined {
    const reasons = new Map(errors.map(({ index, message }) => [index, message]));
    if (errors.some(({ index }) => !(index >= 0 && index < this.rowCount))) {
      throw new BqStreamError('BAD_RESPONSE', `BigQuery refused a row beyond the ${this.rowCount} that it was sent.`);
    }
    const kept: RowRun[] = [];
    let position = 0;
    for (const { source, start, count } of this.runs) {
      for (let index = start; index < start + count; index++, position++) {
        const message = reasons.get(position);
        if (message === undefined) {
          extendRuns(kept, source, index);
          continue;
        }
        const row = source.rows ? source.rows[index] : this.format.encoder.decodeRow(this.payload.rows, position);
        reject(row, { message: `BigQuery refused the row: ${message}`, ...columnIn(message) }, source.origins?.(index));
      }
    }
    if (kept.length === 0) return undefined;
    const rows = withoutRows(this.payload.rows, [...reasons.keys()]);
    return new RowBatch(new RowPayload(rows), this.format, this.defaults, kept);
  }
}

export function extendRuns(runs: RowRun[], source: RowSource, index: number, count = 1): void {
  const last = runs[runs.length - 1];
  if (last?.source === source && last.start + last.count === index) last.count += count;
  else runs.push({ source, start: index, count });
}

/** A row error has no member for its column, but the text usually names it (W23). */
function columnIn(message: string): { column?: string } {
  const column = /^Field (.+?): /.exec(message)?.[1] ?? / on field (.+?)\.?$/.exec(message)?.[1];
  return column === undefined ? {} : { column };
}
