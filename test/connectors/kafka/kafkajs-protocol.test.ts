import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { roundRobin } from '../../../src/connectors/kafka/client/kafkajs/assignor.js';
import { committedRecords } from '../../../src/connectors/kafka/client/kafkajs/committed-records.js';
import { Fetcher } from '../../../src/connectors/kafka/client/kafkajs/fetcher.js';
import { expectFailure } from '../../support/failure.js';
import { collect, range } from '../../support/sequences.js';

/** A log in which `a` is a transactional record of producer a, `A` its marker, and `-` a plain record. */
function fetched(log, aborted = []) {
  const batches = [...log].map((letter, offset) => ({
    lastOffset: offset,
    isControl: /[A-Z]/.test(letter),
    transactionOf: letter === '-' ? undefined : letter.toLowerCase(),
    messages: [{ offset: String(offset), key: Buffer.alloc(4) }],
  }));
  return { batches, abortedTransactions: aborted.map((at) => ({ producerId: log[at], firstOffset: at })) };
}

describe('committedRecords', () => {
  for (const [name, log, aborted, from, kept] of [
    ['a commit after an abort', 'aaAaA', [0], 0, [3]],
    ['one producer that aborts twice', 'aAaAaA', [2, 0], 0, [4]],
    ['interleaved producers', 'ab-abBA', [0], 0, [1, 2, 4]],
    ['an abort whose marker is in a later fetch', '-aa', [1], 0, [0]],
    ['a start inside two aborted transactions', 'abbaAB-', [0, 1], 2, [6]],
    ['a start behind the abort marker', 'aAaA', [0], 2, [2]],
  ]) {
    it(`keeps only committed messages with ${name}`, () => {
      const { messages, next } = committedRecords(fetched(log, aborted), from);
      expect(messages.map(({ offset }) => Number(offset))).to.deep.equal(kept);
      expect(next).to.equal(log.length);
    });
  }

  it('moves past a batch whose end was compacted away, and stays put after an empty answer', () => {
    const compacted = fetched('-');
    compacted.batches[0].lastOffset = 9;
    expect(committedRecords(compacted, 4)).to.deep.equal({ messages: [], next: 10 });
    expect(committedRecords(fetched(''), 4).next).to.equal(4);
  });
});

describe('Fetcher', () => {
  /** Two partitions of ten messages, on brokers that answer only for what they lead. `known` is the client's metadata. */
  function cluster(leaders, known) {
    const answer = (nodeId, { partition, fetchOffset }) => {
      if (leaders[partition] !== Number(nodeId)) throw Object.assign(new Error('not the leader'), { code: 6 });
      const at = Number(fetchOffset);
      return {
        partition,
        highWatermark: 10,
        abortedTransactions: [],
        batches: fetched('-'.repeat(10)).batches.slice(at, at + 4),
      };
    };
    return {
      refreshMetadata: async () => Object.assign(known, leaders),
      findTopicPartitionMetadata: () => known.map((leader, partitionId) => ({ partitionId, leader })),
      findBroker: async ({ nodeId }) => ({
        fetch: async ({ topics: [{ topic, partitions }] }) => {
          await delay(1);
          return { responses: [{ topicName: topic, partitions: partitions.map((asked) => answer(nodeId, asked)) }] };
        },
      }),
    };
  }
  const from = [0, 1].map((partition) => ({ topic: 't', partition, offset: 0 }));

  it('follows a partition to its next leader, and gives each message once and in order', async () => {
    const leaders = [1, 2];
    const offsets = [[], []];
    const fetcher = new Fetcher(cluster(leaders, [1, 2]), from, 60_000);
    for await (const { partition, messages } of fetcher.read(new AbortController().signal)) {
      offsets[partition].push(...messages.map(({ offset }) => Number(offset)));
      leaders[0] = 2;
      if (offsets.flat().length >= 20) break;
    }
    expect(offsets).to.deep.equal([range(10), range(10)]);
  });

  it('fails if one partition stays without a leader, although the others flow', async () => {
    const fetcher = new Fetcher(cluster([1, undefined], [1, undefined]), from, 1);
    await expectFailure(collect(fetcher.read(new AbortController().signal)), 'SERVICE_UNAVAILABLE');
  });
});

describe('roundRobin', () => {
  it('gives each partition to one member that reads its topic', () => {
    const members = [
      { memberId: 'b', topics: ['x', '__proto__'] },
      { memberId: 'a', topics: ['x'] },
    ];
    const partitions = ['x', '__proto__', 'z'].flatMap((topic) => [0, 1, 2].map((partition) => ({ topic, partition })));
    const shares = roundRobin(members, partitions);
    expect(Object.entries(shares.get('a'))).to.deep.equal([['x', [0, 2]]]);
    expect(Object.entries(shares.get('b'))).to.deep.equal([
      ['x', [1]],
      ['__proto__', [0, 1, 2]],
    ]);
  });
});
