import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { clusterOf } from '../../../src/connectors/kafka/client/kafkajs/cluster.js';
import { kafkaSource } from '../../../src/connectors/kafka/index.js';
import { silentLogger } from '../../../src/core/logger.js';
import { pipeline } from '../../../src/runtime/pipeline.js';
import { eventually, range } from '../sequences.js';
import { confluentFolder, startBroker } from './broker.js';
import { kafkaClient } from './clients.js';

let starting;
const stops = [];

/** Gives a suite the run's one broker, and stops the jobs that a test left running. */
export function useBroker() {
  const kafka = {};
  before(async function () {
    this.timeout(900_000);
    Object.assign(kafka, await (starting ??= startBroker()));
    kafka.consumerClient = kafkaClient(kafka.address, confluentFolder());
    kafka.source = (options) =>
      kafkaSource({ client: kafka.consumerClient, sessionTimeoutMs: 6000, discoveryIntervalMs: 300, ...options });
  });
  afterEach(() => Promise.allSettled(stops.splice(0).map((stop) => stop())));
  return kafka;
}

after(async () => (await starting)?.close());

/** JSON messages `{ id }`, dealt over the partitions in turn. */
export function numbered(count, start = 0, partitions = 1) {
  return range(count, start).map((id) => ({ partition: id % partitions, value: JSON.stringify({ id }) }));
}

export const idsOf = (rows) => rows.map(({ id }) => Number(id)).sort((a, b) => a - b);

/** Starts a job. `until` waits for a condition, and fails at once if the job does. */
export function start(source, sink, options = {}, steps = (rows) => rows) {
  const controller = new AbortController();
  const job = steps(pipeline(source)).to(sink);
  const events = [];
  job.events$.subscribe((event) => events.push(event));
  const result = job.run({
    checkpointIntervalMs: 50,
    restartStrategy: { type: 'none' },
    logger: silentLogger,
    signal: controller.signal,
    ...options,
  });
  let failure;
  result.catch((error) => (failure = error));
  const stop = () => (controller.abort(), result);
  stops.push(stop);
  const until = (check) =>
    eventually(() => {
      if (failure) throw failure;
      return check();
    });
  const attempts = () => events.filter(({ type }) => type === 'started').length;
  return { job, events, result, stop, until, attempts };
}

export async function take(source, count) {
  const rows = [];
  for await (const row of source) if (rows.push(row) === count) break;
  return rows;
}

/** Lends kafkajs's connection to the broker, for requests that its clients do not make. */
export async function withLeader(kafka, topic, work) {
  const cluster = clusterOf(kafka.client);
  await cluster.connect();
  try {
    await cluster.addMultipleTargetTopics([topic]);
    return await work(await cluster.findBroker({ nodeId: '1' }));
  } finally {
    await cluster.disconnect();
  }
}

/** Commits an offset of partition 0 from outside the group and without metadata, as kafka-consumer-groups does. */
export function setOffset(kafka, topic, offset, groupId = topic) {
  const topics = [{ topic, partitions: [{ partition: 0, offset: String(offset) }] }];
  return withLeader(kafka, topic, (broker) =>
    broker.offsetCommit({ groupId, groupGenerationId: -1, memberId: '', topics }),
  );
}

const OFFSET_COMMIT = 8;

/** A relay to the broker. `holdCommit()` breaks the connection at the next offset commit, and gives the function that delivers it late. */
export async function startRelay(address) {
  const port = Number(address.split(':')[1]);
  let onCommit;
  const server = createServer((inbound) => {
    const outbound = connect(port, '127.0.0.1');
    let isHeld = false;
    inbound.on('data', (chunk) => {
      if (!onCommit || chunk.length < 6 || chunk.readInt16BE(4) !== OFFSET_COMMIT) return outbound.write(chunk);
      isHeld = true;
      outbound.unpipe(inbound);
      inbound.destroy();
      onCommit(async () => {
        outbound.write(chunk);
        await once(outbound.resume(), 'data');
        outbound.destroy();
      });
      onCommit = undefined;
    });
    outbound.pipe(inbound);
    inbound.on('close', () => isHeld || outbound.destroy()).on('error', () => {});
    outbound.on('error', () => inbound.destroy());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    socketFactory: ({ onConnect }) => connect(server.address().port, '127.0.0.1', onConnect),
    holdCommit: () => new Promise((resolve) => (onCommit = resolve)),
    close: () => server.close(),
  };
}
