import { deepStrictEqual, ok } from 'node:assert';
import { silentLogger } from '../../src/core/logger.js';
import { fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { range } from '../support/sequences.js';
import { ascending, letterNumber } from './checker.js';
import { numberOf, OLD_ROWS, rowNumbered } from './rows.js';
import { CHECKPOINT_TIMEOUT_MS, INTERVAL_MS } from './simulated-clock.js';
import { SimulatedProcess } from './simulated-process.js';

const RIVAL_ROWS = 24;
const FIRST_RIVAL_ROW = 2000;
/** The refusals whose message says to start over. */
const REFUSALS = ['FILE_EXISTS', 'TABLE_REPLACED', 'TABLE_NOT_FOUND', 'CHECKPOINT_MISMATCH'];

export const isRivalNumber = (n) => n >= FIRST_RIVAL_ROW;

/** A second job, with checkpoints of its own, that writes to the same output. It may be killed once. */
class Rival {
  state = 'unfinished';
  readonly numbers;
  readonly schedule;
  readonly bigquery;
  private readonly checkpoints = memoryCheckpoints();
  private steps = 0;

  constructor(
    private readonly world,
    readonly fault,
  ) {
    this.numbers = range(RIVAL_ROWS, fault.first);
    this.bigquery = world.bigquery;
    this.schedule = { ...world.schedule, batchesPerCheckpoint: 1 };
  }

  onStep(process) {
    if (++this.steps === this.fault.diesAt) process.kill();
  }

  async run() {
    const process = new SimulatedProcess(this);
    const name = this.schedule.output.kind === 'letters' ? 'a name that is too long for the table' : 'rival';
    const rows = this.numbers.map((n) => ({ ...rowNumbered(n), name, due: '2025-04-01' }));
    try {
      await pipeline(process.source(fromIterable(rows, { id: 'rival', batchSize: 8 })))
        .to(process.sink(this.world.target.makeRival(this.fault)))
        .run({
          checkpoints: process.store(this.checkpoints),
          checkpointIntervalMs: INTERVAL_MS,
          checkpointTimeoutMs: CHECKPOINT_TIMEOUT_MS,
          restartStrategy: { type: 'exponential-delay' },
          clock: process.clock,
          logger: silentLogger,
        });
      this.state = 'finished';
    } catch (error) {
      if (!error.killed && !error.retryable) [this.state, this.error] = ['refused', error];
    }
  }
}

/** What else happens to a job's output: second jobs, and changes from outside. It also judges what they were owed. */
export class Neighbours {
  /** True if the output was disturbed since the job last had a chance to notice. */
  isUnseen = false;
  /** Settles when the disturbances so far are over. The job takes no step before. */
  quiet = Promise.resolve();
  /** True once a shared file was truncated in the middle of a commit, after which nothing tells what it held. */
  isInDoubt = false;
  private readonly rivals = [];
  private readonly running = [];
  private readonly changes = new Set();
  private readonly kind;
  private mayOverwrite;

  constructor(private readonly world) {
    this.kind = world.schedule.output?.kind;
    this.mayOverwrite = world.schedule.output?.saveMode === 'overwrite';
  }

  rival(process, fault) {
    const rival = new Rival(this.world, fault);
    this.rivals.push(rival);
    this.world.tally.rivals++;
    if (this.kind === 'own-file') return this.disturb(process, fault, () => this.runAlone(rival));
    if (fault.kills) process.kill();
    this.running.push(rival.run());
  }

  change(process, fault) {
    const { bigquery, target } = this.world;
    const { how } = fault;
    this.world.tally.changes++;
    return this.disturb(process, fault, async () => {
      this.changes.add(how);
      this.isInDoubt ||= how === 'copy-and-truncate' && target.file.isBeingAddedTo();
      if (this.kind !== 'batch') return target.file.change(how);
      if (how === 'drop-staging') {
        const staging = (await bigquery.tables('sim')).filter((name) => name.includes('_bqstream_staging_'));
        for (const name of staging) await bigquery.dropTable(`sim.${name.split('.').at(-1)}`).catch(() => undefined);
        return;
      }
      const { timePartitioning, schema } = await bigquery.table('sim.target');
      await bigquery.dropTable('sim.target');
      bigquery.clock.advance(1000);
      await bigquery.createTable('sim.target', { schema: schema.fields, timePartitioning });
      await bigquery.insert('sim.target', OLD_ROWS);
    });
  }

  /** The job looks at its output when it starts, and at a file of its own before each checkpoint. */
  noteStep(name) {
    if (name === 'start' || (name === 'before prepareCommit' && this.kind === 'own-file')) this.isUnseen = false;
  }

  /** Resumes the second jobs that were killed. */
  async finish() {
    await this.quiet;
    await Promise.all(this.running.splice(0));
    for (const rival of this.rivals) {
      for (let runs = 0; rival.state === 'unfinished'; runs++) {
        ok(runs < 5, 'the second job makes no progress');
        await (this.kind === 'own-file' ? this.disturb(undefined, {}, () => this.runAlone(rival)) : rival.run());
      }
    }
  }

  explains({ code }) {
    if (code === 'COMMIT_LOST')
      return this.kind !== 'own-file' && (this.isInDoubt || this.changes.has('remove-hidden'));
    const isDisturbed = this.changes.size > 0 || (this.kind === 'own-file' && this.rivals.length > 0);
    return (this.kind === 'own-file' || this.kind === 'batch') && isDisturbed && REFUSALS.includes(code);
  }

  /** True if the operator starts over, as the error says. The refused job must have left the other's rows alone. */
  async startsOver(error) {
    if (!REFUSALS.includes(error.code)) return false;
    await this.quiet;
    if (this.kind === 'own-file') await this.check();
    this.mayOverwrite = true;
    return true;
  }

  async check() {
    if (this.rivals.length === 0 || (this.kind === 'own-file' && (this.changes.size > 0 || this.mayOverwrite))) return;
    const { schedule } = this.world;
    const mayFail =
      this.kind === 'own-file' ||
      this.explains({ code: 'COMMIT_LOST' }) ||
      (this.kind === 'batch' && this.changes.size > 0);
    const mayBeReplaced = this.changes.has('recreate') || ['batch-overwrite', 'batch-indirect'].includes(schedule.sink);
    for (const rival of this.rivals) {
      ok(mayFail || rival.state !== 'refused', `the second job failed: ${rival.error?.message}`);
      if (rival.state !== 'finished') continue;
      const found = await this.numbersOf(rival);
      if (found.length === 0 && mayBeReplaced) continue;
      deepStrictEqual(
        this.isInDoubt ? [...new Set(found)] : found,
        rival.numbers,
        "the second job's rows are lost or repeated",
      );
    }
  }

  private async numbersOf({ numbers }) {
    const { target } = this.world;
    const all =
      this.kind === 'letters' ? (await target.file.read()).map(letterNumber) : (await target.readAll()).map(numberOf);
    return ascending(all.filter((n) => numbers.includes(n)));
  }

  /** Only one job can have a file to itself, so each is judged at the moment at which it reports success. */
  private async runAlone(rival) {
    await rival.run();
    if (rival.state === 'finished' && this.changes.size === 0)
      deepStrictEqual(await this.numbersOf(rival), rival.numbers, 'the second job claims a file that lacks its rows');
  }

  private disturb(process, { kills }, work) {
    if (kills) process.kill();
    return (this.quiet = this.quiet.then(work).then(() => void (this.isUnseen = true)));
  }
}
