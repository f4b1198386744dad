import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { comparable, EVERY_TYPE, EXTREME_ROWS } from '../support/every-type.js';
import { expectFailure } from '../support/failure.js';
import { scratchDir } from '../support/scratch.js';
import { inShop, SHOP_TABLES, sqlOn, startShop } from '../support/sql-shop.js';

describe('push-down', () => {
  let bigquery, pushed, local;
  const sessions = () => bigquery.calls('CreateReadSession').map(({ request }) => request.readSession.readOptions);
  const jobCount = () => bigquery.calls('jobs.insert').length;

  /** The rows, which must be the same with push-down and without. */
  async function bothWays(sql) {
    const [there, here] = [await pushed.lines(sql), await local.lines(sql)];
    if (!/ORDER BY/.test(sql)) [there, here].forEach((lines) => lines.sort());
    expect(there, sql).to.deep.equal(here);
    return there;
  }

  before(async () => {
    bigquery = await startShop();
    const path = join(scratchDir(), 'cities.csv');
    writeFileSync(path, 'Oslo,east\nBergen,west\n');
    await bigquery.query('CREATE TABLE shop.events (id INT64, happened TIMESTAMP) PARTITION BY DATE(happened)');
    [pushed, local] = [sqlOn(bigquery), sqlOn(bigquery, { pushDown: false })];
    for (const sql of [pushed, local]) {
      await sql.run(`${SHOP_TABLES}
        CREATE TABLE cities (city STRING, side STRING) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = 'csv');
        CREATE TABLE events ${inShop('events', { 'read.mode': 'CONTINUOUS_UNBOUNDED' })};
        CREATE VIEW paid (id, place) AS SELECT id, ship FROM orders WHERE total > 0`);
    }
  });
  after(() => bigquery.close());

  it('puts columns, nested ones too, filters and limits into the read session, through a view', async () => {
    const jobsBefore = jobCount();
    const sql = 'SELECT place.city FROM paid WHERE id <> 11 LIMIT 1';
    expect(await pushed.lines(sql)).to.deep.equal(['Oslo']);
    const restriction = "((`total` > NUMERIC '0') AND (`id` != 11))";
    expect(sessions().at(-1)).to.deep.include({ selectedFields: ['ship.city'], rowRestriction: restriction });
    expect(jobCount()).to.equal(jobsBefore);
    expect((await pushed.explain(sql)).split('\n')).to.deep.equal([
      'BigQuery: a read session on local-project.shop.orders (orders)',
      '  columns: ship.city',
      `  filter: ${restriction}`,
      '  limit: 1',
    ]);
  });

  it('gives the same rows for a quote, a prefix and a midnight', async () => {
    expect(await bothWays("SELECT id FROM customers WHERE name = 'O''Neil'")).to.deep.equal(['1']);
    expect(await bothWays("SELECT id FROM customers WHERE name LIKE 'ab%'")).to.deep.equal(['2']);
    expect(await bothWays("SELECT id FROM orders WHERE placed = TIMESTAMP '2024-03-05 00:00:00'")).to.deep.equal([
      '10',
    ]);
    expect(
      sessions()
        .slice(-6)
        .map((options) => options.rowRestriction || 'none'),
    ).to.deep.equal([
      "(`name` = 'O\\'Neil')",
      'none',
      "(`name` LIKE 'ab%')",
      'none',
      "(`placed` = TIMESTAMP '2024-03-05 00:00:00+00')",
      'none',
    ]);
  });

  it('runs joins, aggregates and ordering in BigQuery as one query', async () => {
    const sql = `SELECT c.name, COUNT(*) AS n, SUM(total) AS spent, AVG(o.id) AS mean FROM orders o JOIN customers c ON o.customer = c.id
      GROUP BY c.name ORDER BY n DESC`;
    expect(await pushed.explain(sql)).to.match(
      /^BigQuery: one query \(orders, customers\)\n {2}query: SELECT .* JOIN .* ORDER BY 2 DESC$/,
    );
    expect(await local.explain(sql)).to.include('steps: join, aggregate, order');
    const sessionsBefore = sessions().length;
    await pushed.lines(sql);
    expect(sessions()).to.have.length(sessionsBefore + 1);
    expect(await bothWays(sql)).to.deep.equal(["O'Neil 2 24.99 10", 'abba 1 NULL 12']);
  });

  it('gives the same rows either way for each form of query', async () => {
    const answers = {
      'SELECT id, tag FROM orders CROSS JOIN UNNEST(tags) AS t (tag)': ['10 a', '10 b', '12 b'],
      'SELECT DISTINCT customer FROM orders ORDER BY customer DESC LIMIT 2 OFFSET 1': ['2', '1'],
      'SELECT total FROM orders ORDER BY total NULLS LAST FETCH FIRST 2 ROWS ONLY': ['0.125', '5'],
      'SELECT id FROM customers EXCEPT SELECT customer FROM orders': ['3'],
      'SELECT id FROM customers WHERE id NOT IN (SELECT customer FROM orders)': ['3'],
      'SELECT id FROM customers c WHERE EXISTS (SELECT * FROM orders WHERE customer = c.id AND total > 6)': ['1'],
      'SELECT c.id FROM customers c LEFT JOIN orders o ON o.customer = c.id WHERE o.id IS NULL': ['3'],
      'SELECT id FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY customer ORDER BY placed DESC) AS n FROM orders) WHERE n = 1':
        ['11', '12', '13'],
      'SELECT FLOOR(placed TO DAY), COUNT(*) FILTER (WHERE total > 6) FROM orders GROUP BY FLOOR(placed TO DAY)': [
        '2024-03-04T00:00:00.000000Z 0',
        '2024-03-05T00:00:00.000000Z 1',
        'NULL 0',
      ],
      "WITH v (id, word) AS (VALUES (1, 'one'), (2, NULL)) SELECT ROW(word, name) FROM v JOIN customers USING (id)": [
        '{"word":"one","name":"O\'Neil"}',
        '{"word":null,"name":"abba"}',
      ],
      "SELECT COUNT(*) FROM orders /*+ OPTIONS('read.row.restriction' = 'id > 10 -- only the newer') */": ['3'],
    };
    for (const [sql, lines] of Object.entries(answers)) expect(await bothWays(sql), sql).to.deep.equal(lines);
  });

  it("joins a file here, and still pushes down each table's part", async () => {
    const sql = `SELECT side, n FROM cities JOIN (SELECT ship.city AS city, COUNT(*) AS n FROM orders GROUP BY ship.city) USING (city)
      UNION ALL SELECT side, id FROM cities c LEFT JOIN orders o ON o.ship.city = c.city WHERE total IS NULL`;
    expect(await bothWays(sql)).to.deep.equal(['east 1', 'west 1', 'west 12']);
    const plan = await pushed.explain(sql);
    expect(plan).to.include('BigQuery: one query (orders)').and.include('Local: DuckDB').and.not.include('filter: ');
    expect(await pushed.explain('SELECT id FROM cities, orders WHERE ship.city = city AND id > 10')).to.include(
      'filter: (`id` > 10)',
    );
  });

  it("keeps a filter above a limit, and the time out of a follower's restriction", async () => {
    expect(await bothWays("SELECT id FROM orders /*+ OPTIONS('read.limit' = '2') */ WHERE id > 10")).to.deep.equal([
      '11',
    ]);
    const plan = await pushed.explain(
      "SELECT id FROM events WHERE id > 10 AND happened < NOW() - INTERVAL '1' DAY LIMIT 1",
    );
    expect(plan).to.include('filter: (`id` > 10)\nLocal: DuckDB, a batch of events at a time');
  });

  it('keeps every type intact by each way', async () => {
    await bigquery.createTable('shop.all', { schema: EVERY_TYPE });
    await bigquery.insert('shop.all', EXTREME_ROWS);
    for (const sql of [pushed, local]) {
      await sql.run(`CREATE TABLE everything ${inShop('all')}`);
      for (const tail of ['', 'WHERE id > 0', 'ORDER BY id']) {
        expect(comparable(await sql.rows(`SELECT * FROM everything ${tail}`)), tail).to.deep.equal(
          comparable(EXTREME_ROWS),
        );
      }
    }
  });

  it('refuses at planning what an unbounded table cannot give, with the place and a way out', async () => {
    const refusals = {
      'SELECT * FROM events a\nJOIN events b ON a.id = b.id':
        'Line 2, column 6: bqstream does not support combining two unbounded tables',
      'SELECT COUNT(*) FROM events': 'GROUP BY or an aggregate over the unbounded table events',
      'SELECT id FROM events ORDER BY id LIMIT 3': 'ORDER BY or OFFSET over',
      'SELECT * FROM orders LEFT JOIN events USING (id)': 'this side of a LEFT JOIN over',
      'SELECT id FROM orders UNION ALL SELECT id FROM events': 'UNION ALL over',
      'SELECT id FROM orders WHERE id IN (SELECT id FROM events)': 'a subquery over',
    };
    const sessionsBefore = sessions().length;
    for (const [sql, message] of Object.entries(refusals)) {
      expect((await expectFailure(pushed.run(sql), 'UNSUPPORTED')).message)
        .to.include(message)
        .and.include('Copy the stream to a table');
    }
    expect(sessions()).to.have.length(sessionsBefore);
  });

  it('joins each batch of an unbounded table with a bounded one', async () => {
    await bigquery.insert(
      'shop.events',
      [1, 2, 7].map((id) => ({ id, happened: `2024-03-0${id}` })),
    );
    const sql = 'SELECT e.id, name FROM events e LEFT JOIN customers c ON c.id = e.id WHERE e.id > 1 LIMIT 2';
    expect(await pushed.lines(sql)).to.deep.equal(['2 abba', '7 NULL']);
  });
});
