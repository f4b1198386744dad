import { AssertionError } from 'node:assert';
import { expect } from 'chai';
import { EMPTY, NEVER, concat, of } from 'rxjs';
import { memoryCheckpoints, pollingSource } from '../../src/index.js';
import { checkSink, checkSource } from '../../src/testing/index.js';
import { expectFailure } from '../support/failure.js';
import { range } from '../support/sequences.js';

const rows = range(6);

async function expectBreach(check, promise, step, found) {
  const error = await expectFailure(check);
  expect(error, error.stack).to.be.instanceOf(AssertionError);
  const [, ...lines] = error.message.split('\n');
  expect(lines[0], error.message).to.equal(`  Promise: ${promise}.`);
  expect(lines[1], error.message).to.equal(`  Step: ${step}.`);
  expect(lines[2]).to.include(found);
}

describe('checkSource', () => {
  /** Two rows a batch. `restOf` gives the position after a batch. */
  const sourceWith =
    (members = {}, restOf = (at, _split, _context) => ({ at })) =>
    () => ({
      fingerprint: 'numbers',
      enumerate: (restored) => (restored ? EMPTY : of({ splits: [{ at: 0 }], state: 'listed' })),
      async *read(split, context) {
        for (let { at } = split; at < rows.length; at += 2)
          yield { rows: rows.slice(at, at + 2), rest: restOf(at + 2, split, context) };
      },
      ...members,
    });
  const check = (source, options = {}) => checkSource({ source, rows, ...options });
  const resumed = (step) => `resumed from a crash ${step}, reading on to the end`;
  const [SKIPS, REPEATS] = ['A stored position skips no row', 'A stored position repeats no row'];

  it('passes a sound source, after a crash at each step', async () => {
    expect((await check(sourceWith())).crashes).to.eql([
      'before the first checkpoint',
      'after discovery 1',
      'after batch 1',
      'after batch 2',
      'after batch 3',
      'after the end of split 1',
      'after batch 1 and another after batch 1 of the next attempt',
    ]);
  });

  it('places no crash where the source holds the barrier, or if it cannot replay', async () => {
    const holding = sourceWith({ holdsBarrier: ({ at }) => at < 0 }, (at) => ({ at: at === 2 ? -1 : at }));
    expect((await check(holding)).crashes)
      .to.include('after batch 2')
      .and.not.include('after batch 1');
    expect((await check(sourceWith({ replayable: false }, () => ({ at: 0 })))).crashes).to.eql([]);
  });

  it('catches a position that skips a row', () =>
    expectBreach(
      check(sourceWith({}, (at) => ({ at: at + 1 }))),
      SKIPS,
      resumed('after batch 1'),
      '1 row missing: 2.',
    ));

  it('catches a position that repeats a row', () =>
    expectBreach(check(sourceWith({}, (at) => ({ at: at - 1 }))), REPEATS, resumed('after batch 1'), 'too many: 1.'));

  it('catches a position that counts from the start of its attempt', () =>
    expectBreach(
      check(sourceWith({}, (at, split) => ({ at: at - split.at }))),
      REPEATS,
      resumed('after batch 1 and another after batch 1 of the next attempt'),
      'too many: 2, 3.',
    ));

  it('catches a split that is changed in place', () =>
    expectBreach(
      check(sourceWith({}, (at, split) => Object.assign(split, { at }))),
      'A split or a state is never changed in place',
      'without a crash, at the splits and state of discovery 1',
      '[{"at":0},"listed"] became [{"at":6},"listed"]',
    ));

  it('catches a split that no checkpoint can hold', () =>
    expectBreach(
      check(sourceWith({}, (at) => ({ at, next: () => at }))),
      'Splits and state are plain data',
      'without a crash, at the splits of batch 1',
      'cannot hold a function',
    ));

  it('catches an enumerator that forgets what it has listed', () =>
    expectBreach(
      check(sourceWith({ enumerate: () => of({ splits: [{ at: 0 }], state: 'listed' }) })),
      REPEATS,
      resumed('after discovery 1'),
      'too many: 0, 1',
    ));

  it('catches a read that uses its input up', () => {
    const queue = [...rows];
    async function* read() {
      yield { rows: queue.splice(0), rest: {} };
    }
    return expectBreach(check(sourceWith({ read })), SKIPS, resumed('before the first checkpoint'), '6 rows missing');
  });

  it('catches a bad row that is reported again', () =>
    expectBreach(
      check(
        sourceWith({}, (at, split, { reject }) => {
          if (at === split.at + 2) reject('header', 'not a number');
          return { at };
        }),
      ),
      REPEATS,
      resumed('after batch 1'),
      'rejected again: "header"',
    ));

  it('catches a source that refuses its own checkpoint', () =>
    expectBreach(
      check(sourceWith({ verify: () => Promise.reject(new Error('unknown position')) })),
      'It goes on from a checkpoint in a new process',
      'resumed from a crash after discovery 1, in verify',
      'unknown position',
    ));

  it('catches a fingerprint that changes', () => {
    let made = 0;
    return expectBreach(
      check(() => sourceWith({ fingerprint: `numbers ${++made}` })()),
      'The fingerprint is the same in every process',
      'when it was made again',
      '"numbers 1", and then "numbers 2"',
    );
  });

  const endless = (restored) => concat(sourceWith()().enumerate(restored), NEVER);

  it('catches a bounded source that does not end', () =>
    expectBreach(
      check(sourceWith({ enumerate: endless }), { timeoutMs: 1000 }),
      'A bounded source ends',
      'without a crash, in enumerate or read, after 1000 ms',
      'goes on',
    ));

  it('catches a continuous source that skips a row', () =>
    expectBreach(
      check(
        sourceWith({ enumerate: endless, boundedness: 'continuous-unbounded' }, (at) => ({ at: at + 1 })),
        { timeoutMs: 1000, settleMs: 0 },
      ),
      SKIPS,
      'resumed from a crash after batch 1, in enumerate or read, after 1000 ms',
      '1 row missing: 2.',
    ));

  it('catches a cursor that an empty page takes back', () => {
    function poll({ after } = { after: -1 }) {
      const found = rows.filter((row) => row > after);
      return { rows: found, cursor: { after: found.at(-1) ?? -1 } };
    }
    return expectBreach(
      check(() => pollingSource({ id: 'numbers', poll }), { settleMs: 20 }),
      REPEATS,
      resumed('after batch 1 and another once the next attempt had found no rows'),
      '6 rows too many',
    );
  });

  it('catches a reader that ignores its signal', () => {
    async function* read() {
      yield { rows, rest: {} };
      await new Promise(() => undefined);
    }
    const clock = {
      now: Date.now,
      sleep: () => Promise.resolve(),
      timer: (_, done) => clearImmediate.bind(null, setImmediate(done)),
    };
    return expectBreach(
      check(sourceWith({ read, boundedness: 'continuous-unbounded' }), { settleMs: 0, clock }),
      'A reader ends when its signal aborts',
      'without a crash, when it was told to stop',
      'still running',
    );
  });

  it('refuses what it cannot check', async () => {
    await expectFailure(check(sourceWith({ checkpoints: memoryCheckpoints() })), 'UNSUPPORTED');
    await expectFailure(check(sourceWith(), { rows: [] }), 'BAD_OPTIONS');
    await expectFailure(check(sourceWith()()), 'BAD_OPTIONS');
  });
});

