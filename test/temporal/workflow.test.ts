import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { concat, map, NEVER, of } from 'rxjs';
import { BqStreamError, LostCommitError } from '../../src/core/errors.js';
import { pipeline } from '../../src/runtime/pipeline.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { eventually, range, seededRandom } from '../support/sequences.js';
import { SimulatedTemporal } from '../support/temporal/simulated-temporal.js';

const PATIENT = { restartStrategy: { type: 'fixed-delay', maxAttempts: 1000, delayMs: 0 } };
const numbers = (options) => pipeline(numberSource({ splits: 8, beforeBatch: () => delay(1), ...options }));

describe("a job's workflow", () => {
  let temporal;
  beforeEach(() => (temporal = new SimulatedTemporal()));

  for (const commitAt of ['checkpoint', 'end']) {
    for (const seed of range(6)) {
      it(`lands each row and letter once through failures and timed-out tries that run on (${commitAt}, seed ${seed})`, async () => {
        const random = seededRandom(seed);
        const flaky = () => {
          if (random() < 0.04) throw new Error('injected');
        };
        const hooks = { write: flaky, prepare: flaky, beforeCommit: flaky, afterCommit: flaky };
        const letters = ledgerSink({ fingerprint: 'letters' }, hooks);
        const refuse = (row) => row % 50 === 0 && 'round';
        const { sink, rows } = ledgerSink({ commitAt, onBadRow: letters.sink }, { ...hooks, refuse });
        temporal.timesOut = () => random() < 0.15;
        const result = await temporal.run(numbers().to(sink), { ...PATIENT, maxHistoryEvents: 15 });
        expect(result).to.include({ status: 'finished', rowsRead: 800, rowsWritten: 784, rowsRejected: 16 });
        expect(sorted([...rows, ...letters.rows.map(({ row }) => Number(row))])).to.deep.equal(range(800));
        expect(temporal.executions).to.be.above(1);
        expect(temporal.mostWritesAtOnce).to.equal(3);
      });
    }
  }

  for (const [limit, count] of [
    [0, 0],
    [255, 255],
    [800, 800],
    [801, 800],
  ]) {
    it(`writes ${count} rows under a limit of ${limit}`, async () => {
      const { sink, rows } = ledgerSink();
      expect(await temporal.run(numbers({ limit }).to(sink))).to.include({ status: 'finished', rowsWritten: count });
      expect(new Set(rows).size).to.equal(count);
    });
  }

  it('counts maxBadRows over all workers, and commits nothing beyond it', async () => {
    const { sink } = ledgerSink({ onBadRow: 'skip', maxBadRows: 2 }, { refuse: (row) => row % 100 === 0 && 'first' });
    await expectFailure(
      temporal.run(numbers({ splits: 3 }).to(sink), { checkpointIntervalMs: 30_000 }),
      'TOO_MANY_BAD_ROWS',
    );
    expect(temporal.record.status.totals.rowsRejected).to.equal(2);
  });

  it('spends one restart on activities that fail together, and none on what cannot heal', async () => {
    let losses = 3;
    temporal.timesOut = (name) => name === 'write' && losses-- > 0;
    const once = { restartStrategy: { type: 'fixed-delay', maxAttempts: 1, delayMs: 0 } };
    expect(await temporal.run(numbers().to(ledgerSink().sink), once)).to.include({ status: 'finished', restarts: 1 });

    const denied = ledgerSink({}, { write: failingAt(1, new BqStreamError('PERMISSION_DENIED', 'no')) });
    await expectFailure(temporal.run(numbers().to(denied.sink), { ...PATIENT, fresh: true }), 'PERMISSION_DENIED');
    temporal.timesOut = () => true;
    await expectFailure(temporal.run(numbers().to(denied.sink), once), 'SERVICE_UNAVAILABLE');
  });

  it('lets the source restore its position after a failure, with no activity running', async () => {
    const seen = [];
    const restore = async (position) => (seen.push(position), position);
    const { sink } = ledgerSink({}, { write: failingAt(5) });
    await temporal.run(numbers({ restore }).to(sink), { ...PATIENT, maxHistoryEvents: 10_000 });
    const { splits, rowsEmitted } = seen[1];
    expect(splits.reduce((rows, { next, end }) => rows + end - next, rowsEmitted)).to.equal(800);
  });

  for (const [onLostCommit, count] of [
    ['replay', 100],
    ['assume-committed', 0],
  ]) {
    it(`fails on a lost commit, and goes on with '${onLostCommit}'`, async () => {
      const beforeCommit = ([{ id }]) => (id === 0 ? Promise.reject(new LostCommitError('Gone.')) : undefined);
      const { sink, rows } = ledgerSink({}, { beforeCommit });
      const job = numbers({ splits: 1 }).to(sink);
      await expectFailure(temporal.run(job, { checkpointIntervalMs: 30_000 }), 'COMMIT_LOST');
      expect(await temporal.run(job, { onLostCommit })).to.include({ status: 'finished' });
      expect(sorted(rows)).to.deep.equal(range(count));
    });
  }

  it('repeats a staging with the same committables, and cleans up only after the end is committed', async () => {
    const steps = [];
    const fail = failingAt(2);
    const stage = async (committables) => (steps.push(JSON.stringify(committables)), fail(), committables);
    const cleanUp = async () => void steps.push('clean up');
    const { sink, rows } = ledgerSink({ commitAt: 'end', stage, cleanUp }, { afterCommit: () => steps.push('commit') });
    await expectFailure(temporal.run(numbers().to(sink)));
    expect(rows).to.be.empty;
    await temporal.run(numbers().to(sink));
    expect(steps[2]).to.equal(steps[1]);
    expect(steps.slice(-2)).to.deep.equal(['commit', 'clean up']);
    expect(sorted(rows)).to.deep.equal(range(800));
  });

  it('tells an enumerator of each finished split once, across stops', async () => {
    const splitAt = (index) => ({
      splits: index < 6 ? [{ next: index * 20, end: index * 20 + 20 }] : [],
      state: index,
    });
    const enumerate = (restored, { finished$ }) => {
      let index = restored ?? 0;
      return concat(
        of(...(restored === undefined ? [splitAt(0)] : [])),
        finished$.pipe(map(() => splitAt(++index))),
        NEVER,
      );
    };
    const { sink, rows } = ledgerSink();
    const job = numbers({ enumerate, boundedness: 'continuous-unbounded' }).to(sink);
    for (const count of [20, 70, 120]) {
      const running = temporal.run(job);
      await eventually(() => rows.length >= count);
      temporal.stop();
      expect(await running).to.include({ status: 'stopped' });
    }
    expect(sorted(rows)).to.deep.equal(range(120));
  });

  it('commits only whole splits of a source that holds the barrier, and refuses splits that hold it together', async () => {
    const sizes = [];
    const { sink, rows } = ledgerSink({}, { afterCommit: () => sizes.push(rows.length % 100) });
    await temporal.run(numbers({ holdsBarrier: ({ next }) => next % 100 !== 0 }).to(sink));
    expect(new Set(sizes)).to.deep.equal(new Set([0]));
    expect(sorted(rows)).to.deep.equal(range(800));
    await expectFailure(temporal.run(numbers({ holdsBarrier: () => true }).to(sink), { fresh: true }), 'UNSUPPORTED');
  });

  it('refuses more splits than a payload holds, and a worker with another job', async () => {
    const { sink } = ledgerSink();
    await expectFailure(temporal.run(numbers({ splits: 60_000 }).to(sink)), 'LIMIT_EXCEEDED');
    const fingerprint = { source: 'other', sink: 'ledger' };
    await expectFailure(temporal.run(numbers().to(sink), { fingerprint }), 'CHECKPOINT_MISMATCH');
  });

  it('resumes a record of version 1, beginning with its flush', async () => {
    temporal.record = JSON.parse(readFileSync(new URL('frozen/record-v1.json', import.meta.url), 'utf8'));
    const { sink, rows } = ledgerSink();
    const commit = async (committables, context) =>
      committables[0] === 'frozen' ? void rows.push(...range(30)) : sink.commit(committables, context);
    const result = await temporal.run(numbers({ splits: 2 }).to({ ...sink, commit }));
    expect(result).to.deep.include({
      status: 'finished',
      totals: { rowsRead: 200, rowsWritten: 200, rowsRejected: 0 },
    });
    expect(rows.slice(0, 30)).to.deep.equal(range(30));
    expect(sorted(rows)).to.deep.equal([...range(100), ...range(60, 140)]);
  });
});
