import { fork } from 'node:child_process';
import { expect } from 'chai';
import { eventually } from './sequences.js';

export const ROW_SCHEMA = [
  { name: 'id', type: 'INT64' },
  { name: 'name', type: 'STRING' },
];
export const rowFor = (id) => ({ id, name: `row ${id}` });

/** SUITE_ROWS makes a run smaller, while working on it. */
export const ROW_COUNT = Number(process.env.SUITE_ROWS ?? 1_000_000);

export function expectEachOnce(rows) {
  const times = new Uint8Array(ROW_COUNT);
  let changed = 0;
  for (const { id, name } of rows) {
    times[Number(id)]++;
    if (name !== rowFor(id).name) changed++;
  }
  const [missing, repeated] = [(n) => n === 0, (n) => n > 1].map((test) => times.filter(test).length);
  expect({ rows: rows.length, missing, repeated, changed }).to.deep.equal({
    rows: ROW_COUNT,
    missing: 0,
    repeated: 0,
    changed: 0,
  });
}

/** Real processes that run one script, whose sink is wrapped by ambush.js. */
export class Fleet {
  members = new Set();
  private log = '';
  private crash;

  constructor(
    private script,
    private settings,
  ) {}

  add() {
    const child = fork(this.script, [JSON.stringify(this.settings)], {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    child.stderr.on('data', (text) => (this.log += `[${child.pid}] ${text}`));
    child.on('message', (message) => (child[message] = true));
    child.on('exit', (code, signal) => {
      this.members.delete(child);
      if (code !== 0 && signal !== 'SIGKILL') this.crash = `A process ended with ${code ?? signal}.`;
    });
    this.members.add(child);
    return child;
  }

  /** Waits for a condition, and fails with the processes' log if one of them does. */
  async until(check) {
    try {
      return await eventually(async () => {
        if (this.crash) throw new Error(this.crash);
        return (await check()) || new Promise((resolve) => setTimeout(resolve, 100));
      }, 150_000);
    } catch (error) {
      throw new Error(`${error.message} Waiting for: ${check}\n${this.log.slice(-4000)}`, { cause: error });
    }
  }

  /** Has a process send itself the signal when it next reaches the step. `provoke` may give it the work to get there. */
  async ambush(child, step, signal, provoke = () => {}) {
    await this.until(() => child.ready);
    child.ambushed = false;
    child.send({ ambush: { step, signal } });
    await provoke();
    await this.until(() => child.ambushed);
    if (signal === 'SIGKILL') await this.until(() => !this.members.has(child));
  }

  /** Stops every process cleanly. */
  async drain() {
    await this.until(() => [...this.members].every((child) => child.ready));
    for (const child of this.members) child.kill('SIGTERM');
    await this.until(() => this.members.size === 0);
  }

  killAll() {
    for (const child of this.members) child.kill('SIGKILL');
  }
}
