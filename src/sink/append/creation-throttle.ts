import pLimit from 'p-limit';
import { monotonicMs } from '../../core/clock.js';
import type { Resource } from '../../core/context.js';

const CALLS_IN_WINDOW = 3;
/** A second, and a little more since a timer can fire early. */
const WINDOW_MS = 1010;

type Throttle = <R>(call: () => Promise<R>) => Promise<R>;

/**
 * Keeps an attempt's sinks and writers to three new streams a second (W44). A turn rests for a second
 * after its call has ended, so the bound holds where the service counts, whatever the latency.
 */
export const creationThrottle: Resource<Throttle> = {
  open({ clock, signal }) {
    const inTurn = pLimit(CALLS_IN_WINDOW);
    const restedAt = Array<number>(CALLS_IN_WINDOW).fill(-Infinity);
    return (call) =>
      inTurn(async () => {
        const waitMs = Math.min(WINDOW_MS, (restedAt.shift() ?? -Infinity) - monotonicMs(clock));
        try {
          if (waitMs > 0) await clock.sleep(waitMs, signal);
          return await call();
        } finally {
          restedAt.push(monotonicMs(clock) + WINDOW_MS);
        }
      });
  },
};
