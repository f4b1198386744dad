import { expect } from 'chai';
import { startEmulator } from '../../src/emulator/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { eventually, range } from '../support/sequences.js';
import { inShop, sqlOn } from '../support/sql-shop.js';

const HOUR = 3_600_000;
const NOON = Date.UTC(2024, 2, 5, 12);

describe('filters on time', () => {
  let bigquery;
  const idsIn = async (table) =>
    (await bigquery.rows(`shop.${table}`)).map(({ id }) => Number(id)).sort((a, b) => a - b);
  const restrictions = () =>
    bigquery.calls('CreateReadSession').map(({ request }) => request.readSession.readOptions.rowRestriction);
  const clockAt = (ms) => hurriedClock({ now: () => ms });

  /** Row n is 6n hours before noon. */
  beforeEach(async () => {
    bigquery = await startEmulator({ quotas: false, startTime: NOON, rowsPerResponse: 2 });
    await bigquery.query(`CREATE SCHEMA shop; CREATE TABLE shop.copies (id INT64);
      CREATE TABLE shop.events (id INT64, ts TIMESTAMP) PARTITION BY DATE(ts) OPTIONS (require_partition_filter = TRUE)`);
    await bigquery.insert(
      'shop.events',
      range(12).map((id) => ({ id, ts: new Date(NOON - id * 6 * HOUR) })),
    );
  });
  afterEach(() => bigquery.close());

  async function sqlIn(options, keys = {}) {
    const sql = sqlOn(bigquery, options);
    await sql.run(`CREATE TABLE events ${inShop('events', keys)};
      CREATE TABLE copies ${inShop('copies', { 'write.delivery-guarantee': 'exactly-once' })}`);
    return sql;
  }

  it('prune in a read session and in a query, so that a table which requires a filter takes them', async () => {
    const sql = await sqlIn({ timeZone: 'Asia/Tokyo' });
    const counts = {
      "ts > CURRENT_TIMESTAMP - INTERVAL '20' HOUR": 4,
      'CAST(ts AS DATE) = CURRENT_DATE': 4,
      "DATE_FORMAT(ts, 'yyyyMMdd') = DATE_FORMAT(NOW(), 'yyyyMMdd')": 4,
      'YEAR(ts) = YEAR(CURRENT_DATE)': 12,
      'TIMESTAMPDIFF(HOUR, ts, NOW()) < 7': 2,
      'YEAR(ts) = 2024 AND id < 3': 3,
      "DATE_FORMAT(ts, 'yyyy-MM-dd') = '2024-03-04'": 4,
      "DATE_FORMAT(ts, 'yyyy-MM-dd HH') IN ('2024-03-05 21', '2024-03-05 15')": 2,
      "CAST(ts AS DATE) BETWEEN DATE '2024-03-03' AND DATE '2024-03-04'": 8,
      "FLOOR(ts TO DAY) = TIMESTAMP '2024-03-05 00:00:00' OR YEAR(ts) < 2000": 4,
      "ts + INTERVAL '1' MONTH >= TIMESTAMP '2024-04-05 00:00:00'": 4,
    };
    for (const [filter, count] of Object.entries(counts)) {
      const clock = clockAt(NOON);
      expect(await sql.rows(`SELECT id FROM events WHERE ${filter}`, { clock }), filter).to.have.length(count);
      expect(await sql.lines(`SELECT COUNT(*) FROM events WHERE ${filter}`), filter).to.deep.equal([`${count}`]);
    }
  });

  it("get bounds that are no wider than the zone's day", async () => {
    const sql = await sqlIn({ timeZone: 'Asia/Tokyo' });
    const bounds = "((`ts` >= TIMESTAMP '2020-03-04 15:00:00+00') AND (`ts` < TIMESTAMP '2020-03-05 15:00:00+00'))";
    const query = "SELECT id FROM events WHERE CAST(ts AS DATE) = DATE '2020-03-05'";
    await sql.rows(query);
    expect(restrictions()[0]).to.include(bounds);
    expect(await sql.explain(query)).to.include(`bounds: ${bounds}`);
  });

  it('prune in the emulator only by the functions that BigQuery lists (R22)', async () => {
    const count = (filter) => bigquery.query(`SELECT COUNT(*) FROM shop.events WHERE ${filter}`);
    for (const filter of [
      'EXTRACT(YEAR FROM ts) = 2024',
      "FORMAT_TIMESTAMP('%F', ts) = '2024-03-05'",
      "DATE(ts) < '2025-01-01'",
    ])
      await count(filter);
    for (const filter of [
      'EXTRACT(MONTH FROM ts) = 3',
      "FORMAT_TIMESTAMP('%Y', ts) = '2024'",
      'EXTRACT(YEAR FROM DATETIME(ts)) = 2024',
    ])
      expect((await expectFailure(count(filter), 'BAD_SQL')).message).to.include('partition elimination');
  });

  describe('in a job that is resumed on another day', () => {
    const YESTERDAY =
      "INSERT INTO copies SELECT id FROM events WHERE CAST(ts AS DATE) = CURRENT_DATE - INTERVAL '1' DAY";

    async function stopAndResume(keys, meanwhile = () => {}) {
      const checkpointDir = scratchDir();
      const [held, stop] = [bigquery.faults.hangNext('ReadRows', { skip: 1 }), new AbortController()];
      const options = { clock: clockAt(NOON), signal: stop.signal, checkpointIntervalMs: 10 };
      const first = (await sqlIn({ checkpointDir }, keys)).run(YESTERDAY, options);
      await Promise.race([held.reached, first]);
      await eventually(async () => (await idsIn('copies')).length > 0);
      stop.abort();
      expect((await first).job.status).to.equal('stopped');
      expect(await idsIn('copies')).to.deep.equal([3, 4]);
      meanwhile();
      await (await sqlIn({ checkpointDir }, keys)).run(YESTERDAY, { clock: clockAt(NOON + 24 * HOUR) });
      return idsIn('copies');
    }

    it('keep the time at which it began', async () => {
      expect(await stopAndResume({})).to.deep.equal([3, 4, 5, 6]);
    });

    it('keep it in a new session', async () => {
      const ids = await stopAndResume({ 'read.on-session-expired': 'reread' }, () => bigquery.clock.advance(24 * HOUR));
      expect(ids).to.deep.equal([3, 3, 4, 4, 5, 6]);
    });

    it('keep it where the filter is applied here', async () => {
      bigquery.faults.failNext('CreateReadSession', 'INVALID_ARGUMENT', { message: 'row filter is too complex' });
      expect(await stopAndResume({})).to.deep.equal([3, 4, 5, 6]);
    });
  });

  it('take the time anew at each batch of a follower', async () => {
    const sql = await sqlIn({}, { 'read.mode': 'CONTINUOUS_UNBOUNDED' });
    const time = { ms: NOON };
    const query = "SELECT id FROM events WHERE ts < CURRENT_TIMESTAMP - INTERVAL '60' HOUR LIMIT 4";
    // The first partition is read at the earlier time, and the second at the later one.
    const held = bigquery.faults.hangNext('CreateReadSession', { skip: 1 });
    const lines = sql.lines(query, { clock: hurriedClock({ now: () => time.ms }) });
    await Promise.race([held.reached, lines]);
    time.ms = NOON + 60 * HOUR;
    held.release();
    expect(await lines).to.deep.equal(['11', '7', '8', '9']);
    expect(restrictions().join()).to.not.match(/CURRENT|2024-03-05/);
  });
});
