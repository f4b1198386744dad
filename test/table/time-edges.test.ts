import { expect } from 'chai';
import { silentLogger } from '../../src/core/logger.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { inShop, SHOP_TABLES, sqlOn, startShop } from '../support/sql-shop.js';

describe('filters on time, at their edges', () => {
  let bigquery;
  before(async () => {
    bigquery = await startShop();
    await bigquery.query('CREATE TABLE shop.copies (id INT64)');
  });
  after(() => bigquery.close());

  it('keep the rows that pass a computed year which no date has', async () => {
    const sql = sqlOn(bigquery);
    await sql.run(SHOP_TABLES);
    for (const filter of [
      'YEAR(placed) > -1',
      'YEAR(placed) >= 2024 - 2024',
      'YEAR(placed) >= COALESCE(CAST(NULL AS INT), 0)',
      'YEAR(placed) BETWEEN YEAR(NOW()) - 9999 AND 9999 + 1',
      'NOT (YEAR(placed) < 1 - 1)',
    ]) {
      expect(await sql.lines(`SELECT id FROM orders WHERE ${filter}`), filter).to.eql(['10', '11', '12']);
      expect(await sql.lines(`SELECT COUNT(*) FROM orders WHERE ${filter}`), filter).to.eql(['3']);
    }
  });

  it("leave room where BigQuery may know other rules for a zone than this machine's", async () => {
    const boundsOf = async (timeZone, day) => {
      const sql = sqlOn(bigquery, { timeZone });
      await sql.run(`CREATE TABLE orders ${inShop('orders')}`);
      const plan = await sql.explain(`SELECT id FROM orders WHERE CAST(placed AS DATE) = DATE '${day}'`);
      return /bounds: .*/.exec(plan)[0].match(/\d\d \d\d:\d\d/g);
    };
    expect(await boundsOf('Asia/Tokyo', '2020-03-05')).to.eql(['04 15:00', '05 15:00']);
    expect(await boundsOf('Asia/Tokyo', '2150-03-05')).to.eql(['04 14:00', '05 16:00']);
    expect(await boundsOf('Europe/Amsterdam', '1930-03-05')).to.eql(['04 08:00', '06 16:00']);
    expect(await boundsOf('+09:00', '2150-03-05')).to.eql(['04 15:00', '05 15:00']);
  });

  for (const pushDown of [true, false]) {
    it(`warn that a finished job's rows would be others today, with pushDown ${pushDown}`, async () => {
      const warningsOfRerun = async (filter) => {
        const [checkpointDir, warnings] = [scratchDir(), []];
        const logger = { ...silentLogger, warn: (text) => warnings.push(text) };
        for (const day of [5, 6]) {
          await sqlOn(bigquery, { checkpointDir, logger, pushDown }).run(
            `${SHOP_TABLES} CREATE TABLE copies ${inShop('copies')};
            INSERT OVERWRITE copies SELECT id FROM orders WHERE ${filter}`,
            { clock: hurriedClock({ now: () => Date.UTC(2024, 2, day, 12) }) },
          );
        }
        return warnings.filter((text) => text.includes('Nothing new was read'));
      };
      expect(await warningsOfRerun("CAST(placed AS DATE) = CURRENT_DATE - INTERVAL '1' DAY")).to.have.length(1);
      expect(await warningsOfRerun("CAST(placed AS DATE) = DATE '2024-03-04'")).to.eql([]);
    });
  }
});
