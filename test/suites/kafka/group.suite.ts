import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import kafkajs from 'kafkajs';
import { LostCommitError } from '../../../src/core/errors.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink } from '../../support/ledger.js';
import { eventually, range } from '../../support/sequences.js';
import { CLIENT_NAME } from '../../support/kafka/broker.js';
import { idsOf, numbered, start, startRelay, useBroker } from '../../support/kafka/fixtures.js';

const sharedLedger = (hooks = {}) => ledgerSink({ distributable: true }, hooks);
const RESTART = { restartStrategy: { type: 'fixed-delay', delayMs: 10, maxAttempts: 5 } };

describe(`kafkaSource in a consumer group, on ${CLIENT_NAME}`, () => {
  const kafka = useBroker();
  const member = (topic, options = {}) => kafka.source({ topics: [topic], groupId: topic, ...options });
  const committed = async (topic) =>
    (await kafka.admin.fetchOffsets({ groupId: topic, topics: [topic] }))[0].partitions;

  it('shares the partitions, takes up new ones, and leaves no committable on a quiet one', async () => {
    const topic = await kafka.createTopic(4);
    const { sink, rows } = sharedLedger();
    const first = start(member(topic), sink);
    await first.until(first.attempts);
    // With KAFKA_CLIENT=confluent, the two clients share this group.
    const second = start(member(topic, { client: kafka.client }), sink);
    await second.until(() => second.attempts() > 0 && first.attempts() > 1);
    await kafka.send(topic, numbered(400, 0, 4));
    await first.until(() => rows.length >= 400);
    await kafka.addPartitions(topic, 6);
    await kafka.send(topic, numbered(600, 400, 6));
    await first.until(() => rows.length >= 1000);
    await first.until(async () =>
      (await committed(topic)).every(({ metadata }) => metadata && !metadata.includes('pending')),
    );

    expect(idsOf(rows)).to.deep.equal(range(1000));
    for (const result of await Promise.all([first.stop(), second.stop()])) {
      expect(result).to.include({ status: 'stopped', restarts: 0, rowsWritten: 500 });
    }
  });

  it('has its members begin to write in turn, so that the group keeps to the stream rate (W44)', async () => {
    const topic = await kafka.createTopic(2);
    const firstWrites = new Map();
    const write = (_, { attemptId }) => void (firstWrites.has(attemptId) || firstWrites.set(attemptId, Date.now()));
    const { sink, rows } = ledgerSink({ distributable: true, needsRestartStrategy: true, parallelism: 6 }, { write });
    const first = start(member(topic), sink);
    await first.until(first.attempts);
    const joinedAfter = Date.now();
    const second = start(member(topic), sink);
    await second.until(() => second.attempts() > 0 && first.attempts() > 1);
    await kafka.send(topic, numbered(2, 0, 2));
    await first.until(() => rows.length === 2);
    expect(Math.max(...firstWrites.values()) - joinedAfter).to.be.at.least(6 * 333);
  });

  it('flushes what a dead member committed and did not flush, before it reads', async () => {
    const topic = await kafka.createTopic(2);
    await kafka.send(topic, numbered(10, 0, 2));
    const hooks = { beforeCommit: () => Promise.reject(new Error('dead')) };
    const { sink, rows } = sharedLedger(hooks);
    await expectFailure(start(member(topic), sink).result);
    expect(await member(topic).checkpoints.peek()).to.include({ phase: 'prepared' });

    await kafka.send(topic, numbered(10, 10, 2));
    const steps = [];
    Object.assign(hooks, { beforeCommit: () => void steps.push('flush'), write: () => void steps.push('write') });
    await start(member(topic), sink).until(() => rows.length >= 20);
    expect(steps[0]).to.equal('flush');
    expect(idsOf(rows)).to.deep.equal(range(20));
  });

  it("reads a lost commit's messages again with onLostCommit: 'replay'", async () => {
    const topic = await kafka.createTopic();
    const hooks = {};
    const { sink, rows } = sharedLedger(hooks);
    await kafka.send(topic, numbered(5));
    const run = start(member(topic), sink);
    await run.until(() => run.job.metrics().rowsWritten === 5);
    let lostId;
    hooks.beforeCommit = ([{ id }]) => {
      if ((lostId ??= id) === id) throw new LostCommitError('The stream has expired.');
    };
    await kafka.send(topic, numbered(5, 5));
    await expectFailure(run.result, 'COMMIT_LOST');
    await start(member(topic), sink, { onLostCommit: 'replay' }).until(() => rows.length >= 10);
    expect(idsOf(rows)).to.deep.equal(range(10));
  });

  it('never sends a checkpoint under a later generation', async () => {
    const topic = await kafka.createTopic(2);
    await kafka.send(topic, numbered(10, 0, 2));
    let step = 'reading';
    const write = () => void (step === 'reading' && (step = 'written'));
    const prepare = async () => {
      if (step !== 'written') return;
      step = 'held';
      await eventually(() => step === 'released');
    };
    const { sink, rows } = sharedLedger({ write, prepare });
    const decoded = new Set();
    const decode = ({ value }) => (decoded.add(String(value)), JSON.parse(value));
    const slow = start(member(topic, { decode }), sink);
    await slow.until(() => step === 'held');
    // A reader that waits at the barrier with a batch does not see the rebalance, so the checkpoint goes on.
    const decodedBefore = slow.job.metrics().rowsRead;
    await kafka.send(topic, numbered(2, 10, 2));
    await slow.until(() => decoded.size > decodedBefore);
    await start(member(topic), sink).until(() => rows.length === 6);
    expect(slow.attempts()).to.equal(1);
    step = 'released';
    await slow.until(() => slow.attempts() > 1 && rows.length >= 12);
    expect(idsOf(rows)).to.deep.equal(range(12));
  });

  it('finishes the flush of an acknowledged commit when it is stopped during a rebalance', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(10));
    let step = 'reading';
    const beforeCommit = async (_, { signal }) => {
      step = 'flushing';
      await eventually(() => step === 'released');
      signal.throwIfAborted();
    };
    const { sink, rows } = sharedLedger({ beforeCommit });
    const run = start(member(topic), sink);
    await run.until(() => step === 'flushing');
    const idle = await member(topic).checkpoints.claim();
    await idle.reload(new AbortController().signal);
    const stopped = run.stop();
    step = 'released';
    expect(await stopped.finally(() => idle.release())).to.include({ status: 'stopped', rowsWritten: 10 });
    expect(idsOf(rows)).to.deep.equal(range(10));
  });

  it('does not flush an unanswered commit, and fences it before it reads again', async () => {
    const topic = await kafka.createTopic();
    const relay = await startRelay(kafka.address);
    const client = new kafkajs.Kafka({ brokers: [kafka.address], logLevel: 0, socketFactory: relay.socketFactory });
    const { sink, rows } = sharedLedger();
    const run = start(member(topic, { client }), sink, RESTART);
    try {
      await run.until(run.attempts);
      const held = relay.holdCommit();
      await kafka.send(topic, numbered(10));
      const deliverLate = await held;
      await kafka.send(topic, numbered(10, 10));
      await run.until(() => run.job.metrics().rowsWritten === 20);
      await deliverLate();
      expect(await run.stop()).to.include({ restarts: 1 });
    } finally {
      relay.close();
    }
    expect((await committed(topic))[0].offset).to.equal('20');
    expect(idsOf(rows)).to.deep.equal(range(20));
  });

  it('stays in the group while the sink holds it back for longer than the session', async () => {
    const topic = await kafka.createTopic(3);
    await kafka.send(topic, numbered(60_000, 0, 3));
    let stall;
    const { sink, rows } = sharedLedger({ write: () => (stall ??= delay(7500)) });
    const run = start(member(topic), sink);
    await run.until(() => rows.length >= 60_000);
    expect(idsOf(rows)).to.deep.equal(range(60_000));
    expect(run.attempts()).to.equal(1);
  });

  it("pins a 'latest' start, so that the next owner skips nothing", async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(5, 100));
    const { sink, rows } = sharedLedger();
    const first = start(member(topic, { startFrom: 'latest' }), sink);
    await first.until(first.attempts);
    await first.stop();
    await kafka.addPartitions(topic, 2);
    await kafka.send(topic, numbered(6, 0, 2));
    await start(member(topic, { startFrom: 'latest' }), sink).until(() => rows.length >= 6);
    expect(idsOf(rows)).to.deep.equal(range(6));
  });

  it("goes on from another program's offsets, and fails every time if retention has passed them", async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(10));
    await kafka.admin.setOffsets({ groupId: topic, topic, partitions: [{ partition: 0, offset: '4' }] });
    const { sink, rows } = sharedLedger();
    const run = start(member(topic), sink);
    await run.until(() => rows.length >= 6);
    await run.stop();
    await kafka.send(topic, numbered(10, 10));
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '15' }] });
    for (let tries = 0; tries < 2; tries++)
      await expectFailure(start(member(topic), sink).result, 'OFFSET_OUT_OF_RANGE');
    expect(idsOf(rows)).to.deep.equal(range(6, 4));
  });

  it('refuses state that the metadata cannot hold, and a second job in the group', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, numbered(1));
    const large = ledgerSink({ distributable: true, open: async () => 'x'.repeat(5000) });
    await expectFailure(start(member(topic), large.sink).result, 'LIMIT_EXCEEDED');
    await expectFailure(start(member(topic, { maxMetadataBytes: 10_000 }), large.sink).result, 'LIMIT_EXCEEDED');
    expect(large.rows).to.be.empty;
    const other = ledgerSink({ distributable: true, fingerprint: 'other' });
    await expectFailure(start(member(topic), other.sink).result, 'CHECKPOINT_MISMATCH');
  });

  it('goes on through an outage of the broker that outlasts the session', async function () {
    this.timeout(180_000);
    const topic = await kafka.createTopic(2);
    const { sink, rows } = sharedLedger();
    await kafka.send(topic, numbered(10, 0, 2));
    const run = start(member(topic), sink, { restartStrategy: { type: 'exponential-delay' } });
    await run.until(() => run.job.metrics().rowsWritten === 10);
    await kafka.restart(7000);
    await kafka.send(topic, numbered(10, 10, 2));
    await run.until(() => rows.length >= 20);
    expect(idsOf(rows)).to.deep.equal(range(20));
  });
});
