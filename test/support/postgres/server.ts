import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { makeCertificates } from '../certificates.js';
import { eventually } from '../sequences.js';
import { freePort } from '../free-port.js';

const DEBIAN_ROOT = '/usr/lib/postgresql';

/** Debian keeps the server's programs off the PATH. */
function program(name) {
  const paths = (existsSync(DEBIAN_ROOT) ? readdirSync(DEBIAN_ROOT) : []).map((version) =>
    join(DEBIAN_ROOT, version, 'bin', name),
  );
  return paths.findLast(existsSync) ?? name;
}

/** A throwaway PostgreSQL server on loopback. With `logins`, the lines of its pg_hba.conf, it also offers TLS. */
export async function startPostgres({ logins = undefined } = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'bqstream-postgres-'));
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  // The server refuses to run as root.
  const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (user) chownSync(directory, user.uid, user.gid);
  const options = { ...user, cwd: directory };
  execFileSync(
    program('initdb'),
    ['-D', directory, '-U', 'admin', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'],
    options,
  );

  const certificates = logins && makeCertificates(directory);
  if (logins) {
    if (user) chownSync(certificates.serverKey, user.uid, user.gid);
    writeFileSync(join(directory, 'pg_hba.conf'), `${logins.join('\n')}\n`);
    appendFileSync(
      join(directory, 'postgresql.conf'),
      "ssl = on\nssl_cert_file = 'server.pem'\nssl_ca_file = 'ca.pem'\n",
    );
  }

  const port = await freePort();
  const connectionString = `postgres://admin@127.0.0.1:${port}/postgres`;
  let server;
  async function query(sql) {
    const client = new pg.Client({ connectionString });
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }
  async function start() {
    // Commits that are acknowledged early and written late show whether the store asks for durable ones.
    const settings = ['-c', 'synchronous_commit=off', '-c', 'wal_writer_delay=10s'];
    server = spawn(program('postgres'), ['-D', directory, '-h', '127.0.0.1', '-p', port, '-k', '', ...settings], {
      ...options,
      stdio: 'ignore',
    });
    await eventually(() => query('SELECT 1').catch(() => false));
  }
  async function crash() {
    server.kill('SIGQUIT');
    await once(server, 'exit');
  }
  await start();
  return {
    connectionString,
    certificates,
    query,
    crashAndRestart: () => crash().then(start),
    stop: () => crash().then(() => rmSync(directory, { recursive: true })),
  };
}
