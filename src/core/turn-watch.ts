/**
 * Longer than it takes to decode what one turn reads from a socket. Giving way in the middle of that lets the
 * socket run ahead, until a whole flow-control window waits in memory and each costs a round trip.
 */
const LONGEST_TURN_MS = 50;

/** Notices work that keeps the event loop from turning, as a source and a sink that never wait for I/O do. */
export class TurnWatch {
  private startedAt: number | undefined;

  /** True if the loop has not turned since a call long ago, so that timers starve. */
  isOverdue(): boolean {
    if (this.startedAt !== undefined) return performance.now() - this.startedAt > LONGEST_TURN_MS;
    this.startedAt = performance.now();
    setImmediate(() => (this.startedAt = undefined));
    return false;
  }
}
