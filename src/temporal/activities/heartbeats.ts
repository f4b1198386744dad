const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;

/**
 * Temporal Cloud bills each heartbeat, and an activity hears that it should end early only in the answer
 * to one. So they thin out as it ages: it hears within the time that it has run, and two may be lost.
 */
export function heartbeatPauseMs(ageMs: number, heartbeatTimeoutMs: number): number {
  return Math.min(Math.max(ageMs, FIRST_PAUSE_MS), heartbeatTimeoutMs / 3, LONGEST_PAUSE_MS);
}

/** Keeps Temporal's own time, not the job's clock. Returns the function that ends it. */
export function startHeartbeats(beat: () => void, heartbeatTimeoutMs: number): () => void {
  let timer: NodeJS.Timeout;
  function after(ageMs: number): void {
    const pauseMs = heartbeatPauseMs(ageMs, heartbeatTimeoutMs);
    timer = setTimeout(() => {
      beat();
      after(ageMs + pauseMs);
    }, pauseMs);
  }
  after(0);
  return () => clearTimeout(timer);
}
