import { openTaskScope } from '../../src/core/context.js';
import { silentLogger } from '../../src/core/logger.js';
import { MetricRegistry } from '../../src/core/metrics.js';
import { startEmulator } from '../../src/emulator/index.js';
import { fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { hurriedClock } from './hurried-clock.js';
import { range } from './sequences.js';

export const ID_SCHEMA = [{ name: 'id', type: 'INT64' }];

export function idRows(count, start = 0) {
  return range(count, start).map((id) => ({ id }));
}

const cleanUps = [];

/** Call once in each `describe` that starts emulators or drives sinks. */
export function closeAfterEach() {
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });
}

export async function emulator(options = {}) {
  const bigquery = await startEmulator(options);
  cleanUps.push(() => bigquery.close());
  return bigquery;
}

export async function idsIn(bigquery, table = 'shop.orders') {
  return (await bigquery.rows(table)).map(({ id }) => Number(id)).sort((a, b) => a - b);
}

/** One attempt at a sink, driven step by step as another engine would. */
export async function attempt(sink, { restored, clock = hurriedClock(), sourceSchema } = {}) {
  const metrics = new MetricRegistry();
  const scope = openTaskScope({ jobId: 'job', clock, metrics, logger: silentLogger });
  const shared = {
    ...scope.context,
    offTheClock: (wait) => wait,
    sourceSchema: async () => sourceSchema,
    sourceInfersSchema: false,
  };
  cleanUps.push(() => scope.close());
  const state = asStored(await sink.open(restored, shared));
  const rejected = [];
  const reject = (row, reason, origin) => void rejected.push({ row, ...reason, origin });
  const writer = await sink.createWriter({ ...shared, state, reject, writerIndex: 0, writerCount: 1 });
  const driver = {
    state,
    writer,
    rejected,
    metrics,
    write: (rows, origins?) => writer.write(rows, origins),
    prepare: async () => asStored(await writer.prepareCommit()),
    commit: (committables) => sink.commit(committables, { ...shared, state, checkpointId: 1 }),
    stage: (committables) => sink.stage(committables, { ...shared, state, checkpointId: 1 }),
    async checkpoint() {
      const committables = await driver.prepare();
      await driver.commit(committables);
      return committables;
    },
    async close() {
      scope.abort();
      await writer.close();
      await scope.close();
    },
  };
  cleanUps.push(driver.close);
  return driver;
}

/** Calls a sink's method in a scope of its own, as a process would that has not opened the sink. */
export async function elsewhere(state, call) {
  const scope = openTaskScope({ jobId: 'job', clock: hurriedClock(), logger: silentLogger });
  try {
    return await call({ ...scope.context, state, checkpointId: 1, offTheClock: (wait) => wait });
  } finally {
    await scope.close();
  }
}

function asStored(value) {
  return JSON.parse(JSON.stringify(value));
}

export function run(rows, sink, options = {}) {
  const source = Array.isArray(rows) ? fromIterable(rows, { id: 'rows', batchSize: 10 }) : rows;
  return pipeline(source)
    .to(sink)
    .run({
      checkpoints: memoryCheckpoints(),
      restartStrategy: { type: 'none' },
      clock: hurriedClock(),
      logger: silentLogger,
      ...options,
    });
}

/** A store whose `save` throws once, `'before'` or `'after'` it stores the first checkpoint that matches. */
export function crashing(store, when, matches) {
  let hasCrashed = false;
  return {
    peek: () => store.peek(),
    async claim() {
      const claim = await store.claim();
      const die = () => {
        hasCrashed = true;
        throw new Error('crash');
      };
      return {
        last: claim.last,
        reload: async () => (hasCrashed ? die() : store.peek()),
        async save(next) {
          if (hasCrashed || (when === 'before' && matches(next))) die();
          await claim.save(next);
          if (when === 'after' && matches(next)) die();
        },
      };
    },
  };
}

/** A source that gives each list of rows only once the one before is in a checkpoint of `store`. */
export function inCheckpoints(store, ...lists) {
  const savedRows = async () => (await store.peek())?.source.rowsEmitted ?? 0;
  return {
    fingerprint: 'lists',
    enumerate: fromIterable([], { id: 'lists' }).enumerate,
    async *read(split, { signal }) {
      for (let list = split.list ?? 0; list < lists.length; list++) {
        const before = lists.slice(0, list).flat().length;
        while ((await savedRows()) < before) await hurriedClock().sleep(2, signal);
        yield { rows: lists[list], rest: { list: list + 1 } };
      }
    },
  };
}

/** A dead-letter sink that keeps what was committed. */
export function letterBox() {
  const letters = [];
  return {
    letters,
    fingerprint: 'letters',
    commitAt: 'checkpoint',
    async createWriter() {
      const held = [];
      return {
        write: async (rows) => void held.push(...rows),
        prepareCommit: async () => held.splice(0),
        close: async () => undefined,
      };
    },
    commit: async (committables) => void letters.push(...committables),
  };
}

/** A hurried clock on which deadlines of this length pass only when the test says so. */
export function withManualDeadline(deadlineMs) {
  const [clock, running] = [hurriedClock(), new Set()];
  return {
    ...clock,
    timer(ms, onElapsed) {
      if (ms !== deadlineMs) return clock.timer(ms, onElapsed);
      running.add(onElapsed);
      return () => running.delete(onElapsed);
    },
    passDeadline: () => [...running].forEach((onElapsed) => onElapsed()),
  };
}
