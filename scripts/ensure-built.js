// Lets `npm start` and `npm test` be the only command on a fresh clone: installs and builds what is missing or stale.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(...args) {
  // Their output goes to stderr, so that stdout holds only what the user's command prints.
  const { status } = spawnSync('npm', args, {
    cwd: root,
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  });
  if (status !== 0) process.exit(status ?? 1);
}

if (changedAt('node_modules/typescript/package.json') === 0)
  npm('ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');

const sources = readdirSync(join(root, 'src'), { recursive: true }).map((file) => changedAt(join('src', file)));
if (Math.max(...sources) > changedAt('dist/index.d.ts')) npm('run', 'compile');
