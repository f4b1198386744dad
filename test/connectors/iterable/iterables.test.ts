import { expect } from 'chai';
import { from, Subject } from 'rxjs';
import { fromIterable, fromObservable, pipeline } from '../../../src/index.js';
import { NO_RESTART, quick, slowly } from '../../support/run-settings.js';
import { expectFailure } from '../../support/failure.js';
import { failingAt, ledgerSink } from '../../support/ledger.js';
import { range } from '../../support/sequences.js';

const AT_LEAST_ONCE = { guarantee: 'at-least-once' };

async function* slowNumbers(count) {
  for (const n of range(count)) {
    if (n % 10 === 0) await slowly();
    yield n;
  }
}

describe('fromIterable', () => {
  it('resumes named data in a new run', async () => {
    const { sink, rows } = ledgerSink({}, { afterCommit: failingAt(2) });
    const job = pipeline(fromIterable(() => slowNumbers(200), { id: 'n' })).to(sink);
    const options = quick();
    await expectFailure(job.run({ ...options, ...NO_RESTART }));
    await job.run(options);
    expect(rows).to.eql(range(200));
  });

  it('refuses to skip rows of an iterator that is partly used', async () => {
    const job = pipeline(fromIterable(slowNumbers(200), { id: 'n' })).to(ledgerSink({}, { write: failingAt(3) }).sink);
    await expectFailure(job.run(quick()), 'SOURCE_NOT_REPLAYABLE');
  });

  it('notices named data that has become shorter', async () => {
    const options = quick(NO_RESTART);
    const { sink } = ledgerSink({}, { afterCommit: failingAt(2) });
    await expectFailure(
      pipeline(fromIterable(slowNumbers(200), { id: 'n' }))
        .to(sink)
        .run(options),
    );
    await expectFailure(
      pipeline(fromIterable([0], { id: 'n' }))
        .to(sink)
        .run(options),
      'INPUT_CHANGED',
    );
  });

  it('is refused by an exactly-once job without an id, unless the loss window is accepted', async () => {
    const job = pipeline(fromIterable([1, 2])).to(ledgerSink().sink);
    await expectFailure(job.run(quick()), 'SOURCE_NOT_REPLAYABLE');
    expect(await job.run(quick({ allowUnreplayable: true }))).to.include({ rowsWritten: 2 });
  });

  it('takes unnamed rows as new at each run', async () => {
    const { sink, rows } = ledgerSink(AT_LEAST_ONCE);
    const options = quick();
    await pipeline(fromIterable([1, 2]))
      .to(sink)
      .run(options);
    expect(
      await pipeline(fromIterable([3]))
        .to(sink)
        .run(options),
    ).to.include({ status: 'finished', rowsWritten: 1 });
    expect(rows).to.eql([1, 2, 3]);
  });

  it('loses no unnamed row to a restart', async () => {
    const { sink, rows } = ledgerSink(AT_LEAST_ONCE, {
      write: failingAt(4),
      beforeCommit: failingAt(4),
      prepare: failingAt(7),
    });
    expect(
      (
        await pipeline(fromIterable(slowNumbers(300)))
          .to(sink)
          .run(quick())
      ).restarts,
    ).to.be.above(1);
    expect(rows).to.eql(range(300));
  });

  it('checkpoints early so as to hold few unnamed rows', async () => {
    const { sink, rows } = ledgerSink(AT_LEAST_ONCE);
    const result = await pipeline(fromIterable(range(250_000)))
      .to(sink)
      .run(quick({ checkpointIntervalMs: 600_000 }));
    expect([result.checkpoints, rows.length]).to.eql([3, 250_000]);
  });

  it('says how many unnamed rows a failure leaves in doubt', async () => {
    const errors = [];
    const logger = { ...quick().logger, error: (text) => errors.push(text) };
    const { sink } = ledgerSink(AT_LEAST_ONCE, { write: failingAt(1) });
    await expectFailure(
      pipeline(fromIterable(range(5)))
        .to(sink)
        .run(quick({ ...NO_RESTART, logger })),
    );
    expect(errors.join()).to.include('last 5 rows');
  });
});

describe('fromObservable', () => {
  it('commits every row between the call to run and a stop, and goes on in the next run', async () => {
    const { sink, rows } = ledgerSink(AT_LEAST_ONCE, { write: slowly });
    const options = quick();
    for (const first of [0, 5000]) {
      const [rows$, stop] = [new Subject(), new AbortController()];
      const running = pipeline(fromObservable(rows$))
        .to(sink)
        .run({ ...options, signal: stop.signal });
      for (const n of range(5000, first)) rows$.next(n);
      stop.abort();
      expect(await running).to.include({ status: 'stopped', rowsWritten: 5000 });
      expect(rows$.observed).to.equal(false);
    }
    expect(rows).to.eql(range(10_000));
  });

  it('commits the rows before an error, and then fails with it', async () => {
    const { sink, rows } = ledgerSink(AT_LEAST_ONCE);
    const job = pipeline(fromObservable(from(range(30)), { maxBufferedRows: 20 })).to(sink);
    await expectFailure(job.run(quick()), 'LIMIT_EXCEEDED');
    expect(rows).to.eql(range(20));
  });
});
