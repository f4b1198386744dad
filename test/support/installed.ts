import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Runs an install script, and gives the path that it prints last. */
export function installed(scriptUrl, ...args) {
  const output = execFileSync('bash', [fileURLToPath(scriptUrl), ...args], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return output.trim().split('\n').at(-1);
}
