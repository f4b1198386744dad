import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { seal } from '../../src/checkpoints/envelope.js';
import { fencedStore } from '../../src/checkpoints/fenced-store.js';
import { memorySlot } from '../../src/checkpoints/memory/memory-checkpoints.js';
import { fileCheckpoints, memoryCheckpoints, pipeline } from '../../src/index.js';
import { quick } from '../support/run-settings.js';
import { expectFailure } from '../support/failure.js';
import { ledgerSink, numberSource } from '../support/ledger.js';
import { scratchDir } from '../support/scratch.js';
import { EVERY_VALUE } from '../support/every-value.js';
import { range } from '../support/sequences.js';
import { checkpoint, itKeepsTheStoreContract } from '../support/store-contract.js';

describe('memoryCheckpoints', () => {
  itKeepsTheStoreContract(() => {
    const store = memoryCheckpoints();
    return () => store;
  });
});

describe('a save whose answer is lost', () => {
  it('cannot land after the restart has read the store', async () => {
    const slot = memorySlot();
    let late;
    const replace = async (expected, text) => {
      if (late || !text.includes('"id":2')) return slot.replace(expected, text);
      late = () => slot.replace(expected, text);
      throw new Error('timed out');
    };
    const store = fencedStore(() => ({ ...slot, replace }));
    const claim = await store.claim();
    await claim.save(checkpoint(1));
    expect((await expectFailure(claim.save(checkpoint(2)), 'CHECKPOINT_IO')).retryable).to.equal(true);
    expect((await claim.reload()).id).to.equal(1);
    await late();
    expect((await store.peek()).id).to.equal(1);
  });
});

describe('fileCheckpoints', () => {
  itKeepsTheStoreContract(() => {
    const directory = join(scratchDir(), 'a', 'b');
    return () => fileCheckpoints(directory);
  });

  async function saved() {
    const directory = scratchDir();
    const claim = await fileCheckpoints(directory).claim();
    for (const id of range(3)) await claim.save(checkpoint(id));
    return { directory, claim, file: join(directory, readdirSync(directory)[0]) };
  }

  it('keeps one file, and creates nothing for a peek', async () => {
    const { directory } = await saved();
    expect(readdirSync(directory)).to.have.length(1);
    await fileCheckpoints(join(directory, 'none')).peek();
    expect(existsSync(join(directory, 'none'))).to.equal(false);
  });

  it('stops a job whose directory was removed', async () => {
    const { directory, claim } = await saved();
    rmSync(directory, { recursive: true });
    await expectFailure(claim.save(checkpoint(9)), 'CLAIM_LOST');
  });

  const harms = {
    'is empty': [() => '', 'CHECKPOINT_DAMAGED'],
    'is cut short': [(text) => text.slice(0, -40), 'CHECKPOINT_DAMAGED'],
    'has one digit changed': [(text) => text.replace('"id":2', '"id":1'), 'CHECKPOINT_DAMAGED'],
    'is other JSON': [() => 'null', 'CHECKPOINT_DAMAGED'],
    'lacks a part': [
      () => seal({ owner: {}, checkpoint: { ...checkpoint(1), sink: undefined } }),
      'CHECKPOINT_DAMAGED',
    ],
    'has a newer envelope': [(text) => text.replace('"version":1', '"version":2'), 'CHECKPOINT_TOO_NEW'],
    'has a newer format': [() => seal({ owner: {}, checkpoint: { version: 2 } }), 'CHECKPOINT_TOO_NEW'],
  };
  for (const [harm, [change, code]] of Object.entries(harms)) {
    it(`refuses a checkpoint that ${harm}, even on a fresh start, and leaves it untouched`, async () => {
      const { directory, file } = await saved();
      const text = change(readFileSync(file, 'utf8'));
      writeFileSync(file, text);
      const checkpoints = fileCheckpoints(directory);
      await expectFailure(
        pipeline(numberSource())
          .to(ledgerSink().sink)
          .run(quick({ checkpoints, fresh: true })),
        code,
      );
      await expectFailure(checkpoints.claim(), code);
      expect(readdirSync(directory).map((name) => readFileSync(join(directory, name), 'utf8'))).to.eql([text]);
    });
  }

  it('resumes the frozen sample of format 1: its pending commit, position and state', async () => {
    const directory = scratchDir();
    cpSync(new URL('frozen/v1', import.meta.url), directory, { recursive: true });
    const commits = [];
    const states = [];
    const { sink } = ledgerSink({ commit: async (named, { state }) => commits.push({ named, state }) });
    const result = await pipeline(numberSource())
      .statefulMap(
        () => 'key',
        (state, n) => [(states.push([n, state]), state), n],
      )
      .to(sink)
      .run(quick({ checkpoints: fileCheckpoints(directory) }));
    expect(commits[0]).to.eql({ named: [{ id: 0 }], state: { created: 5n } });
    expect(states[0]).to.eql([30, EVERY_VALUE]);
    expect(result.totals).to.eql({ rowsRead: 100, rowsWritten: 100, rowsRejected: 0 });
  });
});
