import { expect } from 'chai';
import { GroupStore } from '../../../src/connectors/kafka/group/group-store.js';
import { expectFailure } from '../../support/failure.js';
import { itKeepsACheckpointWhole, preparedCheckpoint } from '../../support/whole-checkpoint.js';

const PARTITION = { topic: 'orders', partition: 0 };
const OPTIONS = {
  groupId: 'g',
  topics: ['orders'],
  startFrom: 'earliest',
  sessionTimeoutMs: 30_000,
  outageTimeoutMs: 30_000,
  maxMetadataBytes: 4096,
};

describe('a Kafka group as a store', () => {
  const { signal } = new AbortController();
  let offsets;
  beforeEach(() => (offsets = []));

  /** A group of one partition, which starts at offset 5. Only the text of its offsets outlives a claim. */
  function store() {
    const commit = async (next) => void (offsets = JSON.parse(JSON.stringify(next)));
    const assignment = { partitions: [PARTITION], ended: signal, commit };
    const connection = {
      ranges: async () => [{ ...PARTITION, low: 5, high: 20 }],
      committed: async () => offsets,
      join: () => ({ assignment: async () => assignment, leave: async () => {} }),
      close: async () => {},
    };
    return new GroupStore(async () => connection, OPTIONS);
  }

  async function joined() {
    const claim = await store().claim();
    return { claim, last: await claim.reload(new AbortController().signal) };
  }

  /** The id and the counts are each process's own, and no part of what the group holds. */
  function withProgressOf(saved, read) {
    const counted = (snapshot, { source, totals }) => ({
      ...snapshot,
      source: { ...snapshot.source, rowsEmitted: source.rowsEmitted },
      totals,
    });
    return {
      ...counted(read, saved),
      jobId: saved.jobId,
      id: saved.id,
      previous: counted(read.previous, saved.previous),
    };
  }

  itKeepsACheckpointWhole(async (saved) => {
    await (await joined()).claim.save(saved);
    return [await store().peek(), (await joined()).last].map((read) => withProgressOf(saved, read));
  }, /^(previous\.)?(source|totals)\.|^stateNames$/);

  it('keeps an unknown member through the mark, and forgets one that a save leaves out', async () => {
    const { previous, ...prepared } = { ...preparedCheckpoint(), novel: 1 };
    const { claim } = await joined();
    await claim.save({ ...prepared, previous });
    const marked = { ...prepared, phase: 'committed', sink: previous.sink, deadLetters: previous.deadLetters };
    await claim.save(marked);
    expect(await store().peek()).to.include({ phase: 'committed', novel: 1 });
    await claim.save({ ...marked, novel: undefined });
    expect(await store().peek()).not.to.have.property('novel');
  });

  it('writes the released form for a checkpoint that has nothing new', async () => {
    await (await joined()).claim.save(preparedCheckpoint());
    expect(offsets.map(({ metadata }) => metadata)).to.eql([
      '{"bqstream":1,"partitionsAtStart":1,"job":{"source":"numbers","sink":"ledger","deadLetters":"letters","sinkState":{"table":"orders"},"deadLetterState":{"table":"letters"}},"savedAt":1000,"pending":{"from":5,"sink":[{"id":7}],"deadLetters":[{"id":7}]}}',
    ]);
  });

  it('moves no offset past rows that wait for a commit at the end', async () => {
    const { claim } = await joined();
    const waiting = { ...preparedCheckpoint(), phase: 'committed', previous: undefined };
    expect((await expectFailure(claim.save(waiting), 'UNSUPPORTED')).message).to.include('sink.committables');
    expect(offsets.map(({ offset }) => offset)).to.eql([5]);
  });
});
