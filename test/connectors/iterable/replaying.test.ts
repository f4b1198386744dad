import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { fromIterable, pipeline } from '../../../src/index.js';
import { heard, intercepted, NO_RESTART, quick } from '../../support/run-settings.js';
import { expectFailure } from '../../support/failure.js';
import { failingAt, ledgerSink } from '../../support/ledger.js';
import { range } from '../../support/sequences.js';

/** Commits the first rows of the source, and stops. Gives the way to go on with another source. */
async function halfDone(source, options = quick()) {
  const stop = new AbortController();
  const { sink, rows } = ledgerSink({}, { write: () => (stop.abort(), delay(1)) });
  await pipeline(source)
    .to(sink)
    .run({ ...options, signal: stop.signal });
  expect(rows.length).to.be.within(20, 60);
  return { rows, resume: (next) => pipeline(next).to(sink).run(options) };
}

describe('an iterable with an id, read again', () => {
  const named = (rows, more = {}) => fromIterable(rows, { id: 'orders', batchSize: 20, ...more });
  const table = (ids) => ids.map((id) => ({ status: 'paid', id }));

  it('is refused if its function gives the same iterator, and works with a new one', async () => {
    const same = range(5000).values();
    const run = (rows) =>
      pipeline(named(rows))
        .to(ledgerSink({}, { write: failingAt(1) }).sink)
        .run(quick());
    const error = await expectFailure(
      run(() => same),
      'SOURCE_NOT_REPLAYABLE',
    );
    expect(error.message).to.include('a new one at each call');
    expect(await run(() => range(5000).values())).to.include({ rowsWritten: 5000 });
  });

  it('is refused if a new generator goes on where the last one was, or has nothing left', async () => {
    for (const count of [20, 100]) {
      const queue = table(range(count));
      function* drain() {
        while (queue.length > 0) yield queue.shift();
      }
      const job = pipeline(named(drain)).to(ledgerSink({}, { write: failingAt(1) }).sink);
      await expectFailure(job.run(quick()), 'INPUT_CHANGED');
    }
  });

  for (const [change, ids] of [
    ['deleted', range(190, 10)],
    ['inserted', range(210, -10)],
  ]) {
    it(`is refused if rows were ${change} before its position`, async () => {
      const { rows, resume } = await halfDone(named(table(range(200))));
      await expectFailure(resume(named(table(ids))), 'INPUT_CHANGED');
      await resume(named(table(range(220))));
      expect(rows).to.eql(table(range(220)));
    });
  }

  it('goes on, with a warning, if its rows differ only in the time of reading', async () => {
    const { warnings, options } = heard();
    const read = (ms) => named(table(range(200)).map((row) => ({ ...row, readAt: new Date(ms) })));
    const { rows, resume } = await halfDone(read(1), options);
    await resume(read(2));
    expect(rows.map(({ id }) => id)).to.eql(range(200));
    expect(warnings.join()).to.include('It has the same "id"');
  });

  it('goes on with the keyOf that the refusal names, and is then checked by it', async () => {
    const read = (ms, first, more) =>
      named(
        range(200, first).map((id) => ({ key: { id }, readAt: new Date(ms) })),
        more,
      );
    const byKey = { keyOf: (row) => row.key };
    const { rows, resume } = await halfDone(read(1, 0));
    expect((await expectFailure(resume(read(2, 10)), 'INPUT_CHANGED')).message).to.include('keyOf');
    await expectFailure(resume(read(2, 10, byKey)), 'INPUT_CHANGED');
    await resume(read(2, 0, byKey));
    expect(rows.map(({ key }) => key.id)).to.eql(range(200));
    await expectFailure((await halfDone(read(1, 0, byKey))).resume(read(1, 10, byKey)), 'INPUT_CHANGED');
  });

  const ids = range(6400).map(() => randomUUID());
  const SHAPES = {
    'a count and the time': (n) => ({ n, at: new Date() }),
    'a count after many UUIDs': (n) => ({ a: randomUUID(), b: randomUUID(), c: randomUUID(), d: randomUUID(), n }),
    'a key of two members and a random number': (n) => ({
      day: n >> 2,
      shop: n % 5,
      draw: Math.floor(Math.random() * 50),
    }),
    'a key within a record': (n) => ({ order: { id: n, at: new Date().toISOString() }, trace: randomUUID() }),
    'a stored UUID and a new one': (n) => ({ id: ids[n], trace: randomUUID() }),
    'a stored key and a row number': (n, at) => ({ line: at, id: ids[n], at: Math.random() }),
  };
  const shaped = (shape, first) =>
    named(function* () {
      for (const at of range(200)) yield shape(first + at, at);
    });

  for (const [name, shape] of Object.entries(SHAPES)) {
    it(`tells a shift from new values, in rows of ${name}`, async () => {
      const { rows, resume } = await halfDone(shaped(shape, 100));
      for (const first of [92, 99, 101, 108]) await expectFailure(resume(shaped(shape, first)), 'INPUT_CHANGED');
      await resume(shaped(shape, 100));
      expect(rows).to.have.length(200);
    });
  }

  it('goes on, with a warning, if all that tells its rows apart is made anew at each read', async () => {
    const { warnings, options } = heard();
    const shape = () => ({ kind: 'ping', id: randomUUID(), at: Date.now() });
    const { rows, resume } = await halfDone(shaped(shape, 0), options);
    await resume(shaped(shape, 0));
    expect(rows).to.have.length(200);
    expect(warnings.join()).to.include('a time of reading or a random value');
  });

  it('is refused if its last rows are gone, and turn up nowhere', async () => {
    const shape = (n) => ({ id: ids[n], total: n, at: new Date() });
    await expectFailure((await halfDone(shaped(shape, 0))).resume(shaped(shape, 6000)), 'INPUT_CHANGED');
  });

  it('resumes from a position that has only a count', async () => {
    const options = quick();
    const checkpoints = intercepted(options.checkpoints, (next, save) => {
      next.source.splits = next.source.splits.map(({ rowsTaken }) => ({ rowsTaken }));
      return save();
    });
    const { rows, resume } = await halfDone(named(table(range(200))), { ...options, checkpoints });
    await resume(named(table(range(200))));
    expect(rows).to.eql(table(range(200)));
  });
});

