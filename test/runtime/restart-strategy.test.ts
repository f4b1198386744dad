import { expect } from 'chai';
import { pipeline } from '../../src/index.js';
import { RestartBudget } from '../../src/runtime/restart-budget.js';
import { restartStrategySchema } from '../../src/runtime/restart-strategy.js';
import { expectFailure } from '../support/failure.js';
import { ledgerSink, numberSource } from '../support/ledger.js';
import { quick } from '../support/run-settings.js';

function delays(strategy, failureTimes) {
  const budget = new RestartBudget(restartStrategySchema.parse(strategy));
  return failureTimes.map((at) => budget.delayAfterFailure(at, 0));
}

describe('restart strategies', () => {
  it('spaces and ends restarts as each strategy says', () => {
    expect(delays({ type: 'none' }, [0])).to.eql([undefined]);
    expect(delays({ type: 'fixed-delay', maxAttempts: 2, delayMs: 5 }, [0, 1, 2])).to.eql([5, 5, undefined]);
    expect(delays({ type: 'exponential-delay', maxAttempts: 4, maxBackoffMs: 5000 }, [0, 1, 2, 3, 4])).to.eql([
      1000,
      2000,
      4000,
      5000,
      undefined,
    ]);
    expect(delays({ type: 'exponential-delay' }, [0, 1000, 4_000_000])).to.eql([1000, 2000, 1000]);
    expect(delays({ type: 'failure-rate' }, [0, 60_000, 61_000])).to.eql([1000, 1000, undefined]);
  });

  it('gives up with the last error when the restarts are spent', async () => {
    const job = pipeline(numberSource()).to(ledgerSink({}, { write: () => Promise.reject(new Error('down')) }).sink);
    expect((await expectFailure(job.run(quick({ restartStrategy: { type: 'fixed-delay' } })))).message).to.equal(
      'down',
    );
    expect(job.metrics().restarts).to.equal(3);
  });

  const refused = [
    [undefined, 'must name its restartStrategy'],
    [{ type: 'fixed-delay', delayMs: 999 }, 'delayMs'],
    [{ type: 'fixed-delay', maxAttempts: 11 }, 'maxAttempts'],
    [{ type: 'failure-rate', maxFailuresPerInterval: 2 }, 'one failure a minute'],
    [{ type: 'exponential-delay', maxAttempts: Infinity }, 'finite'],
    [{ type: 'exponential-delay', backoffMultiplier: 1.5 }, 'backoffMultiplier'],
    [{ type: 'exponential-delay', initialBackoffMs: 10 }, 'initialBackoffMs'],
    [{ type: 'exponential-delay', maxBackoffMs: 60_000 }, 'maxBackoffMs'],
    [{ type: 'exponential-delay', resetBackoffThresholdMs: 1 }, 'resetBackoffThresholdMs'],
    [{ type: 'fixed-delay', delay: 1000 }, 'did you mean "delayMs"'],
  ];
  for (const [restartStrategy, named] of refused) {
    it(`refuses ${JSON.stringify(restartStrategy)} where restarts use up a quota`, async () => {
      const job = pipeline(numberSource()).to(ledgerSink({ needsRestartStrategy: true }).sink);
      expect((await expectFailure(job.run(quick({ restartStrategy })), 'BAD_OPTIONS')).message).to.include(named);
    });
  }
});
