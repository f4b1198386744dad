import { expect } from 'chai';
import { expectFailure } from './failure.js';

const snapshot = (offset, committables) => ({
  source: {
    splits: [{ version: 1, positions: [{ topic: 'orders', partition: 0, offset }] }],
    state: { version: 1 },
    rowsEmitted: offset,
  },
  operators: [],
  sink: { state: { table: 'orders' }, committables },
  deadLetters: { state: { table: 'letters' }, committables },
  totals: { rowsRead: offset, rowsWritten: offset, rowsRejected: 0 },
});

/** A checkpoint with every part that every store can hold. Its source is Kafka, since a group takes no other. */
export function preparedCheckpoint() {
  return {
    ...snapshot(9, [{ id: 7 }]),
    version: 1,
    jobId: 'job',
    id: 3,
    savedAt: 1000,
    fingerprint: { source: 'numbers', sink: 'ledger', deadLetters: 'letters' },
    phase: 'prepared',
    endOfInput: false,
    previous: snapshot(5, []),
  };
}

function objectsIn(value, path = []) {
  if (typeof value !== 'object') return [];
  const inner = Object.entries(value).flatMap(([name, member]) => objectsIn(member, [...path, name]));
  return Array.isArray(value) ? inner : [path, ...inner];
}

/** Each adds to a checkpoint what this release does not know, or does not write for every job. */
function additions() {
  const unknownMembers = objectsIn(preparedCheckpoint()).map((path) => [
    [...path, 'novel'].join('.'),
    (checkpoint) => {
      path.reduce((object, name) => object[name], checkpoint).novel = {
        at: path.join('.'),
        values: [1.5, null, 'é 😀'],
      };
      // A sink's state does not change between the save and the commit.
      if (path.at(-1) !== 'state' || path.includes('source')) return;
      const [from, to] = path[0] === 'previous' ? [checkpoint.previous, checkpoint] : [checkpoint, checkpoint.previous];
      to[path.at(-2)].state = from[path.at(-2)].state;
    },
  ]);
  const namedState = (checkpoint) => {
    Object.assign(checkpoint, { version: 2, stateNames: ['seen'], operators: [[['key', 2]]] });
    checkpoint.previous.operators = [[['key', 1]]];
  };
  return [...unknownMembers, ['stateNames', namedState]];
}

/**
 * The promise that a store drops nothing. `saveAndRead` gives the checkpoint by each way of reading it back.
 *
 * @param refuses - matches the paths that the store cannot hold, and must name in its error
 */
export function itKeepsACheckpointWhole(saveAndRead, refuses = /^$/) {
  const changed = (changes) => {
    const checkpoint = JSON.parse(JSON.stringify(preparedCheckpoint()));
    for (const [, change] of changes) change(checkpoint);
    return checkpoint;
  };

  it('keeps a checkpoint whole, with members that it does not know at each level', async () => {
    const checkpoint = changed(additions().filter(([path]) => !refuses.test(path)));
    const copies = await saveAndRead(structuredClone(checkpoint));
    expect(copies).not.to.be.empty;
    for (const copy of copies) expect(copy).to.eql(checkpoint);
  });

  for (const addition of additions().filter(([path]) => refuses.test(path))) {
    it(`refuses ${addition[0]} by name`, async () => {
      const { message } = await expectFailure(saveAndRead(changed([addition])), 'UNSUPPORTED');
      expect(message).to.include(addition[0].replace(/(source\.state)\.novel/, '$1'));
    });
  }
}
