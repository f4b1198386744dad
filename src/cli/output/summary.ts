import type { RunResult } from '../../runtime/run-progress.js';
import { counted, formatCount, formatDuration } from './quantities.js';

export interface Destination {
  /** Such as `shop.orders`. */
  readonly target?: string | undefined;
  readonly deadLetters?: string | undefined;
  /** True if no row shows before the end of the input. */
  readonly allOrNothing?: boolean | undefined;
  /** True if this run has started the job over, so that the same command would do so again. */
  readonly startedOver?: boolean | undefined;
}

export const RESUME_WITHOUT_FRESH = 'To resume, run the command again without --fresh.';

function headline(result: RunResult, durationMs: number, { target, allOrNothing, startedOver }: Destination): string[] {
  const { status, rowsWritten, totals, restarts } = result;
  const where = target === undefined ? '' : ` to ${target}`;
  if (status === 'already-finished') {
    return [
      `Nothing to do: an earlier run finished this job, and wrote ${counted(totals.rowsWritten, 'row')}${where}.`,
      'To run it again, add --fresh. A job that appends then writes every row a second time.',
    ];
  }
  const details = [
    totals.rowsWritten > rowsWritten && `${formatCount(totals.rowsWritten)} with earlier runs`,
    restarts > 0 && counted(restarts, 'restart'),
  ].filter(Boolean);
  const wrote = `Wrote ${counted(rowsWritten, 'row')}${where} in ${formatDuration(durationMs)}${details.length > 0 ? ` (${details.join(', ')})` : ''}.`;
  if (status === 'finished') return [wrote];
  return [
    allOrNothing ? 'Stopped. No row shows until the job finishes.' : `Stopped. ${wrote}`,
    `The job is unfinished. ${startedOver ? RESUME_WITHOUT_FRESH : 'Run the same command again to resume.'}`,
  ];
}

export function summaryLines(result: RunResult, durationMs: number, destination: Destination): string[] {
  const { rowsRejected } = result.totals;
  const fate = destination.deadLetters === undefined ? '' : `; see ${destination.deadLetters}`;
  return [
    ...headline(result, durationMs, destination),
    ...(rowsRejected > 0 ? [`Rejected ${counted(rowsRejected, 'row')}${fate}.`] : []),
  ];
}
