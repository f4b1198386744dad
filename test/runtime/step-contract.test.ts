import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { concat, NEVER } from 'rxjs';
import { systemClock } from '../../src/core/clock.js';
import { deferred } from '../../src/core/waiting.js';
import { pipelineOf } from '../../src/runtime/pipeline.js';
import { runOnTemporal } from '../../src/temporal/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { collect, eventually, range } from '../support/sequences.js';
import { SimulatedTemporal } from '../support/temporal/simulated-temporal.js';
import { intercepted, NO_RESTART, quick, slowly } from '../support/run-settings.js';

const rejectingTens = {
  name: 'withoutTens',
  start: () => ({
    apply: ({ rows, origins }, reject) => ({
      rows: rows.filter((row, index) => row % 10 !== 0 || reject(row, 'round', origins?.(index))),
    }),
  }),
};

/** Holds rows back for `holdMs` from the first of them, or until the end. Then it rejects those that `refuse` picks. */
function holding({ holdMs = undefined, refuse = (_row) => false, name = undefined } = {}) {
  return {
    name: 'holding',
    state: { name, initial: { rows: [] } },
    start({ clock }, state) {
      function* release(reject) {
        state.dueAt = undefined;
        while (state.rows.length > 0) {
          yield { rows: state.rows.splice(0, 7).filter((row) => !refuse(row) || reject(row, 'refused')) };
        }
      }
      return {
        apply({ rows }) {
          state.rows.push(...rows);
          if (holdMs !== undefined) state.dueAt ??= clock.now() + holdMs;
          return { rows: [] };
        },
        snapshot: () => state,
        timer: holdMs === undefined ? undefined : { dueAt: () => state.dueAt, fire: (_now, reject) => release(reject) },
        end: release,
      };
    },
  };
}

/** The numbers below 100, and then nothing for ever. */
function idleAfterNumbers() {
  const source = numberSource();
  return { ...source, enumerate: (restored) => concat(source.enumerate(restored), NEVER) };
}

/** A clock whose date moves only when it is set. */
function stoppedClock() {
  const clock = { ...systemClock, nowMs: 0, now: () => clock.nowMs };
  return clock;
}

/** Where a process can die in a checkpoint. */
const CRASHES = {
  'before the prepare': (crash) => ({ hooks: { prepare: crash } }),
  'before the save': (crash) => ({ around: (next, save) => (next.phase === 'prepared' && crash(), save()) }),
  'before the commit': (crash) => ({ hooks: { beforeCommit: crash } }),
  'before the mark': (crash) => ({ hooks: { afterCommit: crash } }),
};

/** A job with dead letters, and its options. It crashes once, when `isArmed` first holds at that place. */
function crashing(place, rowsOf, overrides = {}, isArmed = () => true) {
  const fail = failingAt(1);
  const { hooks, around = (_next, save) => save() } = CRASHES[place](() => isArmed() && fail());
  const letters = ledgerSink({ fingerprint: 'letters' });
  const { sink, rows } = ledgerSink({ onBadRow: letters.sink }, hooks);
  const options = quick({ ...NO_RESTART, ...overrides });
  return {
    job: rowsOf.to(sink),
    options: { ...options, checkpoints: intercepted(options.checkpoints, around) },
    rows,
    letters: letters.rows,
  };
}

const rejectedIn = (letters) => sorted(letters.map(({ row }) => Number(row)));
const TENS = range(10).map((row) => row * 10);
const OTHERS = range(100).filter((row) => row % 10 !== 0);
const isTen = (row) => row % 10 === 0;

