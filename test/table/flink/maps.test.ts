import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { silentLogger } from '../../../src/core/logger.js';
import { scratchDir } from '../../support/scratch.js';
import { inShop, sqlOn, startShop } from '../../support/sql-shop.js';

describe('a MAP', () => {
  let bigquery, sql;

  before(async () => {
    bigquery = await startShop();
    await bigquery.query(`
      CREATE TABLE shop.tagged (id INT64, m ARRAY<STRUCT<key STRING, value INT64>>, n ARRAY<STRUCT<key INT64, value STRING>>);
      INSERT shop.tagged VALUES (1, [('k', 7)], [(2, 'two'), (1, 'one')]), (2, [('l', 1), ('k', 7)], [(3, 'three')]), (3, [('k', 8)], [])`);
    sql = sqlOn(bigquery);
    await sql.run(`CREATE TABLE t (id BIGINT, m MAP<STRING, INT>, n MAP<INT, STRING>) ${inShop('tagged')};
      CREATE TABLE bare ${inShop('tagged')}`);
  });
  after(() => bigquery.close());

  it('is looked up by its key, even if that is a whole number', async () => {
    expect(await sql.lines('SELECT n[1] FROM t')).to.deep.equal(['one', 'NULL', 'NULL']);
    expect(await sql.lines("SELECT n[1].`value`, m['k'] FROM bare WHERE id = 1")).to.deep.equal(['two 7']);
  });

  it('is looked up here, while the rest of the filter is pushed down', async () => {
    const query = "SELECT m['k'], COUNT(*) FROM t WHERE id > 0 AND m['k'] < 8 GROUP BY m['k']";
    expect(await sql.lines(query)).to.deep.equal(['7 2']);
    expect(await sql.explain(query)).to.include('filter: (`id` > 0)\n');
  });

  it('is loaded from JSON objects, and each value that is read as NULL is logged', async () => {
    const [path, warnings] = [join(scratchDir(), 'in.json'), []];
    writeFileSync(path, '{"id": 4, "m": {"k": 1, "l": "x"}}\n{"id": "y", "m": {"k": "z"}}\n{"id": 5}\n');
    const logged = sqlOn(bigquery, { logger: { ...silentLogger, warn: (message) => warnings.push(message) } });
    await logged.run(`
      CREATE TABLE f (id BIGINT NOT NULL, m MAP<STRING, INT>)
        WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = 'json', 'json.ignore-parse-errors' = 'true');
      CREATE TABLE loaded ${inShop('loaded', { 'write.enable-table-creation': true })};
      INSERT INTO loaded SELECT * FROM f`);
    expect(await logged.lines("SELECT id, m['k'], m['l'], CARDINALITY(m) FROM loaded")).to.have.members([
      '4 1 NULL 2',
      '5 NULL NULL 0',
    ]);
    expect(warnings).to.have.length(2);
    expect(warnings.join('\n'))
      .to.match(/Read NULL for .*line 1, column "m.value"/)
      .and.match(/Ignored .*line 2, column "id"/);
  });
});
