import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { range } from '../support/sequences.js';
import { closeAfterEach, emulator, ID_SCHEMA, idRows, idsIn, run } from '../support/sink-harness.js';

const HOUR = 3_600_000;

describe('a table that a job creates', () => {
  closeAfterEach();
  const optionsFor = ({ connection }) => ({ ...connection, table: 'shop.orders', schema: ID_SCHEMA });

  for (const [writer, method, sink] of [
    ['a staged batch', 'CreateWriteStream', (options) => bigQueryBatchSink(options)],
    ['a staged batch', 'BatchCommitWriteStreams', (options) => bigQueryBatchSink(options)],
    [
      'a batch on its target',
      'BatchCommitWriteStreams',
      (options) => bigQueryBatchSink({ ...options, commitOnTarget: true }),
    ],
    [
      'a stream',
      'FlushRows',
      (options) => bigQuerySink({ ...options, deliveryGuarantee: 'exactly-once', enableTableCreation: true }),
    ],
  ]) {
    it(`is waited for at ${method} by ${writer} whose clock is an hour fast (W32)`, async () => {
      const bigquery = await emulator();
      bigquery.faults.failNext(method, 'NOT_FOUND', { times: 9 });
      await run(idRows(3), sink(optionsFor(bigquery)), { clock: hurriedClock({ now: () => Date.now() + HOUR }) });
      expect(await idsIn(bigquery)).to.eql(range(3));
    });
  }

  for (const method of ['tables.get', 'tables.insert']) {
    it(`is filled by one of two batches with commitOnTarget that race at ${method}`, async () => {
      const bigquery = await emulator();
      const start = () => run(idRows(3), bigQueryBatchSink({ ...optionsFor(bigquery), commitOnTarget: true }));
      const held = bigquery.faults.hangNext(method);
      const slower = start();
      await Promise.race([held.reached, slower]);
      await start();
      held.release();
      await expectFailure(slower, 'TABLE_EXISTS');
      expect(await idsIn(bigquery)).to.eql(range(3));
    });
  }
});
