import { inspect } from 'node:util';
import { expect } from 'chai';
import { systemClock } from '../../../src/core/clock.js';
import { silentLogger } from '../../../src/core/logger.js';
import { memoryCheckpoints, pipeline, pollingSource, Timestamp } from '../../../src/index.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink } from '../../support/ledger.js';
import { eventually } from '../../support/sequences.js';

function start(options, run = {}, members = {}) {
  const { sink, rows } = ledgerSink(members);
  const stop = new AbortController();
  const result = pipeline(pollingSource({ id: 'api', intervalMs: 1, ...options }))
    .to(sink)
    .run({
      checkpoints: memoryCheckpoints(),
      checkpointIntervalMs: 1,
      restartStrategy: { type: 'none' },
      logger: silentLogger,
      signal: stop.signal,
      ...run,
    });
  return { rows, result, stop: () => (stop.abort(), result) };
}

describe('pollingSource', () => {
  it('goes on from the stored cursor, whose types are kept', async () => {
    const checkpoints = memoryCheckpoints();
    const cursor = { id: 2n ** 60n, at: Timestamp.fromMicros(1n) };
    const first = start({ poll: (from) => (from ? { rows: [] } : { rows: ['a'], cursor }) }, { checkpoints });
    await eventually(() => first.rows.length === 1);
    await first.stop();

    const given = [];
    const second = start({ poll: (from) => (given.push(from), { rows: [] }) }, { checkpoints });
    await eventually(() => given.length > 3);
    expect(await second.stop()).to.include({ rowsWritten: 0, checkpoints: 0 });
    expect(given.slice(0, 2)).to.eql([cursor, cursor]);
    await expectFailure(
      start({ id: 'other', poll: () => ({ rows: [] }) }, { checkpoints }).result,
      'CHECKPOINT_MISMATCH',
    );
  });

  it('pauses unless more rows wait behind a new cursor', async () => {
    const calls = [];
    const clock = { ...systemClock, sleep: (ms, signal) => (calls.push(`${ms} ms`), systemClock.sleep(1, signal)) };
    const answers = [{ cursor: 1, hasMore: true }, { cursor: 2 }, { hasMore: true }];
    const poll = (cursor) => (calls.push(cursor), { rows: [], ...answers.shift() });
    const job = start({ poll, intervalMs: 700 }, { clock });
    await eventually(() => calls.length > 5);
    await job.stop();
    expect(calls.slice(0, 6)).to.eql([undefined, 1, '700 ms', 2, '700 ms', 2]);
  });

  it('ends a bounded input at a last page without a token', async () => {
    const poll = (token) => (token ? { rows: ['b'], cursor: null } : { rows: ['a'], cursor: 'next', hasMore: true });
    const job = start({ poll, boundedness: 'bounded' });
    expect(await job.result).to.include({ status: 'finished' });
    expect(job.rows).to.eql(['a', 'b']);
  });

  it('does not take a poll that a stop cut short for the last page', async () => {
    const checkpoints = memoryCheckpoints();
    let isPolling = false;
    async function poll(_, { signal }) {
      isPolling = true;
      await systemClock.sleep(600_000, signal).catch(() => undefined);
      return { rows: [] };
    }
    const stopped = start({ poll, boundedness: 'bounded' }, { checkpoints });
    await eventually(() => isPolling);
    await stopped.stop();
    const next = start({ poll: () => ({ rows: ['a'] }), boundedness: 'bounded' }, { checkpoints });
    await next.result;
    expect(next.rows).to.eql(['a']);
  });

  it('repeats a failed poll with the cursor as it was, although the poll changed it', async () => {
    let hasFailed = false;
    function poll(cursor = { page: 0 }) {
      if (++cursor.page === 2 && !hasFailed) throw ((hasFailed = true), new Error('503'));
      return { rows: [cursor.page], cursor, hasMore: cursor.page < 3 };
    }
    const job = start({ poll, boundedness: 'bounded' }, { restartStrategy: { type: 'fixed-delay', delayMs: 1 } });
    expect(await job.result).to.include({ restarts: 1 });
    expect(job.rows).to.eql([1, 2, 3]);
  });

  it('reports what a poll rejects', async () => {
    const poll = (_, { reject }) => (reject('{', 'not JSON'), { rows: ['a'] });
    const job = start({ poll, boundedness: 'bounded' }, {}, { onBadRow: 'skip' });
    expect(await job.result).to.include({ rowsWritten: 1, rowsRejected: 1 });
  });

  for (const blank of [Math.max(), NaN, 0, '', new Date(0)]) {
    it(`fails, and repeats no row, if an empty page takes the cursor back to ${inspect(blank)}`, async () => {
      const poll = (cursor) => (cursor === 5 ? { rows: [], cursor: blank } : { rows: ['a'], cursor: 5 });
      const job = start({ poll });
      expect((await expectFailure(job.result, 'BAD_OPTIONS')).message).to.include('took the cursor back');
      expect(job.rows.length).to.be.below(2);
    });
  }

  it('lets a cursor count through zero, and be blank on a last page', async () => {
    const cursors = [-1, 0, 1, 0, 2, ''];
    const poll = () => ({ rows: ['a'], cursor: cursors.shift(), hasMore: cursors.length > 0 });
    expect(await start({ poll, boundedness: 'bounded' }).result).to.include({ rowsWritten: 6 });
  });

  it('fails, and writes nothing, if rows come without a new cursor or in another shape', async () => {
    for (const [answer, message] of [
      [{ rows: ['a'] }, 'gave rows and no new cursor'],
      [['a'], 'must return { rows, cursor }'],
      [undefined, 'must return { rows, cursor }'],
    ]) {
      const job = start({ poll: () => answer });
      expect((await expectFailure(job.result, 'BAD_OPTIONS')).message).to.include(message);
      expect(job.rows).to.eql([]);
    }
    await expectFailure(() => pollingSource({ poll: () => ({ rows: [] }) }), 'BAD_OPTIONS');
  });
});
