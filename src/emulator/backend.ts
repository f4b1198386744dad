import { invalid } from './api-error.js';
import { Access } from './control/access.js';
import { chooseAnswers, type EmulatorAnswers } from './control/answers.js';
import { MINUTE_MS, MovableClock } from './control/clock.js';
import { FaultPlan } from './control/faults.js';
import { Quotas } from './control/quotas.js';
import { arrivals } from './control/channels.js';
import { CallLog, type EmulatorCall } from './control/traffic.js';
import { Buckets } from './gcs/buckets.js';
import { Jobs } from './jobs/jobs.js';
import type { Settings } from './options.js';
import { ReadSessions } from './read/sessions.js';
import type { SqlEngine } from './sql-engine.js';
import { Blocks } from './storage/blocks.js';
import { Catalog } from './storage/catalog.js';
import type { Store } from './storage/store.js';
import { TableData } from './storage/table-data.js';
import type { AppendCall } from './write/append-call.js';
import { WriteStreams } from './write/streams.js';

/** Everything behind the two ports of one emulator. */
export class Backend {
  readonly answers: EmulatorAnswers;
  readonly clock: MovableClock;
  readonly access: Access;
  readonly quotas: Quotas;
  readonly faults: FaultPlan;
  readonly log: CallLog;
  readonly blocks: Blocks;
  readonly data: TableData;
  readonly catalog: Catalog;
  readonly streams: WriteStreams;
  readonly sessions: ReadSessions;
  readonly buckets: Buckets;
  readonly jobs: Jobs;
  readonly appendCalls = new Set<AppendCall>();
  readCalls = 0;
  private engine: Promise<SqlEngine> | undefined;
  private sweptMs = -Infinity;
  private closed = false;

  constructor(
    readonly settings: Settings,
    readonly store: Store,
    dropConnections: () => void,
  ) {
    this.answers = chooseAnswers(settings.seed, settings.answers);
    this.clock = new MovableClock(settings.startTime?.valueOf());
    this.access = new Access(settings);
    this.quotas = new Quotas(this.clock, settings.quotas);
    this.log = new CallLog(settings.callLogSize);
    this.blocks = new Blocks(store);
    this.data = new TableData(store, this.clock, this.blocks, this.answers, settings);
    this.catalog = new Catalog(store, this.clock, (table) => this.data.drop(table));
    this.streams = new WriteStreams(this);
    this.sessions = new ReadSessions(this);
    this.buckets = new Buckets(store, this.clock);
    this.jobs = new Jobs(this);
    this.faults = new FaultPlan({
      closeIdleAppends: () => this.appendCalls.forEach((call) => call.closeIfIdle()),
      dropConnections,
      endWriteStreams: (how, match) => this.streams.endAll(how, match),
    });
  }

  /** Notes that a request has arrived. */
  arrive(request: Omit<EmulatorCall, 'timeMs'>): EmulatorCall {
    const call = { ...request, timeMs: this.clock.peek() };
    this.log.record(call);
    arrivals.publish(call);
    if (call.timeMs - this.sweptMs > 10 * MINUTE_MS) this.sweep();
    return call;
  }

  /** The SQL engine, which is loaded only by the first call that needs it. */
  sql(): Promise<SqlEngine> {
    if (this.closed) return Promise.reject(invalid('The emulator is closed.'));
    return (this.engine ??= import('./query/engine.js').then(({ createSqlEngine }) => createSqlEngine(this.answers)));
  }

  async close(): Promise<void> {
    this.closed = true;
    // Closing the engine interrupts a long query, which the jobs would otherwise wait for.
    await Promise.all([
      this.jobs.close(),
      this.engine?.then(
        (engine) => engine.close(),
        () => undefined,
      ),
    ]);
    this.store.close();
  }

  /** Frees what has expired. Nothing depends on it: every look-up checks the time itself. */
  private sweep(): void {
    this.sweptMs = this.clock.peek();
    this.store.transaction(() => {
      for (const table of this.catalog.tables()) this.data.sweep(table);
      for (const part of [this.streams, this.sessions, this.jobs, this.quotas]) part.sweep();
    });
  }
}
