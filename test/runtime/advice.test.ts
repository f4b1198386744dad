import { setTimeout as delay } from 'node:timers/promises';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { from } from 'rxjs';
import { fileCheckpoints, fromIterable, fromObservable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';
import { failingAt, ledgerSink, numberSource } from '../support/ledger.js';
import { scratchDir } from '../support/scratch.js';
import { range } from '../support/sequences.js';
import { NO_RESTART, quick } from '../support/run-settings.js';

const numbers = (members = {}) => pipeline(numberSource(members));
const tenthIsBad = { refuse: (n) => n % 10 === 9 && 'is bad' };
const goodOnes = range(100).filter((n) => n % 10 !== 9);

describe("the runtime's advice", () => {
  /** Each case fails as it is, and is then run on the same checkpoints with what its error says. */
  const CASES = {
    'Pass fileCheckpoints(directory), or memoryCheckpoints()': {
      first: { options: { checkpoints: undefined } },
      next: { options: { checkpoints: memoryCheckpoints() } },
    },
    "Pass restartStrategy: { type: 'exponential-delay' }": {
      first: { sink: { needsRestartStrategy: true }, options: { restartStrategy: undefined } },
      next: { sink: { needsRestartStrategy: true }, options: { restartStrategy: { type: 'exponential-delay' } } },
    },
    'Give fromIterable an id': {
      first: { rows: () => pipeline(fromIterable(range(100))) },
      next: { rows: () => pipeline(fromIterable(range(100), { id: 'n' })) },
    },
    'give the source a limit': {
      first: { rows: () => numbers({ boundedness: 'continuous-unbounded' }), sink: { commitAt: 'end' } },
      next: { rows: () => numbers({ boundedness: 'continuous-unbounded', limit: 100 }), sink: { commitAt: 'end' } },
    },
    'Use mapAsync for that step': {
      first: { rows: () => numbers().map(async (n) => n) },
      next: { rows: () => numbers().mapAsync(async (n) => n) },
    },
    'raise checkpointTimeoutMs': {
      hooks: { prepare: () => delay(200) },
      first: { options: { checkpointTimeoutMs: 100 } },
      next: { options: { checkpointTimeoutMs: 60_000 } },
    },
    'raise maxBadRows': {
      hooks: tenthIsBad,
      first: { sink: { onBadRow: 'skip', maxBadRows: 5 } },
      next: { sink: { onBadRow: 'skip', maxBadRows: 10 } },
      expected: goodOnes,
    },
    'onBadRow in a program': {
      hooks: tenthIsBad,
      first: {},
      next: { sink: { onBadRow: ledgerSink({ fingerprint: 'letters' }).sink } },
      expected: goodOnes,
    },
    'Raise maxBufferedRows': {
      first: {
        rows: () => pipeline(fromObservable(from(range(50)), { maxBufferedRows: 20 })),
        sink: { guarantee: 'at-least-once', commitAt: 'end' },
      },
      next: {
        rows: () => pipeline(fromObservable(from(range(100)), { maxBufferedRows: 100 })),
        sink: { guarantee: 'at-least-once', commitAt: 'end' },
      },
    },
  };

  for (const [advice, { first, next, hooks, expected = range(100) }] of Object.entries(CASES)) {
    it(`works: ${advice}`, async () => {
      const ledger = ledgerSink({}, hooks);
      const shared = quick(NO_RESTART);
      const run = ({ rows = numbers, sink, options }) =>
        rows()
          .to({ ...ledger.sink, ...sink })
          .run({ ...shared, ...options });
      expect((await expectFailure(() => run(first))).message).to.include(advice);
      await run(next);
      expect(ledger.rows).to.eql(expected);
    });
  }

  it('works: run the job that prepared rows once more', async () => {
    const options = quick(NO_RESTART);
    const [old, other] = [ledgerSink({}, { beforeCommit: failingAt(1) }), ledgerSink({ fingerprint: 'other' })];
    await expectFailure(numbers().to(old.sink).run(options));
    const changed = () =>
      numbers()
        .to(other.sink)
        .run({ ...options, fresh: true });
    expect((await expectFailure(changed)).message).to.include('Run that job once more');
    await numbers().to(old.sink).run(options);
    await changed();
    expect([old.rows, other.rows]).to.eql([range(100), range(100)]);
  });

  it('works: remove a damaged checkpoint to start over', async () => {
    const directory = scratchDir();
    const { sink, rows } = ledgerSink();
    const run = () =>
      numbers()
        .to(sink)
        .run(quick({ checkpoints: fileCheckpoints(directory) }));
    await run();
    const file = join(directory, readdirSync(directory)[0]);
    writeFileSync(file, '{');
    expect((await expectFailure(run)).message).to.include('remove it to start over, which writes every row again');
    rmSync(file);
    await run();
    expect(rows).to.eql([...range(100), ...range(100)]);
  });
});
