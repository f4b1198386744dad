import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { runCommandLine } from '../../src/cli/program.js';
import { startEmulator } from '../../src/emulator/index.js';
import { startBqstream } from './command.js';
import { scratchDir } from './scratch.js';

/** Runs a command line in this process, which saves the time that a new one takes to load. */
async function runHere(args, { cwd, env, terminal }) {
  const result = { stdout: '', stderr: '' };
  const undo = [];
  const replace = (object, key, value) => {
    const [had, old] = [Object.hasOwn(object, key), object[key]];
    undo.push(() => (had ? (object[key] = old) : Reflect.deleteProperty(object, key)));
    object[key] = value;
  };
  for (const name of ['stdout', 'stderr']) {
    replace(process[name], 'isTTY', terminal);
    replace(process[name], 'columns', 80);
    replace(process[name], 'write', (text, done) => {
      result[name] += text;
      done?.();
      return true;
    });
  }
  for (const [name, value] of Object.entries(env)) replace(process.env, name, value);
  const home = process.cwd();
  process.chdir(cwd);
  try {
    return Object.assign(result, { code: await runCommandLine(args) });
  } finally {
    process.chdir(home);
    for (const restore of undo) restore();
  }
}

const wordsOf = (line) => (Array.isArray(line) ? line : line.split(' '));

/** Gives each test of a `describe` an empty directory and an emulator, and ways to run commands there. */
export function useWorkspace(emulatorOptions = {}) {
  const space = {
    path: (name) => join(space.dir, name),
    read: (name) => readFileSync(space.path(name), 'utf8'),
    write(name, content) {
      mkdirSync(dirname(space.path(name)), { recursive: true });
      writeFileSync(space.path(name), content);
    },
    run: (line, { env, terminal = false } = {}) =>
      runHere(wordsOf(line), { cwd: space.dir, env: { ...space.bigquery.env, TERM: 'xterm', ...env }, terminal }),
    async succeed(line, options) {
      const result = await space.run(line, options);
      expect(result.code, result.stderr).to.equal(0);
      return result;
    },
    start: (line, options) => startBqstream(wordsOf(line), { cwd: space.dir, env: space.bigquery.env, ...options }),
    ids: async (table) => (await space.bigquery.rows(table)).map(({ id }) => Number(id)).sort((a, b) => a - b),
  };
  beforeEach(async () => {
    space.dir = scratchDir();
    space.bigquery = await startEmulator(emulatorOptions);
  });
  afterEach(() => space.bigquery.close());
  return space;
}

export function ndjsonOf(ids) {
  return ids.map((id) => `{"id":${id}}\n`).join('');
}
