import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { idsIn } from '../../support/sink-harness.js';
import { jsonLines, startProgram } from '../../support/command.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range, seededRandom } from '../../support/sequences.js';

const JOBS = fileURLToPath(new URL('sink-jobs.js', import.meta.url));
const SEED = Number(process.env.SEED ?? 1);
const KILLS = 10;
const ROWS = 100_000;

/** Kills the job at random points of its input, lets it finish, and gives its result. */
async function runThroughKills(name, bigquery, cwd, { rowCount = ROWS, pauseMs = 0 } = {}) {
  const random = seededRandom(SEED);
  const start = () => startProgram(process.execPath, [JOBS, name, JSON.stringify(bigquery.connection)], { cwd });
  const moments = range(KILLS).map(() => 1 + random() * 0.8 * rowCount);
  for (const rows of moments.sort((a, b) => a - b)) {
    const running = start();
    await eventually(() => {
      expect(running.hasEnded, running.stderr).to.equal(false);
      return Number(/(\d+)\n$/.exec(running.stdout.slice(-20))?.[1]) >= rows;
    }, 120_000);
    await delay(random() * 50);
    running.child.kill('SIGKILL');
    expect((await running.ended).signal).to.equal('SIGKILL');
    await delay(pauseMs);
  }
  const { code, stdout, stderr } = await start().ended;
  expect(code, stderr).to.equal(0);
  const result = jsonLines(stdout).find((line) => line.status);
  expect(result.rowsRead, 'rows left for the last run').to.be.below(rowCount);
  return result;
}

async function badRowsLandOnce(bigquery, rowCount, hugeEvery) {
  const schema = [
    { name: 'id', type: 'INT64' },
    { name: 'day', type: 'DATE' },
    { name: 'note', type: 'STRING' },
  ];
  await bigquery.createTable('shop.orders', { schema, timePartitioning: { type: 'DAY', field: 'day' } });
  const day = new Date().toISOString().slice(0, 10);
  const BAD_LINES = {
    11: (id) => `{"id":${id},"day":`,
    37: (id) => JSON.stringify({ id, day: 'someday' }),
    59: (id) => JSON.stringify({ id, day, colour: 'red' }),
    // Only the service refuses this one (W34).
    83: (id) => JSON.stringify({ id, day: '1999-01-01' }),
  };
  const isHuge = (id) => id % hugeEvery === hugeEvery / 2;
  const isBad = (id) => id % 100 in BAD_LINES || isHuge(id);
  const lineOf = (id) =>
    BAD_LINES[id % 100]?.(id) ?? JSON.stringify({ id, day, note: 'x'.repeat(isHuge(id) ? 10_500_000 : 20) });
  const cwd = scratchDir();
  appendFileSync(
    join(cwd, 'orders.ndjson'),
    range(rowCount)
      .map((id) => `${lineOf(id)}\n`)
      .join(''),
  );

  const { totals } = await runThroughKills('badRows', bigquery, cwd, { rowCount });

  const badIds = range(rowCount).filter(isBad);
  expect(totals).to.eql({ rowsRead: rowCount, rowsWritten: rowCount - badIds.length, rowsRejected: badIds.length });
  expect(await idsIn(bigquery)).to.eql(range(rowCount).filter((id) => !isBad(id)));
  const letters = jsonLines(readFileSync(join(cwd, 'letters.ndjson'), 'utf8')).map(({ row, origin }) => ({
    id: Number(/"id":(\d+)/.exec(row)[1]),
    origin,
  }));
  expect(letters.sort((a, b) => a.id - b.id)).to.eql(
    badIds.map((id) => ({ id, origin: `orders.ndjson line ${id + 1}` })),
  );
}

async function manyTablesGetRowsOnce(bigquery) {
  // The pause stands for the second that a restart strategy must wait.
  await runThroughKills('manyTables', bigquery, scratchDir(), { pauseMs: 1000 });

  const ids = [];
  for (const table of range(200)) {
    const rows = await bigquery.rows(`many.t${table}`);
    expect(new Set(rows.map((row) => Number(row.table)))).to.eql(new Set([table]));
    ids.push(...rows.map(({ id }) => Number(id)));
  }
  expect(ids.sort((a, b) => a - b)).to.eql(range(ROWS));
  const times = bigquery.calls('CreateWriteStream').map(({ timeMs }) => timeMs);
  const busiest = Math.max(
    ...times.map((time) => times.filter((other) => other >= time && other < time + 1000).length),
  );
  console.log(`      ${times.length} streams created, at most ${busiest} in any second`);
  expect(busiest).to.be.at.most(3);
}

async function onEmulator(check) {
  const bigquery = await startEmulator({ seed: SEED, callLogSize: 100_000 });
  try {
    await check(bigquery);
  } finally {
    await bigquery.close();
  }
}

async function resourcesStayFlat(bigquery) {
  const script = fileURLToPath(new URL('sink-rounds.js', import.meta.url));
  const running = startProgram(process.execPath, ['--expose-gc', script, JSON.stringify(bigquery.connection)]);
  let mostConnections = 0;
  await eventually(() => {
    mostConnections = Math.max(mostConnections, bigquery.connections().grpc);
    return running.hasEnded;
  }, 300_000);
  const { code, stdout, stderr } = await running.ended;
  expect(code, stderr).to.equal(0);
  const growth = JSON.parse(stdout);
  console.log(`      heap growth in kB: ${stdout.trim()}; at most ${mostConnections} gRPC connections`);
  expect(Math.max(growth.checkpoints, growth.opens)).to.be.below(2000);
  expect(mostConnections).to.be.at.most(3);
  expect(await idsIn(bigquery)).to.eql(range(700));
}

describe(`the streaming sink in processes of its own (SEED=${SEED})`, function () {
  this.timeout(600_000);
  let manyTables;

  // It mostly waits for its turn to create streams, so it runs beside the others.
  before(() => void (manyTables = onEmulator(manyTablesGetRowsOnce)).catch(() => undefined));
  after(() => manyTables.catch(() => undefined));

  it(`puts each row once in the table or the dead letters through ${KILLS} kills, with 1% bad rows of each kind`, () =>
    onEmulator((bigquery) => badRowsLandOnce(bigquery, 2000, 100)));

  // Here 1% of rows over 10 MB would be 10 GB.
  it('does so for 100,000 rows, with 1% of each other kind and five that are too large', () =>
    onEmulator((bigquery) => badRowsLandOnce(bigquery, ROWS, 20_000)));

  it('keeps heap and connections flat through 500 checkpoints and 200 opens, and exits by itself', () =>
    onEmulator(resourcesStayFlat));

  it(`writes to 200 tables exactly once through ${KILLS} kills, creating at most three streams a second (W44)`, () =>
    manyTables);
});
