import { expect } from 'chai';
import { pipeline } from '../../src/index.js';
import { firstCheckpoint } from '../../src/runtime/protocol/snapshots.js';
import { NO_RESTART, quick, slowly } from './run-settings.js';
import { expectFailure } from './failure.js';
import { failingAt, ledgerSink, numberSource } from './ledger.js';
import { range } from './sequences.js';
import { itKeepsACheckpointWhole } from './whole-checkpoint.js';

export function checkpoint(id, state = 'state') {
  const first = firstCheckpoint({ source: numberSource(), operators: [], sink: ledgerSink().sink }, 'job', 0);
  return { ...first, id, source: { ...first.source, state } };
}

/** What every store promises. `newPlace` gives a function that opens a store on one empty place. */
export function itKeepsTheStoreContract(newPlace) {
  let open;
  let claims;
  async function claim() {
    claims.push(await open().claim());
    return claims.at(-1);
  }
  beforeEach(async () => {
    open = await newPlace();
    claims = [];
  });
  afterEach(() => Promise.all(claims.map((held) => held.release())));

  it('holds nothing at first, also after a claim', async () => {
    expect(await open().peek()).to.equal(undefined);
    expect((await claim()).last).to.equal(undefined);
    expect(await open().peek()).to.equal(undefined);
  });

  it('gives the last save to a peek, a reload and the next claim, with any text intact', async () => {
    const first = await claim();
    const last = checkpoint(2, `'; DROP TABLE x; -- \0 \ud800 é 😀 ${'x'.repeat(300_000)}`);
    await first.save(checkpoint(1));
    await first.save(last);
    expect([await open().peek(), await first.reload(), (await claim()).last]).to.eql([last, last, last]);
  });

  itKeepsACheckpointWhole(async (saved) => {
    const first = await claim();
    await first.save(saved);
    return [await open().peek(), await first.reload(), (await claim()).last];
  });

  it('lets a job save on after a peek', async () => {
    const first = await claim();
    await open().peek();
    await first.save(checkpoint(1));
    expect((await open().peek()).id).to.equal(1);
  });

  for (const savesSince of [0, 1, 5]) {
    it(`fences an earlier claim for good, ${savesSince} saves after the takeover`, async () => {
      const stale = await claim();
      await stale.save(checkpoint(1));
      const current = await claim();
      for (const id of range(savesSince, 2)) await current.save(checkpoint(id));
      await expectFailure(stale.save(checkpoint(99)), 'CLAIM_LOST');
      await expectFailure(stale.reload(), 'CLAIM_LOST');
      await expectFailure(stale.save(checkpoint(99)), 'CLAIM_LOST');
      expect((await open().peek()).id).to.equal(savesSince + 1);
      await current.save(checkpoint(50));
    });
  }

  it('leaves one of several racing claims able to save', async () => {
    await Promise.all(range(5).map(claim));
    const saves = await Promise.allSettled(claims.map((held, id) => held.save(checkpoint(id))));
    const winners = range(5).filter((id) => saves[id].status === 'fulfilled');
    expect(winners).to.eql([(await open().peek()).id]);
  });

  it('never acknowledges a save that a racing claim did not see', async () => {
    for (let round = 1; round <= 8; round++) {
      const first = await claim();
      const [saved, second] = await Promise.allSettled([slowly().then(() => first.save(checkpoint(round))), claim()]);
      if (saved.status === 'fulfilled') expect(second.value.last.id).to.equal(round);
      else expect(saved.reason.code).to.equal('CLAIM_LOST');
    }
  });

  it('carries a job through a crash', async () => {
    const { sink, rows } = ledgerSink({}, { afterCommit: failingAt(1) });
    const job = pipeline(numberSource({ beforeBatch: slowly })).to(sink);
    await expectFailure(job.run(quick({ checkpoints: open(), ...NO_RESTART })));
    await job.run(quick({ checkpoints: open() }));
    expect(rows).to.eql(range(100));
  });
}
