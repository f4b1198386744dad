import { expect } from 'chai';
import { memoryCheckpoints } from '../../../src/checkpoints/index.js';
import { kafkaSourceFromSettings } from '../../../src/connectors/kafka/from-settings.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink } from '../../support/ledger.js';
import { eventually, range } from '../../support/sequences.js';
import { CLIENT_NAME } from '../../support/kafka/broker.js';
import { idsOf, numbered, start, take, useBroker } from '../../support/kafka/fixtures.js';

describe(`kafkaSource in one process, on ${CLIENT_NAME}`, () => {
  const kafka = useBroker();

  it('reads several topics, and resumes from its checkpoint', async () => {
    const topics = [await kafka.createTopic(3), await kafka.createTopic(2)];
    const { sink, rows } = ledgerSink();
    const checkpoints = memoryCheckpoints();
    for (const first of [0, 6000]) {
      await kafka.send(topics[0], numbered(5000, first, 3));
      await kafka.send(topics[1], numbered(1000, first + 5000, 2));
      const run = start(kafka.source({ topics }), sink, { checkpoints });
      await run.until(() => rows.length >= first + 6000);
      expect(await run.stop()).to.include({ status: 'stopped', rowsWritten: 6000 });
    }
    expect(idsOf(rows)).to.deep.equal(range(12_000));
  });

  it("keeps a 'latest' start through a failure before the first checkpoint, and reads new partitions whole", async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(5, 100));
    const { sink, rows } = ledgerSink();
    const checkpoints = memoryCheckpoints();
    const source = kafka.source({ topics: [topic], startFrom: 'latest' });
    const failing = start(source, ledgerSink({}, { write: () => Promise.reject(new Error('down')) }).sink, {
      checkpoints,
      checkpointIntervalMs: 600_000,
    });
    await failing.until(failing.attempts);
    await kafka.send(topic, numbered(4));
    await expectFailure(failing.result);

    const run = start(source, sink, { checkpoints });
    await run.until(() => rows.length === 4);
    await kafka.addPartitions(topic, 3);
    await kafka.send(topic, numbered(6, 4, 3));
    await run.until(() => rows.length >= 10);
    expect(idsOf(rows)).to.deep.equal(range(10));
    expect(run.attempts()).to.equal(1);
  });

  it('starts at a time, or at given offsets', async () => {
    const topic = await kafka.createTopic();
    const now = Date.now();
    await kafka.send(
      topic,
      numbered(10).map((message, index) => ({ ...message, timestamp: String(now + index) })),
    );
    const firstFrom = async (startFrom) => idsOf(await take(kafka.source({ topics: [topic], startFrom }), 1));
    expect(await firstFrom({ timestampMs: now + 7 })).to.deep.equal([7]);
    expect(await firstFrom({ offsets: [{ topic, partition: 0, offset: 3 }] })).to.deep.equal([3]);
    await expectFailure(firstFrom({ offsets: [{ topic, partition: 0, offset: 11 }] }), 'OFFSET_OUT_OF_RANGE');
    await expectFailure(firstFrom({ offsets: [{ topic, partition: 1, offset: 0 }] }), 'BAD_OPTIONS');
  });

  it('leaves out aborted transactions, also those with a key that looks like an abort marker', async () => {
    const topic = await kafka.createTopic();
    const producer = kafka.client.producer({ transactionalId: topic, idempotent: true, maxInFlightRequests: 1 });
    await producer.connect();
    for (const [first, outcome] of [
      [0, 'commit'],
      [100, 'abort'],
      [200, 'abort'],
      [3, 'commit'],
    ]) {
      const transaction = await producer.transaction();
      await transaction.send({ topic, messages: numbered(3, first).map((m) => ({ ...m, key: Buffer.alloc(4) })) });
      await transaction[outcome]();
    }
    await producer.disconnect();
    expect(idsOf(await take(kafka.source({ topics: [topic] }), 6))).to.deep.equal(range(6));
  });

  for (const compression of ['gzip', 'snappy', 'lz4', 'zstd']) {
    it(`reads ${compression} batches from plain settings`, async () => {
      const topic = await kafka.createTopic(1, { 'compression.type': compression });
      await kafka.send(topic, numbered(20_000));
      const source = kafkaSourceFromSettings({ brokers: [kafka.address], topics: [topic] });
      expect(idsOf(await take(source, 20_000))).to.deep.equal(range(20_000));
    });
  }

  it('gives the key, headers and place as columns, and sends what it cannot decode to the dead letters', async () => {
    const topic = await kafka.createTopic();
    const timestamp = Date.now();
    await kafka.send(topic, [
      { key: 'k', value: '{"name":"a"}', headers: { trace: ['x', 'y'] }, timestamp: String(timestamp) },
      { value: '{"name":' },
      { key: 'k', value: null, timestamp: String(timestamp) },
    ]);
    const letters = ledgerSink({ fingerprint: 'letters' });
    const { sink, rows } = ledgerSink({ onBadRow: letters.sink });
    const metadataColumns = {
      key: 'k',
      headers: 'h',
      topic: 't',
      partition: 'p',
      offset: 'o',
      timestamp: 'at',
      tombstone: 'gone',
    };
    const run = start(kafka.source({ topics: [topic], metadataColumns, onTombstone: 'keep' }), sink, {
      checkpoints: memoryCheckpoints(),
    });
    await run.until(() => rows.length === 2 && letters.rows.length === 1);
    const common = { k: 'k', t: topic, p: 0n, at: new Date(timestamp) };
    const h = ['x', 'y'].map((value) => ({ key: 'trace', value: Buffer.from(value) }));
    expect(rows).to.deep.equal([
      { ...common, name: 'a', h, o: 0n, gone: false },
      { ...common, h: [], o: 2n, gone: true },
    ]);
    expect(letters.rows[0]).to.include({ row: '{"name":', origin: `${topic} partition 0 offset 1` });
  });

  it('fails at a resume if retention has removed unread messages, unless told to accept that', async () => {
    const topic = await kafka.createTopic();
    const { sink, rows } = ledgerSink();
    const checkpoints = memoryCheckpoints();
    await kafka.send(topic, numbered(5));
    const run = start(kafka.source({ topics: [topic] }), sink, { checkpoints });
    await run.until(() => rows.length === 5);
    await run.stop();
    await kafka.send(topic, numbered(5, 5));
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '8' }] });
    const error = await expectFailure(
      start(kafka.source({ topics: [topic] }), sink, { checkpoints }).result,
      'OFFSET_OUT_OF_RANGE',
    );
    expect(error.message).to.include('offsets 5 to 7 were removed');
    expect(rows).to.have.length(5);

    const accepting = start(kafka.source({ topics: [topic], onMissingOffsets: 'earliest' }), sink, { checkpoints });
    await accepting.until(() => rows.length >= 7);
    expect(idsOf(rows)).to.deep.equal([...range(5), 8, 9]);
    expect(accepting.job.metrics().kafkaOffsetJumps).to.equal(1);
  });

  it('reports its lag, and fails if retention overtakes it while it runs', async () => {
    const topic = await kafka.createTopic();
    const padding = 'x'.repeat(10_000);
    for (let first = 0; first < 6000; first += 80) {
      await kafka.send(
        topic,
        range(80, first).map((id) => ({ value: JSON.stringify({ id, padding }) })),
      );
    }
    let isBlocked = true;
    const { sink, rows } = ledgerSink({}, { write: () => eventually(() => !isBlocked) });
    const run = start(kafka.source({ topics: [topic] }), sink, { checkpoints: memoryCheckpoints() });
    await run.until(() => run.job.metrics().rowsRead > 0 && run.job.metrics().kafkaLag > 4000);
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '5990' }] });
    isBlocked = false;
    await expectFailure(run.result, 'OFFSET_OUT_OF_RANGE');
    expect(idsOf(rows)).to.deep.equal(range(rows.length));
  });

  it('names a topic that does not exist, and does not create it', async () => {
    const error = await expectFailure(take(kafka.source({ topics: ['misspelt'] }), 1), 'BAD_OPTIONS');
    expect(error.message).to.include('misspelt');
    expect(await kafka.admin.listTopics()).not.to.include('misspelt');
  });
});
