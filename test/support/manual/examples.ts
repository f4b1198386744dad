import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { eventually } from '../sequences.js';
import { startFixture } from './fixture.js';
import { BLOCKS, ROOT } from './pages.js';

/** Why an example cannot run on the emulator alone. Only bqstream is ever started, and never at other endpoints. */
function needOf({ language, code, needs }) {
  if (needs) return needs;
  if (/\bendpoints\b|googleapis\.com/.test(code)) return 'other endpoints';
  if (language === 'ts') return /^declare /m.test(code) ? 'code of the reader' : undefined;
  const commands = code.replaceAll('\\\n', '').split('\n');
  return commands.every((command) => /^((npx )?bqstream |#|$)/.test(command)) ? undefined : 'other programs';
}

export const EXAMPLES = BLOCKS.filter(({ language }) => ['ts', 'sh'].includes(language)).map((block) => ({
  ...block,
  needs: needOf(block),
}));

/** Gives `work` a folder with the TypeScript examples. It is inside the package, so that 'bqstream' resolves. */
async function withPrograms(write, work) {
  mkdirSync(join(ROOT, '.snippets'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.snippets', 'run-'));
  try {
    for (const example of EXAMPLES) if (example.language === 'ts') write(example, join(folder, stemOf(example)));
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const stemOf = ({ file, place }) => file?.replace(/\.ts$/, '') ?? place.replace(/[/\\:]/g, '-');

/** The compiler's complaints about the TypeScript examples and `examples/`. Line numbers are the page's. */
export function typeErrors() {
  const write = ({ code, line }, stem) => writeFileSync(`${stem}.ts`, `${'\n'.repeat(line)}${code}export {};\n`);
  return withPrograms(write, (folder) => {
    const compilerOptions = { module: 'NodeNext', target: 'ES2023', types: ['node'], strict: true, skipLibCheck: true };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['.', '../../examples'] }));
    const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
    const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '--noEmit', '-p', folder], {
      encoding: 'utf8',
    });
    return status === 0 ? '' : `tsc ended with ${status}:\n${stdout}${stderr}`;
  });
}

/** Runs an example as it is printed, against the built package. `adapt` rewrites its text and that of the named files. */
export async function runExample(example, adapt = (text) => text) {
  const { cwd, bigquery } = await startFixture(adapt);
  const write = ({ code }, stem) => {
    const compilerOptions = { module: 'ESNext', target: 'ES2023' };
    writeFileSync(`${stem}.js`, ts.transpileModule(adapt(code), { compilerOptions }).outputText);
  };
  const table = example.writes ?? example.until;
  const count = async () => (table && (await bigquery.table(table)) ? (await bigquery.rows(table)).length : 0);
  const before = await count();

  await withPrograms(write, async (folder) => {
    // An endless command takes the shell's place, so that the signal reaches it.
    const shell = `bqstream() { ${example.until ? 'exec' : ''} "$NODE" "$MAIN" "$@"; }\nnpx() { "$@"; }\n${example.code}`;
    const [command, ...args] =
      example.language === 'ts' ? [process.execPath, join(folder, `${stemOf(example)}.js`)] : ['bash', '-ec', shell];
    const env = { ...process.env, ...bigquery.env, NODE: process.execPath, MAIN: join(ROOT, 'dist/cli/main.js') };
    const child = spawn(command, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    const closed = once(child, 'close');
    try {
      if (example.until) {
        await eventually(async () => child.exitCode !== null || (await count()) > before, 90_000);
        expect(child.kill('SIGTERM'), `it ended by itself:\n${output}`).to.equal(true);
      }
      const [code, signal] = await closed;
      expect(signal ?? code, output).to.be.oneOf(example.until ? [0, 'SIGTERM'] : [0]);
      if (table) expect(await count(), `rows in ${table}\n${output}`).to.be.above(before);
    } finally {
      child.kill('SIGKILL');
      await bigquery.close();
    }
  });
}
