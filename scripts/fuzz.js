// Runs the property tests and fuzzers for longer, on a new seed: npm run fuzz -- [--seconds 60] [--seed N] [FILE...]
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

const root = join(import.meta.dirname, '..');
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '60' },
    seed: { type: 'string', default: String(randomInt(2 ** 30)) },
  },
});
if (!(Number(values.seconds) > 0) || !/^\d+$/.test(values.seed)) {
  console.error('--seconds is the time for each property, above 0, and --seed is a whole number.');
  process.exit(2);
}
const files = positionals.length > 0 ? positionals : ['test/**/*.fuzz.test.ts'];
const { status } = spawnSync(process.execPath, [join(root, 'node_modules/mocha/bin/mocha.js'), ...files], {
  cwd: root,
  stdio: 'inherit',
  env: { ...process.env, FUZZ_SECONDS: values.seconds, FUZZ_SEED: values.seed },
});
process.exit(status ?? 1);
