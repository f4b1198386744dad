import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { map, Observable } from 'rxjs';
import { fromIterable, fromObservable, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink } from '../support/ledger.js';
import { range } from '../support/sequences.js';
import { heard, NO_RESTART, quick } from '../support/run-settings.js';

const AT_LEAST_ONCE = { guarantee: 'at-least-once' };

/** What a sink that keeps the objects themselves holds at the end. */
async function written(rows, options = quick(), hooks = {}) {
  const ledger = ledgerSink(AT_LEAST_ONCE, hooks);
  await rows.to(ledger.sink).run(options);
  return ledger.rows;
}

class Order {
  id = 0;
}

/** Ways to fill the same memory for each row, and to read the number back. */
const REUSES = {
  'one object': [
    (row = {}) =>
      (id) =>
        Object.assign(row, { id }),
    (row) => row.id,
  ],
  'one instance of a class': [
    (row = new Order()) =>
      (id) =>
        Object.assign(row, { id }),
    (row) => row.id,
  ],
  'a nested object': [
    (inner = {}) =>
      (id) => ({ inner: Object.assign(inner, { id }) }),
    (row) => row.inner.id,
  ],
  'an array': [
    (list = []) =>
      (id) => ({ list: Object.assign(list, [id]) }),
    (row) => row.list[0],
  ],
  'a Date': [
    (at = new Date()) =>
      (id) => (at.setTime(id), { at }),
    (row) => row.at.getTime(),
  ],
  'views of one Buffer': [
    (bytes = Buffer.alloc(8)) =>
      (id) => (bytes.writeInt32LE(id), { bytes: bytes.subarray(0, 4) }),
    (row) => row.bytes.readInt32LE(),
  ],
};

function* each(ids, fill) {
  for (const id of ids) yield fill(id);
}

const numbers = (ids) => pipeline(fromIterable(ids));

const MAKERS = {
  'a generator': (ids, fill) => pipeline(fromIterable(each(ids, fill))),
  'a generator with an id': (ids, fill) => pipeline(fromIterable(() => each(ids, fill), { id: 'rows' })),
  'an async generator': (ids, fill) =>
    pipeline(
      fromIterable(async function* () {
        yield* each(ids, fill);
      }),
    ),
  'an Observable': (ids, fill) =>
    pipeline(
      fromObservable(
        new Observable((subscriber) => {
          for (const id of ids) subscriber.next(fill(id));
          subscriber.complete();
        }),
      ),
    ),
  map: (ids, fill) => numbers(ids).map(fill),
  flatMap: (ids, fill) => numbers([ids]).flatMap((all) => each(all, fill)),
  statefulMap: (ids, fill) =>
    numbers(ids).statefulMap(
      () => 0,
      (_, id) => [id, fill(id)],
    ),
  perBatch: (ids, fill) => numbers(ids).perBatch(map((id) => fill(id))),
  'mapAsync, one call at a time': (ids, fill) => numbers(ids).mapAsync(async (id) => fill(id), { concurrency: 1 }),
};

describe('a row that is changed after it was handed over', () => {
  for (const [maker, make] of Object.entries(MAKERS)) {
    it(`keeps its value when ${maker} reuses memory`, async () => {
      for (const [what, [reuse, idOf]] of Object.entries(REUSES)) {
        for (const ids of [[1, 2, 3], range(2500)]) {
          expect((await written(make(ids, reuse()))).map(idOf), what).to.eql(ids);
        }
      }
    });
  }

  it('keeps its value when a shared object first changes after thousands of rows', async () => {
    const group = { name: 0 };
    const fill = (id) => ({ id, group: Object.assign(group, { name: Math.floor(id / 2500) }) });
    const names = [];
    const { warnings, options } = heard();
    const write = (rows) => names.push(...rows.map((row) => row.group.name));
    await written(pipeline(fromIterable(each(range(4000), fill))), options, { write });
    expect(warnings.join()).to.include('Make a new object for each row');
    expect(names).to.eql(range(4000).map((id) => Math.floor(id / 2500)));
  });

  it('keeps a running total that statefulMap gives as both state and row', async () => {
    const totals = numbers([1, 2, 3]).statefulMap(
      () => 'all',
      (state = { sum: 0 }, n) => ((state.sum += n), [state, state]),
    );
    expect(await written(totals)).to.eql([{ sum: 1 }, { sum: 3 }, { sum: 6 }]);
  });

  it('fails the job when reuse begins too late to be mended', async () => {
    const reused = {};
    const fill = (id) => (id < 2500 ? { id } : Object.assign(reused, { id }));
    await expectFailure(written(pipeline(fromIterable(each(range(3000), fill)))), 'INPUT_CHANGED');
  });

  it('fails the job when concurrent calls of mapAsync fill one object', async () => {
    const reused = {};
    const rows = numbers([1, 2, 3]).mapAsync(async (id) => Object.assign(reused, { id }));
    await expectFailure(written(rows), 'INPUT_CHANGED');
  });

  it('is warned of when it had gone to the sink before the reuse showed', async () => {
    const { warnings, options } = heard();
    const reused = {};
    const rows = await written(
      pipeline(fromIterable([1, 2, 3], { batchSize: 1 })).map((id) => Object.assign(reused, { id })),
      options,
    );
    expect(rows.slice(1)).to.eql([{ id: 2 }, { id: 3 }]);
    expect(warnings.join()).to.include('Make a new object for each row');
  });
});

describe('a row that nobody changes', () => {
  it('reaches steps and sink as the same object, with the objects that it shares', async () => {
    const shared = { tags: ['a'] };
    const given = range(2500).map((id) => ({ id, shared }));
    const { warnings, options } = heard();
    const rows = await written(
      pipeline(fromIterable(given.values())).map((row) => row),
      options,
      { write: failingAt(2) },
    );
    expect(rows.filter((row, index) => row === given[index] && row.shared === shared)).to.have.length(2500);
    expect(warnings.filter((text) => !text.startsWith('Restarting'))).to.eql([]);
  });

  it('may lead into a dense graph of objects', async () => {
    const nodes = range(40).map((id) => ({ id }));
    for (const node of nodes) node.others = nodes.filter((other) => other !== node);
    const rows = pipeline(fromIterable(nodes.slice(0, 3).values())).map(({ id }) => id);
    expect(await written(rows)).to.eql([0, 1, 2]);
  });
});

describe('a step that changes its row in place', () => {
  const scale = (row) => ((row.v *= 100), row.inner.list.push('seen'), row);
  const fresh = () => range(30).map((id) => ({ id, v: 7, inner: { list: [] } }));
  const scaled = fresh().map(scale);

  for (const id of [undefined, 'rows']) {
    it(`changes it once through restarts, ${id ? 'with' : 'without'} an id`, async () => {
      const rows = pipeline(fromIterable(fresh(), { id, batchSize: 10 })).map(scale);
      const [first, second] = [failingAt(2), failingAt(4)];
      const write = () => (first(), second(), delay(3));
      expect(await written(rows, quick(), { write })).to.eql(scaled);
    });
  }

  it('changes it once when the job is run again in the same process, and sees a row that was mended', async () => {
    const given = fresh();
    given[3].bad = true;
    const { sink, rows } = ledgerSink({}, { refuse: (row) => row.bad && 'is bad' });
    const run = () =>
      pipeline(fromIterable(given, { id: 'rows' }))
        .map(scale)
        .to(sink)
        .run(options);
    const options = quick(NO_RESTART);
    await expectFailure(run(), 'BAD_ROW');
    delete given[3].bad;
    Object.assign(given[3], fresh()[3]);
    await run();
    expect(rows).to.eql(scaled);
  });
});
