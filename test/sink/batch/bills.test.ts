import { expect } from 'chai';
import { memoryCheckpoints } from '../../../src/index.js';
import { bigQueryBatchSink } from '../../../src/sink/index.js';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';
import { expectFailure } from '../../support/failure.js';
import { hurriedClock } from '../../support/hurried-clock.js';
import { range } from '../../support/sequences.js';
import {
  attempt,
  closeAfterEach,
  crashing,
  emulator,
  ID_SCHEMA,
  idRows,
  idsIn,
  inCheckpoints,
  run,
} from '../../support/sink-harness.js';
import { hearing } from '../observing.js';

const HOUR = 3_600_000;

describe('an overwrite of a table with a REQUIRED column (J19)', () => {
  closeAfterEach();
  let bigquery;
  const sink = (options = {}) =>
    bigQueryBatchSink({ ...bigquery.connection, table: 'shop.orders', saveMode: 'overwrite', ...options });

  beforeEach(async () => {
    bigquery = await emulator();
    await bigquery.createTable('shop.orders', {
      schema: [
        { name: 'id', type: 'INT64', mode: 'REQUIRED' },
        { name: 'note', type: 'STRING' },
      ],
    });
  });

  it('is not billed for the rows that it removes', async () => {
    await bigquery.insert(
      'shop.orders',
      range(12).map((id) => ({ id, note: 'x'.repeat(2 ** 20) })),
    );
    await run([{ id: 100 }], sink({ maximumBytesBilled: 10 * 2 ** 20 }));
    expect(await idsIn(bigquery)).to.eql([100]);
  });

  it('also replaces rows that were just streamed, which a transaction cannot (J15)', async () => {
    const { logger, notes } = hearing();
    bigquery.streamingBuffer.hold();
    await bigquery.insert('shop.orders', idRows(3), { streamed: true });
    await run([{ id: 100 }], sink(), { logger });
    expect(await idsIn(bigquery)).to.eql([100]);
    expect(notes.join()).to.contain('A MERGE follows');
  });

  it('rests on a transaction, which leaves the old rows if its INSERT fails', async () => {
    await bigquery.insert('shop.orders', idRows(2));
    await expectFailure(
      bigquery.query('BEGIN TRANSACTION; TRUNCATE TABLE shop.orders; INSERT shop.orders (id) VALUES (NULL); COMMIT'),
    );
    expect(await idsIn(bigquery)).to.eql([0, 1]);
  });
});

describe('a batch with commitOnTarget (J19)', () => {
  closeAfterEach();
  const sink = (bigquery, options = {}) =>
    bigQueryBatchSink({
      ...bigquery.connection,
      table: 'shop.orders',
      schema: ID_SCHEMA,
      commitOnTarget: true,
      ...options,
    });

  for (const [when, phase, repeatedCommit] of [
    ['before', 'prepared', 'ok'],
    ['after', 'prepared', 'ok'],
    ['before', 'committed', 'ok'],
    ['before', 'committed', 'already-committed'],
  ]) {
    it(`shows all rows once or none, with no job, when it dies ${when} its end is ${phase} (${repeatedCommit})`, async () => {
      const [bigquery, store] = [await emulator({ answers: { repeatedCommit } }), memoryCheckpoints()];
      const source = inCheckpoints(store, idRows(10), idRows(10, 10), idRows(10, 20));
      const runWith = (checkpoints) =>
        run(source, sink(bigquery, { sinkParallelism: 2 }), { checkpoints, checkpointIntervalMs: 5 });
      await expectFailure(runWith(crashing(store, when, (next) => next.endOfInput && next.phase === phase)));
      expect(await idsIn(bigquery)).to.eql(phase === 'committed' ? range(30) : []);
      await runWith(store);
      expect(await idsIn(bigquery)).to.eql(range(30));
      expect([bigquery.calls('jobs.insert'), await bigquery.tables('shop')]).to.eql([[], ['orders']]);
    });
  }

  it('follows its save mode', async () => {
    const bigquery = await emulator();
    await expectFailure(run(idRows(1), sink(bigquery, { createDisposition: 'CREATE_NEVER' })), 'TABLE_NOT_FOUND');
    await run([], sink(bigquery));
    await expectFailure(run(idRows(1), sink(bigquery)), 'TABLE_EXISTS');
    await run(idRows(2), sink(bigquery, { saveMode: 'append' }));
    expect(await idsIn(bigquery)).to.eql([0, 1]);
    for (const other of [
      { saveMode: 'overwrite' },
      { saveMode: 'ignore' },
      { datePartition: '20240305' },
      { saveMode: 'append', writeAtLeastOnce: true },
    ])
      expect(() => sink(bigquery, other)).to.throw(/commitOnTarget/);
  });

  it('warns as its streams grow old, shows nothing once they are gone, and can start over', async () => {
    const [bigquery, store, { logger, warnings }] = [await emulator(), memoryCheckpoints(), hearing()];
    const source = inCheckpoints(store, idRows(10), idRows(10, 10), idRows(10, 20));
    const runWith = (checkpoints, more = {}) =>
      run(source, sink(bigquery, { saveMode: 'append' }), {
        checkpoints,
        logger,
        checkpointIntervalMs: 5,
        clock: hurriedClock(bigquery.clock),
        ...more,
      });
    await expectFailure(runWith(crashing(store, 'after', (next) => next.source.rowsEmitted === 10)));
    bigquery.clock.advance(5 * HOUR);
    const error = await expectFailure(runWith(store, { onLostCommit: 'replay' }), 'CHECKPOINT_MISMATCH');
    expect(error.message).to.contain('four hours').and.contain('--fresh');
    expect(warnings.join()).to.contain('over three hours ago');
    expect(await idsIn(bigquery)).to.eql([]);
    await runWith(store, { fresh: true });
    expect(await idsIn(bigquery)).to.eql(range(30));
  });

  it('stops at the checkpoint that passes the streams of one commit', async () => {
    const job = await attempt(sink(await emulator()));
    const [stream] = await job.write(idRows(1)).then(job.prepare);
    await expectFailure(
      Promise.resolve().then(() => job.stage(Array(10_001).fill(stream))),
      'LIMIT_EXCEEDED',
    );
  });

  describe('on the command line', () => {
    const space = useWorkspace();

    it('is --commit-on-target', async () => {
      space.write('in.ndjson', ndjsonOf([1, 2]));
      expect((await space.run('load in.ndjson shop.orders --commit-on-target')).stderr).to.contain('need --save-mode');
      await space.succeed('load in.ndjson shop.orders --save-mode append --commit-on-target');
      expect([await space.ids('shop.orders'), space.bigquery.calls('jobs.insert')]).to.eql([[1, 2], []]);
    });
  });
});

describe('writeAtLeastOnce with datePartition (W34)', () => {
  closeAfterEach();

  it('is refused at the start for a month, before a table is made', async () => {
    const bigquery = await emulator();
    const options = {
      schema: ID_SCHEMA,
      partitionType: 'MONTH',
      datePartition: '202403',
      saveMode: 'append',
      writeAtLeastOnce: true,
    };
    await expectFailure(
      run(idRows(1), bigQueryBatchSink({ ...bigquery.connection, table: 'shop.orders', ...options })),
      'BAD_OPTIONS',
    );
    expect(bigquery.calls('tables.insert')).to.eql([]);
  });
});
