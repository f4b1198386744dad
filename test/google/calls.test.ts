import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { createItems, emulators, ID } from '../support/source-fixtures.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { eventually, range } from '../support/sequences.js';
import { loopback } from '../support/google-servers.js';

const items = { projectId: 'local-project', datasetId: 'shop', tableId: 'items' };
const restError = (code, reason) => [code, { error: { code, message: `It is ${reason}`, errors: [{ reason }] } }];

describe('calls to Google', () => {
  const start = emulators();
  const { serve, mute, proxy, connect } = loopback();

  describe('over REST', () => {
    for (const [answer, code, tries] of [
      [restError(503, 'backendError'), 'SERVICE_UNAVAILABLE', 3],
      [restError(403, 'rateLimitExceeded'), 'QUOTA_EXCEEDED', 3],
      [restError(403, 'quotaExceeded'), 'QUOTA_EXCEEDED', 1],
      [restError(403, 'accessDenied'), 'PERMISSION_DENIED', 1],
      [restError(404, 'notFound'), 'TABLE_NOT_FOUND', 1],
      [restError(400, 'invalid'), 'REQUEST_REFUSED', 1],
      [[502, '<html><b>Bad Gateway</b></html>'], 'SERVICE_UNAVAILABLE', 3],
      [[302, '', { location: '/elsewhere' }], 'REQUEST_REFUSED', 1],
      [[200, '<html>Sign in</html>'], 'BAD_RESPONSE', 1],
    ]) {
      it(`give ${code} after ${tries} for ${answer[0]} ${answer[1].error?.errors[0].reason ?? 'without JSON'} (J1, J2)`, async () => {
        const server = await serve(() => answer);
        const google = await connect({ endpoints: { rest: server.url }, httpMaxRetry: 2 });
        const error = await expectFailure(google.tables.get(items), code);
        expect([server.requests.length, error.retryable]).to.eql([tries, tries > 1]);
        expect(error.message).to.include('local-project.shop.items').and.not.include('<');
      });
    }

    it('give up on a silent server after httpReadTimeout, and at once when aborted', async () => {
      const server = await serve(() => undefined);
      const impatient = await connect({ endpoints: { rest: server.url }, httpReadTimeout: 20, httpMaxRetry: 1 });
      expect((await expectFailure(impatient.tables.get(items), 'SERVICE_UNAVAILABLE')).message).to.include(
        'within 20 ms',
      );
      const stop = new AbortController();
      const patient = await connect({ endpoints: { rest: server.url } }, { signal: stop.signal });
      const waiting = expectFailure(patient.datasets.get(items));
      await eventually(() => server.requests.some(({ url }) => !url.includes('items')));
      stop.abort(new Error('enough'));
      expect((await waiting).message).to.equal('enough');
    });

    it('give up on a silent proxy after httpConnectTimeout, and leave it no socket', async () => {
      const { address, sockets } = await mute();
      const options = { proxyAddress: address, httpConnectTimeout: 50, httpMaxRetry: 0 };
      const google = await connect({ endpoints: { rest: address }, ...options });
      expect((await expectFailure(google.tables.get(items), 'SERVICE_UNAVAILABLE')).message).to.include(
        'no connection',
      );
      await eventually(() => sockets.length > 0);
      await google.close();
      await eventually(() => sockets[0].destroyed);
    });

    it('go through a proxy without TLS too, many at once', async () => {
      const [server, { address, tunnels }] = [await serve(() => [200, { id: 'found' }]), await proxy('ann:')];
      const google = await connect({ endpoints: { rest: server.url }, proxyAddress: `http://ann@${address}` });
      const tables = await Promise.all(range(15).map(() => google.tables.get(items)));
      expect([tables.map(({ id }) => id), [...new Set(tunnels)]]).to.eql([Array(15).fill('found'), [server.address]]);
    });

    it('do not try for minutes an address that has never answered', async () => {
      const bigquery = await start();
      await bigquery.close();
      const pauses = [];
      const clock = { ...hurriedClock(), sleep: async (ms) => void pauses.push(ms) };
      const google = await connect(bigquery.connection, { clock });
      expect((await expectFailure(google.tables.get(items), 'SERVICE_UNAVAILABLE')).message).to.include('ECONNREFUSED');
      expect(pauses.reduce((sum, ms) => sum + ms)).to.be.below(2000);
    });

    it('keep awkward names and text intact, and tell a stale etag and an existing table (P10, P12)', async () => {
      const bigquery = await start();
      const google = await connect(bigquery.connection);
      const name = await google.resolveTable('shop.http über-größe ');
      await google.datasets.create(name);
      const created = await google.tables.create(name, { schema: { fields: [ID] } });
      expect([await google.datasets.create(name), await google.tables.create(name, {})]).to.eql([undefined, undefined]);
      await google.tables.patch(name, { description: '{{projectId}}' }, created.etag);
      expect(await google.tables.patch(name, { description: 'stale' }, created.etag)).to.equal(undefined);
      expect((await google.tables.get(name)).description).to.equal('{{projectId}}');
      expect(await google.tables.list(name)).to.eql([name]);
      await google.tables.delete(name);
      await google.tables.delete(name);
      expect(await google.tables.find(name)).to.equal(undefined);
    });
  });

  describe('over gRPC', () => {
    const name = 'projects/local-project/datasets/shop/tables/items/streams/_default';
    const getStream = (google, options) =>
      google.grpc.unary('GetWriteStream', { name }, { action: 'look', routing: { name }, ...options });

    it('outlast a hang, a cut connection and a throttle, whose delay they honour (N4, R18)', async () => {
      const bigquery = await start();
      await createItems(bigquery, 0);
      const pauses = [];
      const clock = { ...hurriedClock(), sleep: async (ms) => void pauses.push(ms) };
      const google = await connect({ ...bigquery.connection, grpcTimeoutMs: 500 }, { clock });
      bigquery.faults.failNext('GetWriteStream', 'RESOURCE_EXHAUSTED', { retryDelayMs: 45_500 });
      bigquery.faults.dropNext('GetWriteStream');
      bigquery.faults.hangNext('GetWriteStream');
      expect((await getStream(google)).type).to.equal('COMMITTED');
      expect(pauses).to.include(45_500);
      expect(bigquery.faults.pending).to.equal(0);
    });

    it("keep a failure's status and StorageError (W13)", async () => {
      const bigquery = await start();
      await createItems(bigquery, 0);
      bigquery.faults.failNext('GetWriteStream', 'INVALID_ARGUMENT', {
        storageError: 'STREAM_FINALIZED',
        message: 'Done',
      });
      const error = await expectFailure(getStream(await connect(bigquery.connection)), 'REQUEST_REFUSED');
      expect(error).to.include({ grpcStatus: 'INVALID_ARGUMENT', reason: 'STREAM_FINALIZED', detail: 'Done' });
    });

    for (const tls of [false, true]) {
      it(`connect anew when a${tls ? ' TLS' : 'n HTTP/2'} handshake hangs, and leave no socket after close`, async () => {
        const { address, sockets } = await mute();
        const credentialsOptions = { accessToken: 'token' };
        const google = await connect({
          endpoints: { grpc: address.replace('127.0.0.1', 'localhost'), tls },
          credentialsOptions,
          grpcTimeoutMs: 50,
        });
        await expectFailure(
          getStream(google, { shouldRetry: () => sockets.length < 2, maxRetries: 500 }),
          'SERVICE_UNAVAILABLE',
        );
        expect(sockets.length).to.be.at.least(2);
        await google.close();
        await eventually(() => sockets.every((socket) => socket.destroyed));
      });
    }

    it('spread over more connections before one has 100 calls', async () => {
      const bigquery = await start();
      await createItems(bigquery, 0);
      const google = await connect(bigquery.connection);
      const held = bigquery.faults.hangNext('GetWriteStream', { times: 120 });
      const calls = Promise.all(range(120).map(() => getStream(google)));
      await eventually(() => bigquery.faults.pending === 0);
      expect(bigquery.connections().grpc).to.equal(3);
      held.release();
      await calls;
    });

    it('take a response above 4 MiB, in a process that may not generate code and then exits by itself (R17)', async () => {
      const bigquery = await start();
      await createItems(bigquery, 0);
      await bigquery.insert('shop.items', [{ id: 1, name: 'x'.repeat(6_000_000) }]);
      const script = `import { bigQuerySource } from 'bqstream';
        for await (const { name } of bigQuerySource({ table: 'local-project.shop.items' })) console.log(name.length);`;
      const flags = ['--disallow-code-generation-from-strings', '--input-type=module', '-e', script];
      const { stdout } = await promisify(execFile)(process.execPath, flags, {
        env: { ...process.env, ...bigquery.env },
      });
      expect(stdout).to.equal('6000000\n');
    });
  });

  describe('to Cloud Storage', () => {
    const object = { bucket: 'staging', name: 'a folder/ü?#%.bin' };
    async function storage() {
      const bigquery = await start();
      await bigquery.createBucket('staging');
      return { faults: bigquery.faults, clock: bigquery.clock, objects: (await connect(bigquery.connection)).objects };
    }

    it('stream an object up again after a failure, and read, list and delete it', async () => {
      const { faults, objects } = await storage();
      const chunks = range(40).map(() => randomBytes(50_000));
      faults.dropNext('objects.insert');
      const { generation } = await objects.upload(object, async function* () {
        yield* chunks;
      });
      const downloaded = await objects.download(object);
      expect([downloaded.generation, downloaded.bytes.equals(Buffer.concat(chunks))]).to.eql([generation, true]);
      expect(await objects.list('staging', 'a folder/')).to.eql([{ ...object, generation, size: 2_000_000 }]);
      await objects.delete(object);
      await objects.delete(object);
      expect([await objects.download(object), await objects.find(object)]).to.eql([undefined, undefined]);
    });

    it("tell their own lost answer from another writer's object", async () => {
      const { faults, objects, clock } = await storage();
      faults.failNext('objects.insert', 'UNAVAILABLE', { afterApplying: true });
      const first = await objects.upload(object, Buffer.from('mine'), { ifGenerationMatch: '0' });
      faults.failNext('objects.insert', 'UNAVAILABLE');
      expect(
        (await expectFailure(objects.upload(object, Buffer.from('mine'), { ifGenerationMatch: '0' }))).httpStatus,
      ).to.equal(412);
      clock.advance(1000);
      await objects.upload(object, Buffer.alloc(0), { ifGenerationMatch: first.generation });
      expect((await objects.find(object)).size).to.equal(0);
    });

    it('leave no part of an object whose body fails, and name a missing bucket', async () => {
      const { objects } = await storage();
      async function* broken() {
        yield randomBytes(500_000);
        throw new Error('no more');
      }
      expect((await expectFailure(objects.upload(object, broken))).message).to.equal('no more');
      expect(await objects.find(object)).to.equal(undefined);
      const error = await expectFailure(
        objects.upload({ ...object, bucket: 'other' }, Buffer.from('x')),
        'BAD_OPTIONS',
      );
      expect(error.message).to.include('bucket does not exist');
    });
  });
});
