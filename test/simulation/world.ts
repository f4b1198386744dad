import { ok } from 'node:assert';
import { setTimeout as delay } from 'node:timers/promises';
import { fencedStore } from '../../src/checkpoints/fenced-store.js';
import { FileSlot } from '../../src/checkpoints/file/file-slot.js';
import { memorySlot } from '../../src/checkpoints/memory/memory-checkpoints.js';
import { deferred } from '../../src/core/waiting.js';
import { startEmulator } from '../../src/emulator/index.js';
import { pipeline } from '../../src/index.js';
import { scratchDir } from '../support/scratch.js';
import { eventually } from '../support/sequences.js';
import { checkOutcome, checkVisibility, promisesOnce } from './checker.js';
import { prepareSink, prepareSource } from './ends.js';
import { failingDisk, placeCallFaults, STEP_FAULTS } from './faults.js';
import { Neighbours } from './neighbours.js';
import { HOUR_MS, INPUT, numberOf, ROW_COUNT, ROWS_PER_HOUR, START_MS } from './rows.js';
import { CHECKPOINT_TIMEOUT_MS, INTERVAL_MS } from './simulated-clock.js';
import { SimulatedProcess, stepAtRenames } from './simulated-process.js';

const HANG_MS = 60_000;
const MOST_PROCESSES = 20;

const OPERATORS = {
  none: (rows) => rows,
  async: (rows) => rows.mapAsync((row) => delay(numberOf(row) % 3, row)),
  count: (rows) =>
    rows.statefulMap(
      () => 'all',
      (seen = 0n, row) => [seen + 1n, { ...row, nth: seen + 1n }],
    ),
  'new-column': (rows) => rows.map((row) => (numberOf(row) < 60 ? row : { ...row, extra: `x${numberOf(row)}` })),
};

/** An emulator, a checkpoint store, the processes that run one job, and an operator who restarts them. */
class World {
  steps = 0;
  processes = [];
  current;
  trace = [];
  tally = { processes: 0, restarts: 0, checkpoints: 0, claimsLost: 0, reported: 0, rivals: 0, changes: 0, refusals: 0 };
  neighbours;
  private mayRepeat = false;
  private lettersGivenUp = false;
  private choices = { source: {}, sink: {}, run: {} };
  private background = [];
  private thaws = [];
  private replaced = deferred();
  private violation = deferred();
  private fed;
  private namesSeen = new Set();

  constructor(
    public schedule,
    readonly bigquery,
    readonly makeSource,
    readonly target,
    sabotageStore,
  ) {
    const slot = schedule.store === 'file' ? new FileSlot(scratchDir()) : memorySlot();
    const disk = failingDisk(slot, this);
    this.store = sabotageStore(fencedStore(() => disk));
    this.neighbours = new Neighbours(this);
  }

  async run() {
    const watchdog = setTimeout(() => this.violation.reject(new Error('the job hangs')), HANG_MS);
    try {
      await Promise.race([this.operate(), this.violation.promise]);
    } finally {
      clearTimeout(watchdog);
      for (const process of this.processes) process.kill();
    }
  }

  inBackground(work) {
    this.background.push(work.catch(this.violation.reject));
  }

  async onStep(process, name) {
    const step = ++this.steps;
    this.note(process, `${step} ${name}`);
    for (const { at, sleeper } of this.thaws) if (at === step) sleeper.thaw();
    try {
      if (this.schedule.output) await this.neighbours.quiet;
      if (name === 'before save') await this.checkVisibility();
      // A fault is due at a step's number, or at the first step of a name.
      const isFirst = !this.namesSeen.has(name);
      this.namesSeen.add(name);
      for (const fault of this.schedule.faults.filter(
        (each) => each.step === step || (isFirst && each.step === name),
      )) {
        this.note(process, `fault: ${fault.kind}`);
        await STEP_FAULTS[fault.kind](this, process, fault);
      }
      if (process === this.current) this.neighbours.noteStep(name);
    } catch (error) {
      this.violation.reject(error);
    }
  }

