import { expect } from 'chai';
import { memoryCheckpoints } from '../../../src/index.js';
import { bigQueryBatchSink } from '../../../src/sink/index.js';
import { expectFailure } from '../../support/failure.js';
import { hurriedClock } from '../../support/hurried-clock.js';
import { range } from '../../support/sequences.js';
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
} from '../../support/sink-harness.js';

const DAY_MS = 86_400_000;

for (const answers of [
  {},
  {
    repeatedFinalize: 'refused',
    repeatedCommit: 'already-committed',
    expiredStream: 'invalid-argument',
    finalizedAppend: 'call-status',
    bufferInCopies: 'missed',
  },
]) {
  describe(`a direct batch's recovery, under ${Object.keys(answers).length} other answers`, () => {
    closeAfterEach();
    let bigquery, store;
    const sink = (options = {}) =>
      bigQueryBatchSink({ ...bigquery.connection, table: 'shop.orders', saveMode: 'append', ...options });
    const runWith = (checkpoints, options = {}) =>
      run(inCheckpoints(store, idRows(10), idRows(10, 10), idRows(10, 20)), sink(), {
        checkpoints,
        checkpointIntervalMs: 5,
        clock: hurriedClock(bigquery.clock),
        ...options,
      });
    const isSecond = (phase) => (checkpoint) => checkpoint.phase === phase && checkpoint.source.rowsEmitted === 20;

    beforeEach(async () => {
      bigquery = await emulator({ answers, streamingBufferMs: 3_600_000, quotas: false });
      await bigquery.createTable('shop.orders', { schema: ID_SCHEMA });
      store = memoryCheckpoints();
    });

    it('commits all rows once when the service closes a pending stream midway', async () => {
      const job = await attempt(sink({ maxInFlightBytes: 1024 }));
      await job.write(idRows(1000));
      bigquery.faults.finalizeWriteStreams();
      const outcome = await job
        .write(idRows(1000, 1000))
        .then(job.checkpoint)
        .catch((error) => error);
      if (outcome instanceof Error)
        expect([outcome.retryable, answers.repeatedFinalize, await idsIn(bigquery)]).to.eql([true, 'refused', []]);
      else expect(await idsIn(bigquery)).to.eql(range(2000));
    });

    it('survives a lost answer to each kind of call (W41, W43, J3)', async () => {
      for (const method of [
        'tables.insert',
        'CreateWriteStream',
        'AppendRows',
        'FinalizeWriteStream',
        'BatchCommitWriteStreams',
      ]) {
        bigquery.faults.failNext(method, 'UNAVAILABLE', { afterApplying: true });
      }
      bigquery.faults.failNext('jobs.insert', 'UNAVAILABLE', { afterApplying: true, skip: 1 });
      await runWith(store);
      expect(await idsIn(bigquery)).to.eql(range(30));
      expect(bigquery.faults.pending).to.equal(0);
    });

    for (const [when, phase] of [
      ['after', 'prepared'],
      ['before', 'committed'],
      ['after', 'committed'],
    ]) {
      it(`resumes two days after dying ${when} a checkpoint was ${phase}`, async () => {
        await expectFailure(runWith(crashing(store, when, isSecond(phase))));
        bigquery.clock.advance(2 * DAY_MS);
        expect(await idsIn(bigquery)).to.eql([]);
        await runWith(store);
        expect(await idsIn(bigquery)).to.eql(range(30));
      });
    }

    it('resumes two days after dying at the end of the input', async () => {
      await expectFailure(
        run(idRows(30), sink(), { checkpoints: crashing(store, 'after', ({ endOfInput }) => endOfInput) }),
      );
      bigquery.clock.advance(2 * DAY_MS);
      await run(idRows(30), sink(), { checkpoints: store });
      expect(await idsIn(bigquery)).to.eql(range(30));
    });

    it('changes nothing when it commits again, late or beside another', async () => {
      const job = await attempt(sink());
      const staged = await job.write(idRows(5)).then(job.prepare).then(job.stage);
      const parts = [...staged, ...(await job.write(idRows(5, 5)).then(job.prepare))];
      const commit = () => elsewhere(job.state, (context) => sink().commit(parts, context));
      await Promise.all([commit(), commit()]);
      await elsewhere(job.state, (context) => sink().cleanUp(parts, context));
      await commit();
      expect(await idsIn(bigquery)).to.eql(range(10));
    });

    if (answers.repeatedCommit) return;

    it('keeps its staging table alive while it runs, and says so when that has expired', async () => {
      await expectFailure(runWith(crashing(store, 'after', isSecond('committed'))));
      for (const days of [5, 5]) {
        bigquery.clock.advance(days * DAY_MS);
        const error = await expectFailure(
          runWith(crashing(store, 'before', ({ source }) => source.rowsEmitted === 30)),
        );
        expect(error.message).to.equal('crash');
      }
      bigquery.clock.advance(8 * DAY_MS);
      expect((await expectFailure(runWith(store), 'CHECKPOINT_MISMATCH')).message).to.contain('--fresh');
      expect(await idsIn(bigquery)).to.eql([]);
    });

    it('publishes nothing if the staging table was tampered with', async () => {
      await expectFailure(runWith(crashing(store, 'after', isSecond('committed'))));
      await bigquery.insert(`shop._bqstream_staging_${(await store.peek()).sink.state.write.id}`, [{ id: 1 }]);
      await expectFailure(runWith(store), 'CHECKPOINT_MISMATCH');
      expect(await idsIn(bigquery)).to.eql([]);
    });

    it('drops its staging at a fresh start', async () => {
      await expectFailure(runWith(crashing(store, 'after', isSecond('committed'))));
      await run(idRows(3), sink(), { checkpoints: store, fresh: true });
      expect(await idsIn(bigquery)).to.eql(range(3));
      expect(await bigquery.tables('shop')).to.have.length(1);
    });

    it('can start over when its commit can never succeed, or its staging has expired', async () => {
      bigquery.permissions.deny('bigquery.tables.updateData', 'shop.orders');
      await expectFailure(run(idRows(30), sink(), { checkpoints: store }));
      bigquery.permissions.clear();
      await bigquery.dropTable(`shop._bqstream_staging_${(await store.peek()).sink.state.write.id}`);
      await expectFailure(runWith(crashing(store, 'after', isSecond('prepared')), { fresh: true }));
      expect((await store.peek()).source.rowsEmitted).to.equal(20);
      bigquery.clock.advance(8 * DAY_MS);
      await runWith(store, { fresh: true });
      expect(await idsIn(bigquery)).to.eql(range(30));
    });

    it('resumes after a bad row once the table has been given its column', async () => {
      const source = inCheckpoints(store, idRows(10), [{ id: 10, city: 'Oslo' }]);
      const again = () => run(source, sink(), { checkpoints: store, checkpointIntervalMs: 5 });
      await expectFailure(again(), 'BAD_ROW');
      await bigquery.updateTable('shop.orders', {
        schema: { fields: [...ID_SCHEMA, { name: 'city', type: 'STRING' }] },
      });
      await again();
      expect(await idsIn(bigquery)).to.eql(range(11));
      expect(await bigquery.rows('shop.orders')).to.deep.include({ id: 10n, city: 'Oslo' });
    });

    it('does not resume under a schema that differs from the staged one', async () => {
      const again = (type) =>
        run([{ id: 'a' }], sink({ table: 'shop.new', schema: [{ name: 'id', type }] }), { checkpoints: store });
      await expectFailure(again('INT64'), 'BAD_ROW');
      expect((await expectFailure(again('STRING'), 'CHECKPOINT_MISMATCH')).message)
        .to.contain('"id"')
        .and.contain('--fresh');
    });

    it('shows nothing after a clean stop, and resumes a day later', async () => {
      const stop = new AbortController();
      const held = bigquery.faults.hangNext('FinalizeWriteStream');
      void held.reached.then(() => (stop.abort(), held.release()));
      expect(await runWith(store, { signal: stop.signal })).to.include({ status: 'stopped' });
      expect(await idsIn(bigquery)).to.eql([]);
      bigquery.clock.advance(DAY_MS);
      await runWith(store);
      expect(await idsIn(bigquery)).to.eql(range(30));
    });

    it('leaves alone a table that someone else fills while an error-if-exists job runs', async () => {
      const job = await attempt(sink({ table: 'shop.new', saveMode: 'error-if-exists', schema: ID_SCHEMA }));
      await job.write(idRows(3));
      expect(await bigquery.table('shop.new')).to.equal(undefined);
      await bigquery.createTable('shop.new', { schema: ID_SCHEMA });
      await bigquery.insert('shop.new', [{ id: 7 }]);
      await expectFailure(job.checkpoint(), 'TABLE_EXISTS');
      expect(await idsIn(bigquery, 'shop.new')).to.eql([7]);
    });

    it('does not call a job finished whose new table has been dropped', async () => {
      const again = () => run(idRows(3), sink({ table: 'shop.new', schema: ID_SCHEMA }), { checkpoints: store });
      await again();
      await bigquery.dropTable('shop.new');
      await expectFailure(again(), 'TABLE_REPLACED');
    });
  });
}