describe('an iterable without an id', () => {
  const BATCH = { guarantee: 'at-least-once', commitAt: 'end' };

  async function* hundred(at55 = () => undefined) {
    for (const n of range(100)) {
      if (n === 55) await delay(20).then(at55);
      yield n;
    }
  }

  it('starts a batch over after its generator threw', async () => {
    const { sink, rows } = ledgerSink(BATCH);
    const { options } = heard();
    const error = await expectFailure(
      pipeline(fromIterable(hundred(failingAt(1))))
        .to(sink)
        .run(options),
    );
    expect(error.message).to.equal('injected');
    await pipeline(fromIterable(hundred())).to(sink).run(options);
    expect(rows).to.eql(range(100));
  });

  it('starts a batch over, and says so, after its sink failed', async () => {
    const { warnings, options } = heard(NO_RESTART);
    let staged;
    const isStaged = new Promise((resolve) => (staged = resolve));
    let isBroken = true;
    const { sink, rows } = ledgerSink(BATCH, { write: (batch) => isBroken && batch.includes(55) && failingAt(1)() });
    const job = pipeline(fromIterable(() => hundred(() => isStaged))).to(sink);
    job.events$.subscribe((event) => event.type === 'checkpoint' && event.totals.rowsRead === 55 && staged());
    await expectFailure(job.run(options));
    isBroken = false;
    await job.run(options);
    expect(rows).to.eql(range(100));
    expect(warnings.join()).to.include('staged 55 rows and did not end cleanly');
  });

  it('adds to a batch that was stopped cleanly and says so, or starts over as that advises', async () => {
    for (const [fresh, expected] of [
      [false, [...range(56), 100]],
      [true, [100]],
    ]) {
      const { sink, rows } = ledgerSink(BATCH);
      const { warnings, options } = heard();
      const stop = new AbortController();
      await pipeline(fromIterable(hundred(() => stop.abort())))
        .to(sink)
        .run({ ...options, signal: stop.signal });
      await pipeline(fromIterable([100]))
        .to(sink)
        .run({ ...options, fresh });
      expect(rows).to.eql(expected);
      expect(warnings.join().includes('staged 56 rows')).to.equal(!fresh);
    }
  });

  it('keeps the row that was awaited at a clean stop, and asks for no other', async () => {
    const { sink, rows } = ledgerSink({ guarantee: 'at-least-once' });
    const stop = new AbortController();
    const queue = range(10);
    async function* take() {
      for (;;) {
        const row = queue.shift();
        if (row === 3) await delay(5).then(() => (stop.abort(), delay(5)));
        yield row;
      }
    }
    await pipeline(fromIterable(take()))
      .to(sink)
      .run(quick({ signal: stop.signal }));
    expect([rows, queue]).to.eql([range(4), range(6, 4)]);
  });

  it('stops although the awaited row never comes', async () => {
    const { sink, rows } = ledgerSink({ guarantee: 'at-least-once' });
    const stop = new AbortController();
    async function* idle() {
      yield 1;
      await new Promise(() => stop.abort());
    }
    const result = await pipeline(fromIterable(idle()))
      .to(sink)
      .run(quick({ signal: stop.signal }));
    expect([result.status, rows]).to.eql(['stopped', [1]]);
  });
});
