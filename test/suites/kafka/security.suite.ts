import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import kafkajs from 'kafkajs';
import { memoryCheckpoints } from '../../../src/checkpoints/index.js';
import { kafkaSourceFromSettings } from '../../../src/connectors/kafka/from-settings.js';
import { startEmulator } from '../../../src/emulator/index.js';
import { KEY_PASSPHRASE } from '../../support/certificates.js';
import { expectFailure } from '../../support/failure.js';
import { freePort } from '../../support/free-port.js';
import { ledgerSink } from '../../support/ledger.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range } from '../../support/sequences.js';
import { sqlOn } from '../../support/sql-shop.js';
import { LOGIN } from '../../support/kafka/broker.js';
import { idsOf, numbered, start, take, useBroker } from '../../support/kafka/fixtures.js';

const { AclResourceTypes, AclOperationTypes, AclPermissionTypes, ResourcePatternTypes } = kafkajs;
const text = (path) => readFileSync(path, 'utf8');

describe('kafkaSource on a broker with TLS, SASL and ACLs', () => {
  const kafka = useBroker();
  let topic;
  let files;
  let pems;

  async function allow(operation, type, resourceName) {
    const acl = {
      resourceName,
      resourceType: AclResourceTypes[type],
      resourcePatternType: ResourcePatternTypes.LITERAL,
      principal: `User:${LOGIN.username}`,
      host: '*',
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
    };
    await kafka.admin.createAcls({ acl: [acl] });
    await eventually(async () => (await kafka.admin.describeAcls(acl)).resources.length > 0);
  }

  before(async () => {
    files = kafka.certificates;
    pems = { ca: text(files.ca), cert: text(files.cert), key: text(files.key) };
    topic = await kafka.createTopic();
    await kafka.send(topic, numbered(3));
    await allow('READ', 'TOPIC', topic);
  });

  const addressOf = (listener) => kafka.secured[listener] ?? kafka.address;
  const source = (listener, settings) =>
    kafkaSourceFromSettings({ brokers: [addressOf(listener)], topics: [topic], outageTimeoutMs: 3000, ...settings });
  const expectRows = async (given) => expect(idsOf(await take(given, 3))).to.deep.equal(range(3));

  async function expectRefusal(work, code, words) {
    const error = await expectFailure(work);
    expect(error.message).to.include(words);
    expect(error).to.include({ code, retryable: false });
    expect(inspect(error, { depth: 9 })).not.to.match(/hunter|sesame|PRIVATE KEY/);
    return error;
  }

  for (const [name, listener, settings] of [
    ['PEM text', 'SSL', () => ({ ssl: pems })],
    [
      'paths, and the passphrase of a key',
      'SSL',
      () => ({ ssl: { ca: files.ca, cert: files.cert, key: files.lockedKey, passphrase: KEY_PASSPHRASE } }),
    ],
    ['a login over TLS', 'SASL_SSL', () => ({ ssl: { ca: pems.ca }, sasl: LOGIN })],
    ['a login without TLS', 'SASL_PLAINTEXT', () => ({ sasl: LOGIN })],
  ]) {
    it(`reads with ${name}`, () => expectRows(source(listener, settings())));
  }

  for (const [name, listener, settings, words, code = 'UNAUTHENTICATED'] of [
    ['no TLS', 'SSL', () => ({}), 'it needs TLS'],
    ['a login and no TLS', 'SASL_SSL', () => ({ sasl: LOGIN }), 'it needs TLS'],
    ['TLS on a plain port', 'PLAINTEXT', () => ({ ssl: pems }), 'does not use TLS'],
    ['no CA', 'SASL_SSL', () => ({ ssl: true, sasl: LOGIN }), 'Give its CA as ssl.ca'],
    ['another CA', 'SSL', () => ({ ssl: { ...pems, ca: text(files.otherCa) } }), 'not from a trusted CA'],
    ['no client certificate', 'SSL', () => ({ ssl: { ca: pems.ca } }), 'needs a client certificate'],
    [
      'a name that the certificate lacks',
      'SSL',
      () => ({ ssl: pems, brokers: [addressOf('SSL').replace('127.0.0.1', 'localhost')] }),
      'Connect by a name',
    ],
    ['no login', 'SASL_PLAINTEXT', () => ({}), 'needs a SASL login, by SCRAM-SHA-256'],
    ['TLS and no login', 'SASL_SSL', () => ({ ssl: { ca: pems.ca } }), "= 'SASL_SSL'"],
    ['a login where none is taken', 'PLAINTEXT', () => ({ sasl: LOGIN }), 'takes no SASL login'],
    ['a wrong password', 'SASL_PLAINTEXT', () => ({ sasl: { ...LOGIN, password: 'hunter3' } }), 'SASL settings'],
    [
      'another mechanism',
      'SASL_PLAINTEXT',
      () => ({ sasl: { ...LOGIN, mechanism: 'scram-sha-512' } }),
      'sasl.enabled.mechanisms',
    ],
    [
      'an encrypted key',
      'SSL',
      () => ({ ssl: { ...pems, key: text(files.lockedKey) } }),
      'Give ssl.passphrase',
      'BAD_OPTIONS',
    ],
    [
      'a wrong passphrase',
      'SSL',
      () => ({ ssl: { ...pems, key: files.lockedKey, passphrase: 'shut sesame' } }),
      'does not open it',
      'BAD_OPTIONS',
    ],
    [
      "another certificate's key",
      'SSL',
      () => ({ ssl: { ...pems, key: text(files.serverKey) } }),
      'is not the key',
      'BAD_OPTIONS',
    ],
    ['a missing file', 'SSL', () => ({ ssl: { ...pems, ca: `${files.ca}.gone` } }), 'ca.pem.gone', 'BAD_OPTIONS'],
  ]) {
    it(`fails for good with ${name}`, () => expectRefusal(take(source(listener, settings()), 1), code, words));
  }

  it("says what is wrong with the ssl of a program's own client", async () => {
    for (const [ssl, words] of [
      [{ ...pems, ca: files.ca }, 'ssl.ca is not PEM text'],
      [{ ...pems, key: text(files.lockedKey), passphrase: 'wrong' }, 'ssl.passphrase'],
    ]) {
      const client = new kafkajs.Kafka({ brokers: [addressOf('SSL')], ssl, logLevel: 0 });
      await expectRefusal(take(kafka.source({ client, topics: [topic] }), 1), 'UNAUTHENTICATED', words);
    }
  });

  it('takes a broker that is down for an outage, and goes on to the next', async () => {
    const brokers = [`127.0.0.1:${await freePort()}`];
    const client = new kafkajs.Kafka({ brokers, ssl: pems, logLevel: 0, retry: { retries: 0 } });
    const error = await expectFailure(take(kafka.source({ client, topics: [topic] }), 1), 'SERVICE_UNAVAILABLE');
    expect(error.retryable).to.equal(true);
    await expectRows(source('SSL', { brokers: [...brokers, addressOf('SSL')], ssl: pems }));
  });

  it('names each ACL that it lacks, and needs no more than those', async () => {
    const own = await kafka.createTopic();
    await kafka.send(own, numbered(3));
    const { sink, rows } = ledgerSink({ distributable: true });
    const run = () => start(source('SASL_PLAINTEXT', { sasl: LOGIN, topics: [own], groupId: own }), sink);
    await allow('DESCRIBE', 'TOPIC', own);
    await expectRefusal(run().result, 'PERMISSION_DENIED', 'Read on the group');
    await allow('DESCRIBE', 'GROUP', own);
    await expectRefusal(run().result, 'PERMISSION_DENIED', 'Read on the group');
    await allow('READ', 'GROUP', own);
    await expectRefusal(run().result, 'PERMISSION_DENIED', 'Read on the topics');
    const alone = start(source('SSL', { ssl: pems, topics: [own] }), sink, { checkpoints: memoryCheckpoints() });
    await expectRefusal(alone.result, 'PERMISSION_DENIED', 'Read on the topics');
    await allow('READ', 'TOPIC', own);
    await run().until(() => rows.length === 3);
  });

  it("tells how to convert Java's stores, and reads in SQL with what that gives", async () => {
    const cwd = scratchDir();
    const shell = (command) =>
      execFileSync('sh', ['-c', command], { cwd, stdio: 'pipe', input: 'changeit\n'.repeat(4) });
    writeFileSync(join(cwd, 'both.pem'), pems.key + pems.cert);
    writeFileSync(join(cwd, 'root.pem'), pems.ca);
    shell('keytool -importcert -noprompt -file root.pem -keystore trust.jks -storetype JKS -storepass changeit');
    shell('openssl pkcs12 -export -in both.pem -out keys.p12 -passout pass:changeit');
    const bigquery = await startEmulator();
    const select = (truststore, keystore) =>
      sqlOn(bigquery).lines(`
        CREATE TABLE t (id BIGINT) WITH ('connector' = 'kafka', 'topic' = '${topic}', 'format' = 'json',
          'properties.bootstrap.servers' = '${addressOf('SSL')}', 'properties.security.protocol' = 'SSL',
          'properties.ssl.truststore.location' = '${join(cwd, truststore)}'
          ${keystore ? `, 'properties.ssl.keystore.location' = '${join(cwd, keystore)}'` : ''});
        SELECT id FROM t LIMIT 3`);
    try {
      const { message } = await expectRefusal(select('trust.jks'), 'BAD_OPTIONS', 'properties.ssl.truststore.location');
      const [forTrust, ...forKeys] = [...message.matchAll(/`([^`]+)`/g)].map(([, command]) => command);
      shell(forTrust.replace('STORE', 'trust.jks'));
      await expectRefusal(select('ca.pem', 'keys.p12'), 'BAD_OPTIONS', 'PKCS #12');
      shell(forKeys[0].replace('STORE', 'keys.p12'));
      // openssl would ask the terminal.
      shell(`${forKeys[1]} -passin stdin`);
      expect(await select('ca.pem', 'client.pem')).to.deep.equal(['0', '1', '2']);
    } finally {
      await bigquery.close();
    }
  });
});
