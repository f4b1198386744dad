import { expect } from 'chai';
import { silentLogger } from '../../src/core/logger.js';
import { expectFailure } from '../support/failure.js';
import { scratchDir } from '../support/scratch.js';
import { eventually, range } from '../support/sequences.js';
import { inShop, SHOP_TABLES, sqlOn, startShop } from '../support/sql-shop.js';

const VISITS = `
  CREATE TABLE visits ${inShop('visits')};
  CREATE TABLE followed ${inShop('visits', { 'read.mode': 'CONTINUOUS_UNBOUNDED' })};
  CREATE TABLE copies ${inShop('copies', { 'write.delivery-guarantee': 'exactly-once' })};`;

for (const recordFilter of ['served', 'too-complex']) {
  describe(`a filter on a whole record, where the Read API's answer is ${recordFilter}`, () => {
    let bigquery, sql, warnings;
    const copied = async () => (await bigquery.rows('shop.copies')).map(({ id }) => Number(id));

    beforeEach(async () => {
      bigquery = await startShop({ answers: { recordFilter }, rowsPerResponse: 2 });
      await bigquery.query(`CREATE TABLE shop.copies (id INT64); CREATE TABLE shop.visits (id INT64, ts TIMESTAMP, place STRUCT<city STRING>)
        PARTITION BY DATE(ts) OPTIONS (require_partition_filter = TRUE)`);
      await bigquery.insert(
        'shop.visits',
        range(8).map((id) => ({ id, ts: `2024-03-0${1 + (id >> 2)}`, place: id % 2 ? { city: 'Oslo' } : null })),
      );
      warnings = [];
      sql = sqlOn(bigquery, {
        checkpointDir: scratchDir(),
        logger: { ...silentLogger, warn: (text) => warnings.push(text) },
      });
      await sql.run(SHOP_TABLES + VISITS);
    });
    afterEach(() => bigquery.close());

    it('gives the same rows and columns, with a warning if it runs here', async () => {
      expect(await sql.rows('SELECT id FROM orders WHERE ship IS NULL')).to.deep.equal([{ id: 11n }, { id: 13n }]);
      expect(warnings.filter((text) => text.includes('too complex'))).to.have.length(recordFilter === 'served' ? 0 : 1);
      expect(await sql.lines('SELECT ship.zip FROM orders WHERE ship IS NOT NULL LIMIT 1')).to.deep.equal(['0150']);
      expect(
        await sql.lines('SELECT id + n FROM orders, (VALUES (100)) AS v (n) WHERE ship IS NULL AND RAND() < 1 LIMIT 1'),
      ).to.have.length(1);
    });

    it('still prunes partitions', async () => {
      const query = "SELECT id FROM visits WHERE place IS NULL AND DATE_FORMAT(ts, 'yyyy-MM-dd') = '2024-03-02'";
      expect(await sql.lines(query)).to.deep.equal(['4', '6']);
    });

    for (const table of ['visits', 'followed']) {
      it(`resumes a job on ${table} with each row once`, async () => {
        const insert = `INSERT INTO copies SELECT id FROM ${table} WHERE place IS NOT NULL AND YEAR(ts) = 2024 LIMIT 4`;
        // A follower commits whole partitions, and without the filter one takes two responses.
        const skip = table === 'followed' && recordFilter === 'too-complex' ? 2 : 1;
        const [held, stop] = [bigquery.faults.hangNext('ReadRows', { skip }), new AbortController()];
        const first = sql.run(insert, { signal: stop.signal, checkpointIntervalMs: 10 });
        await Promise.race([held.reached, first]);
        await eventually(async () => (await copied()).length > 0);
        stop.abort();
        expect((await first).job.status).to.equal('stopped');
        await sql.run(insert);
        expect(await copied()).to.deep.equal([1, 3, 5, 7]);
        expect(warnings.filter((text) => !text.includes('too complex'))).to.deep.equal([]);
      });
    }

    if (recordFilter === 'too-complex') {
      it("reports the refusal of a table's own restriction, which only BigQuery can read", async () => {
        const query = "SELECT id FROM orders /*+ OPTIONS('read.row.restriction' = 'ship IS NULL') */ WHERE id > 0";
        expect((await expectFailure(sql.rows(query), 'REQUEST_REFUSED')).message).to.include('too complex');
      });
    }
  });
}
