import { expect } from 'chai';
import { memoryCheckpoints } from '../../../src/index.js';
import { bigQueryBatchSink } from '../../../src/sink/index.js';
import { expectFailure } from '../../support/failure.js';
import { range } from '../../support/sequences.js';
import {
  closeAfterEach,
  crashing,
  emulator,
  ID_SCHEMA,
  idRows,
  idsIn,
  inCheckpoints,
  run,
} from '../../support/sink-harness.js';

const OLD = [-2, -1];
const NEW = range(20);
const isEnd = (phase) => (checkpoint) => checkpoint.endOfInput && checkpoint.phase === phase;
const isPublishing = ({ resource, request }) => /bqstream_publish/.test(resource + JSON.stringify(request));

/** Each gives the store for a run that dies there. */
const CRASHES = {
  'before the commit': (store) => crashing(store, 'before', isEnd('prepared')),
  'as the commit starts': (store) => crashing(store, 'after', isEnd('prepared')),
  'in a job that fails': (store, { faults }) => (
    faults.failNext('jobs.run', 'INVALID_ARGUMENT', { match: isPublishing }),
    store
  ),
  'after the commit': (store) => crashing(store, 'before', isEnd('committed')),
};

/** The ids in the end, or the error's code. */
function expected(saveMode, start) {
  const before = start === 'filled' ? OLD : [];
  if (start === 'missing' || saveMode === 'overwrite') return NEW;
  return { append: [...before, ...NEW], ignore: before, 'error-if-exists': 'TABLE_EXISTS' }[saveMode];
}

for (const writeMethod of ['direct', 'indirect']) {
  describe(`the batch sink's save modes, ${writeMethod}`, () => {
    closeAfterEach();

    for (const saveMode of ['append', 'overwrite', 'error-if-exists', 'ignore']) {
      for (const start of ['missing', 'empty', 'filled']) {
        it(`${saveMode} on a table that is ${start}, with a crash before, during and after the commit`, async () => {
          const bigquery = await emulator({ seed: saveMode.length + start.length, quotas: false });
          await bigquery.createBucket('files');
          if (start !== 'missing') await bigquery.createTable('shop.orders', { schema: ID_SCHEMA });
          if (start === 'filled')
            await bigquery.insert(
              'shop.orders',
              OLD.map((id) => ({ id })),
            );
          const method = writeMethod === 'direct' ? {} : { writeMethod, temporaryGcsBucket: 'files' };
          const sink = bigQueryBatchSink({
            ...bigquery.connection,
            table: 'shop.orders',
            schema: ID_SCHEMA,
            saveMode,
            ...method,
          });
          const store = memoryCheckpoints();
          const source = inCheckpoints(store, idRows(10), idRows(10, 10));
          const runWith = (checkpoints) => run(source, sink, { checkpoints, checkpointIntervalMs: 5 });
          const ids = async () => ((await bigquery.table('shop.orders')) ? idsIn(bigquery) : []);
          const before = await ids();
          const outcome = expected(saveMode, start);

          if (outcome === 'TABLE_EXISTS') {
            await expectFailure(runWith(store), outcome);
            expect(await ids()).to.eql(before);
          } else if (saveMode === 'ignore' && start !== 'missing') {
            expect(await runWith(store)).to.include({ status: 'finished', rowsRead: 0 });
            expect(await ids()).to.eql(before);
          } else {
            for (const [step, place] of Object.entries(CRASHES)) {
              await expectFailure(runWith(place(store, bigquery)));
              expect(await ids(), step).to.eql(step === 'after the commit' ? outcome : before);
            }
            // A second publication would undo this row, or repeat the others.
            await bigquery.insert('shop.orders', [{ id: 99 }]);
            expect(await runWith(store)).to.include({ status: 'finished' });
            expect(await runWith(store)).to.include({ status: 'already-finished' });
            expect(await ids()).to.eql([...outcome, 99]);
          }
          expect(await bigquery.tables('shop')).to.have.length(1);
          expect(await bigquery.objects('files')).to.eql([]);
        });
      }
    }
  });
}
