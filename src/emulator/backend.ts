import { type ApiError, invalid } from './api-error.js';
import { Access } from './control/access.js';
import { chooseAnswers, type EmulatorAnswers } from './control/answers.js';
import { MINUTE_MS, MovableClock } from './control/clock.js';
import { FaultPlan } from './control/faults.js';
import { Quotas } from './control/quotas.js';
import { arrivals } from './control/channels.js';
import { CallLog, type EmulatorCall } from './control/traffic.js';
import { Buckets } from './gcs/buckets.js';
import type { Settings } from './options.js';
import { ReadSessions } from './read/sessions.js';
import type { SqlEngine } from './sql-engine.js';
import { Blocks } from './storage/blocks.js';
import { Catalog } from './storage/catalog.js';
import type { Store } from './storage/store.js';
import { TableData } from './storage/table-data.js';
import type { TableStorage } from './storage/table-storage.js';
import { WriteStreams } from './write/streams.js';

/** An AppendRows call, as faults and other calls see it. */
interface OpenAppend {
  /** The created stream that it appends to. */
  readonly claimed: string | undefined;
  close(error: ApiError): void;
  closeIfIdle(): void;
}

/** The state of one emulator that calls and jobs work on. */
export class Backend implements TableStorage {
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
  readonly appendCalls = new Set<OpenAppend>();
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
    await this.endWork();
    this.store.close();
  }

  protected async endWork(): Promise<void> {
    await this.engine?.then(
      (engine) => engine.close(),
      () => undefined,
    );
  }

  protected expiring(): { sweep(): void }[] {
    return [this.streams, this.sessions, this.quotas];
  }

  /** Frees what has expired. Nothing depends on it: every look-up checks the time itself. */
  private sweep(): void {
    this.sweptMs = this.clock.peek();
    this.store.transaction(() => {
      for (const table of this.catalog.tables()) this.data.sweep(table);
      for (const part of this.expiring()) part.sweep();
    });
  }
}
