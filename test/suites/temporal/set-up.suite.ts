import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { expect } from 'chai';
import { silentLogger } from '../../../src/core/logger.js';
import { startEmulator } from '../../../src/emulator/index.js';
import { pipeline } from '../../../src/index.js';
import { runOnTemporal, runTemporalWorker } from '../../../src/temporal/index.js';
import { taskQueueOf, WORKFLOW_TYPE } from '../../../src/temporal/protocol.js';
import { KEY_PASSPHRASE, makeCertificates } from '../../support/certificates.js';
import { startBqstream } from '../../support/command.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink, numberSource } from '../../support/ledger.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually } from '../../support/sequences.js';
import { useServer } from '../../support/temporal/server.js';

const text = (path) => readFileSync(path, 'utf8');

describe('Temporal behind mutual TLS', () => {
  const server = useServer();
  const job = pipeline(numberSource({ distributable: true })).to(ledgerSink({ distributable: true }).sink);
  const children = [];
  let files;
  let front;
  let address;
  let bigquery;

  // The dev server has no TLS of its own.
  before(async () => {
    files = makeCertificates(scratchDir());
    const identity = { ca: text(files.ca), cert: text(files.serverCert), key: text(files.serverKey) };
    front = createServer({ ...identity, requestCert: true, ALPNProtocols: ['h2'] }, (inbound) => {
      const outbound = connect(Number(server.address.split(':')[1]), '127.0.0.1');
      inbound.pipe(outbound).pipe(inbound);
      for (const socket of [inbound, outbound])
        socket.on('error', () => {}).on('close', () => [inbound, outbound].forEach((end) => end.destroy()));
    }).listen(0, '127.0.0.1');
    await once(front, 'listening');
    address = `127.0.0.1:${front.address().port}`;
  });
  after(() => (children.forEach(({ child }) => child.kill('SIGKILL')), front.close(), bigquery?.close()));

  it('names what is wrong, to a client and to a worker', async () => {
    const cases = [
      [{ address }, 'it needs TLS'],
      [{ address, tls: true }, 'Give its CA as tls.ca'],
      [{ address, tls: { ca: text(files.ca) } }, 'needs a client certificate'],
      [{ address: server.address, tls: true }, 'does not use TLS'],
    ];
    const tries = cases.flatMap(([options, words]) =>
      [runOnTemporal, runTemporalWorker].map(async (call) => {
        const error = await expectFailure(call(job, { name: 'refused', logger: silentLogger, ...options }));
        expect(error.message).to.include(words);
        expect(error).to.include({ code: 'UNAUTHENTICATED', retryable: false });
      }),
    );
    await Promise.all(tries);
  });

  it('runs a job whose certificates are given by flags', async function () {
    this.timeout(120_000);
    bigquery = await startEmulator();
    await bigquery.query('CREATE SCHEMA shop; CREATE TABLE shop.a AS SELECT 1 AS id; CREATE TABLE shop.b (id INT64)');
    const cwd = scratchDir();
    const copy = { source: { table: 'shop.a' }, sink: { table: 'shop.b', deliveryGuarantee: 'exactly-once' } };
    writeFileSync(join(cwd, 'secured.json'), JSON.stringify(copy));
    const tls = [
      '--temporal-tls-ca',
      files.ca,
      '--temporal-tls-cert',
      files.cert,
      '--temporal-tls-key',
      files.lockedKey,
    ];
    const env = { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: '', TEMPORAL_API_KEY: '' };
    for (const command of [['worker'], ['run', '--temporal']]) {
      const args = [...command, 'secured.json', '--project', bigquery.connection.projectId, ...tls];
      children.push(
        startBqstream(args, { cwd, env: { ...bigquery.env, ...env, TEMPORAL_TLS_KEY_PASSPHRASE: KEY_PASSPHRASE } }),
      );
    }
    const { code, stderr } = await Promise.race(children.map(({ ended }) => ended));
    expect(code, stderr).to.equal(0);
    expect(await bigquery.rows('shop.b')).to.deep.equal([{ id: 1n }]);
  });
});

describe('a Temporal worker', () => {
  const server = useServer();

  it('logs a workflow task that fails', async () => {
    const cwd = scratchDir();
    writeFileSync(
      join(cwd, 'newer.json'),
      JSON.stringify({ source: { table: 'shop.a' }, sink: { table: 'shop.b', deliveryGuarantee: 'exactly-once' } }),
    );
    const bigquery = await startEmulator();
    // In a process of its own, since the SDK has one log for all the workers of a process.
    const running = startBqstream(['worker', 'newer.json', '--project', bigquery.connection.projectId], {
      cwd,
      env: { ...bigquery.env, TEMPORAL_ADDRESS: server.address, TEMPORAL_NAMESPACE: '', TEMPORAL_API_KEY: '' },
    });
    const options = { workflowId: 'newer', taskQueue: taskQueueOf('newer'), args: [{ version: 999 }] };
    const handle = await server.client.workflow.start(WORKFLOW_TYPE, options);
    try {
      await eventually(() => running.hasEnded || running.stderr.includes('Upgrade this worker'));
      expect(running.stderr).to.include('A newer bqstream ran this job. Upgrade this worker.');
    } finally {
      running.child.kill('SIGKILL');
      await Promise.all([handle.terminate(), bigquery.close()]);
    }
  });
});
