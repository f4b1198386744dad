import { ApiError, quotaExceeded } from '../api-error.js';
import { DAY_MS, HOUR_MS, type MovableClock } from './clock.js';

/** The service's rate limits, counted by the emulator's clock. */
export class Quotas {
  private readonly expiries = new Map<string, number[]>();

  constructor(
    private readonly clock: MovableClock,
    private readonly enforced: boolean,
  ) {}

  /** W44 */
  createWriteStream(projectId: string, location: string): void {
    if (this.admits(`streams/${projectId}/${location}`, 10_000, HOUR_MS)) return;
    throw quotaExceeded(`Exceeds 'CreateWriteStream requests' quota, user_id: ${projectId}`);
  }

  /** P12 */
  updateTable(uid: string, partitioned: boolean): void {
    if (this.admits(`updates/${uid}`, partitioned ? 50 : 5, 10_000)) return;
    throw new ApiError('RESOURCE_EXHAUSTED', 'Exceeded rate limits: too many table update operations for this table.');
  }

  /** J13 */
  writeByJob(uid: string, partitioning: 'none' | 'column' | 'ingestion', partitions: number): void {
    const limit = { none: 1500, column: 30_000, ingestion: 11_000 }[partitioning];
    if (this.admits(`jobs/${uid}`, limit, DAY_MS, partitioning === 'none' ? 1 : partitions)) return;
    const what = partitioning === 'none' ? 'imports or query appends per table' : 'Number of partition modifications';
    throw quotaExceeded(`Quota exceeded: Your table exceeded quota for ${what}.`);
  }

  /** Cloud Storage takes one write a second to an object's name. */
  writeObject(path: string): void {
    if (this.admits(`objects/${path}`, 1, 1000)) return;
    const message = `The object ${path} exceeded the rate limit for object mutation operations (create, update, and delete). Please reduce your request rate.`;
    throw new ApiError('RESOURCE_EXHAUSTED', message, { httpStatus: 429 });
  }

  sweep(): void {
    const now = this.clock.peek();
    for (const [key, times] of this.expiries) if ((times.at(-1) ?? 0) <= now) this.expiries.delete(key);
  }

  private admits(key: string, limit: number, windowMs: number, uses = 1): boolean {
    if (!this.enforced) return true;
    const now = this.clock.peek();
    const times = this.expiries.get(key) ?? [];
    while ((times[0] ?? Infinity) <= now) times.shift();
    if (times.length + uses > limit) return false;
    for (let use = 0; use < uses; use++) times.push(now + windowMs);
    this.expiries.set(key, times);
    return true;
  }
}
