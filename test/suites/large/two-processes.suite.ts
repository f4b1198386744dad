import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { ndjsonOf, useWorkspace } from '../../support/workspace.js';
import { eventually, range, seededRandom } from '../../support/sequences.js';

const SEED = Number(process.env.SEED ?? 1);
const IDS = range(3000);
const LOAD = 'load a.ndjson shop.t --checkpoint-interval 30ms --max-rows-per-second 3000';

describe(`two processes on one checkpoint directory (SEED=${SEED})`, function () {
  this.timeout(180_000);
  const space = useWorkspace();
  const random = seededRandom(SEED);
  const hasStarted = (running) => eventually(() => /Starting|Resuming/.test(running.stderr) || running.hasEnded);

  beforeEach(() => space.write('a.ndjson', ndjsonOf(IDS)));

  /** Returns how many of the two lost the job. */
  async function expectOneCopy(...both) {
    const results = await Promise.all(both.map(({ ended }) => ended));
    const losers = results.filter(({ code }) => code !== 0);
    for (const { code, stderr } of losers) {
      expect(stderr).to.match(/another process.*\(CLAIM_LOST\)/is);
      expect(code).to.equal(1);
    }
    expect(losers.length).to.be.below(2);
    expect(await space.ids('shop.t')).to.deep.equal(IDS);
    return losers.length;
  }

  it('leave one copy when started together', () => expectOneCopy(space.start(LOAD), space.start(LOAD)));

  for (const [method, skip] of [
    ['tables.insert', 0],
    ['CreateWriteStream', 0],
    ['AppendRows', 1],
    ['FlushRows', 1],
  ]) {
    it(`leave one copy when the first is frozen with ${method} under way, and that call lands after the second has finished`, async () => {
      const held = space.bigquery.faults.hangNext(method, { skip });
      const first = space.start(LOAD);
      await held.reached;
      first.child.kill('SIGSTOP');
      const second = space.start(LOAD);
      await second.ended;
      held.release();
      first.child.kill('SIGCONT');
      expect(await expectOneCopy(first, second)).to.equal(1);
    });
  }

  for (const round of range(4, 1)) {
    const [frozenAfterMs, wokenAfterMs] = [random() * 1200, random() * 1200].map(Math.round);
    it(`leave one copy when the first is frozen after ${frozenAfterMs} ms, and woken ${wokenAfterMs} ms into the second (${round})`, async () => {
      const first = space.start(LOAD);
      await hasStarted(first);
      await delay(frozenAfterMs);
      first.child.kill('SIGSTOP');
      const second = space.start(LOAD);
      await hasStarted(second);
      await delay(wokenAfterMs);
      first.child.kill('SIGCONT');
      await expectOneCopy(first, second);
    });
  }
});
