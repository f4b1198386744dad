import { expect } from 'chai';
import { delay, filter, firstValueFrom, lastValueFrom, map, mergeMap, of, toArray } from 'rxjs';
import { fromIterable, pipeline, Timestamp } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { collect, eventually, range } from '../support/sequences.js';
import { NO_RESTART, quick, slowly } from '../support/run-settings.js';

describe('pipeline operators', () => {
  it('maps, filters and expands, as an async iterable and as an Observable', async () => {
    const rows = pipeline(fromIterable(range(6)))
      .filter((n) => n % 2)
      .map((n) => n * 10)
      .flatMap((n) => [n, n + 1]);
    expect(await collect(rows)).to.eql([10, 11, 30, 31, 50, 51]);
    expect(await lastValueFrom(rows.rows$.pipe(toArray()))).to.eql([10, 11, 30, 31, 50, 51]);
  });

  it('ends the readers when the consumer leaves early', async () => {
    const signals = [];
    const endless = pipeline(
      numberSource({ perSplit: 1e12, beforeBatch: (_next, { signal }) => signals.push(signal) }),
    );
    for await (const row of endless) if (row === 3) break;
    await firstValueFrom(endless.rows$);
    await eventually(() => signals.every((signal) => signal.aborted));
    expect(new Set(signals).size).to.equal(2);
  });

  it('keeps order in mapAsync, and its concurrency across readers', async () => {
    let [active, most] = [0, 0];
    const work = async (n) => {
      most = Math.max(most, ++active);
      await (n % 3 ? undefined : slowly());
      active--;
      return n;
    };
    const { sink, rows } = ledgerSink();
    await pipeline(numberSource({ splits: 3, perSplit: 30, parallelism: 3 }))
      .mapAsync(work, { concurrency: 4 })
      .to(sink)
      .run(quick());
    expect(most).to.equal(4);
    expect(rows.filter((n) => n < 30)).to.eql(range(30));
  });

  it('never lets a checkpoint overtake a row inside an RxJS operator', async () => {
    const { sink, rows } = ledgerSink({}, { afterCommit: failingAt(2) });
    const job = pipeline(numberSource())
      .perBatch(
        mergeMap((n) => of(n).pipe(delay(n % 4))),
        filter((n) => n < 90),
        map((n) => n + 1),
      )
      .to(sink);
    expect(await job.run(quick())).to.include({ restarts: 1, rowsRead: 100, rowsWritten: 90 });
    expect(sorted(rows)).to.eql(range(90, 1));
  });

  it('restores keyed state with its types, also when a step changes it in place', async () => {
    const at = Timestamp.fromMicros(1709600523123456n);
    const { sink, rows } = ledgerSink({}, { write: failingAt(6) });
    await pipeline(numberSource({ beforeBatch: slowly }))
      .statefulMap(
        (n) => BigInt(n % 2),
        (state = { sum: 9007199254740993n, at }, n) => {
          state.sum += BigInt(n);
          return [state, [state.sum - 9007199254740993n, state.at.micros]];
        },
      )
      .to(sink)
      .run(quick());
    expect(rows.slice(-2)).to.eql([
      [2450n, at.micros],
      [2500n, at.micros],
    ]);
  });

  it('refuses a checkpoint with state for other steps', async () => {
    const options = quick();
    const { sink } = ledgerSink();
    await pipeline(numberSource())
      .statefulMap(
        () => 0,
        (_, n) => [n, n],
      )
      .to(sink)
      .run(options);
    await expectFailure(pipeline(numberSource()).to(sink).run(options), 'CHECKPOINT_MISMATCH');
  });

  it('names the operator and the row when a function throws', async () => {
    const broken = pipeline(numberSource())
      .filter((n) => n > 40)
      .flatMap((n) => [n, n])
      .map((n) => (n === 47 ? n.a.b : n));
    const error = await expectFailure(broken.to(ledgerSink().sink).run(quick(NO_RESTART)), 'OPERATOR_FAILED');
    expect(error.message).to.include('map failed on numbers row 48');
    expect(error.message).to.include("'b'). If a row is at fault, handle it in the function: onBadRow does not cover");
    expect(error.cause).to.be.instanceOf(TypeError);
  });

  it('refuses an async function where rows are expected', async () => {
    for (const method of ['map', 'filter', 'flatMap']) {
      const error = await expectFailure(collect(pipeline(numberSource())[method](async (n) => [n])), 'BAD_OPTIONS');
      expect(error.message).to.include('mapAsync');
    }
  });

  it('sends the rows of one key to one writer, in order', async () => {
    const seen = [];
    const write = (batch, { writerIndex }) => (seen[writerIndex] ??= []).push(...batch);
    const { sink } = ledgerSink({ parallelism: 3, keyOf: (n) => `key${n % 10}` }, { write });
    await pipeline(numberSource()).to(sink).run(quick());
    expect(seen.filter(Boolean)).to.have.length.above(1);
    for (const key of range(10)) {
      const holders = seen.map((rows) => rows.filter((n) => n % 10 === key)).filter((rows) => rows.length > 0);
      expect(holders).to.eql([range(10).map((n) => n * 10 + key)]);
    }
  });
});
