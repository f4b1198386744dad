import { createRequire } from 'node:module';
import { expect } from 'chai';
import kafkajs from 'kafkajs';
import { batchBytes } from '../../support/kafka-log.js';
import { ledgerSink } from '../../support/ledger.js';
import { eventually, range } from '../../support/sequences.js';
import { memoryCheckpoints } from '../../../src/checkpoints/index.js';
import { CLIENT_NAME } from '../../support/kafka/broker.js';
import { idsOf, start, take, useBroker, withLeader } from '../../support/kafka/fixtures.js';

const Encoder = createRequire(import.meta.url)('kafkajs/src/protocol/encoder');

describe(`kafkaSource on unusual logs, on ${CLIENT_NAME}`, () => {
  const kafka = useBroker();

  it('reads past a batch that the cleaner has emptied', async () => {
    const topic = await kafka.createTopic(1, {
      'cleanup.policy': 'compact',
      'segment.bytes': String(1 << 20),
      'min.cleanable.dirty.ratio': '0',
    });
    // The cleaner keeps an idempotent producer's last batch, if only empty, for its sequence number.
    for (const keys of [
      ['k0', 'hot'],
      ['k1', 'hot', 'k2'],
    ]) {
      const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
      const producer = kafka.client.producer({ idempotent: true, createPartitioner });
      await producer.connect();
      for (const key of keys)
        await producer.send({ topic, messages: [{ key, value: 'x'.repeat(key === 'hot' ? 1 : 600_000) }] });
      await producer.disconnect();
    }
    await withLeader(kafka, topic, (leader) =>
      eventually(async () => {
        const partitions = [{ partition: 0, fetchOffset: '1', maxBytes: 1 }];
        const { responses } = await leader.fetch({ topics: [{ topic, partitions }] });
        return responses[0].partitions[0].messages[0]?.offset !== '1';
      }),
    );
    const { sink, rows } = ledgerSink();
    const source = kafka.source({ topics: [topic], decode: ({ key, offset }) => `${key} at ${offset}` });
    await start(source, sink, { checkpoints: memoryCheckpoints() }).until(() => rows.length >= 4);
    expect(rows).to.deep.equal(['k0 at 0', 'k1 at 2', 'hot at 3', 'k2 at 4']);
  });

  it('reads one batch of 150,000 records', async () => {
    const count = 150_000;
    const topic = await kafka.createTopic(1, { 'max.message.bytes': String(8 << 20) });
    const messages = range(count).map((offset) => ({ offset, timestamp: Date.now(), value: `{"id":${offset}}` }));
    const batch = batchBytes({ first: 0, last: count - 1, messages, codec: 'gzip' });
    // kafkajs's producer cannot make so large a batch, so its request is given another body.
    await withLeader(kafka, topic, (leader) => {
      const produce = leader.lookupRequest(0, createRequire(import.meta.url)('kafkajs/src/protocol/requests/produce'));
      const { request, response } = produce({ acks: -1, timeout: 30_000, topicData: [] });
      const body = new Encoder().writeString(null).writeInt16(-1).writeInt32(30_000);
      body.writeInt32(1).writeString(topic).writeInt32(1).writeInt32(0).writeBytes(batch);
      return leader.connectionPool.send({ request: { ...request, encode: async () => body }, response });
    });
    const ids = idsOf(await take(kafka.source({ topics: [topic], outageTimeoutMs: 1000 }), count));
    expect(ids.every((id, index) => id === index)).to.equal(true);
  });

  it("gives a header whatever its name, also one of Object's own", async () => {
    const topic = await kafka.createTopic();
    const names = ['constructor', '__proto__', 'toString'];
    await kafka.send(topic, [{ value: '{}', headers: Object.fromEntries(names.map((name) => [name, 'v'])) }]);
    const [row] = await take(
      kafka.source({ client: kafka.client, topics: [topic], metadataColumns: { headers: 'h' } }),
      1,
    );
    expect(row.h).to.deep.equal(names.map((key) => ({ key, value: Buffer.from('v') })));
  });
});