  /** Freezes a process, starts another in its place, and wakes the first some steps later. */
  replace(process, steps) {
    if (process !== this.current) return;
    process.freeze();
    this.thaws.push({ at: this.steps + 1 + steps, sleeper: process });
    this.replaced.resolve({ replaced: true });
  }

  /** Gives a followed table its last hour of rows in time, and lets that hour end. */
  feed() {
    if (this.schedule.source !== 'follow') return;
    return (this.fed ??= this.bigquery
      .insert('sim.input', INPUT.slice(3 * ROWS_PER_HOUR))
      .then(() => this.bigquery.clock.advance(2 * HOUR_MS)));
  }

  private async operate() {
    placeCallFaults(this);
    let result;
    while (!(await this.isOver(result))) {
      ok(this.processes.length < MOST_PROCESSES, 'the job makes no progress');
      this.replaced = deferred();
      this.neighbours.noteStep('start');
      const ending = this.startProcess();
      this.inBackground(ending);
      const outcome = await Promise.race([ending, this.replaced.promise]);
      if (outcome.error) await this.respondTo(outcome.error);
      result = outcome.result;
    }
    // Stale processes and late calls get their chance to do harm before the verdict.
    this.bigquery.faults.clear();
    for (const process of this.processes) {
      process.thaw();
      if (this.schedule.source === 'follow') process.stop.abort();
    }
    while (this.background.length > 0) await this.background.shift();

    const visible = await this.target.read();
    const letters = this.lettersGivenUp ? undefined : await this.target.readLetters?.();
    checkOutcome(this.schedule, {
      visible,
      letters,
      totals: result.totals,
      isBad: this.target.isBad,
      mayRepeat: this.mayRepeat || (this.neighbours.isInDoubt && this.schedule.output.kind === 'shared-file'),
      lettersMayRepeat: this.neighbours.isInDoubt,
    });
    await this.neighbours.check();
    await this.checkHandles();
  }

  /** Aborted calls take a moment to unwind, and sockets to close. */
  private async checkHandles() {
    const open = () => ({
      timers: this.processes.reduce((sum, { clock }) => sum + clock.timers.size, 0),
      ...this.bigquery.connections(),
    });
    await eventually(() => Object.values(open()).every((count) => count === 0), 10_000).catch(() =>
      ok(false, `handles are left open: ${JSON.stringify(open())}`),
    );
  }

  /** A job whose output was disturbed behind its back is run once more, and must then notice. */
  private async isOver(result) {
    await this.neighbours.quiet;
    if (!this.isComplete(result)) return false;
    await this.neighbours.finish();
    if (this.neighbours.isUnseen) return false;
    this.schedule = { ...this.schedule, faults: this.schedule.faults.map((fault) => ({ ...fault, step: undefined })) };
    return true;
  }

  private isComplete(result) {
    if (result === undefined) return false;
    return this.schedule.source === 'follow' ? result.totals.rowsRead >= ROW_COUNT : result.status !== 'stopped';
  }

  private async startProcess() {
    const process = (this.current = new SimulatedProcess(this));
    this.tally.processes = this.processes.push(process);
    const rows = pipeline(process.source(this.makeSource(this.choices.source)));
    const job = OPERATORS[this.schedule.operator](rows).to(process.sink(this.target.make(this.choices.sink)));
    job.events$.subscribe((event) => {
      if (event.type === 'restart') this.tally.restarts++;
      if (event.type === 'checkpoint') this.tally.checkpoints++;
      if (event.type === 'late-data')
        this.violation.reject(new Error(`rows that were on time are reported late: ${JSON.stringify(event)}`));
      if (event.type === 'started') this.choices.run = {};
      if (this.schedule.source !== 'follow' || !event.totals) return;
      if (event.totals.rowsRead >= ROWS_PER_HOUR) this.inBackground(this.feed());
      if (event.totals.rowsRead >= ROW_COUNT) process.stop.abort();
    });
    const log = (message) => this.note(process, message);
    try {
      const result = await job.run({
        checkpoints: process.store(this.store),
        checkpointIntervalMs: INTERVAL_MS,
        checkpointTimeoutMs: CHECKPOINT_TIMEOUT_MS,
        restartStrategy: { type: 'exponential-delay' },
        signal: process.stop.signal,
        clock: process.clock,
        logger: { debug: log, info: log, warn: log, error: log },
        ...this.choices.run,
      });
      log(`ended: ${JSON.stringify(result)}`);
      return { result };
    } catch (error) {
      log(`failed: ${error.code} ${error.message}`);
      if (error.code === 'CLAIM_LOST') this.tally.claimsLost++;
      if (!this.isExplained(error)) throw error;
      return { error };
    }
  }

