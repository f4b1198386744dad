import { expect } from 'chai';
import { memoryCheckpoints } from '../../src/index.js';
import { bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { eventually, range } from '../support/sequences.js';
import {
  attempt,
  closeAfterEach,
  crashing,
  elsewhere,
  emulator,
  ID_SCHEMA,
  idRows,
  idsIn,
  inCheckpoints,
  run,
  withManualDeadline,
} from '../support/sink-harness.js';

// Between them, these give each open question of the Write API each of its answers.
const ANSWERS = [
  {},
  {
    expiredStream: 'invalid-argument',
    secondConnection: 'newer-loses',
    finalizedAppend: 'call-status',
    repeatedFlush: 'already-exists',
    earlierFlush: 'already-exists',
  },
  { secondConnection: 'both-live', earlierFlush: 'flushed-offset', behindRejected: 'aborted', rowErrors: 'cut-short' },
];

for (const [seed, answers] of ANSWERS.entries()) {
  describe(`the exactly-once sink, under answers ${seed}`, () => {
    closeAfterEach();
    let bigquery;
    const sink = (options = {}) =>
      bigQuerySink({ ...bigquery.connection, table: 'shop.orders', deliveryGuarantee: 'exactly-once', ...options });
    const streamsCreated = () => bigquery.calls('CreateWriteStream').length;

    beforeEach(async () => {
      bigquery = await emulator({ seed: seed || undefined, answers });
      await bigquery.createTable('shop.orders', { schema: ID_SCHEMA });
    });

    it('shows rows only at their commit, and keeps one stream that it never finalizes (W35, W38, W44)', async () => {
      const job = await attempt(sink());
      expect(await job.checkpoint()).to.eql([]);
      expect(streamsCreated()).to.equal(0);
      await job.write(idRows(1));
      const first = await job.prepare();
      await job.write(idRows(2, 1));
      const second = await job.prepare();
      expect(await idsIn(bigquery)).to.eql([]);
      await job.commit(first);
      expect(await idsIn(bigquery)).to.eql([0]);
      await job.commit(second);
      expect(await idsIn(bigquery)).to.eql([0, 1, 2]);
      expect(streamsCreated()).to.equal(1);
      expect(bigquery.calls('FinalizeWriteStream')).to.eql([]);
    });

    it('survives two restores from one checkpoint', async () => {
      const first = await attempt(sink());
      await first.write(idRows(3, 1));
      const saved = await first.checkpoint();
      await first.write(idRows(2, 4));
      await first.prepare();
      await first.close();
      for (const isLast of [false, true]) {
        const next = await attempt(sink(), { restored: first.state });
        await next.commit(saved);
        await next.write(idRows(2, 4));
        await (isLast ? next.checkpoint() : next.prepare());
        await next.close();
      }
      expect(await idsIn(bigquery)).to.eql(range(5, 1));
    });

    it('lets any process commit any mix of committables, again and out of order (W37)', async () => {
      const job = await attempt(sink());
      await job.write(idRows(2));
      const early = await job.prepare();
      await job.write(idRows(2, 2));
      const late = await job.prepare();
      for (const committables of [[...late, ...early], late, early]) {
        await elsewhere(job.state, (context) => sink().commit(committables, context));
      }
      expect(await idsIn(bigquery)).to.eql(range(4));
      expect(JSON.stringify([job.state, late]).length).to.be.below(400);
    });

    const isSecond = (phase) => (checkpoint) => checkpoint.phase === phase && checkpoint.source.rowsEmitted === 20;
    const failing = (method, afterApplying) => (store) => {
      bigquery.faults.failNext(method, 'FAILED_PRECONDITION', { skip: 1, afterApplying });
      return store;
    };
    const CRASHES = {
      'before an append': failing('AppendRows', false),
      'after an append': failing('AppendRows', true),
      'before the save': (store) => crashing(store, 'before', isSecond('prepared')),
      'after the save': (store) => crashing(store, 'after', isSecond('prepared')),
      'before the flush': failing('FlushRows', false),
      'after the flush': failing('FlushRows', true),
      'before the mark': (store) => crashing(store, 'before', isSecond('committed')),
      'after the mark': (store) => crashing(store, 'after', isSecond('committed')),
    };
    for (const [step, place] of Object.entries(CRASHES)) {
      it(`writes each row once when the job dies ${step}`, async () => {
        const store = memoryCheckpoints();
        const source = inCheckpoints(store, idRows(10), idRows(10, 10), idRows(10, 20));
        await expectFailure(run(source, sink(), { checkpoints: place(store), checkpointIntervalMs: 5 }));
        expect((await idsIn(bigquery)).length).to.be.at.most((await store.peek()).source.rowsEmitted);
        await run(source, sink(), { checkpoints: store, checkpointIntervalMs: 5 });
        expect(await idsIn(bigquery)).to.eql(range(30));
      });
    }

    const LOSSES = {
      'as the call ends': () => bigquery.faults.failNext('AppendRows', 'UNAVAILABLE', { skip: 2, afterApplying: true }),
      'to an in-band error': () =>
        bigquery.faults.failNext('AppendRows', 'INTERNAL', { skip: 2, afterApplying: true, inBand: true }),
      'with the socket': () => bigquery.faults.dropNext('AppendRows', { skip: 2, afterApplying: true }),
    };
    for (const [how, place] of Object.entries(LOSSES)) {
      it(`writes pipelined rows once when an acknowledgement is lost ${how} (W10)`, async () => {
        const job = await attempt(sink({ maxInFlightBytes: 1024 }));
        place();
        await job.write(idRows(1000));
        const [{ from, to }] = await job.checkpoint();
        expect([from, to, streamsCreated(), bigquery.faults.pending]).to.eql([0, 1000, 1, 0]);
        expect(await idsIn(bigquery)).to.eql(range(1000));
      });
    }

    it('never takes OUT_OF_RANGE, or ALREADY_EXISTS on a first send, as success (W10)', async () => {
      for (const [id, status] of ['OUT_OF_RANGE', 'ALREADY_EXISTS'].entries()) {
        const job = await attempt(sink());
        bigquery.faults.failNext('AppendRows', status, { inBand: true });
        await job.write([{ id }]);
        await job.checkpoint();
      }
      expect(await idsIn(bigquery)).to.eql([0, 1]);
    });

    it('sends a hung append again, and is not harmed when it lands late (W27)', async () => {
      const clock = withManualDeadline(1234);
      const job = await attempt(sink({ appendTimeoutMs: 1234 }), { clock });
      const held = bigquery.faults.hangNext('AppendRows');
      void held.reached.then(clock.passDeadline);
      await job.write(idRows(5));
      await job.checkpoint();
      held.release();
      await job.write(idRows(5, 5));
      await job.checkpoint();
      expect(await idsIn(bigquery)).to.eql(range(10));
    });

    it('reconnects after an idle close (W21)', async () => {
      const job = await attempt(sink());
      await job.write(idRows(1));
      await job.checkpoint();
      bigquery.clock.advance(601_000);
      await eventually(() => bigquery.connections().appends === 0);
      await job.write(idRows(1, 1));
      await job.checkpoint();
      expect(await idsIn(bigquery)).to.eql([0, 1]);
      expect(streamsCreated()).to.equal(1);
    });

    for (const ending of ['expireWriteStreams', 'finalizeWriteStreams']) {
      it(`goes on with a new stream after ${ending}, if all was committed (W3, W16)`, async () => {
        const job = await attempt(sink());
        await job.write(idRows(3));
        await job.checkpoint();
        bigquery.faults[ending]();
        await job.write(idRows(3, 3));
        await job.checkpoint();
        expect(await idsIn(bigquery)).to.eql(range(6));
      });

      it(`asks for a restart if ${ending} takes rows that were not yet prepared`, async () => {
        const job = await attempt(sink({ maxInFlightBytes: 1024 }));
        await job.write(idRows(1000));
        bigquery.faults[ending]();
        const error = await expectFailure(job.write(idRows(1000, 1000)).then(job.prepare));
        expect(error.retryable).to.equal(true);
        expect(await idsIn(bigquery)).to.eql([]);
      });

      it(`says which rows are in doubt if ${ending} takes prepared ones (W38, W40)`, async () => {
        const job = await attempt(sink());
        await job.write(idRows(3));
        const prepared = await job.prepare();
        bigquery.faults[ending]();
        const error = await expectFailure(job.commit(prepared), 'COMMIT_LOST');
        expect(error.message).to.contain('3 prepared rows for local-project.shop.orders (offsets 0 to 2 of ');
        expect(error.safeToReplay).to.equal(false);
      });
    }
  });
}
