import { expect } from 'chai';
import kafkajs from 'kafkajs';
import { silentLogger } from '../../../src/core/logger.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink } from '../../support/ledger.js';
import { range } from '../../support/sequences.js';
import { CLIENT_NAME } from '../../support/kafka/broker.js';
import { idsOf, numbered, setOffset, start, take, useBroker } from '../../support/kafka/fixtures.js';

/** kafkajs's own strategy, under the name that librdkafka and Java give it. */
function roundRobin(context) {
  const own = kafkajs.PartitionAssigners.roundRobin(context);
  return { ...own, name: 'roundrobin', protocol: (...given) => ({ ...own.protocol(...given), name: 'roundrobin' }) };
}

describe(`kafkaSource in a group that another program has used, on ${CLIENT_NAME}`, () => {
  const kafka = useBroker();
  const member = (topic, options = {}) => kafka.source({ topics: [topic], groupId: topic, ...options });
  const sharedLedger = () => ledgerSink({ distributable: true });
  const consumers = [];
  afterEach(() => Promise.all(consumers.splice(0).map((consumer) => consumer.disconnect())));

  async function startStranger(topic, options = { partitionAssigners: [roundRobin] }) {
    const client = new kafkajs.Kafka({ brokers: [kafka.address], clientId: 'old-loader', logLevel: 0 });
    const consumer = client.consumer({ groupId: topic, heartbeatInterval: 200, maxWaitTimeInMs: 100, ...options });
    consumers.push(consumer);
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({ eachMessage: async () => {} });
    return consumer;
  }

  it('refuses to share the topic with a consumer that is still there, and takes over once it has stopped', async () => {
    const topic = await kafka.createTopic(2);
    const stranger = await startStranger(topic);
    const { sink, rows } = sharedLedger();
    const run = start(member(topic, { sessionTimeoutMs: 3000 }), sink);
    const error = await expectFailure(run.until(run.attempts), 'BAD_OPTIONS');
    expect(error.message).to.include('client id old-loader');

    await stranger.disconnect();
    await kafka.send(topic, numbered(10, 0, 2));
    await start(member(topic), sink).until(() => rows.length >= 10);
    expect(idsOf(rows)).to.deep.equal(range(10));
  });

  it('names a consumer whose strategy it does not share', async () => {
    const topic = await kafka.createTopic(2);
    await startStranger(topic, {});
    const error = await expectFailure(
      start(member(topic, { client: kafka.client }), sharedLedger().sink).result,
      'BAD_OPTIONS',
    );
    expect(error.message).to.include('client id old-loader');
  });

  it('fails when a consumer that joined later commits', async () => {
    const topic = await kafka.createTopic(2);
    const run = start(member(topic), sharedLedger().sink);
    await run.until(run.attempts);
    await startStranger(topic);
    await run.until(() => run.attempts() > 1);
    await kafka.send(topic, numbered(10, 0, 2));
    const error = await expectFailure(
      run.until(() => false),
      'BAD_OPTIONS',
    );
    expect(error.message).to.include('client id old-loader');
  });

  for (const [outcome, due] of [
    ['commit', range(7, 3)],
    ['abort', range(5, 5)],
  ]) {
    it(`waits where an offset lies inside an open transaction, until its ${outcome}`, async () => {
      const topic = await kafka.createTopic();
      const producer = kafka.client.producer({ transactionalId: topic, idempotent: true, maxInFlightRequests: 1 });
      consumers.push(producer);
      await producer.connect();
      const transaction = await producer.transaction();
      await transaction.send({ topic, messages: numbered(5) });
      // What a consumer with isolation.level=read_uncommitted leaves behind.
      await setOffset(kafka, topic, 3);
      const { sink, rows } = sharedLedger();
      const warnings = [];
      const run = start(member(topic), sink, { logger: { ...silentLogger, warn: (line) => warnings.push(line) } });
      await run.until(() => warnings.length > 0);
      expect(warnings[0]).to.include('transaction that is still open');
      const alone = take(
        kafka.source({ topics: [topic], startFrom: { offsets: [{ topic, partition: 0, offset: 3 }] } }),
        due.length,
      );
      await kafka.send(topic, numbered(5, 5));
      await transaction[outcome]();
      await run.until(() => rows.length >= due.length);
      expect([idsOf(rows), idsOf(await alone)]).to.deep.equal([due, due]);
    });
  }

  it('still fails on an offset past the end of the log', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(2));
    await setOffset(kafka, topic, 3);
    const error = await expectFailure(start(member(topic), sharedLedger().sink).result, 'OFFSET_OUT_OF_RANGE');
    expect(error.message).to.include('truncated');
  });
});
