import { startEmulator } from '../../src/emulator/index.js';
import { bigQuerySource, memoryCheckpoints, pipeline } from '../../src/index.js';
import { hurriedClock } from './hurried-clock.js';
import { ledgerSink, sorted } from './ledger.js';
import { range } from './sequences.js';

export const HOUR = 3_600_000;
export const ID = { name: 'id', type: 'INT64' };

export const idsOf = (rows) => sorted(rows.map(({ id }) => Number(id)));

/** Gives the enclosing suite a function that starts emulators, and closes them after each test. */
export function emulators(defaults = {}) {
  const running = [];
  afterEach(() => Promise.all(running.splice(0).map((bigquery) => bigquery.close())));
  return async (options = {}) => {
    const bigquery = await startEmulator({ ...defaults, ...options });
    running.push(bigquery);
    return bigquery;
  };
}

/** Creates `shop.items` with the ids below `count`. */
export async function createItems(bigquery, count, table = {}) {
  await bigquery.createTable('shop.items', { schema: [ID, { name: 'name', type: 'STRING' }], ...table });
  const rows = range(count).map((id) => ({ id, name: `item number ${id}` }));
  if (count > 0) await bigquery.insert('shop.items', rows);
}

/** A job into a sink in memory, which keeps its checkpoints, events and warnings across runs. */
export function readingJob(bigquery, options, hooks = {}) {
  const { sink, rows } = ledgerSink({}, hooks);
  const checkpoints = memoryCheckpoints();
  const events = [];
  const warnings = [];
  const ignore = () => undefined;
  const logger = { debug: ignore, info: ignore, warn: (message) => warnings.push(message), error: ignore };
  let job;
  return {
    rows,
    checkpoints,
    events,
    warnings,
    metrics: () => job.metrics(),
    run(runOptions = {}, sourceOptions = {}) {
      job = pipeline(bigQuerySource({ ...bigquery.connection, ...options, ...sourceOptions })).to(sink);
      job.events$.subscribe((event) => events.push(event));
      const clock = hurriedClock(bigquery.clock);
      return job.run({
        checkpoints,
        checkpointIntervalMs: 5,
        restartStrategy: { type: 'none' },
        clock,
        logger,
        ...runOptions,
      });
    },
  };
}

/** Runs until `check` resolves, and then stops cleanly. A failure of the job ends the wait. */
export async function runUntil(job, check, runOptions = {}, sourceOptions = {}) {
  const stop = new AbortController();
  const running = job.run({ ...runOptions, signal: stop.signal }, sourceOptions);
  try {
    await Promise.race([running, check()]);
  } finally {
    stop.abort();
  }
  return running;
}
