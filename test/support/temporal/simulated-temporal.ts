import { setTimeout as delay } from 'node:timers/promises';
import { systemClock } from '../../../src/core/clock.js';
import { silentLogger } from '../../../src/core/logger.js';
import { MetricRegistry } from '../../../src/core/metrics.js';
import { fingerprintOf } from '../../../src/runtime/protocol/snapshots.js';
import { definitionOf } from '../../../src/runtime/job-definition.js';
import { activitiesFor } from '../../../src/temporal/activities/job-activities.js';
import { beginRun, carryOn, NEW_RECORD } from '../../../src/temporal/workflow/job-run.js';
import { RunState } from '../../../src/temporal/workflow/run-state.js';

const asPayload = (value) => JSON.parse(JSON.stringify(value));
const WORKER_LOST = { failure: { code: 'SERVICE_UNAVAILABLE', message: 'silent', retryable: true, workerLost: true } };

/** Runs the workflow's logic and the real activities in this process, with JSON between them. */
export class SimulatedTemporal {
  record = NEW_RECORD;
  executions = 0;
  mostWritesAtOnce = 0;
  /** Decides whether a try times out. Such a try runs on, and its result is dropped. */
  timesOut = () => false;
  private writes = 0;
  private underWay = 0;
  private zombies = [];
  private state;

  stop() {
    this.state.stop();
  }

  /** Gives the run's result, or throws its failure. */
  async run(job, options = {}) {
    const definition = definitionOf(job);
    const request = {
      run: this.record.status.run + 1,
      fingerprint: fingerprintOf(definition),
      fresh: false,
      parallelism: 3,
      checkpointIntervalMs: 5,
      checkpointTimeoutMs: 30_000,
      maxHistoryEvents: 40,
      restartStrategy: { type: 'none' },
      ...options,
    };
    this.record = beginRun(this.record, request, `job${request.run}`);
    while (this.record.active) {
      this.executions++;
      this.state = new RunState(this.engineFor(definition, request), asPayload(this.record));
      this.record = asPayload(await carryOn(this.state));
      if (this.underWay > 0) throw new Error('The workflow continued as new while an activity was under way.');
    }
    await Promise.all(this.zombies);
    const { result, failure } = this.record.status.outcome;
    if (failure) throw Object.assign(new Error(failure.message), failure);
    return result;
  }

  private engineFor(definition, request) {
    let started = 0;
    const shared = { clock: systemClock, logger: silentLogger, metrics: new MetricRegistry() };
    return {
      start: (name, input) => {
        started++;
        const controller = new AbortController();
        const host = { interrupted: controller.signal, heartbeat() {}, errorFor: (failure) => failure };
        const activity = activitiesFor(definition, shared, () => host)[name];
        const running = activity(asPayload(input)).then(
          (value) => ({ value: asPayload(value) }),
          (failure) => ({ failure }),
        );
        const isLost = this.timesOut(name);
        if (isLost) this.zombies.push(delay(20).then(() => (controller.abort(), running)));
        this.underWay++;
        if (name === 'write') this.mostWritesAtOnce = Math.max(this.mostWritesAtOnce, ++this.writes);
        const ending = (isLost ? delay(1, WORKER_LOST) : running).finally(() => {
          this.underWay--;
          if (name === 'write') this.writes--;
        });
        return { ending, interrupt: () => controller.abort() };
      },
      async until(holds, timeoutMs = Infinity) {
        for (const end = Date.now() + timeoutMs; !holds() && Date.now() < end;) await delay(1);
      },
      now: () => Date.now(),
      publish() {},
      historyIsFull: () => started >= request.maxHistoryEvents,
    };
  }
}