  private isExplained(error) {
    const has = (...kinds) => this.schedule.faults.some(({ kind }) => kinds.includes(kind));
    if (error.killed || error.retryable || this.neighbours.explains(error)) return true;
    if (error.code === 'CLAIM_LOST') return has('freeze');
    if (error.code === 'SESSION_EXPIRED') return has('outage') && this.schedule.source !== 'follow';
    // A job that BigQuery was running when the clock jumped has run out of time. The next process submits it anew.
    if (error.code === 'BIGQUERY_JOB_FAILED') return has('outage') && error.reason === 'timeout';
    return error.code === 'COMMIT_LOST' && has('expire-streams', 'finalize-streams');
  }

  /** Does what the error's message tells a person to do. */
  private async respondTo(error) {
    if (!error.retryable && (await this.neighbours.startsOver(error))) {
      this.tally.refusals++;
      this.choices = { ...this.choices, sink: { saveMode: 'overwrite' }, run: { fresh: true } };
      return;
    }
    if (error.retryable || !['SESSION_EXPIRED', 'COMMIT_LOST'].includes(error.code)) return;
    this.tally.reported++;
    if (error.code === 'SESSION_EXPIRED') {
      this.choices.source = { onSessionExpired: 'reread' };
      this.mayRepeat = true;
      return;
    }
    if (!error.message.includes("'replay'")) {
      this.choices.run = { onLostCommit: 'assume-committed' };
      this.lettersGivenUp = true;
      return;
    }
    const { totals, previous = { totals } } = await this.store.peek();
    const seen = [(await this.target.read()).length, (await this.target.readLetters?.())?.length];
    const matches = ({ rowsWritten, rowsRejected }) =>
      promisesOnce(this.schedule) &&
      !this.mayRepeat &&
      seen[0] === rowsWritten &&
      (seen[1] ?? rowsRejected) === rowsRejected;
    this.choices.run = { onLostCommit: matches(totals) ? 'assume-committed' : 'replay' };
    this.mayRepeat ||= !matches(totals) && !matches(previous.totals);
  }

  private async checkVisibility() {
    // A file has no transactions: a reader can meet a part that is being appended.
    if (!promisesOnce(this.schedule) || this.mayRepeat || this.schedule.sink === 'file') return;
    checkVisibility(this.schedule, await this.target.read(), await this.store.peek());
  }

  private note(process, text) {
    this.trace.push(`process ${this.processes.indexOf(process) + 1}: ${text}`);
  }
}

/** Runs one schedule. A broken promise rejects with an error that carries the `trace`. */
export async function simulate(schedule, sabotageStore = (store) => store) {
  const bigquery = await startEmulator({
    seed: schedule.seed,
    startTime: START_MS,
    rowsPerStream: 25,
    rowsPerResponse: 12,
    quotas: false,
  });
  const stopStepping = schedule.output && stepAtRenames();
  let world;
  try {
    world = new World(
      schedule,
      bigquery,
      await prepareSource(schedule, bigquery),
      await prepareSink(schedule, bigquery),
      sabotageStore,
    );
    await world.run();
    return world.tally;
  } catch (cause) {
    const message = `Schedule ${schedule.seed} (${schedule.source} to ${schedule.sink}): ${cause.message}\nReplay it with: npm run simulate -- ${schedule.output ? '--outputs ' : ''}--seed ${schedule.seed}`;
    throw Object.assign(new Error(message, { cause }), { trace: world?.trace ?? [] });
  } finally {
    stopStepping?.();
    await bigquery.close();
  }
}
