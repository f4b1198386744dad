import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { comparable, EVERY_TYPE, EXTREME_ROWS } from '../support/every-type.js';
import { expectFailure } from '../support/failure.js';
import { scratchDir } from '../support/scratch.js';
import { inShop, linesOf, SHOP_TABLES, sqlOn, startShop } from '../support/sql-shop.js';

const CREATES = { 'write.enable-table-creation': true };
const EXACTLY_ONCE = { ...CREATES, 'write.delivery-guarantee': 'exactly-once' };

describe('INSERT', () => {
  let bigquery, sql;
  const stored = async (table) => linesOf(await bigquery.rows(`shop.${table}`)).sort();
  const files = (path, more = '') => `WITH ('connector' = 'filesystem', 'path' = '${path}'${more})`;

  beforeEach(async () => {
    bigquery = await startShop();
    sql = sqlOn(bigquery);
    await sql.run(SHOP_TABLES);
  });
  afterEach(() => bigquery.close());

  it('is at-least-once unless the table says otherwise, and matches columns by place', async () => {
    const { job } = await sql.run("INSERT INTO customers SELECT id, ship.city FROM orders WHERE ship.city LIKE 'O%'");
    expect(job).to.include({ status: 'finished', rowsWritten: 1 });
    expect(await stored('customers')).to.include('10 Oslo');
    expect(bigquery.calls('CreateWriteStream')).to.deep.equal([]);
  });

  it("makes a table from the declaration, by Flink's keys", async () => {
    const layout = {
      'write.partition-field': 'day',
      'write.partition-type': 'month',
      'write.clustered-fields': 'id',
      'write.region': 'EU',
      dataset: 'europe',
    };
    await sql.run(`
      CREATE TABLE made (id INT NOT NULL COMMENT 'The key', \`day\` DATE, price DECIMAL(10, 2), sizes MAP<STRING, DOUBLE>) ${inShop('made', { ...EXACTLY_ONCE, ...layout })};
      INSERT INTO made VALUES (1, CURRENT_DATE, 19.99 * 1.25, ARRAY[ROW('w', 1e0)]), (2, NULL, 5, NULL);
      INSERT INTO made (price, id) VALUES (NULL, 3)`);
    const table = await bigquery.table('europe.made');
    expect(table).to.deep.include({ location: 'EU', clustering: { fields: ['id'] } });
    expect(table.timePartitioning).to.include({ type: 'MONTH', field: 'day' });
    expect(table.schema.fields[0]).to.include({ type: 'INTEGER', mode: 'REQUIRED', description: 'The key' });
    expect(linesOf(await bigquery.query('SELECT id, price, sizes FROM europe.made ORDER BY id'))).to.deep.equal([
      '1 24.99 [{"key":"w","value":1}]',
      '2 5 []',
      '3 NULL []',
    ]);
  });

  it('copies every type intact, as it is and through the local engine', async () => {
    await bigquery.createTable('shop.all', { schema: EVERY_TYPE });
    await bigquery.insert('shop.all', EXTREME_ROWS);
    await sql.run(`CREATE TABLE everything ${inShop('all')};
      CREATE TABLE plain ${inShop('plain', EXACTLY_ONCE)} AS SELECT * FROM everything;
      CREATE TABLE filtered ${inShop('filtered')} AS SELECT * FROM everything WHERE id < UNIX_TIMESTAMP()`);
    for (const table of ['plain', 'filtered'])
      expect(comparable(await bigquery.rows(`shop.${table}`))).to.deep.equal(comparable(EXTREME_ROWS));
  });

  it('writes values to the columns that Flink has no other type for', async () => {
    await bigquery.query(
      'CREATE TABLE shop.odd (doc JSON, wall DATETIME, instant TIMESTAMP, exact BIGNUMERIC, rough FLOAT64)',
    );
    await sql.run(`CREATE TABLE odd (doc STRING, wall TIMESTAMP(6), instant TIMESTAMP(6), exact DECIMAL(38, 0), rough DOUBLE) ${inShop('odd')};
      INSERT INTO odd SELECT '{"a": 1}', placed, DATE '2024-03-05', id, total FROM orders WHERE id = 11;
      INSERT INTO odd SELECT doc, instant, wall, exact * 1.5, exact FROM odd WHERE doc = '{"a":1}' AND wall > instant`);
    expect(await stored('odd')).to.deep.equal([
      '{"a":1} 2024-03-05T00:00:00 2024-03-05T23:30:00.000001Z 17 11',
      '{"a":1} 2024-03-05T23:30:00.000001 2024-03-05T00:00:00.000000Z 11 5',
    ]);
  });

  it('fails before any row moves if a declaration does not fit its table', async () => {
    const misfits = {
      'id STRING':
        'Line 1, column 17: Table t does not fit local-project.shop.orders: column id is declared as STRING, but is INT64 there. Declare it as BIGINT.',
      'totl DECIMAL': 'it has no column totl. Did you mean total?',
      'ship ROW<city INT>': 'column ship.city is declared as BIGINT',
      'tags STRING': 'Declare it as ARRAY<STRING>',
    };
    for (const [column, message] of Object.entries(misfits)) {
      await sql.run(`CREATE TABLE t (${column}) ${inShop('orders')}`);
      for (const statement of ['SELECT * FROM t', 'INSERT INTO t VALUES (NULL)']) {
        expect((await expectFailure(sql.run(statement), 'SCHEMA_MISMATCH')).message).to.include(message);
      }
      await sql.run('DROP TABLE t');
    }
    expect(
      (await expectFailure(sql.run('INSERT INTO customers SELECT id, total FROM orders'), 'SCHEMA_MISMATCH')).message,
    ).to.include('Add a CAST');
    await expectFailure(sql.run('INSERT INTO customers SELECT id FROM orders'), 'SCHEMA_MISMATCH');
    await expectFailure(
      sql.run(`CREATE TABLE t ${inShop('missing')}; INSERT INTO t SELECT * FROM orders`),
      'TABLE_NOT_FOUND',
    );
    expect([...bigquery.calls('CreateReadSession'), ...bigquery.calls('AppendRows')]).to.deep.equal([]);
  });

  it('overwrites a table or only the partitions that get rows', async () => {
    await bigquery.query(
      "CREATE TABLE shop.days (n INT64 NOT NULL, day DATE) PARTITION BY day; INSERT shop.days VALUES (1, '2024-05-01'), (2, '2024-05-02')",
    );
    await sql.run(`CREATE TABLE days ${inShop('days')};
      INSERT OVERWRITE days /*+ OPTIONS('write.partition-overwrite-mode' = 'dynamic') */ VALUES (9, '2024-05-02')`);
    expect(await stored('days')).to.deep.equal(['1 2024-05-01', '9 2024-05-02']);
    await sql.run('INSERT OVERWRITE days SELECT SUM(n), MIN(`day`) FROM days');
    expect(await stored('days')).to.deep.equal(['10 2024-05-01']);
  });

  it('loads through Cloud Storage in the INDIRECT mode', async () => {
    await bigquery.createBucket('staging');
    const keys = { ...CREATES, 'write.mode': 'INDIRECT', 'write.indirect.temp-gcs-path': 'gs://staging/tmp' };
    await sql.run(
      `CREATE TABLE loaded (id BIGINT, total DECIMAL(38, 9)) ${inShop('loaded', keys)}; INSERT INTO loaded SELECT id, total FROM orders`,
    );
    expect(await stored('loaded')).to.deep.equal(['10 19.99', '11 5', '12 NULL', '13 0.125']);
    expect(bigquery.calls('AppendRows')).to.deep.equal([]);
    expect(await bigquery.objects('staging')).to.deep.equal([]);
  });

  it('upserts and deletes by the primary key', async () => {
    const keys = {
      ...CREATES,
      'write.cdc-enabled': true,
      'write.cdc-change-type-field': 'op',
      'write.cdc-max-staleness': 'INTERVAL 10 MINUTE',
    };
    await sql.run(`CREATE TABLE latest (id INT, v STRING, op STRING, PRIMARY KEY (id) NOT ENFORCED) ${inShop('latest', keys)};
      EXECUTE STATEMENT SET BEGIN
      INSERT INTO latest VALUES (1, 'a', 'UPSERT'), (1, 'b', 'UPSERT'), (2, 'c', 'UPSERT');
      INSERT INTO latest VALUES (2, NULL, 'DELETE');
      END`);
    expect(await stored('latest')).to.deep.equal(['1 b']);
    expect((await bigquery.table('shop.latest')).maxStaleness).to.equal('0-0 0 0:10:0');
    const error = await expectFailure(
      sql.run(
        "INSERT INTO latest /*+ OPTIONS('write.delivery-guarantee' = 'EXACTLY_ONCE') */ SELECT * FROM (VALUES (1, 'x', 'UPSERT'))",
      ),
      'BAD_OPTIONS',
    );
    expect(error.message).to.include("'write.cdc-enabled': needs 'write.delivery-guarantee'");
  });

  it('writes nothing when a finished script runs again, though one statement stands in it twice', async () => {
    const checkpointDir = scratchDir();
    const script = `${SHOP_TABLES} INSERT INTO customers VALUES (7, 'x'); INSERT INTO customers VALUES (7, 'x')`;
    expect((await sqlOn(bigquery, { checkpointDir }).run(script)).job.status).to.equal('finished');
    const relaid = script.replaceAll('INSERT INTO customers VALUES', '-- again\ninsert  into customers\nvalues');
    expect((await sqlOn(bigquery, { checkpointDir }).run(relaid)).job.status).to.equal('already-finished');
    expect((await stored('customers')).filter((line) => line === '7 x')).to.have.length(2);
  });

  it('reports a row on which an expression fails, with its line, or sends it to the dead letters', async () => {
    const [path, letters] = [join(scratchDir(), 'in.csv'), join(scratchDir(), 'bad.ndjson')];
    writeFileSync(path, '1,a\n2,b\nthree,c\n4,d\n5,\n');
    await sql.run(
      `CREATE TABLE input (n STRING, word STRING) ${files(path)}; CREATE TABLE output (n INT, word STRING) ${inShop('output', EXACTLY_ONCE)}`,
    );
    const error = await expectFailure(sql.run('INSERT INTO output SELECT CAST(n AS INT), word FROM input'), 'BAD_ROW');
    expect(error.message).to.include('in.csv line 3: Invalid INT64 value: "three"');
    const { job } =
      await sql.run(`CREATE TABLE strict (n INT, word STRING NOT NULL) ${inShop('output', { 'write.dead-letters': letters })};
      INSERT INTO strict SELECT CAST(n AS INT) * 1, word FROM input`);
    expect(job).to.include({ rowsWritten: 3, rowsRejected: 2 });
    expect(await stored('output')).to.deep.equal(['1 a', '2 b', '4 d']);
    expect(readFileSync(letters, 'utf8')).to.include('in.csv line 3').and.include('in.csv line 5');
  });

  it('writes and reads each file format, as a file or as a directory', async () => {
    for (const format of ['csv', 'json', 'avro', 'parquet']) {
      const directory = join(scratchDir(), 'out');
      await sql.run(`DROP TABLE IF EXISTS out; CREATE TABLE out (id BIGINT, total DECIMAL(10, 3), placed TIMESTAMP(6)) ${files(directory, `, 'format' = '${format}'`)};
        INSERT INTO out SELECT id, total, placed FROM orders WHERE id < 12; INSERT INTO out VALUES (1, NULL, NULL)`);
      expect(
        readdirSync(directory).filter((name) => name.endsWith(format)),
        format,
      ).to.have.length(2);
      expect(await sql.lines('SELECT COUNT(*), SUM(total), MAX(placed) FROM out'), format).to.deep.equal([
        '3 24.99 2024-03-05T23:30:00.000001Z',
      ]);
    }
    const path = join(scratchDir(), 'names.csv');
    await sql.run(
      `CREATE TABLE names ${files(path)} AS SELECT name FROM customers; INSERT OVERWRITE names SELECT id, name FROM customers WHERE id = 2`,
    );
    expect(readFileSync(path, 'utf8').split(/\r?\n/)).to.deep.equal(['id,name', '2,abba', '']);
  });

  it('commits a local aggregate whole, so that a failed commit neither loses nor repeats a group', async () => {
    const local = sqlOn(bigquery, { pushDown: false });
    bigquery.faults.failNext('FlushRows', 'UNAVAILABLE', { times: Infinity });
    const script = `${SHOP_TABLES} CREATE TABLE counts (customer INT, n BIGINT) ${inShop('counts', EXACTLY_ONCE)}`;
    const insert = 'INSERT INTO counts SELECT customer, COUNT(*) FROM orders GROUP BY customer';
    await expectFailure(local.run(`${script}; SET 'restart-strategy.type' = 'none'; ${insert}`));
    bigquery.faults.clear();
    await local.run(insert);
    expect(await stored('counts')).to.deep.equal(['1 2', '2 1', '9 1']);
  });
});