describe('checkSink', () => {
  /** A two-phase sink over arrays. `faultsOf` replaces parts of it, given the target that outlives each sink. */
  function check(faultsOf = (_place) => ({}), options = {}) {
    function target() {
      const place = { visible: [], staged: [], done: new Set(), waiting: [] };
      function sink() {
        const { writer, ...members } = faultsOf(place);
        return {
          fingerprint: 'arrays',
          commitAt: 'checkpoint',
          guarantee: 'exactly-once',
          async createWriter() {
            const pending = [];
            return {
              write: async (batch) => void pending.push(...batch),
              prepareCommit: async () => (pending.length > 0 ? [place.staged.push(pending.splice(0)) - 1] : []),
              close: async () => undefined,
              ...writer?.(pending),
            };
          },
          async commit(ids) {
            for (const id of ids.filter((each) => !place.done.has(each))) publish(place, id);
          },
          ...members,
        };
      }
      return { sink, read: () => [...place.visible] };
    }
    return checkSink({ rows, target, ...options });
  }
  function publish({ visible, staged, done }, id) {
    visible.push(...staged[id]);
    done.add(id);
  }
  const [IDEMPOTENT, HIDDEN] = ['A commit that runs again changes nothing', 'No row is visible before its commit'];
  const ONCE = 'A commit shows the rows that were prepared for it, each once';

  it('passes a sound sink, after a crash at each step', async () => {
    const steps = [
      'write',
      'prepareCommit',
      'saving the checkpoint as prepared',
      'commit',
      'saving the checkpoint as committed',
      'cleanUp',
    ];
    expect((await check(() => ({ open: async () => 'ready', cleanUp: async () => undefined }))).crashes).to.eql([
      ...['saving the checkpoint as committed', 'open', 'createWriter'].map((step) => `after ${step} at the start`),
      ...[1, 2].flatMap((id) => steps.map((step) => `after ${step} in checkpoint ${id}`)),
      'after prepareCommit at the end of the input',
      'after saving the checkpoint as committed at the end of the input',
    ]);
  });

  it('passes a sound sink with several writers that commits at the end', async () => {
    const { crashes } = await check(() => ({
      commitAt: 'end',
      parallelism: 3,
      keyOf: String,
      stage: async (ids) => ids,
    }));
    expect(crashes).to.include.members(['after stage in checkpoint 1', 'after commit at the end of the input']);
  });

  it('catches a commit that is not idempotent', () =>
    expectBreach(
      check((place) => ({ commit: async (ids) => ids.forEach((id) => publish(place, id)) })),
      IDEMPOTENT,
      'without a crash, after a late repeat of commit 1',
      '3 rows too many: 0, 1, 2.',
    ));

  it('catches a commit that only its clean-up keeps from being repeated', () =>
    expectBreach(
      check((place) => ({
        commit: async (ids) => ids.forEach((id) => publish(place, id)),
        cleanUp: async (ids) => ids.forEach((id) => (place.staged[id] = [])),
      })),
      IDEMPOTENT,
      'resumed from a crash after commit in checkpoint 1, after commit at the start',
      '3 rows too many: 0, 1, 2.',
    ));

  it('catches a commit that looks first and acts later', () =>
    expectBreach(
      check((place) => ({
        async commit(ids) {
          const due = ids.filter((id) => !place.done.has(id));
          await new Promise(setImmediate);
          for (const id of due) publish(place, id);
        },
      })),
      IDEMPOTENT,
      'with two processes in each commit at once, after commit in checkpoint 1',
      'too many: 0, 1, 2.',
    ));

  const direct = ({ visible }) => ({ writer: () => ({ write: async (batch) => void visible.push(...batch) }) });

  it('catches rows that are visible before the commit, unless the sink is at-least-once', async () => {
    await expectBreach(
      check(direct),
      HIDDEN,
      'without a crash, after write in checkpoint 1',
      '3 rows visible: 0, 1, 2.',
    );
    const { crashes } = await check((place) => ({ ...direct(place), guarantee: 'at-least-once' }));
    expect(crashes).to.include('after write in checkpoint 2');
  });

  it('catches a writer that shows its rows when it is closed', () =>
    expectBreach(
      check(({ visible }) => ({ writer: (pending) => ({ close: async () => void visible.push(...pending) }) })),
      HIDDEN,
      'ended by a failure after write in checkpoint 1, before the restart',
      '3 rows visible',
    ));

  it("catches a writer that goes on with a dead one's staging", () =>
    expectBreach(
      check(({ waiting, staged }) => ({
        writer: () => ({
          write: async (batch) => void waiting.push(...batch),
          prepareCommit: async () => [staged.push(waiting.splice(0)) - 1],
          close: async () => void waiting.splice(0),
        }),
      })),
      ONCE,
      'resumed from a crash after write in checkpoint 1, after commit in checkpoint 1',
      '3 rows too many',
    ));

  it('catches prepared rows that only the process holds', () =>
    expectBreach(
      check((place) => {
        const mine = new Set();
        return {
          writer: (pending) => ({
            prepareCommit: async () => [place.staged.push(pending.splice(0)) - 1].filter((id) => mine.add(id)),
          }),
          commit: async (ids) => ids.filter((id) => mine.delete(id)).forEach((id) => publish(place, id)),
        };
      }),
      'Every row is visible after its commit',
      'resumed from a crash after saving the checkpoint as prepared in checkpoint 1, after commit at the start',
      '3 rows missing: 0, 1, 2.',
    ));

  it('catches an at-least-once sink that keeps rows back', () =>
    expectBreach(
      check(() => ({ guarantee: 'at-least-once', writer: () => ({ prepareCommit: async () => [] }) })),
      'Every row is visible after its commit',
      'without a crash, after the last step in checkpoint 1',
      '3 rows missing',
    ));

  it('catches a writer that keeps only its last batch', () =>
    expectBreach(
      check(() => ({ writer: (pending) => ({ write: async (batch) => void pending.splice(0, Infinity, ...batch) }) })),
      'Every row is visible after its commit',
      'without a crash, after commit in checkpoint 2',
      '2 rows missing: 3, 4.',
    ));

  it("catches a commit that takes another job's checkpoint id for its own", () =>
    expectBreach(
      check((place) => ({
        async commit(ids, { checkpointId }) {
          if (place.done.has(`checkpoint ${checkpointId}`)) return;
          place.done.add(`checkpoint ${checkpointId}`);
          for (const id of ids) publish(place, id);
        },
      })),
      'Every row is visible after its commit',
      'in a target that two jobs write to, one after the other',
      '3 rows missing: 3, 4, 5.',
    ));

  it('catches a changed value', () =>
    expectBreach(
      check(() => ({ writer: (pending) => ({ write: async (batch) => void pending.push(...batch.map(String)) }) })),
      'The target holds only rows that were written to it',
      'without a crash, after commit in checkpoint 1',
      '"0", "1", "2"',
    ));

  it('catches an open that cannot be repeated', () =>
    expectBreach(
      check((place) => ({
        async open(restored) {
          if (!restored && place.exists) throw new Error('the target exists');
          return (place.exists = true);
        },
      })),
      'It goes on from a checkpoint in a new process',
      'resumed from a crash after open at the start, in open at the start',
      'the target exists',
    ));

  it('names the step that does not end', () =>
    expectBreach(
      check(() => ({ createWriter: () => new Promise(() => undefined) }), { timeoutMs: 500 }),
      'It runs without an error',
      'without a crash, in createWriter at the start',
      'had not ended after 500 ms',
    ));
});
