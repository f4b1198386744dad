import { expect } from 'chai';
import { deferred } from '../../src/core/waiting.js';
import { BqStreamError, LostCommitError, memoryCheckpoints, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { range } from '../support/sequences.js';
import { intercepted, NO_RESTART, quick, slowly } from '../support/run-settings.js';

const source = (members = {}) =>
  numberSource({ splits: 4, perSplit: 100, parallelism: 2, beforeBatch: slowly, ...members });

/** Each gives the hooks that fail once at one step of the second checkpoint. */
const CRASHES = {
  'a write': () => ({ hooks: { write: failingAt(9) } }),
  'the prepare': () => ({ hooks: { prepare: failingAt(2) } }),
  'the commit, before it applies': () => ({ hooks: { beforeCommit: failingAt(2) } }),
  'the commit, after it applies': () => ({ hooks: { afterCommit: failingAt(2) } }),
  ...Object.fromEntries(
    ['prepared', 'committed'].flatMap((phase) =>
      [false, true].map((lands) => [
        `the save of a ${phase} checkpoint that ${lands ? 'lands' : 'does not land'}`,
        () => {
          const fail = failingAt(2);
          return {
            async around(next, save) {
              if (lands) await save();
              if (next.phase === phase && next.id > 0) fail();
              if (!lands) await save();
            },
          };
        },
      ]),
    ),
  ),
};

describe('the commit protocol', () => {
  for (const [step, crash] of Object.entries(CRASHES)) {
    for (const recovery of ['a restart', 'a new run']) {
      it(`writes each row once when ${step} fails and ${recovery} follows`, async () => {
        const { hooks, around = (_next, save) => save() } = crash();
        const { sink, rows } = ledgerSink({}, hooks);
        const job = pipeline(source()).to(sink);
        const options = quick({ checkpoints: intercepted(memoryCheckpoints(), around) });
        if (recovery === 'a new run') await expectFailure(job.run({ ...options, ...NO_RESTART }));
        const result = await job.run(options);
        expect(sorted(rows)).to.eql(range(400));
        expect(result).to.include({ status: 'finished', restarts: recovery === 'a restart' ? 1 : 0 });
        expect(result.totals).to.eql({ rowsRead: 400, rowsWritten: 400, rowsRejected: 0 });
      });
    }
  }

  it('commits only what a saved checkpoint names', async () => {
    const checkpoints = memoryCheckpoints();
    const saved = [];
    const { sink } = ledgerSink(
      {},
      { beforeCommit: async (named) => saved.push([named, (await checkpoints.peek()).sink.committables]) },
    );
    await pipeline(source()).to(sink).run(quick({ checkpoints }));
    expect(saved).to.have.length.above(1);
    for (const [named, inStore] of saved) expect(named).to.eql(inStore);
  });

  it('writes nothing and claims nothing when a finished job runs again', async () => {
    const { sink, rows } = ledgerSink();
    const options = quick();
    await pipeline(source()).to(sink).run(options);
    const readOnly = { peek: () => options.checkpoints.peek(), claim: () => expect.fail('claimed') };
    const again = await pipeline(source())
      .to(sink)
      .run({ ...options, checkpoints: readOnly });
    expect(again).to.include({ status: 'already-finished', rowsRead: 0, rowsWritten: 0 });
    expect(again.totals.rowsWritten).to.equal(400);
    expect(rows).to.have.length(400);
  });

  it('stops a process that lost its claim before it commits, and says why', async () => {
    const [frozen, thaw] = [deferred(), deferred()];
    const store = memoryCheckpoints();
    const stalling = intercepted(store, async (next, save) => {
      if (next.id === 2 && next.phase === 'prepared') {
        frozen.resolve();
        await thaw.promise;
      }
      await save();
    });
    const { sink, rows } = ledgerSink();
    const first = expectFailure(
      pipeline(source())
        .to(sink)
        .run(quick({ checkpoints: stalling })),
      'CLAIM_LOST',
    );
    await frozen.promise;
    await pipeline(source())
      .to(sink)
      .run(quick({ checkpoints: store }));
    thaw.resolve();
    expect((await first).message).to.match(/Another process \(pid \d+/);
    expect(sorted(rows)).to.eql(range(400));
  });

  it("refuses another job's checkpoint without fencing that job", async () => {
    const { sink, rows } = ledgerSink();
    const options = quick();
    let refusal;
    const intrude = async (next) => {
      await slowly();
      if (next !== 390) return;
      refusal = await expectFailure(
        pipeline(source({ fingerprint: 'other' }))
          .to(sink)
          .run(options),
        'CHECKPOINT_MISMATCH',
      );
    };
    expect(
      await pipeline(source({ beforeBatch: intrude }))
        .to(sink)
        .run(options),
    ).to.include({ status: 'finished', restarts: 0 });
    expect(refusal.message).to.include('numbers').and.include('other').and.include('--fresh');
    expect(rows).to.have.length(400);
  });

  it('lets a corrected job take over from one that failed before its first row', async () => {
    const options = quick();
    const missing = ledgerSink({
      fingerprint: 'typo',
      open: () => Promise.reject(new BqStreamError('TABLE_NOT_FOUND', 'no')),
    });
    await expectFailure(pipeline(source()).to(missing.sink).run(options), 'TABLE_NOT_FOUND');
    expect(await pipeline(source()).to(ledgerSink().sink).run(options)).to.include({ rowsWritten: 400 });
  });

  it('asks both ends whether even a finished checkpoint still fits', async () => {
    const options = quick();
    const open = async () => ({ created: 1n });
    await pipeline(source()).to(ledgerSink({ open }).sink).run(options);
    const changed = source({ verify: () => Promise.reject(new BqStreamError('INPUT_CHANGED', 'changed')) });
    await expectFailure(pipeline(changed).to(ledgerSink({ open }).sink).run(options), 'INPUT_CHANGED');
    const verify = (state) => Promise.reject(new BqStreamError('TABLE_REPLACED', typeof state.created));
    const error = await expectFailure(
      pipeline(source()).to(ledgerSink({ open, verify }).sink).run(options),
      'TABLE_REPLACED',
    );
    expect(error.message).to.equal('bigint');
  });

  it('completes a pending commit before a fresh start', async () => {
    const { sink, rows } = ledgerSink({}, { beforeCommit: failingAt(1) });
    const job = pipeline(numberSource()).to(sink);
    const options = quick({ checkpointIntervalMs: 60_000 });
    await expectFailure(job.run({ ...options, ...NO_RESTART }));
    await expectFailure(
      pipeline(numberSource())
        .to({ ...sink, fingerprint: 'other' })
        .run({ ...options, fresh: true }),
      'CHECKPOINT_MISMATCH',
    );
    expect(await job.run({ ...options, fresh: true })).to.include({ status: 'finished', rowsWritten: 100 });
    expect(rows).to.eql([...range(100), ...range(100)]);
  });

  it('starts over only once when a fresh run restarts', async () => {
    const { sink, rows } = ledgerSink({}, { write: failingAt(30) });
    expect(
      await pipeline(source())
        .to(sink)
        .run(quick({ fresh: true })),
    ).to.include({ restarts: 1 });
    expect(sorted(rows)).to.eql(range(400));
  });

  it('takes a last checkpoint on a stop, and resumes from it', async () => {
    const stop = new AbortController();
    const { sink, rows } = ledgerSink({}, { write: (batch) => batch.includes(50) && stop.abort() });
    const job = pipeline(source()).to(sink);
    const options = quick({ checkpointIntervalMs: 60_000 });
    const stopped = await job.run({ ...options, signal: stop.signal });
    expect(stopped).to.include({ status: 'stopped', rowsWritten: rows.length, checkpoints: 1 });
    expect(rows).to.include(50).and.have.length.below(400);
    expect(await job.run(options)).to.include({ rowsWritten: 400 - stopped.rowsWritten });
    expect(sorted(rows)).to.eql(range(400));
  });

  it('keeps a limit exact across splits and restarts', async () => {
    const { sink, rows } = ledgerSink({}, { write: failingAt(8) });
    expect(
      await pipeline(source({ limit: 137 }))
        .to(sink)
        .run(quick()),
    ).to.include({ rowsWritten: 137, restarts: 1 });
    expect(new Set(rows).size).to.equal(137);
  });

  it('works with a store that has only the two methods of the contract', async () => {
    let last;
    const checkpoints = {
      peek: async () => last,
      claim: async () => ({ last, save: async (next) => void (last = JSON.parse(JSON.stringify(next))) }),
    };
    const { sink, rows } = ledgerSink({}, { afterCommit: failingAt(2) });
    await pipeline(source()).to(sink).run(quick({ checkpoints }));
    expect(sorted(rows)).to.eql(range(400));
  });

  describe('with a timeout', () => {
    it('ends an attempt whose writer hangs, and names the step', async () => {
      const { sink } = ledgerSink({}, { prepare: () => new Promise(() => {}) });
      const run = pipeline(source())
        .to(sink)
        .run(quick({ checkpointTimeoutMs: 20, ...NO_RESTART }));
      expect((await expectFailure(run, 'CHECKPOINT_TIMEOUT')).message).to.include('writers');
    });

    it('does not count a wait that is off the clock', async () => {
      const armed = new Set();
      const clock = { ...quick().clock, timer: (ms) => (armed.add(ms), () => armed.delete(ms)) };
      let during;
      const prepare = ({ offTheClock }) => offTheClock(slowly().then(() => (during = [...armed])));
      await pipeline(numberSource()).to(ledgerSink({}, { prepare }).sink).run(quick({ clock }));
      expect(during).to.eql([]);
    });

    it('does not commit after a save that outlasted it, until recovery has read it back', async () => {
      const late = failingAt(1);
      const checkpoints = intercepted(memoryCheckpoints(), async (next, save) => {
        try {
          if (next.phase === 'prepared') late();
        } catch {
          await new Promise((resolve) => setTimeout(resolve, 300));
        }
        await save();
      });
      const { sink, rows } = ledgerSink();
      const { restarts } = await pipeline(source())
        .to(sink)
        .run(quick({ checkpoints, checkpointTimeoutMs: 200 }));
      expect(restarts).to.be.above(0);
      expect(sorted(rows)).to.eql(range(400));
    });
  });

  describe('when prepared rows are gone', () => {
    function losingSecondCommit(options = {}) {
      let lostId;
      let commits = 0;
      const beforeCommit = ([{ id }]) => {
        if (++commits === 2) lostId = id;
        if (id === lostId) throw new LostCommitError('The stream expired.', options);
      };
      const { sink, rows } = ledgerSink({}, { beforeCommit });
      return { job: pipeline(source()).to(sink), rows };
    }

    it('fails by default, says which rows, and replays them when told to', async () => {
      const { job, rows } = losingSecondCommit();
      const options = quick();
      const { message } = await expectFailure(job.run(options), 'COMMIT_LOST');
      expect(message)
        .to.include(`rows ${rows.length + 1} to`)
        .and.include('--on-lost-commit');
      await job.run({ ...options, onLostCommit: 'replay' });
      expect(sorted(rows)).to.eql(range(400));
    });

    it('goes on without them, with a warning, when told to assume the commit', async () => {
      const { job, rows } = losingSecondCommit();
      const warnings = [];
      const logger = { ...quick().logger, warn: (text) => warnings.push(text) };
      await job.run(quick({ onLostCommit: 'assume-committed', logger }));
      expect(new Set(rows).size).to.equal(rows.length).and.be.below(400);
      expect(warnings.join()).to.include('The stream expired.');
    });

    it('does not offer to replay lost letters into a batch that has taken their rows in', async () => {
      const letters = ledgerSink(
        { fingerprint: 'letters' },
        { beforeCommit: () => Promise.reject(new LostCommitError('Gone.')) },
      );
      const { sink } = ledgerSink({ commitAt: 'end', onBadRow: letters.sink }, { refuse: (n) => n === 5 && 'bad' });
      const run = pipeline(source())
        .to(sink)
        .run(quick({ onLostCommit: 'replay' }));
      expect((await expectFailure(run, 'COMMIT_LOST')).message).to.include('cannot read them again');
    });

    it('never assumes the commit of a batch that is known to be unwritten', async () => {
      const beforeCommit = () => Promise.reject(new LostCommitError('Expired.', { safeToReplay: true }));
      const job = pipeline(source({ replayable: false })).to(ledgerSink({ commitAt: 'end' }, { beforeCommit }).sink);
      const run = job.run(quick({ allowUnreplayable: true, onLostCommit: 'assume-committed' }));
      expect((await expectFailure(run, 'COMMIT_LOST')).message).to.include('Nothing of the batch was written');
    });

    it('replays by itself if the sink knows that none landed', async () => {
      const { job, rows } = losingSecondCommit({ safeToReplay: true });
      await job.run(quick());
      expect(sorted(rows)).to.eql(range(400));
    });
  });

  describe('with a sink that commits at the end', () => {
    it('shows nothing on a stop, and commits all at once later', async () => {
      const stop = new AbortController();
      const commits = [];
      const hooks = {
        write: (batch) => batch.includes(250) && stop.abort(),
        afterCommit: () => commits.push(rows.length),
      };
      const { sink, rows } = ledgerSink({ commitAt: 'end' }, hooks);
      const job = pipeline(source()).to(sink);
      const options = quick();
      expect(await job.run({ ...options, signal: stop.signal })).to.include({ status: 'stopped', rowsWritten: 0 });
      expect(await job.run(options)).to.include({ status: 'finished', rowsWritten: 400 });
      expect(commits).to.eql([400]);
    });

    it('lets a fresh start give up a commit that can never succeed', async () => {
      const beforeCommit = failingAt(1, new BqStreamError('BAD_ROW', 'outside the partition'));
      const options = quick();
      const stuck = ledgerSink({ commitAt: 'end' }, { beforeCommit });
      await expectFailure(pipeline(source()).to(stuck.sink).run(options), 'BAD_ROW');
      const { sink, rows } = ledgerSink(
        { commitAt: 'end' },
        { beforeCommit: failingAt(1, new BqStreamError('BAD_ROW', 'still')) },
      );
      expect(
        await pipeline(source())
          .to(sink)
          .run({ ...options, fresh: true }),
      ).to.include({ status: 'finished' });
      expect(sorted(rows)).to.eql(range(400));
    });

    it('commits an empty input too', async () => {
      const commits = [];
      const { sink } = ledgerSink({ commitAt: 'end' }, { afterCommit: (named) => commits.push(named) });
      await pipeline(source({ splits: 0 }))
        .to(sink)
        .run(quick());
      expect(commits).to.eql([[]]);
    });

    it('cleans up what a fresh start gives up, and the rest after the mark', async () => {
      const stop = new AbortController();
      const options = quick();
      const seen = [];
      const cleanUp = async (named) =>
        seen.push([named.length > 0, (await options.checkpoints.peek()).sink.committables]);
      const { sink, rows } = ledgerSink(
        { commitAt: 'end', cleanUp },
        { write: (batch) => batch.includes(50) && stop.abort() },
      );
      await pipeline(source())
        .to(sink)
        .run({ ...options, signal: stop.signal });
      await pipeline(source())
        .to(sink)
        .run({ ...options, fresh: true });
      expect(seen).to.eql([
        [true, []],
        [true, []],
      ]);
      expect(sorted(rows)).to.eql(range(400));
    });
  });

  describe('with a source that holds the barrier', () => {
    const wholeSplits = (members = {}) => source({ holdsBarrier: ({ next }) => next % 100 !== 0, ...members });

    it('commits whole splits only', async () => {
      const sizes = [];
      const { sink, rows } = ledgerSink({}, { afterCommit: () => sizes.push(rows.length) });
      await pipeline(wholeSplits()).to(sink).run(quick());
      expect(sizes).to.have.length.above(1);
      expect(sizes.filter((size) => size % 100 !== 0)).to.eql([]);
      expect(sorted(rows)).to.eql(range(400));
    });

    it('discards the uncommitted rows on a stop', async () => {
      const stop = new AbortController();
      const { sink, rows } = ledgerSink({}, { write: (batch) => batch.includes(150) && stop.abort() });
      const job = pipeline(wholeSplits({ parallelism: 1 })).to(sink);
      const options = quick();
      expect(await job.run({ ...options, signal: stop.signal })).to.include({ status: 'stopped' });
      expect(rows).to.eql(range(100));
      await job.run(options);
      expect(rows).to.eql(range(400));
    });
  });
});