describe('a step', () => {
  for (const place of Object.keys(CRASHES)) {
    describe(`in a job that crashes ${place}`, () => {
      it('has each row that it rejects lettered once, with its origin', async () => {
        const numbers = pipelineOf(numberSource({ beforeBatch: slowly }), [rejectingTens]);
        const { job, options, rows, letters } = crashing(place, numbers);
        await expectFailure(job.run(options));
        expect((await job.run(options)).totals).to.eql({ rowsRead: 100, rowsWritten: 90, rowsRejected: 10 });
        expect([rows, rejectedIn(letters)]).to.eql([OTHERS, TENS]);
        expect(letters[1]).to.include({ reason: 'round', origin: 'numbers row 11' });
      });

      it('emits what it holds once at the end, through the steps after it', async () => {
        let hasEnded = false;
        const steps = [holding({ name: 'first', refuse: isTen }), holding({ name: 'second' })];
        const numbers = pipelineOf(numberSource({ beforeBatch: slowly }), steps).filter(() => (hasEnded = true));
        const { job, options, rows, letters } = crashing(place, numbers, {}, () => hasEnded);
        await expectFailure(job.run(options));
        expect((await job.run(options)).totals).to.eql({ rowsRead: 100, rowsWritten: 90, rowsRejected: 10 });
        expect([rows, rejectedIn(letters)]).to.eql([OTHERS, TENS]);
      });

      it('has what its timer emits and rejects committed once, while the source stands still', async () => {
        const clock = stoppedClock();
        const numbers = pipelineOf(idleAfterNumbers(), [holding({ holdMs: 5, refuse: isTen })]);
        const { job, options, rows, letters } = crashing(place, numbers, { clock }, () => clock.nowMs > 0);
        const crashed = expectFailure(job.run(options));
        const saved = () => options.checkpoints.peek();
        await eventually(async () => (await saved())?.totals.rowsRead === 100 && !(await saved()).source.splits.length);
        expect(rows).to.be.empty;
        clock.nowMs = 5;
        expect((await crashed).message).to.equal('injected');

        const stop = new AbortController();
        const running = job.run({ ...options, signal: stop.signal });
        await eventually(async () => (await saved()).totals.rowsWritten > 0 && (await saved()).phase === 'committed');
        stop.abort();
        expect((await running).totals).to.eql({ rowsRead: 100, rowsWritten: 90, rowsRejected: 10 });
        expect([rows, rejectedIn(letters)]).to.eql([OTHERS, TENS]);
      });
    });
  }

  it('has a change by its timer saved although it emits nothing, and is not ended by a stop', async () => {
    const ticking = {
      name: 'ticking',
      state: { initial: { ticks: 0 } },
      start: (_context, state) => ({
        apply: (batch) => batch,
        snapshot: () => state,
        timer: { dueAt: () => (state.ticks < 3 ? 0 : undefined), fire: () => (state.ticks++, []) },
        end: () => [{ rows: ['ended'] }],
      }),
    };
    const { sink, rows } = ledgerSink();
    const stop = new AbortController();
    const options = quick({ signal: stop.signal });
    const running = pipelineOf(numberSource({ enumerate: () => NEVER }), [ticking])
      .to(sink)
      .run(options);
    await eventually(async () => (await options.checkpoints.peek())?.operators[0].ticks === 3);
    stop.abort();
    expect([(await running).status, rows]).to.eql(['stopped', []]);
  });

  it('keeps its rows in order and whole while timers, batches, barriers and failures mix', async () => {
    // Every other batch passes at once, so that it could overtake a timer's rows in the slow step.
    const passingOrHolding = {
      name: 'uneven',
      state: { initial: [] },
      start: (_context, held) => ({
        apply: ({ rows }) => (held.push(...rows), { rows: rows[0] % 4 === 0 ? held.splice(0) : [] }),
        snapshot: () => held,
        timer: { dueAt: () => (held.length > 0 ? 0 : undefined), fire: () => [{ rows: held.splice(0) }] },
        end: () => [{ rows: held.splice(0) }],
      }),
    };
    const failures = [failingAt(31), failingAt(63), failingAt(100)];
    const { sink, rows } = ledgerSink({}, { prepare: () => delay(3) });
    const { restarts } = await pipelineOf(numberSource({ batch: 2, beforeBatch: slowly }), [passingOrHolding])
      .mapAsync((row) => (failures.forEach((fail) => fail()), row % 4 < 2 ? row : delay(8, row)))
      .to(sink)
      .run(quick());
    expect([rows, restarts]).to.eql([range(100), 3]);
  });

  it('gets no checkpoint past a timer whose rows were not written', async () => {
    const [writing, barrier] = [deferred(), deferred()];
    const write = async () => (writing.resolve(), await barrier.promise, Promise.reject(new Error('injected')));
    const stop = new AbortController();
    const options = quick({ ...NO_RESTART, checkpointIntervalMs: 60_000, signal: stop.signal });
    const running = pipelineOf(idleAfterNumbers(), [holding({ holdMs: 0 })])
      .to(ledgerSink({}, { write }).sink)
      .run(options);
    await writing.promise;
    stop.abort();
    await delay(5).then(barrier.resolve);
    expect((await expectFailure(running)).message).to.equal('injected');
    expect((await options.checkpoints.peek()).id).to.equal(0);
  });

  it("is held to the job's policy for bad rows, even if it swallows the error", async () => {
    const run = (step, members) => pipelineOf(numberSource(), [step]).to(ledgerSink(members).sink).run(quick());
    expect((await expectFailure(run(rejectingTens, {}), 'BAD_ROW')).message).to.match(/^numbers row 1: round\./);
    await expectFailure(run(rejectingTens, { onBadRow: 'skip', maxBadRows: 9 }), 'TOO_MANY_BAD_ROWS');
    expect(await run(rejectingTens, { onBadRow: 'skip' })).to.include({ rowsWritten: 90, rowsRejected: 10 });
    const apply = ({ rows }, reject) => expectFailure(() => reject(rows[0], 'hidden')).then(() => ({ rows: [] }));
    await expectFailure(run({ name: 'swallowing', start: () => ({ apply }) }, {}), 'BAD_ROW');
  });

  it('has the same powers in a pipeline that is iterated', async () => {
    expect(await collect(pipelineOf(numberSource(), [holding()]))).to.eql(range(100));
    await expectFailure(collect(pipelineOf(numberSource(), [rejectingTens])), 'BAD_ROW');
    const seen = [];
    for await (const row of pipelineOf(idleAfterNumbers(), [holding({ holdMs: 5 })])) if (seen.push(row) === 100) break;
    expect(seen).to.eql(range(100));
    await expectFailure(collect(pipelineOf(idleAfterNumbers(), [holding({ holdMs: 5, refuse: isTen })])), 'BAD_ROW');
  });

  it('can reject on Temporal, which refuses by name one that keeps state', async () => {
    const letters = ledgerSink({ fingerprint: 'letters', distributable: true });
    const { sink, rows } = ledgerSink({ onBadRow: letters.sink, distributable: true });
    const jobWith = (step) => pipelineOf(numberSource({ distributable: true }), [step]).to(sink);
    await new SimulatedTemporal().run(jobWith(rejectingTens));
    expect([sorted(rows), rejectedIn(letters.rows)]).to.eql([OTHERS, TENS]);
    const refusal = await expectFailure(runOnTemporal(jobWith(holding()), { name: 'held' }), 'UNSUPPORTED');
    expect(refusal.message).to.include('holding');
  });
});
