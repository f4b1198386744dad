import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { fromIterable, pipeline } from '../../src/index.js';
import { tableEnvironment } from '../../src/table/index.js';
import { failingAt, ledgerSink } from '../support/ledger.js';
import { range } from '../support/sequences.js';
import { quick } from '../support/run-settings.js';

/** What is written through one restart, before which nothing is committed. */
async function written(rows) {
  const fail = failingAt(3);
  const ledger = ledgerSink({}, { write: () => (fail(), delay(1)) });
  await rows.to(ledger.sink).run(quick({ checkpointIntervalMs: 1e9, clock: undefined, restartStrategy: RESTART }));
  return ledger.rows;
}

const RESTART = { type: 'fixed-delay', delayMs: 1, maxAttempts: 1 };
const sevens = () => range(40).map((id) => ({ id, v: 7 }));
const named = (rows) => pipeline(fromIterable(rows, { id: 'rows', batchSize: 10 }));
const scale = (row) => ((row.v *= 100), row);

describe('rows that are changed in place before a restart', () => {
  const schema = ['id', 'v'].map((name) => ({ name, type: 'INT64' }));

  for (const [kind, steps] of Object.entries({
    map: (rows) => rows.map(scale),
    statefulMap: (rows) =>
      rows.statefulMap(
        () => 0,
        (count = 0, row) => [count + 1, scale(row)],
      ),
  })) {
    it(`are changed once by a ${kind} under fromPipeline`, async () => {
      const table = tableEnvironment().fromPipeline(steps(named(sevens())), { schema });
      expect((await written(await table.toPipeline())).map(({ v }) => v)).to.eql(Array(40).fill(700n));
    });
  }

  it('are changed once if a step keeps one as its state, and adds later batches to it', async () => {
    const sums = named(sevens()).statefulMap(
      ({ id }) => (id < 10 ? id : 9),
      (kept, row) => (kept ? [((kept.v += row.v), kept), kept.v] : [row, row.v]),
    );
    expect((await written(sums)).at(-1)).to.equal(31 * 7);
  });

  it('are changed once if they are frozen around what changes, and look as they did', async () => {
    const given = sevens().map((inner, id) => (id % 2 ? Object.freeze({ inner }) : { inner }));
    expect(await written(named(given).map(({ inner }) => scale(inner).v))).to.eql(Array(40).fill(700));
    expect(given.flatMap((row) => Reflect.ownKeys(row))).to.eql(Array(40).fill('inner'));
  });
});
