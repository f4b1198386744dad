import { setTimeout as delay } from 'node:timers/promises';

/** The one source of time. Tests replace it to skip pauses and to move the date. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** A pause that we choose: backoff, throttling, polling. Rejects with the signal's reason. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
  /** A deadline on someone else's work. Returns the function that cancels it. */
  timer(ms: number, onElapsed: () => void): () => void;
}

/** Node fires a longer timeout at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  async sleep(ms, signal) {
    try {
      await delay(Math.min(ms, LONGEST_TIMEOUT_MS), undefined, signal && { signal });
    } catch (error) {
      signal?.throwIfAborted();
      throw error;
    }
  },
  timer(ms, onElapsed) {
    const handle = setTimeout(onElapsed, Math.min(ms, LONGEST_TIMEOUT_MS));
    return () => {
      clearTimeout(handle);
    };
  },
};

const readings = new WeakMap<Clock, { lastMs: number; elapsedMs: number }>();

/**
 * Milliseconds from an arbitrary start, for durations: setting the date does not move it. Of a user's
 * clock, which has only a date, it sums the steps forward. A reading means nothing in another process.
 */
export function monotonicMs(clock: Clock): number {
  if (clock === systemClock) return performance.now();
  const nowMs = clock.now();
  let reading = readings.get(clock);
  if (reading === undefined) readings.set(clock, (reading = { lastMs: nowMs, elapsedMs: 0 }));
  reading.elapsedMs += Math.max(0, nowMs - reading.lastMs);
  reading.lastMs = nowMs;
  return reading.elapsedMs;
}
