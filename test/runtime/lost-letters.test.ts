import { expect } from 'chai';
import { LostCommitError, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { range } from '../support/sequences.js';
import { SimulatedTemporal } from '../support/temporal/simulated-temporal.js';
import { quick } from '../support/run-settings.js';

const ENGINES = {
  'in one process'() {
    const options = quick({ checkpointIntervalMs: 30_000 });
    return (job, choices) => job.run({ ...options, ...choices });
  },
  'on Temporal'() {
    const temporal = new SimulatedTemporal();
    return (job, choices) => temporal.run(job, { checkpointIntervalMs: 30_000, ...choices });
  },
};

const losingFirst = (options) => ({
  beforeCommit: ([first]) => (first?.id === 0 ? Promise.reject(new LostCommitError('Gone.', options)) : undefined),
});

for (const [where, engine] of Object.entries(ENGINES)) {
  describe(`a lost commit ${where}`, () => {
    it("never replays a table's committed rows for its letters' sake", async () => {
      const letters = ledgerSink({ fingerprint: 'letters' }, losingFirst({}));
      const { sink, rows } = ledgerSink({ onBadRow: letters.sink }, { refuse: (n) => n === 99 && 'bad' });
      const [job, run] = [pipeline(numberSource()).to(sink), engine()];
      const { message } = await expectFailure(run(job, { onLostCommit: 'replay' }), 'COMMIT_LOST');
      expect(message).to.include('Only its dead letters').and.not.include("'replay'");
      expect(await run(job, { onLostCommit: 'assume-committed' })).to.include({ status: 'finished' });
      expect(sorted(rows)).to.eql(range(99));
    });

    it('is not assumed for a batch that is known to be unwritten, which a fresh start then writes', async () => {
      const { sink, rows } = ledgerSink({ commitAt: 'end' }, losingFirst({ safeToReplay: true }));
      const [job, run] = [pipeline(numberSource()).to(sink), engine()];
      // One process can read the rows again by itself.
      await run(job, { onLostCommit: 'assume-committed' }).catch((error) => {
        expect(error.message).to.include('Nothing of the batch was written').and.include('--fresh');
        return run(job, { fresh: true });
      });
      expect(sorted(rows)).to.eql(range(100));
    });
  });
}
