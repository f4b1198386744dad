import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range, seededRandom } from '../../support/sequences.js';
import { emulators, HOUR, ID, idsOf } from '../../support/source-fixtures.js';

const T0 = Date.UTC(2024, 2, 1);
const ROWS_PER_HOUR = 4;
const schema = [ID, { name: 'at', type: 'TIMESTAMP' }];

describe('a job that follows an hourly table for 30 days', () => {
  const start = emulators({ startTime: T0 + HOUR / 2, rowsPerResponse: 2, answers: { bufferInSessions: 'missed' } });
  let child;
  afterEach(() => child?.kill('SIGKILL'));

  it('lands each on-time row once through kills, a lagging buffer and an outage, and reports the late one', async () => {
    const bigquery = await start();
    await bigquery.createTable('shop.events', { schema, timePartitioning: { type: 'HOUR', field: 'at' } });
    await bigquery.createTable('shop.copy', { schema });
    const [directory, random, late] = [scratchDir(), seededRandom(3), new Set()];
    let [hour, log] = [0, ''];

    function launch() {
      const env = { ...process.env, ...bigquery.env, GOOGLE_CLOUD_PROJECT: bigquery.connection.projectId };
      child = fork(new URL('follower.js', import.meta.url), [directory, bigquery.clock.now()], {
        env,
        execArgv: [],
        silent: true,
      });
      child.stderr.on('data', (text) => (log += text));
      child.on('message', ({ partitionId, rows }) => late.add(`${rows} in ${partitionId}`));
    }
    async function killDuring(method, work) {
      const held = bigquery.faults.hangNext(method, {
        skip: method === 'ReadRows' ? 1 + 2 * Math.floor(random() * 4) : 0,
        afterApplying: random() < 0.5,
      });
      await Promise.all([work(), held.reached]);
      child.kill('SIGKILL');
      await once(child, 'exit');
      held.release();
    }
    /** Each hour gets half of its rows from a load, and half through the streaming buffer. */
    async function pass(hours) {
      for (const end = hour + hours; hour < end; hour++) {
        const rows = range(ROWS_PER_HOUR, hour * ROWS_PER_HOUR).map((id) => ({
          id,
          at: new Date(T0 + hour * HOUR + id),
        }));
        await bigquery.insert('shop.events', rows.slice(0, 2));
        await bigquery.insert('shop.events', rows.slice(2), { streamed: true });
        bigquery.clock.advance(HOUR);
      }
      if (child.connected) child.send(bigquery.clock.now());
    }
    const copied = () => bigquery.rows('shop.copy');
    const caughtUp = () =>
      eventually(async () => {
        expect(child.exitCode, log).to.equal(null);
        const { numRows } = await bigquery.table('shop.copy');
        return Number(numRows) >= hour * ROWS_PER_HOUR;
      });
    async function polledTwice() {
      const seen = bigquery.calls('jobs.run').at(-1);
      await eventually(() => bigquery.calls('jobs.run').reverse().indexOf(seen) >= 3);
    }

    launch();
    const kills = { 3: 'AppendRows', 7: 'FlushRows', 12: 'ReadRows', 21: 'FlushRows', 26: 'CreateReadSession' };
    for (const day of range(30)) {
      if (day in kills) {
        await killDuring(kills[day], () => pass(24));
        launch();
      } else if (day === 9) {
        await bigquery.insert('shop.events', [{ id: -1, at: new Date(T0 + 5 * HOUR) }]);
        await pass(24);
      } else if (day === 15) {
        bigquery.streamingBuffer.hold();
        await pass(24);
        await polledTwice();
        expect(await copied()).to.have.length(15 * 24 * ROWS_PER_HOUR);
        bigquery.streamingBuffer.release();
      } else if (day === 18) {
        // The job dies inside a partition, whose session then expires.
        await killDuring('ReadRows', () => pass(16));
        await pass(8);
        launch();
      } else {
        await pass(24);
      }
      await caughtUp();
    }

    await polledTwice();
    expect(idsOf(await copied())).to.eql(range(720 * ROWS_PER_HOUR));
    expect([...late]).to.eql(['1 in 2024030105']);
  }).timeout(300_000);
});
