import { BigQuery } from '@google-cloud/bigquery';
import { expect } from 'chai';
import { PassThroughClient } from 'google-auth-library';
import { startEmulator } from '../../../src/emulator/index.js';
import { bigQuerySource } from '../../../src/source/index.js';
import { quoteIdentifier, quoteString } from '../../../src/sql/quote.js';
import { comparable, EVERY_TYPE, EXTREME_ROWS } from '../../support/every-type.js';
import { expectFailure } from '../../support/failure.js';
import { collect } from '../../support/sequences.js';

describe("the emulator's GoogleSQL statements", () => {
  let bigquery;
  /** Each row as its values, separated by spaces. */
  const lines = async (sql) => (await bigquery.query(sql)).map((row) => Object.values(row).map(String).join(' '));
  const failure = async (sql) => (await expectFailure(bigquery.query(sql))).message;

  beforeEach(async () => {
    bigquery = await startEmulator({ projectId: 'my-shop-1', startTime: Date.UTC(2024, 4, 10), quotas: false });
    await bigquery.query(`
      CREATE SCHEMA shop;
      CREATE TABLE shop.customers (id INT64 NOT NULL, name STRING DEFAULT 'unknown');
      CREATE TABLE shop.orders (id INT64, customer INT64, total NUMERIC(10, 2), day DATE, tags ARRAY<STRING>, ship STRUCT<city STRING, zip STRING>)
        PARTITION BY day CLUSTER BY customer OPTIONS (description = 'Orders', labels = [('team', 'web')]);
      INSERT shop.customers VALUES (1, 'Ada'), (2, 'Bo'), (3, DEFAULT);
      INSERT shop.orders VALUES
        (10, 1, 19.99, '2024-05-01', ['a', 'b'], ('Oslo', '0150')),
        (11, 1, 5.005, '2024-05-02', [], NULL),
        (12, 2, NULL, '2024-05-02', ['b'], ('Bergen', NULL)),
        (13, 9, 1, NULL, NULL, NULL)`);
  });
  afterEach(() => bigquery.close());

  it('joins, groups and orders', async () => {
    const grouped = `SELECT c.name, COUNT(o.id) AS n, SUM(total) FROM shop.customers c LEFT JOIN my-shop-1.shop.orders o ON o.customer = c.id
      GROUP BY name HAVING n < 5 ORDER BY 3 DESC, name`;
    expect(await lines(grouped)).to.deep.equal(['Ada 2 25', 'Bo 1 null', 'unknown 0 null']);
    const full =
      'SELECT id FROM shop.customers FULL JOIN (SELECT customer AS id FROM `my-shop-1.shop.orders`) USING (id) ORDER BY id';
    expect(await lines(full)).to.deep.equal(['1', '1', '2', '3', '9']);
    const nested =
      'SELECT name FROM shop.customers c WHERE NOT EXISTS (SELECT 1 FROM shop.orders WHERE customer = c.id)';
    expect(await lines(nested)).to.deep.equal(['unknown']);
  });

  it('runs WITH queries, set operations and UNNEST', async () => {
    const sets = `WITH a AS (SELECT id FROM shop.customers), b AS (SELECT * FROM a UNION ALL SELECT NULL UNION ALL SELECT 1.5)
      SELECT * FROM b EXCEPT DISTINCT (SELECT MAX(id) FROM a) ORDER BY id LIMIT 3 OFFSET 0`;
    expect(await lines(sets)).to.deep.equal(['null', '1', '1.5']);
    expect(await lines('SELECT id, tag FROM shop.orders o, o.tags tag ORDER BY 1, 2')).to.deep.equal([
      '10 a',
      '10 b',
      '12 b',
    ]);
    const kept =
      'SELECT id, n, ship.* EXCEPT (zip) FROM shop.orders LEFT JOIN UNNEST(tags) WITH OFFSET n WHERE id < 12 ORDER BY id, n';
    expect(await lines(kept)).to.deep.equal(['10 0 Oslo', '10 1 Oslo', '11 null null']);
  });

  it('names result columns as BigQuery does', async () => {
    const [row] = await bigquery.query('SELECT 1, id, ID, id + 1 FROM shop.customers WHERE id = 1');
    expect(Object.keys(row)).to.deep.equal(['f0_', 'id', 'ID_1', 'f1_']);
  });

  it('hands on every type unchanged, through a query, an INSERT and a MERGE', async () => {
    for (const name of ['all', 'inserted', 'merged'])
      await bigquery.createTable(`shop.${name}`, { schema: EVERY_TYPE });
    await bigquery.insert('shop.all', EXTREME_ROWS);
    await bigquery.query(
      'INSERT shop.inserted SELECT * FROM shop.`all`; MERGE shop.merged USING shop.inserted ON FALSE WHEN NOT MATCHED THEN INSERT ROW',
    );
    expect(comparable(await bigquery.query('SELECT * FROM shop.merged ORDER BY id'))).to.deep.equal(
      comparable(EXTREME_ROWS),
    );
  });

  it("takes named and positional parameters from Google's client", async () => {
    const client = new BigQuery({
      projectId: 'my-shop-1',
      apiEndpoint: bigquery.connection.endpoints.rest,
      authClient: new PassThroughClient(),
    });
    const query = 'SELECT id FROM shop.orders WHERE id IN UNNEST(@ids) AND day >= @day AND ship.city = @ship.city';
    expect(
      (await client.query({ query, params: { ids: [10, 12], day: '2024-05-02', ship: { city: 'Bergen' } } }))[0],
    ).to.deep.equal([{ id: 12 }]);
    expect((await client.query({ query: 'SELECT ? AS a LIMIT ?', params: ["'; --", 1] }))[0]).to.deep.equal([
      { a: "'; --" },
    ]);
  });

  it('reads views as their tables are now, and tables as they were', async () => {
    await bigquery.query('CREATE VIEW shop.names AS SELECT name FROM shop.customers WHERE id > 2');
    bigquery.clock.advance(7_200_000);
    await bigquery.query("INSERT shop.customers (name, id) VALUES ('Cy', 4)");
    expect(await lines('SELECT * FROM shop.names ORDER BY 1')).to.deep.equal(['Cy', 'unknown']);
    const before =
      'SELECT COUNT(*) FROM shop.customers FOR SYSTEM_TIME AS OF TIMESTAMP_SUB(CURRENT_TIMESTAMP(), INTERVAL 1 HOUR)';
    expect(await lines(before)).to.deep.equal(['3']);
  });

  it('lists partitions (P6)', async () => {
    const sql =
      "SELECT partition_id, total_rows FROM shop.INFORMATION_SCHEMA.PARTITIONS WHERE table_name = 'orders' ORDER BY 1";
    expect(await lines(sql)).to.deep.equal(['20240501 1', '20240502 2', '__NULL__ 1']);
  });

  it('updates and deletes, and changes nothing when a row fails', async () => {
    await bigquery.query(
      'UPDATE shop.orders o SET total = total * 2, o.ship.zip = c.name FROM shop.customers c WHERE c.id = customer AND o.id = 10',
    );
    await bigquery.query('DELETE shop.orders WHERE total IS NULL OR day IS NULL');
    const after = ['10 39.98 Ada', '11 5.01 null'];
    expect(await lines('SELECT id, total, ship.zip FROM shop.orders ORDER BY id')).to.deep.equal(after);
    expect(await failure('UPDATE shop.orders SET total = 1 / (id - NUMERIC "11") WHERE TRUE')).to.include(
      'division by zero',
    );
    expect(await failure('UPDATE shop.orders SET id = c.id FROM shop.customers c WHERE TRUE')).to.include(
      'at most one source row',
    );
    expect(await failure('INSERT shop.orders (total) VALUES (1), (123456789)')).to.include('out of range');
    expect(await lines('SELECT id, total, ship.zip FROM shop.orders ORDER BY id')).to.deep.equal(after);
  });

  it('merges by the first clause that fits each row', async () => {
    await bigquery.query(`
      DECLARE gone DEFAULT (SELECT ARRAY_AGG(id) FROM shop.customers WHERE name = 'Bo');
      MERGE shop.customers t USING (SELECT * FROM UNNEST([STRUCT(1 AS id, 'Ann' AS name), (2, 'x'), (7, NULL)])) s ON t.id = s.id
      WHEN MATCHED AND t.id IN UNNEST(gone) THEN DELETE
      WHEN MATCHED THEN UPDATE SET name = s.name
      WHEN NOT MATCHED AND name != 'x' THEN INSERT VALUES (id, 'never')
      WHEN NOT MATCHED THEN INSERT (id) VALUES (id)
      WHEN NOT MATCHED BY SOURCE THEN UPDATE SET name = UPPER(name)`);
    expect(await lines('SELECT * FROM shop.customers ORDER BY id')).to.deep.equal(['1 Ann', '3 UNKNOWN', '7 unknown']);
  });

  it('creates, alters and drops', async () => {
    expect(await bigquery.table('shop.orders')).to.deep.include({
      description: 'Orders',
      labels: { team: 'web' },
      clustering: { fields: ['customer'] },
    });
    await bigquery.query(`
      CREATE OR REPLACE TABLE shop.customers AS SELECT id, name FROM shop.customers WHERE id = 1;
      CREATE TABLE shop.tens (id INT64) PARTITION BY RANGE_BUCKET(id, GENERATE_ARRAY(0, 100, 10));
      CREATE TABLE IF NOT EXISTS shop.customers (other BOOL);
      ALTER TABLE shop.customers ADD COLUMN city STRING(9), DROP COLUMN name, ADD PRIMARY KEY (id) NOT ENFORCED;
      TRUNCATE TABLE shop.orders; DROP TABLE IF EXISTS shop.missing`);
    expect(await bigquery.rows('shop.customers')).to.deep.equal([{ id: 1n, city: null }]);
    expect(await bigquery.rows('shop.orders')).to.deep.equal([]);
    expect((await bigquery.table('shop.tens')).rangePartitioning.range).to.deep.equal({
      start: '0',
      end: '100',
      interval: '10',
    });
    expect(await failure('CREATE TABLE shop.orders (a INT64)')).to.include('Already Exists');
    await bigquery.query('DROP SCHEMA shop CASCADE');
    expect(await failure('SELECT * FROM shop.orders')).to.include('Not found: Dataset my-shop-1:shop');
  });

  it('asks for a partition filter in queries and in restrictions (R5, R6)', async () => {
    await bigquery.query(`
      CREATE TABLE shop.log (id INT64) PARTITION BY _PARTITIONDATE OPTIONS (require_partition_filter = TRUE);
      INSERT shop.log (_PARTITIONTIME, id) VALUES ('2024-05-01', 1), ('2024-05-02', 2);
      CREATE VIEW shop.days AS SELECT id, _PARTITIONDATE AS day FROM shop.log`);
    expect(await lines("SELECT id FROM shop.days WHERE day = '2024-05-02'")).to.deep.equal(['2']);
    expect(await failure("SELECT id FROM shop.days WHERE day = '2024-05-02' OR id = 1")).to.include(
      'without a filter over',
    );
    const read = (rowRestriction) =>
      collect(bigQuerySource({ ...bigquery.connection, table: 'shop.log', rowRestriction }));
    expect(await read("_PARTITIONTIME < '2024-05-02' AND id > 0")).to.deep.equal([{ id: 1n }]);
    expect((await expectFailure(read('id > 0'))).message).to.include('without a filter over');
    expect((await expectFailure(read('COUNT(*) > 0'))).message).to.include('not allowed');
  });

  it('takes hostile names and strings for names and strings', async () => {
    const [name, text] = ["it's <a> #1 | ü", "'); DROP TABLE shop.orders; --\\\n$1 $now {sum|$1} host_0 \0"];
    await bigquery.query(`CREATE TABLE shop.\`a b-c\` AS SELECT ${quoteString(text)} AS ${quoteIdentifier(name)}`);
    const sql = `SELECT MAX(${quoteIdentifier(name)}) AS ${quoteIdentifier(name)} FROM shop.\`a b-c\` WHERE ${quoteIdentifier(name)} = ${quoteString(text)}`;
    expect(await bigquery.query(sql)).to.deep.equal([{ [name]: text }]);
  });

  it("gives no way to DuckDB's own functions, files or statements", async () => {
    expect(await failure("SELECT * FROM read_text('package.json')")).to.include('does not implement table functions');
    expect(await failure("SELECT getenv('HOME')")).to.include('does not implement the function GETENV');
    expect(await failure('INSTALL httpfs')).to.include('Syntax error');
    expect(await failure('BEGIN TRANSACTION')).to.include('does not implement BEGIN statements');
  });
});
