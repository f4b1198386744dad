import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { scratchDir } from '../scratch.js';
import { eventually } from '../sequences.js';
import { freePort } from '../free-port.js';
import { installed } from '../installed.js';

/** Temporal's dev server on loopback. Its database is a file, so that it survives `restart`. */
async function startServer() {
  const binary = installed(new URL('install.sh', import.meta.url));
  const folder = scratchDir();
  const port = await freePort();
  const address = `127.0.0.1:${port}`;
  const logPath = join(folder, 'server.log');
  const log = openSync(logPath, 'a');
  const flags = ['--ip', '127.0.0.1', '--port', `${port}`, '--headless', '--db-filename', join(folder, 'temporal.db')];
  const env = { PATH: process.env.PATH, HOME: folder, TEMPORAL_VERSION_CHECK_DISABLED: '1' };
  let child;
  const kill = () => child.kill('SIGKILL');

  async function start() {
    child = spawn(binary, ['server', 'start-dev', ...flags], { env, stdio: ['ignore', log, log] });
    process.once('exit', kill);
    await eventually(async () => {
      if (child.exitCode !== null) throw new Error(`Temporal did not start:\n${readFileSync(logPath, 'utf8')}`);
      const probe = Connection.lazy({ address });
      const found = probe.withDeadline(Date.now() + 500, () =>
        probe.workflowService.describeNamespace({ namespace: 'default' }),
      );
      return found.catch(() => false).finally(() => probe.close());
    }, 120_000);
  }

  async function stop() {
    process.off('exit', kill);
    if (kill()) await once(child, 'exit');
  }

  await start();
  const connection = await Connection.connect({ address });
  return {
    address,
    client: new Client({ connection }),
    restart: () => stop().then(start),
    close: () => connection.close().then(stop),
  };
}

let starting;

/** Gives a suite the run's one server. */
export function useServer() {
  const server = {};
  before(async function () {
    // The first run builds the server.
    this.timeout(1_800_000);
    Object.assign(server, await (starting ??= startServer()));
  });
  return server;
}

after(async () => (await starting)?.close());
