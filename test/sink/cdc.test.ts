import { expect } from 'chai';
import { nextEpoch, sequenceNumberOf } from '../../src/sink/cdc/sequence-number.js';
import { bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { range } from '../support/sequences.js';
import { attempt, closeAfterEach, emulator, run } from '../support/sink-harness.js';

const schema = [
  { name: 'id', type: 'INT64', mode: 'REQUIRED' },
  { name: 'name', type: 'STRING', mode: 'REQUIRED' },
];

describe('change data capture', () => {
  closeAfterEach();
  let bigquery;
  const sink = (cdc = {}, options = {}) =>
    bigQuerySink({
      ...bigquery.connection,
      table: 'shop.people',
      deliveryGuarantee: 'at-least-once',
      enableTableCreation: true,
      schema,
      cdc: { primaryKey: ['id'], changeType: 'op', ...cdc },
      ...options,
    });
  const people = async () => Object.fromEntries((await bigquery.rows('shop.people')).map(({ id, name }) => [id, name]));
  const upsert = (id, name, more = {}) => ({ op: 'UPSERT', id, name, ...more });

  beforeEach(async () => {
    bigquery = await emulator();
  });

  it('creates the table with its key, and applies upserts and deletes (W49)', async () => {
    await run(
      [upsert(1, 'a'), upsert(1, 'b'), upsert(2, 'c'), { op: 'delete', ID: 2 }],
      sink({ maxStaleness: '0-0 0 0:15:0' }),
    );
    expect(await people()).to.eql({ 1: 'b' });
    expect(await bigquery.table('shop.people')).to.deep.include({
      tableConstraints: { primaryKey: { columns: ['id'] } },
      maxStaleness: '0-0 0 0:15:0',
    });
  });

  it('refuses at the start a set-up that cannot do it', async () => {
    expect(() => sink({}, { deliveryGuarantee: 'exactly-once' })).to.throw(
      /cdc: needs deliveryGuarantee: 'at-least-once'/,
    );
    expect(() => sink({}, { writeMethod: 'indirect', temporaryGcsBucket: 'files' })).to.throw(/cdc: needs writeMethod/);
    await expectFailure(attempt(sink({ primaryKey: ['sku'] })), 'BAD_OPTIONS');
    await bigquery.createTable('shop.people', { schema });
    expect((await expectFailure(attempt(sink()), 'SCHEMA_MISMATCH')).message).to.contain('ADD PRIMARY KEY (id)');
    await bigquery.updateTable('shop.people', { tableConstraints: { primaryKey: { columns: ['name'] } } });
    await expectFailure(attempt(sink()), 'SCHEMA_MISMATCH');
  });

  it("keeps each key's order through parallel writers, retries and the key's other spellings", async () => {
    const spellings = [(id) => id, BigInt, String];
    bigquery.faults.failNext('AppendRows', 'INTERNAL', { skip: 20, times: 5, inBand: true });
    const changes = range(700).map((n) => upsert(spellings[n % 3](n % 7), `v${n}`));
    await run(changes, sink({}, { sinkParallelism: 4, maxInFlightBytes: 1024 }));
    expect(await people()).to.eql(Object.fromEntries(range(7, 693).map((n) => [n % 7, `v${n}`])));
  });

  it("is not undone by a dead attempt's late append, even if the clock went back (W50)", async () => {
    const dead = await attempt(sink());
    const held = bigquery.faults.hangNext('AppendRows');
    await dead.write(range(50).map(() => upsert(1, 'old')));
    const late = dead.prepare();
    await held.reached;
    const clock = { now: () => 1000, sleep: async () => undefined, timer: () => () => undefined };
    const next = await attempt(sink(), { restored: dead.state, clock });
    await next.write([upsert(1, 'new')]).then(next.prepare);
    held.release();
    await late;
    expect(await people()).to.eql({ 1: 'new' });
  });

  it('lets a fresh start win over an earlier job', async () => {
    await run(
      range(50).map(() => upsert(1, 'old')),
      sink(),
    );
    await run([upsert(1, 'new')], sink());
    expect(await people()).to.eql({ 1: 'new' });
  });

  it("follows the user's sequence numbers, and the order of arrival on a tie", async () => {
    const rows = [
      upsert(1, 'new', { lsn: 16 }),
      upsert(1, 'old', { lsn: 9n }),
      upsert(2, 'a', { lsn: 5 }),
      upsert(2, 'b', { lsn: 5 }),
    ];
    await run(rows, sink({ sequenceNumber: 'lsn' }));
    expect(await people()).to.eql({ 1: 'new', 2: 'b' });
  });

  it('takes the type and the order from functions', async () => {
    const serializer = { toRow: ({ after, before }) => after ?? before };
    const cdc = { changeType: ({ after }) => (after ? 'UPSERT' : 'DELETE'), sequenceNumber: ({ at }) => new Date(at) };
    const events = [
      { at: 3, before: { id: 1 } },
      { at: 2, after: { id: 1, name: 'gone' } },
      { at: 1, after: { id: 2, name: 'kept' } },
    ];
    await run(events, sink(cdc, { serializer, sinkParallelism: 2 }));
    expect(await people()).to.eql({ 2: 'kept' });
  });

  it('rejects a change without a key, a type or a sequence number, as it was given', async () => {
    const job = await attempt(sink({ sequenceNumber: 'lsn' }));
    const bad = [
      upsert(null, 'a', { lsn: 1 }),
      { op: 'MERGE', id: 1, lsn: 1 },
      upsert(1, 'a', { lsn: -1 }),
      { op: 'UPSERT', id: 1, lsn: 1 },
    ];
    await job.write(bad);
    expect(job.rejected.map(({ row }) => row)).to.eql(bad);
    expect(job.rejected.map(({ column }) => column)).to.eql(['id', 'op', 'lsn', 'name']);
  });

  it('writes sequence numbers as hexadecimal sections (W50)', () => {
    const forms = [255, 2n ** 64n - 1n, new Date(1), '1970-01-01T00:00:00.000016Z', 'FF', '16/B374D848'];
    expect(forms.map((value) => sequenceNumberOf(value, 'a/b/c'))).to.eql([
      ...['ff', 'ffffffffffffffff', '3e8', '10', 'FF'].map((first) => `${first}/a/b/c`),
      '16/B374D848',
    ]);
    for (const value of [1.5, 2n ** 64n, null, '', '1/2/3/4/5'])
      expect(() => sequenceNumberOf(value, 'a')).to.throw(/sequence number/);
    expect([nextEpoch(undefined, 5), nextEpoch(9, 5)]).to.eql([5, 10]);
  });
});
