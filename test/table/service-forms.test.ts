import { expect } from 'chai';
import { expectFailure } from '../support/failure.js';
import { inShop, SHOP_TABLES, sqlOn, startShop } from '../support/sql-shop.js';

const HOUR = 'FLOOR(placed TO HOUR)';

/** Queries that need another form for BigQuery, with their rows. */
const MENDED = {
  [`SELECT HOUR(${HOUR} + INTERVAL '1' HOUR), COUNT(*) FROM orders GROUP BY ${HOUR} ORDER BY 2`]: [
    '0 1',
    '0 1',
    '1 1',
    'NULL 1',
  ],
  'SELECT id / 2, COUNT(*) FROM orders GROUP BY id / 2 HAVING id / 2 > 5': ['6 2'],
  'SELECT MAX(id) FROM orders GROUP BY id / 2 ORDER BY -(id / 2) LIMIT 1': ['13'],
  'SELECT id / 2, RANK() OVER (ORDER BY id / 2 DESC), SUM(SUM(id)) OVER () FROM orders GROUP BY id / 2': [
    '5 2 46',
    '6 1 46',
  ],
  'SELECT half + 1, COUNT(*) FROM (SELECT id / 2 AS half FROM orders) GROUP BY half': ['6 2', '7 2'],
  'SELECT id / 2 + 1, COUNT(*), (SELECT COUNT(*) FROM customers GROUP BY id > 0) FROM orders GROUP BY id / 2': [
    '6 2 3',
    '7 2 3',
  ],
  'SELECT id / 2 + 1, (SELECT name FROM customers c WHERE c.id = o.customer) FROM orders o GROUP BY id / 2, customer': [
    "6 O'Neil",
    '7 NULL',
    '7 abba',
  ],
  'SELECT DISTINCT id / 2 FROM orders ORDER BY -(id / 2) LIMIT 1': ['6'],
  "SELECT 'many' FROM orders HAVING COUNT(*) > 3": ['many'],
  'SELECT (SELECT COUNT(*) FROM orders) WHERE 1 < 2': ['4'],
  'SELECT ARRAY_AGG(id ORDER BY total NULLS LAST)[4], ARRAY_AGG(id ORDER BY total DESC NULLS FIRST)[1] FROM orders': [
    '12 12',
  ],
  'SELECT id, COUNT(*) OVER (ORDER BY total NULLS LAST) FROM orders': ['10 3', '11 2', '12 4', '13 1'],
};

/** Queries that BigQuery takes in no form. */
const LOCAL = {
  'SELECT CARDINALITY(ARRAY_AGG(name) OVER ()) FROM customers': ['2', '2', '2'],
  'SELECT id, COUNT(DISTINCT customer) OVER (ORDER BY id) FROM orders': ['10 1', '11 1', '12 2', '13 3'],
  'SELECT COUNT(*) OVER (PARTITION BY CAST(customer AS DOUBLE)) FROM orders': ['1', '1', '2', '2'],
  'SELECT RANK() OVER () FROM customers': ['1', '1', '1'],
  'SELECT LAG(id) OVER (PARTITION BY id) FROM customers': ['NULL', 'NULL', 'NULL'],
  'SELECT COUNT(*) OVER (ORDER BY total NULLS LAST RANGE 5 PRECEDING) FROM orders': ['1', '1', '1', '2'],
  'SELECT COUNT(*) FROM customers a FULL JOIN customers b ON a.id < b.id': ['5'],
  'SELECT (SELECT id FROM orders WHERE customer = c.id ORDER BY id DESC LIMIT 1) FROM customers c': [
    '11',
    '12',
    'NULL',
  ],
};

describe('queries that BigQuery would refuse as they are written', () => {
  let bigquery, sql;

  before(async () => {
    bigquery = await startShop();
    sql = sqlOn(bigquery);
    await sql.run(SHOP_TABLES);
  });
  after(() => bigquery.close());

  it('sends them in another form, as one query', async () => {
    for (const [query, lines] of Object.entries(MENDED)) {
      expect((await sql.lines(query)).sort(), query).to.deep.equal(lines);
      expect(await sql.explain(query), query)
        .to.match(/^BigQuery: one query/)
        .and.not.include('Local');
    }
  });

  it('runs them here if there is no such form', async () => {
    for (const [query, lines] of Object.entries(LOCAL)) {
      expect((await sql.lines(query)).sort(), query).to.deep.equal(lines);
      expect(await sql.explain(query), query).to.include('Local: DuckDB');
    }
  });

  it('still pushes down the parts that BigQuery takes', async () => {
    const plan = await sql.explain('SELECT RANK() OVER () FROM (SELECT COUNT(*) AS n FROM orders GROUP BY customer)');
    expect(plan).to.include('BigQuery: one query (orders)').and.include('steps: window');
    expect(await sql.explain('SELECT RANK() OVER () FROM orders WHERE id > 10')).to.include('filter: (`id` > 10)');
  });

  it('compares a table with its snapshot by reading each', async () => {
    await bigquery.query('CREATE TABLE shop.stock AS SELECT 1 AS id');
    bigquery.clock.advance(1000);
    const then = Math.floor(bigquery.clock.now());
    bigquery.clock.advance(1000);
    await bigquery.insert('shop.stock', [{ id: 2 }]);
    await sql.run(
      `CREATE TABLE stock ${inShop('stock')}; CREATE TABLE earlier ${inShop('stock', { 'read.snapshot.timestamp': then })}`,
    );
    const query = 'SELECT id FROM stock EXCEPT SELECT id FROM earlier';
    expect(await sql.lines(query)).to.deep.equal(['2']);
    expect(await sql.explain(query)).to.not.include('one query');
  });

  it('has an emulator that refuses them too', async () => {
    const refusals = {
      'SELECT ABS(id) + 1 FROM shop.orders GROUP BY ABS(id)': 'neither grouped nor aggregated',
      'SELECT ABS(id) FROM shop.orders GROUP BY 1 HAVING ABS(id) > 1': 'neither grouped nor aggregated',
      'SELECT DISTINCT ABS(id) FROM shop.orders ORDER BY ABS(id) + 1': 'not visible after SELECT DISTINCT',
      'SELECT ARRAY_AGG(id IGNORE NULLS) OVER () FROM shop.orders': 'does not support IGNORE NULLS',
      'SELECT ARRAY_AGG(id ORDER BY id NULLS LAST) FROM shop.orders': 'NULLS LAST not supported',
      'SELECT SUM(id) OVER (ORDER BY id DESC NULLS FIRST) FROM shop.orders': 'NULLS FIRST not supported',
      'SELECT COUNT(DISTINCT id) OVER (ORDER BY id) FROM shop.orders': 'ORDER BY is not allowed if DISTINCT',
      'SELECT COUNT(*) OVER (PARTITION BY id / 2) FROM shop.orders': 'FLOAT64 is not allowed',
      'SELECT RANK() OVER () FROM shop.orders': 'ORDER BY is required',
      'SELECT 1 FROM shop.orders a FULL JOIN shop.orders b ON a.id < b.id': 'equality of fields from both sides',
      'SELECT 1 FROM shop.orders a, shop.orders b FOR SYSTEM_TIME AS OF CURRENT_TIMESTAMP()':
        'the same FOR SYSTEM_TIME',
    };
    for (const [query, message] of Object.entries(refusals))
      expect((await expectFailure(bigquery.query(query), 'BAD_SQL')).message, query).to.include(message);
    expect(
      await bigquery.query('SELECT ABS(id) AS k FROM shop.orders GROUP BY k HAVING k > 12 ORDER BY k + 1'),
    ).to.have.length(1);
  });
});
