import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { pipeline } from '../../src/runtime/pipeline.js';
import { NEW_RECORD } from '../../src/temporal/workflow/job-run.js';
import { failingAt, ledgerSink, numberSource, sorted } from '../support/ledger.js';
import { range } from '../support/sequences.js';
import { itKeepsACheckpointWhole, preparedCheckpoint } from '../support/whole-checkpoint.js';
import { SimulatedTemporal } from '../support/temporal/simulated-temporal.js';

const recordOf = (checkpoint) => ({ ...NEW_RECORD, standing: { checkpoint, finished: [] } });

describe("a workflow's record", () => {
  // A run that fails at its first activity hands the record on with nothing done.
  itKeepsACheckpointWhole(async (saved) => {
    const temporal = Object.assign(new SimulatedTemporal(), { record: recordOf(saved), timesOut: () => true });
    await temporal.run(pipeline(numberSource()).to(ledgerSink().sink)).catch(() => undefined);
    expect(temporal.record.status.outcome.failure.workerLost).to.equal(true);
    return [temporal.record.standing.checkpoint];
  });

  it('keeps unknown members through slices, staging, a restart, new executions and the end', async () => {
    const novel = { added: ['later'] };
    const { previous: _previous, fingerprint, ...sample } = preparedCheckpoint();
    const temporal = new SimulatedTemporal();
    temporal.record = recordOf({
      ...sample,
      novel,
      phase: 'committed',
      fingerprint: { ...fingerprint, novel },
      source: { splits: [], rowsEmitted: 0, novel },
      sink: { committables: [], novel },
      deadLetters: { committables: [], novel },
      totals: { rowsRead: 0, rowsWritten: 0, rowsRejected: 0, novel },
    });
    const letters = ledgerSink({ fingerprint: 'letters', commitAt: 'end', stage: async (staged) => staged });
    const hooks = { write: failingAt(9), refuse: (row) => row % 100 === 0 && 'round' };
    const { sink, rows } = ledgerSink({ onBadRow: letters.sink }, hooks);
    const result = await temporal.run(pipeline(numberSource({ splits: 4, beforeBatch: () => delay(1) })).to(sink), {
      restartStrategy: { type: 'fixed-delay', maxAttempts: 1, delayMs: 0 },
      maxHistoryEvents: 8,
    });
    expect(result).to.include({ status: 'finished', restarts: 1 });
    expect(temporal.executions).to.be.above(1);
    expect(sorted([...rows, ...letters.rows.map(({ row }) => Number(row))])).to.eql(range(400));

    const { checkpoint } = temporal.record.standing;
    const levels = ['fingerprint', 'source', 'sink', 'deadLetters', 'totals'].map((name) => checkpoint[name]);
    expect([checkpoint, ...levels].map((level) => level.novel)).to.eql(Array(6).fill(novel));
  });
});
