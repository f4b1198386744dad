import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { makeCertificates } from '../certificates.js';
import { scratchDir } from '../scratch.js';
import { eventually } from '../sequences.js';
import { freePort } from '../free-port.js';
import { installed } from '../installed.js';
import { kafkaClient } from './clients.js';

/** KAFKA_CLIENT=confluent runs the suite on Confluent's client, which is built from source the first time. */
export const CLIENT_NAME = process.env.KAFKA_CLIENT ?? 'kafkajs';

let built;
export function confluentFolder() {
  return CLIENT_NAME === 'confluent'
    ? (built ??= installed(new URL('install-confluent.sh', import.meta.url)))
    : undefined;
}

/** The broker's SASL user. Like the client certificate's, it may do only what a test allows it. */
export const LOGIN = { mechanism: 'scram-sha-256', username: 'reader', password: 'hunter2' };

/** A KRaft broker with both roles, on loopback. `address` is open to all, and `secured` has the other listeners. */
export async function launchBroker() {
  const jars = installed(new URL('../maven-jars.sh', import.meta.url), 'kafka');
  const folder = scratchDir();
  const address = `127.0.0.1:${await freePort()}`;
  const controller = `127.0.0.1:${await freePort()}`;
  const secured = {};
  for (const name of ['SSL', 'SASL_SSL', 'SASL_PLAINTEXT']) secured[name] = `127.0.0.1:${await freePort()}`;
  const listeners = Object.entries({ PLAINTEXT: address, ...secured }).map(([name, at]) => `${name}://${at}`);
  const certificates = makeCertificates(folder);
  const keystore = join(folder, 'keystore.pem');
  writeFileSync(keystore, readFileSync(certificates.serverKey, 'utf8') + readFileSync(certificates.serverCert, 'utf8'));
  const scram = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  const config = join(folder, 'server.properties');
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${controller}`,
    listeners: `${listeners},CONTROLLER://${controller}`,
    'advertised.listeners': listeners,
    'controller.listener.names': 'CONTROLLER',
    'listener.security.protocol.map': [
      'CONTROLLER:PLAINTEXT',
      ...['PLAINTEXT', ...Object.keys(secured)].map((name) => `${name}:${name}`),
    ],
    'log.dirs': join(folder, 'data'),
    'auto.create.topics.enable': false,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'broker.session.timeout.ms': 60_000,
    'log.cleaner.backoff.ms': 200,
    'log.cleaner.dedupe.buffer.size': 4 << 20,
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': keystore,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': certificates.ca,
    'ssl.client.auth': 'required',
    'ssl.principal.mapping.rules': 'RULE:^CN=(.*)$/$1/',
    'sasl.enabled.mechanisms': 'SCRAM-SHA-256',
    'listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.sasl_plaintext.scram-sha-256.sasl.jaas.config': scram,
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS',
  };
  writeFileSync(
    config,
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(''),
  );
  const java = [
    '-Xmx1g',
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  ];
  java.push('-cp', join(jars, '*'));
  const user = `SCRAM-SHA-256=[name=${LOGIN.username},password=${LOGIN.password}]`;
  const format = ['format', '-t', 'YnFzdHJlYW0tdGVzdGluZw', '-c', config, '--add-scram', user];
  execFileSync('java', [...java, 'kafka.tools.StorageTool', ...format], { stdio: 'pipe' });

  const logPath = join(folder, 'broker.log');
  const log = openSync(logPath, 'a');
  const client = kafkaClient(address);
  let child;
  const kill = () => child.kill('SIGKILL');

  async function start() {
    child = spawn('java', [...java, 'kafka.Kafka', config], { stdio: ['ignore', log, log] });
    process.once('exit', kill);
    await eventually(async () => {
      if (child.exitCode !== null) throw new Error(`The broker did not start:\n${readFileSync(logPath, 'utf8')}`);
      const admin = client.admin();
      try {
        await admin.connect();
        return (await admin.describeCluster()).brokers.length > 0;
      } catch {
        return false;
      } finally {
        await admin.disconnect();
      }
    }, 120_000);
  }

  async function stop(signal = 'SIGKILL') {
    process.off('exit', kill);
    if (child.kill(signal)) await once(child, 'exit');
  }

  await start();
  return { address, secured, certificates, start, stop };
}

/**
 * A broker, with what tests do to it. To spare its start, KAFKA_RUNNING may hold the JSON of an earlier
 * `launchBroker()`; the tests that restart the broker cannot use that.
 */
export async function startBroker() {
  const running = process.env.KAFKA_RUNNING && JSON.parse(process.env.KAFKA_RUNNING);
  const { address, secured, certificates, start, stop } = running || (await launchBroker());
  const client = kafkaClient(address);
  const admin = client.admin();
  await admin.connect();
  // The first question about a group makes the broker set up its coordinator.
  await eventually(() => admin.fetchOffsets({ groupId: 'warm-up' }).catch(() => false));
  const producer = client.producer({
    metadataMaxAge: 1,
    idempotent: true,
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
  });
  let topics = (await admin.listTopics()).length;

  return {
    address,
    secured,
    certificates,
    client,
    admin,
    async createTopic(numPartitions = 1, config = {}) {
      const topic = `topic-${++topics}`;
      const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
      await admin.createTopics({ topics: [{ topic, numPartitions, configEntries }], waitForLeaders: false });
      await eventually(() => admin.fetchTopicOffsets(topic).catch(() => false));
      return topic;
    },
    async addPartitions(topic, count) {
      await admin.createPartitions({ topicPartitions: [{ topic, count }] });
      await eventually(async () => (await admin.fetchTopicOffsets(topic).catch(() => [])).length === count);
    },
    async send(topic, messages) {
      await producer.connect();
      // kafkajs slows down sharply on larger batches.
      for (let at = 0; at < messages.length; at += 2000)
        await producer.send({ topic, messages: messages.slice(at, at + 2000) });
    },
    async restart(downtimeMs) {
      await stop('SIGTERM');
      await delay(downtimeMs);
      await start();
    },
    async close() {
      await Promise.all([admin.disconnect(), producer.disconnect()]);
      await stop?.();
    },
  };
}
