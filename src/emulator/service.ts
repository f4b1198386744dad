import { Backend } from './backend.js';
import { Jobs } from './jobs/jobs.js';

/** Everything behind the two ports of one emulator: its state, and the jobs that work on it. */
export class Service extends Backend {
  readonly jobs: Jobs = new Jobs(this);

  protected override async endWork(): Promise<void> {
    // Closing the engine interrupts a long query, which the jobs would otherwise wait for.
    await Promise.all([this.jobs.close(), super.endWork()]);
  }

  protected override expiring(): { sweep(): void }[] {
    return [...super.expiring(), this.jobs];
  }
}
