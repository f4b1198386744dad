import { inspect } from 'node:util';
import { expect } from 'chai';
import { postgresCheckpoints } from '../../../src/checkpoints/postgres/index.js';
import { checkpoint } from '../../support/store-contract.js';
import { expectFailure } from '../../support/failure.js';
import { freePort } from '../../support/free-port.js';
import { startPostgres } from '../../support/postgres/server.js';

describe('postgresCheckpoints on a server with TLS', () => {
  let server;
  let files;
  before(async () => {
    server = await startPostgres({
      logins: [
        'hostssl all encrypted 127.0.0.1/32 trust',
        'hostssl all reader 127.0.0.1/32 cert',
        'host all secretive 127.0.0.1/32 scram-sha-256',
        'host all admin,viewer,demoted 127.0.0.1/32 trust',
      ],
    });
    files = server.certificates;
    for (const role of ['encrypted', 'reader', 'secretive', 'viewer', 'demoted'])
      await server.query(`CREATE ROLE ${role} LOGIN SUPERUSER PASSWORD 'hunter2'`);
    await server.query('ALTER ROLE viewer SET default_transaction_read_only = on');
  });
  after(() => server.stop());

  function claim(role, parameters = {}, database = 'postgres') {
    const url = server.connectionString.replace('admin', role).replace(/postgres$/, database);
    return postgresCheckpoints({
      job: 'secured',
      connectionString: `${url}?${new URLSearchParams(parameters)}`,
    }).claim();
  }

  async function expectRefusal(claiming, words) {
    const error = await expectFailure(claiming, 'CHECKPOINT_IO');
    expect(error.retryable, error.message).to.equal(false);
    expect(error.message).to.include(words);
    expect(inspect(error, { depth: 9 })).not.to.include('hunter2');
  }

  async function expectSaving(claiming) {
    const held = await claiming;
    await held.save(checkpoint(3));
    expect((await held.reload()).id).to.equal(3);
    await held.release();
  }

  it('leads from no TLS, by way of an unknown CA, to a connection that works', async () => {
    await expectRefusal(claim('encrypted:hunter2'), 'add sslmode=verify-full');
    await expectRefusal(claim('encrypted:hunter2', { sslmode: 'require' }), 'Add sslrootcert=FILE');
    await expectRefusal(
      claim('encrypted', { sslmode: 'require', sslrootcert: files.otherCa }),
      'not from a trusted CA',
    );
    await expectRefusal(
      claim('encrypted', { sslmode: 'require', sslrootcert: `${files.ca}.gone` }),
      'Check sslrootcert',
    );
    await expectSaving(claim('encrypted', { sslmode: 'require', sslrootcert: files.ca }));
  });

  it('asks for a client certificate, and for a key that it can read', async () => {
    const tls = { sslmode: 'verify-full', sslrootcert: files.ca };
    await expectRefusal(claim('reader', tls), 'Add sslcert=FILE and sslkey=FILE');
    await expectRefusal(
      claim('reader', { ...tls, sslcert: files.cert, sslkey: files.lockedKey }),
      'must not be encrypted',
    );
    await expectSaving(claim('reader', { ...tls, sslcert: files.cert, sslkey: files.key }));
  });

  it('asks for a password', async () => {
    await expectRefusal(claim('secretive'), 'needs a password');
    await expectSaving(claim('secretive:hunter2'));
  });

  it('names a database that does not exist', async () => {
    await expectRefusal(claim('admin', {}, 'misspelt'), '"misspelt" does not exist. Create the database');
    await server.query('CREATE DATABASE misspelt');
    await expectSaving(claim('admin', {}, 'misspelt'));
  });

  it('refuses a session that is read-only from the start', () =>
    expectRefusal(claim('viewer'), 'Connect to the primary'));

  it('takes a session that turns read-only for a failover, and a closed port for an outage', async () => {
    const held = await claim('demoted');
    await server.query('ALTER ROLE demoted SET default_transaction_read_only = on');
    await server.query("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE usename = 'demoted'");
    // The first may meet the connection that was ended.
    await expectFailure(held.save(checkpoint(1)));
    const error = await expectFailure(held.save(checkpoint(1)), 'CHECKPOINT_IO');
    expect([error.retryable, error.cause.code]).to.deep.equal([true, '25006']);
    await held.release();
    const closed = postgresCheckpoints({ job: 'x', connectionString: `postgres://a@127.0.0.1:${await freePort()}/a` });
    expect((await expectFailure(closed.peek(), 'CHECKPOINT_IO')).retryable).to.equal(true);
  });

  it('says when the server has no TLS', async () => {
    await server.query('ALTER SYSTEM SET ssl = off');
    await server.crashAndRestart();
    await expectRefusal(claim('admin', { sslmode: 'verify-full' }), 'sslmode=disable');
    await expectSaving(claim('admin', { sslmode: 'disable' }));
  });
});
