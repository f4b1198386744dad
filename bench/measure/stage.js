import { appendFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { POOL_ROWS, PROJECT, rowsOf } from '../shapes.js';
import { buildJavaPeer, isJava } from './java-peers.js';
import { LineProcess } from './line-process.js';

export const ROUND_TRIP_MS = 20;
/** A load goes round a file of this many rows, so that the start of its job is a small part. */
const LOADED_ROWS = 100 * POOL_ROWS;

const script = (path) => join(import.meta.dirname, '..', path);

/** What the contenders of one run share: the server, a scratch folder and the compiled Java peers. */
export class Stage {
  scratch = mkdtempSync(join(tmpdir(), 'bqstream-bench-'));
  #server = new LineProcess('The server', [process.execPath, script('server/main.js'), String(ROUND_TRIP_MS)]);
  #ports;
  java = {};

  static async open(tasks) {
    const stage = new Stage();
    process.on('exit', () => rmSync(stage.scratch, { recursive: true, force: true }));
    for (const { contender } of tasks.filter(isJava)) stage.java[contender] ??= buildJavaPeer(contender, stage.scratch);
    stage.#ports = await stage.#server.next();
    return stage;
  }

  /** Starts a contender. Without a `connection` of its own it works against the loopback server. */
  start(given) {
    const { contender, work, shape, isDelayed } = given;
    const { rest, grpc, delayed } = this.#ports;
    const endpoints = { rest: `http://127.0.0.1:${rest}`, grpc: `127.0.0.1:${isDelayed ? delayed : grpc}` };
    const fileRows = work === 'load' ? (given.rowCount ?? LOADED_ROWS) : POOL_ROWS;
    const file = work === 'load' || isJava(given) ? this.#ndjson(shape, fileRows) : undefined;
    const task = { connection: { projectId: PROJECT, endpoints }, table: shape, scratch: this.scratch, file, ...given };
    const command = this.java[contender]?.command ?? [
      process.execPath,
      ...process.execArgv,
      given.checkout ? join(given.checkout, 'bench/contenders/main.js') : script('contenders/main.js'),
    ];
    return new LineProcess(`${contender} ${work} ${shape}`, [...command, JSON.stringify(task)]);
  }

  /** Runs a contender whose work ends, and gives its totals. */
  async runToEnd(task) {
    const child = this.start(task);
    const totals = await child.next();
    await child.end();
    return totals;
  }

  close() {
    return this.#server.end();
  }

  #ndjson(shape, count) {
    const path = join(this.scratch, `${shape}-${count}.ndjson`);
    if (!existsSync(path)) {
      const lines = rowsOf(shape, Math.min(count, POOL_ROWS)).map((row) => `${JSON.stringify(row)}\n`);
      const text = Buffer.from(lines.join(''));
      for (let written = 0; written < count; written += lines.length) appendFileSync(path, text);
    }
    return path;
  }
}
