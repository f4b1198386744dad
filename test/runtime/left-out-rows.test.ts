import { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { catchError, concatMap, EMPTY, filter, from, map, mergeMap, of, retry, take } from 'rxjs';
import { iterableSource } from '../../src/core/iterable-source.js';
import { pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource } from '../support/ledger.js';
import { heard, quick } from '../support/run-settings.js';

describe('perBatch', () => {
  async function run(...operators) {
    const { warnings, options } = heard();
    const job = pipeline(numberSource())
      .perBatch(...operators)
      .to(ledgerSink().sink);
    return { ...(await job.run(options)), warnings };
  }
  const throwsOnce =
    (fail = failingAt(15)) =>
    (n) => (fail(), n);

  const CASES = {
    take: [() => [take(3)], 'left a batch before its end'],
    catchError: [() => [map(throwsOnce()), catchError(() => EMPTY)], 'left a batch before its end'],
    'catchError after the batch was taken': [
      (step = throwsOnce()) => [mergeMap(async (n) => step(await n)), catchError(() => EMPTY)],
      'left a batch before its end',
    ],
    retry: [() => [map(throwsOnce()), retry(3)], 'subscribed to a batch again'],
  };
  for (const [name, [operators, text]] of Object.entries(CASES)) {
    it(`warns once of ${name}`, async () => {
      const { warnings } = await run(...operators());
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include(text).and.include('one batch at a time');
    });
  }

  it('is silent about a filter, and about a retry for one row as the warning advises', async () => {
    const step = throwsOnce();
    const result = await run(
      concatMap((n) => of(n).pipe(map(step), retry(3))),
      filter((n) => n < 90),
    );
    expect([result.rowsWritten, result.warnings]).to.eql([90, []]);
  });
});

describe('a job that rejects its rows', () => {
  const job = (count, refuse, members = {}) => {
    const { sink } = ledgerSink({ onBadRow: 'skip', ...members }, { refuse: (n) => refuse(n) && 'is wrong' });
    return pipeline(numberSource({ perSplit: count, batch: 100 })).to(sink);
  };

  it('fails when the first 1,000 are all bad, and goes on as the error advises', async () => {
    const options = quick();
    const leadingBad = job(3000, (n) => n < 2000);
    const error = await expectFailure(leadingBad.run(options), 'TOO_MANY_BAD_ROWS');
    expect(error.message).to.match(/first 1000 rows.*is wrong.*allowAllRejected: true/);
    const { totals } = await leadingBad.run({ ...options, allowAllRejected: true });
    expect(totals).to.eql({ rowsRead: 3000, rowsWritten: 1000, rowsRejected: 2000 });
  });

  it('goes on if one of them was good, or its sink says how many may be bad', async () => {
    expect(await job(3000, (n) => n !== 500).run(quick())).to.include({ rowsWritten: 1 });
    expect(await job(3000, (n) => n < 2000, { maxBadRows: 2000 }).run(quick())).to.include({ rowsWritten: 1000 });
  });

  it('tells a source that parses nothing from one whose good rows a filter drops', async () => {
    const source = (goodRows) =>
      numberSource({
        perSplit: 1500,
        batch: 1,
        beforeBatch: (_n, { reject }) => reject('?', 'is no JSON'),
        ...goodRows,
      });
    const skipping = () => ledgerSink({ onBadRow: 'skip' }).sink;
    const nothing = source({
      async *read(split, { reject }) {
        for (let n = 0; n < 1500; n++) reject('?', 'is no JSON');
        yield { rows: [], rest: split };
      },
    });
    await expectFailure(pipeline(nothing).to(skipping()).run(quick()), 'TOO_MANY_BAD_ROWS');
    const last = pipeline(source({})).filter((n) => n === 1499);
    expect(await last.to(skipping()).run(quick())).to.include({ rowsWritten: 1, rowsRejected: 1500 });
  });

  it('warns when a small input leaves no row', async () => {
    const { warnings, options } = heard();
    await job(5, () => true).run(options);
    expect(warnings.at(-1)).to.equal('No row was written: the job read 5 rows and rejected 5 rows.');
  });
});

describe('a reader that leaves while its source waits for rows', () => {
  const LEAVERS = {
    "RxJS's from":
      (rows, subscription = from(rows).subscribe()) =>
      () =>
        subscription.unsubscribe(),
    "Node's Readable.from":
      (rows, stream = Readable.from(rows).resume()) =>
      () =>
        stream.destroy(),
  };
  for (const [name, begin] of Object.entries(LEAVERS)) {
    it(`ends the read: ${name}`, async () => {
      for (const wrap of [iterableSource, pipeline]) {
        let waiting;
        const polls = new Promise((resolve) => (waiting = resolve));
        const beforeBatch = (_n, { signal }) =>
          new Promise((resolve) => (signal.addEventListener('abort', resolve), waiting(signal)));
        const leave = begin(wrap(numberSource({ beforeBatch })));
        const signal = await polls;
        leave();
        await delay(1);
        expect(signal.aborted).to.equal(true);
      }
    });
  }
});
