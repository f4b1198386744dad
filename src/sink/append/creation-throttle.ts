import pLimit from 'p-limit';
import { type Clock, monotonicMs } from '../../core/clock.js';
import type { Resource } from '../../core/context.js';
import { warnOnce } from '../../core/logger.js';

const CALLS_IN_WINDOW = 3;
/** A second, and a little more since a timer can fire early. */
const WINDOW_MS = 1010;

/** A project may create 10,000 streams an hour in a location. This allows 9,000, and 900 in advance. */
const STREAM_COST_MS = 400;
const ADVANCE_MS = 900 * STREAM_COST_MS;

/** @param place - the project and location whose quota the call uses */
type Throttle = <R>(call: () => Promise<R>, place: string) => Promise<R>;

/** For each place, when the streams created so far are paid off. The quota outlives an attempt, so this does too. */
const budgets = new WeakMap<Clock, Map<string, number>>();

/** Takes one stream from the hour's budget, and gives the time until it may be created. */
function spend(clock: Clock, place: string): number {
  const paidOffAt = budgets.get(clock) ?? new Map<string, number>();
  const nowMs = monotonicMs(clock);
  const dueMs = Math.max(nowMs, paidOffAt.get(place) ?? nowMs) + STREAM_COST_MS;
  budgets.set(clock, paidOffAt.set(place, dueMs));
  return dueMs - ADVANCE_MS - nowMs;
}

/**
 * Keeps an attempt's sinks and writers to three new streams a second, and the process to the hourly quota. A turn
 * rests for a second after its call has ended, so the bound holds where the service counts, whatever the latency.
 */
export const creationThrottle: Resource<Throttle> = {
  open({ clock, signal, logger }) {
    const inTurn = pLimit(CALLS_IN_WINDOW);
    const restedAt = Array<number>(CALLS_IN_WINDOW).fill(-Infinity);
    return (call, place) =>
      inTurn(async () => {
        const restMs = Math.min(WINDOW_MS, (restedAt.shift() ?? -Infinity) - monotonicMs(clock));
        const budgetMs = spend(clock, place);
        if (budgetMs > 0) {
          const message = `New write streams of project ${place} are slowed to stay within 10,000 an hour. Restart less often, or raise maxOpenTables or checkpointIntervalMs.`;
          warnOnce(logger, `stream budget ${place}`, message);
        }
        try {
          const waitMs = Math.max(restMs, budgetMs);
          if (waitMs > 0) await clock.sleep(waitMs, signal);
          return await call();
        } finally {
          restedAt.push(monotonicMs(clock) + WINDOW_MS);
        }
      });
  },
};
