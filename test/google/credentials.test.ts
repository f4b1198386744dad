import { createVerify, generateKeyPairSync } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { OAuth2Client } from 'google-auth-library';
import { createReadSession } from '../../src/google/read/read-sessions.js';
import {
  bigQuerySink,
  bigQuerySource,
  fileCheckpoints,
  fromIterable,
  memoryCheckpoints,
  pipeline,
} from '../../src/index.js';
import { createItems, emulators, idsOf } from '../support/source-fixtures.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { collect, eventually, range } from '../support/sequences.js';
import { loopback } from '../support/google-servers.js';

const ROBOT = 'robot@local-project.iam.gserviceaccount.com';
const LOADER = 'loader@local-project.iam.gserviceaccount.com';

function saved(content, name = 'key.json') {
  const path = join(scratchDir(), name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return path;
}

describe('credentials', () => {
  const start = emulators();
  const { serve, proxy, connect } = loopback();
  let keyPair;
  before(() => (keyPair = generateKeyPairSync('rsa', { modulusLength: 2048 })));

  /** An emulator with TLS, and a token service that checks what each kind of credential must prove. */
  async function cloud() {
    const valid = new Set(['secret-given']);
    let count = 0;
    const issue = (kind) => [...valid.add(`secret-${kind}-${++count}`)].at(-1);
    const granted = (kind) => [200, { access_token: issue(kind), expires_in: 3600, token_type: 'Bearer' }];
    const issuer = await serve(
      ({ url, headers, body }) => {
        if (url.endsWith(':generateAccessToken')) {
          const isAllowed = url.includes(LOADER) && valid.has(headers.authorization?.slice(7));
          const expireTime = new Date(Date.now() + 3_600_000).toISOString();
          return isAllowed
            ? [200, { accessToken: issue('loader'), expireTime }]
            : [403, { error: { message: 'Denied' } }];
        }
        const form = Object.fromEntries(new URLSearchParams(body));
        if (form.refresh_token === 'secret-refresh') return granted('user');
        if (form.subject_token === 'secret-subject') return granted('workload');
        const [header, claims, signature = ''] = (form.assertion ?? '').split('.');
        const isSigned = createVerify('sha256')
          .update(`${header}.${claims}`)
          .verify(keyPair.publicKey, signature, 'base64url');
        return isSigned ? granted('key') : [400, { error: `invalid_grant for ${body}` }];
      },
      { tls: true },
    );
    const bigquery = await start({ tls: true, acceptToken: (token) => valid.has(token) });
    await createItems(bigquery, 3);
    await bigquery.createBucket('staging');
    const { endpoints } = bigquery.connection;
    const token_uri = `${issuer.url}/token`;
    const private_key = keyPair.privateKey.export({ type: 'pkcs8', format: 'pem' });
    return {
      bigquery,
      issuer,
      valid,
      issue,
      key: { type: 'service_account', project_id: 'local-project', client_email: ROBOT, private_key, token_uri },
      user: {
        type: 'authorized_user',
        client_id: 'c',
        client_secret: 'secret-client',
        refresh_token: 'secret-refresh',
        token_uri,
      },
      connection: {
        projectId: 'local-project',
        endpoints: { ...endpoints, iam: issuer.url, tls: { ca: `${endpoints.tls.ca}\n${issuer.ca}` } },
      },
    };
  }

  /** Uses REST, gRPC and Cloud Storage, and gives the tokens that they saw. */
  async function useAll(google, bigquery) {
    const table = await google.resolveTable('shop.items');
    await google.tables.get(table);
    await createReadSession(google, { table, format: 'AVRO' });
    bigquery.clock.advance(1000);
    await google.objects.upload({ bucket: 'staging', name: 'a' }, Buffer.from('a'));
    return [...new Set(bigquery.calls().map(({ metadata }) => metadata.authorization))];
  }

  const impersonating = (source) => ({ impersonation: { serviceAccount: LOADER, delegates: [ROBOT], source } });
  const iamUrl = ({ issuer }) => `${issuer.url}/v1/projects/-/serviceAccounts/${LOADER}:generateAccessToken`;
  const federation = ({ issuer }) => ({
    type: 'external_account',
    audience: '//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p/providers/p',
    subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
    token_url: `${issuer.url}/v1/token`,
    credential_source: { file: saved('secret-subject') },
  });

  for (const [kind, token, optionsOf, environmentOf] of [
    ['a key file', 'key-1', ({ key }) => ({ credentialsPath: saved(key) })],
    [
      'a key file in UTF-16',
      'key-1',
      ({ key }) => ({ credentialsPath: saved(Buffer.from(`\ufeff${JSON.stringify(key)}`, 'utf16le')) }),
    ],
    ['a base64 key', 'key-1', ({ key }) => ({ credentialsKey: Buffer.from(JSON.stringify(key)).toString('base64') })],
    ['an access token', 'given', () => ({ accessToken: 'secret-given\n' })],
    ['a token provider', 'provided-1', ({ issue }) => ({ accessTokenProvider: async () => issue('provided') })],
    [
      'an auth client',
      'given',
      () => ({ authClient: new OAuth2Client({ credentials: { access_token: 'secret-given' } }) }),
    ],
    ['impersonation by a token', 'loader-1', () => impersonating({ accessToken: 'secret-given' })],
    [
      'impersonation by default credentials',
      'loader-2',
      () => impersonating(),
      ({ key }) => ({ GOOGLE_APPLICATION_CREDENTIALS: saved(key) }),
    ],
    [
      'GOOGLE_APPLICATION_CREDENTIALS',
      'key-1',
      () => ({}),
      ({ key }) => ({ GOOGLE_APPLICATION_CREDENTIALS: saved(key) }),
    ],
    [
      "gcloud's login",
      'user-1',
      () => undefined,
      ({ user }) => ({ CLOUDSDK_CONFIG: dirname(saved(user, 'application_default_credentials.json')) }),
    ],
    ['workload identity federation', 'workload-1', (world) => ({ credentialsPath: saved(federation(world)) })],
    [
      'federation that impersonates',
      'loader-2',
      (world) => ({
        credentialsPath: saved({ ...federation(world), service_account_impersonation_url: iamUrl(world) }),
      }),
    ],
    [
      "gcloud's impersonated login",
      'loader-2',
      (world) => ({
        credentialsPath: saved({
          type: 'impersonated_service_account',
          source_credentials: world.user,
          service_account_impersonation_url: iamUrl(world),
        }),
      }),
    ],
  ]) {
    it(`from ${kind} reach REST, gRPC and Cloud Storage over TLS, with one token`, async () => {
      const world = await cloud();
      const options = { ...world.connection, credentialsOptions: optionsOf(world) };
      const google = await connect(options, { environment: environmentOf?.(world) });
      expect(await useAll(google, world.bigquery)).to.eql([`Bearer secret-${token}`]);
    });
  }

  it("from gcloud's impersonation file name its quota project, unless the options name one", async () => {
    const world = await cloud();
    const credentialsPath = saved({
      type: 'impersonated_service_account',
      source_credentials: world.user,
      service_account_impersonation_url: iamUrl(world),
      quota_project_id: 'from-file',
    });
    for (const quotaProjectId of [undefined, 'from-options']) {
      await useAll(
        await connect({ ...world.connection, quotaProjectId, credentialsOptions: { credentialsPath } }),
        world.bigquery,
      );
      const named = world.bigquery
        .calls()
        .slice(-3)
        .map(({ metadata }) => metadata['x-goog-user-project']);
      expect(named).to.eql(Array(3).fill(quotaProjectId ?? 'from-file'));
    }
  });

  it("from a workload's metadata server reach them too", async () => {
    const { bigquery, connection, issue } = await cloud();
    const metadata = await serve(() => [
      200,
      { access_token: issue('machine'), expires_in: 3600 },
      { 'metadata-flavor': 'Google' },
    ]);
    // The library reads these from the process: they confine it to the server above.
    const variables = {
      GCE_METADATA_IP: metadata.address,
      METADATA_SERVER_DETECTION: 'assume-present',
      GOOGLE_CLOUD_PROJECT: 'local-project',
      CLOUDSDK_CONFIG: scratchDir(),
    };
    const before = { ...process.env };
    Object.assign(process.env, variables);
    try {
      expect(await useAll(await connect(connection, { environment: variables }), bigquery)).to.eql([
        'Bearer secret-machine-1',
      ]);
      expect(metadata.requests[0].url).to.include('/instance/service-accounts/default/token');
    } finally {
      for (const name of Object.keys(variables)) delete process.env[name];
      Object.assign(process.env, before);
    }
  });

  it('give the project when no option does, and carry the quota project', async () => {
    const { bigquery, connection, key } = await cloud();
    const credentialsOptions = { credentialsPath: saved(key) };
    await useAll(
      await connect({ endpoints: connection.endpoints, credentialsOptions, quotaProjectId: 'quota' }),
      bigquery,
    );
    expect([...new Set(bigquery.calls().map(({ metadata }) => metadata['x-goog-user-project']))]).to.eql(['quota']);
  });

  it('go through a proxy with a password, for gRPC, REST and tokens alike', async () => {
    const { bigquery, connection, issuer, key } = await cloud();
    const { address, tunnels } = await proxy('ann:secret p@ss:%41');
    const options = {
      ...connection,
      credentialsOptions: { credentialsPath: saved(key) },
      proxyAddress: address,
      proxyUsername: 'ann',
    };
    const source = bigQuerySource({ ...options, proxyPassword: 'secret p@ss:%41', table: 'shop.items' });
    expect(idsOf(await collect(source))).to.eql([0, 1, 2]);
    const { rest, grpc } = bigquery.connection.endpoints;
    expect([...new Set(tunnels)]).to.have.members([issuer.address, new URL(rest).host, grpc]);

    for (const credentialsOptions of [options.credentialsOptions, { accessToken: 'secret-given' }]) {
      const refused = await connect({ ...options, credentialsOptions, proxyPassword: 'secret-wrong' });
      const error = await expectFailure(useAll(refused, bigquery), 'UNAUTHENTICATED');
      expect([error.retryable, /407/.test(error.message), /secret-/.test(inspect(error))]).to.eql([false, true, false]);
    }
  });

  it('are renewed before they expire, so that a reconnect carries a fresh token and loses no row', async () => {
    const expiries = new Map();
    const bigquery = await start({ tls: true, acceptToken: (token) => bigquery.clock.now() < expiries.get(token) });
    await createItems(bigquery, 0);
    function accessTokenProvider() {
      const [token, expiresAt] = [`token-${expiries.size}`, bigquery.clock.now() + 5000];
      expiries.set(token, expiresAt);
      return { token, expiresAt };
    }
    async function* everySecond() {
      for (const id of range(20)) {
        yield { id };
        await eventually(async () => (await bigquery.rows('shop.items')).length > id);
        bigquery.clock.advance(1000);
        if (id === 12) bigquery.faults.dropConnections();
      }
    }
    const sink = bigQuerySink({
      ...bigquery.connection,
      credentialsOptions: { accessTokenProvider },
      table: 'shop.items',
      deliveryGuarantee: 'exactly-once',
    });
    const result = await pipeline(fromIterable(everySecond()))
      .to(sink)
      .run({
        checkpoints: memoryCheckpoints(),
        checkpointIntervalMs: 5,
        restartStrategy: { type: 'none' },
        allowUnreplayable: true,
        clock: hurriedClock(bigquery.clock),
      });
    expect([result.restarts, idsOf(await bigquery.rows('shop.items'))]).to.eql([0, range(20)]);
    const tokenOf = ({ metadata }) => metadata.authorization.slice(7);
    expect(new Set(bigquery.calls('AppendRows').map(tokenOf)).size).to.be.at.least(2);
    expect(bigquery.calls('FlushRows').filter((call) => call.timeMs >= expiries.get(tokenOf(call)))).to.eql([]);
  });

  it('are renewed when one is refused, but not for ever, and a fixed token not at all', async () => {
    const { bigquery, connection, valid, key } = await cloud();
    const google = await connect({ ...connection, credentialsOptions: { credentialsPath: saved(key) } });
    const table = await google.resolveTable('shop.items');
    await google.tables.get(table);
    for (const call of [() => google.tables.get(table), () => createReadSession(google, { table, format: 'AVRO' })]) {
      valid.clear();
      await call();
    }
    for (const [credentialsOptions, tries] of [
      [{ accessTokenProvider: () => 'secret-wrong' }, 3],
      [{ accessToken: 'secret-wrong' }, 1],
    ]) {
      const before = bigquery.calls().length;
      const error = await expectFailure(
        (await connect({ ...connection, credentialsOptions })).tables.get(table),
        'UNAUTHENTICATED',
      );
      expect([error.retryable, bigquery.calls().length - before]).to.eql([false, tries]);
    }
  });

  it('are not looked up, read or sent without TLS (N1, N2)', async () => {
    const bigquery = await start();
    await createItems(bigquery, 1);
    await bigquery.createBucket('staging');
    const environment = { GOOGLE_APPLICATION_CREDENTIALS: join(scratchDir(), 'missing.json') };
    for (const credentialsOptions of [
      undefined,
      { accessToken: 'secret' },
      { accessTokenProvider: () => expect.fail('asked') },
    ]) {
      expect(
        await useAll(await connect({ ...bigquery.connection, credentialsOptions }, { environment }), bigquery),
      ).to.eql([undefined]);
    }
  });

  it('go to no server whose certificate is not trusted', async () => {
    const { bigquery, connection } = await cloud();
    const google = await connect({
      endpoints: { ...connection.endpoints, tls: true },
      credentialsOptions: { accessToken: 'secret-given' },
    });
    const table = { projectId: 'local-project', datasetId: 'shop', tableId: 'items' };
    for (const call of [() => google.tables.get(table), () => createReadSession(google, { table, format: 'AVRO' })]) {
      const error = await expectFailure(call, 'SERVICE_UNAVAILABLE');
      expect([error.retryable, error.message.includes('endpoints.tls.ca')]).to.eql([false, true]);
    }
    expect(bigquery.calls()).to.eql([]);
  });

  it('that are wrong give a final error that names the cause and holds no secret', async () => {
    const { connection, key, user, issuer } = await cloud();
    const stranger = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({
      type: 'pkcs8',
      format: 'pem',
    });
    for (const [credentialsOptions, message] of [
      [undefined, 'gcloud auth application-default login'],
      [{ credentialsPath: join(scratchDir(), 'missing.json') }, 'missing.json'],
      [{ credentialsPath: JSON.stringify(key) }, 'must be a path'],
      [{ credentialsPath: saved('{"private_key": secret-unquoted}') }, 'does not hold JSON'],
      [{ credentialsKey: 'secret-garbage' }, 'does not hold JSON'],
      [{ credentialsPath: saved({ ...key, private_key: undefined }) }, 'no private_key'],
      [{ credentialsPath: saved({ ...key, private_key: 'secret-garbage' }) }, ROBOT],
      [{ credentialsPath: saved({ ...key, private_key: stranger }) }, 'invalid_grant'],
      [{ credentialsPath: saved({ ...user, refresh_token: 'secret-revoked/1' }) }, 'invalid_grant'],
      [{ credentialsPath: saved({ ...user, token_uri: `http://${issuer.address}/token` }) }, 'without TLS'],
      [{ accessToken: 'secret-a\r\nx-other: b' }, 'one line'],
      [{ accessTokenProvider: () => ({ accessToken: 'secret-misnamed' }) }, '{ token, expiresAt }'],
      [
        { impersonation: { serviceAccount: ROBOT, source: { accessToken: 'secret-given' } } },
        'serviceAccountTokenCreator',
      ],
    ]) {
      const error = await expectFailure((await connect({ ...connection, credentialsOptions })).authenticate());
      expect(error.message).to.include(message);
      expect(error.retryable, message).to.equal(false);
      expect(inspect(error, { depth: null })).not.to.match(/secret-|PRIVATE KEY|eyJ/);
    }
    const both = { table: 'shop.items', credentialsOptions: { accessToken: 'secret-a', credentialsPath: 'b' } };
    const error = await expectFailure(() => bigQuerySource({ ...connection, ...both }), 'BAD_OPTIONS');
    expect(error.message).to.include('only one of credentialsPath and accessToken');
  });

  it('reach no log, event or checkpoint, even when the service echoes them', async () => {
    const { bigquery, connection } = await cloud();
    const options = { ...connection, credentialsOptions: { accessToken: 'secret-given' } };
    for (const method of ['tables.get', 'ReadRows'])
      bigquery.faults.failNext(method, 'UNAVAILABLE', { message: 'Bad secret-given' });
    const seen = [];
    const note = (...parts) => seen.push(parts);
    const checkpoints = fileCheckpoints(scratchDir());
    const source = bigQuerySource({ ...options, table: 'shop.items' });
    const job = pipeline(source).to(
      bigQuerySink({ ...options, table: 'shop.copy', enableTableCreation: true, deliveryGuarantee: 'at-least-once' }),
    );
    job.events$.subscribe(note);
    await job.run({ checkpoints, clock: hurriedClock(), logger: { debug: note, info: note, warn: note, error: note } });
    const everything = inspect([seen, await checkpoints.peek(), source], { depth: null, maxArrayLength: null });
    expect(everything).to.include('Bad [secret]').and.not.include('secret-given');
  });
});
