import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import { range, seededRandom } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, ID_SCHEMA, idsIn } from '../support/sink-harness.js';

const SEEDS = range(Number(process.env.SEEDS ?? 3), 1);
const ROUNDS = 4;
const ROWS_IN_ROUND = 150;

const SINKS = {
  'default streams': (options) => bigQuerySink({ ...options, deliveryGuarantee: 'at-least-once' }),
  'buffered streams': (options) => bigQuerySink({ ...options, deliveryGuarantee: 'exactly-once' }),
  'pending streams': (options) => bigQueryBatchSink({ ...options, saveMode: 'append' }),
};

/** Appends that hang are let go a round later, so that they land behind their own resends. */
function placeFaults({ faults }, random, held) {
  const below = (limit) => Math.floor(random() * limit);
  for (const append of held.splice(0)) setTimeout(append.release, below(20));
  for (let count = below(4); count > 0; count--) {
    const where = { skip: below(4), afterApplying: random() < 0.5 };
    [
      () => faults.failNext('AppendRows', 'UNAVAILABLE', where),
      () =>
        faults.failNext('AppendRows', ['INTERNAL', 'RESOURCE_EXHAUSTED', 'ABORTED'][below(3)], {
          ...where,
          inBand: true,
        }),
      () => faults.dropNext('AppendRows', where),
      () => held.push(faults.hangNext('AppendRows', where)),
    ][below(4)]();
  }
}

describe('a writer, with random faults among rows that BigQuery refuses', () => {
  closeAfterEach();
  const today = new Date().toISOString().slice(0, 10);

  for (const [kind, make] of Object.entries(SINKS)) {
    for (const seed of SEEDS) {
      it(`accounts for every row on ${kind}, without a restart (seed ${seed})`, async () => {
        const random = seededRandom(seed);
        const bigquery = await emulator({ seed, quotas: false });
        // Only the service knows that a partition is too old (W34). A batch's staging table has none.
        const schema = [...ID_SCHEMA, { name: 'day', type: 'DATE' }];
        await bigquery.createTable('shop.orders', { schema, timePartitioning: { type: 'DAY', field: 'day' } });
        const job = await attempt(
          make({ ...bigquery.connection, table: 'shop.orders', maxInFlightBytes: 1024, appendTimeoutMs: 80 }),
        );
        const isBatch = kind === 'pending streams';
        const bad = new Set(range(ROUNDS * ROWS_IN_ROUND).filter(() => !isBatch && random() < 0.02));
        const [held, committables] = [[], []];
        for (const round of range(ROUNDS)) {
          placeFaults(bigquery, random, held);
          await job.write(
            range(ROWS_IN_ROUND, round * ROWS_IN_ROUND).map((id) => ({ id, day: bad.has(id) ? '1999-01-01' : today })),
          );
          committables.push(...(await job.prepare()));
        }
        for (const append of held) append.release();
        await job.commit(committables);

        const ids = await idsIn(bigquery);
        expect(kind === 'default streams' ? [...new Set(ids)] : ids).to.eql(
          range(ROUNDS * ROWS_IN_ROUND).filter((id) => !bad.has(id)),
        );
        expect(job.rejected.map(({ row }) => Number(row.id))).to.have.members([...bad]);
      });
    }
  }
});
