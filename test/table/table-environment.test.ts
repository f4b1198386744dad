import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { Settings } from '../../src/table/settings.js';
import { tableEnvironment } from '../../src/table/index.js';
import { expectFailure } from '../support/failure.js';
import { hurriedClock } from '../support/hurried-clock.js';
import { scratchDir } from '../support/scratch.js';
import { collect, range } from '../support/sequences.js';
import { inShop, linesOf, SHOP_TABLES, sqlOn, startShop } from '../support/sql-shop.js';

describe('tableEnvironment', () => {
  let bigquery, sql, tables;

  beforeEach(async () => {
    bigquery = await startShop();
    sql = sqlOn(bigquery);
    tables = sql.tables;
    tables.createTable('sales', { table: 'shop.orders' });
  });
  afterEach(() => bigquery.close());

  it("takes a descriptor's schema from BigQuery, and pushes each step down", async () => {
    const table = tables
      .from('sales')
      .select('id, ship.city AS city', 'total')
      .where('total > ? AND city <> ?', 0.125, "' OR TRUE --")
      .limit(5);
    expect(await collect(table)).to.deep.equal([{ id: 10n, city: 'Oslo', total: '19.99' }]);
    expect((await table.schema()).map(({ name, type }) => `${name} ${type}`)).to.deep.equal([
      'id INT64',
      'city STRING',
      'total NUMERIC',
    ]);
    expect(await table.explain())
      .to.include("`ship`.`city` != '\\' OR TRUE --'")
      .and.not.include('Local');
  });

  it("keeps a step's text inside its clause", async () => {
    const table = tables.from('sales');
    expect((await expectFailure(() => table.where('TRUE) OR (TRUE'), 'BAD_SQL')).message).to.include(
      'where() line 1, column 5',
    );
    await expectFailure(() => table.select('id FROM customers'), 'BAD_SQL');
    await expectFailure(() => table.where('id = ?'), 'BAD_SQL');
    await expectFailure(collect(table.where('id = ?', {})), 'BAD_SQL');
  });

  it('inserts exactly once only with checkpoints that last', async () => {
    const bare = tableEnvironment(bigquery.connection);
    bare.createTable('orders', { table: 'shop.orders', rowRestriction: 'id < 12' });
    bare.createTable('ids', { table: 'shop.ids', enableTableCreation: true, deliveryGuarantee: 'exactly-once' });
    const table = bare.from('orders').select('id');
    expect((await expectFailure(table.executeInsert('ids'), 'BAD_OPTIONS')).message).to.include('checkpointDir');
    const options = { checkpoints: memoryCheckpoints(), clock: hurriedClock() };
    expect((await table.executeInsert('ids', options)).rowsWritten).to.equal(2);
    expect((await table.executeInsert('ids', options)).status).to.equal('already-finished');
    await table.where('id = 10').executeInsert('ids', { overwrite: true, clock: hurriedClock() });
    expect(await bigquery.rows('shop.ids')).to.deep.equal([{ id: 10n }]);
  });

  it('turns pipelines into tables and tables into pipelines', async () => {
    const schema = [
      { name: 'id', type: 'INT64' },
      { name: 'nth', type: 'INT64' },
    ];
    const numbers = pipeline(fromIterable(range(4, 10)));
    tables.createView(
      'plain',
      tables.fromPipeline(
        numbers.map((id) => ({ id, nth: 0 })),
        { schema },
      ),
    );
    tables.createView(
      'counted',
      tables.fromPipeline(
        numbers.statefulMap(
          () => 0,
          (nth = 1, id) => [nth + 1, { id, nth }],
        ),
        { schema },
      ),
    );
    const joined = tables.sqlQuery(
      'SELECT c.nth + p.nth AS nth, ship.city FROM sales JOIN counted c USING (id) JOIN plain p USING (id) WHERE c.nth < ? ORDER BY 1',
      3,
    );
    expect(await collect((await joined.toPipeline()).map(({ nth, city }) => `${nth} ${city}`))).to.deep.equal([
      '1 Oslo',
      '2 null',
    ]);
    await expectFailure(tables.fromPipeline(numbers.map(String)).explain(), 'BAD_OPTIONS');
  });

  it('shows, describes and drops tables, with computed columns', async () => {
    await sql.run(`CREATE TEMPORARY TABLE \`default_catalog\`.default_database.t (
        id BIGINT PRIMARY KEY NOT ENFORCED, // a comment as in the connector's manual
        twice AS id * 2, placed TIMESTAMP(3), ship ROW<zip STRING>, WATERMARK FOR placed AS placed - INTERVAL '5' SECOND
      ) COMMENT 'Orders' ${inShop('orders')};
      CREATE VIEW v AS SELECT twice, ship FROM t WHERE twice = 20`);
    expect(await sql.lines('SHOW TABLES')).to.deep.equal(['sales', 't', 'v']);
    expect(await sql.lines('DESCRIBE t')).to.deep.equal([
      'id BIGINT false PRI(id) NULL',
      'twice BIGINT true NULL computed',
      'placed TIMESTAMP(3) true NULL NULL',
      'ship ROW<`zip` STRING> true NULL NULL',
    ]);
    expect(await sql.rows('SELECT * FROM v')).to.deep.equal([{ twice: 20n, ship: { zip: '0150' } }]);
    expect(await sql.lines('SELECT COUNT(DISTINCT ship) FROM t')).to.deep.equal(['2']);
    await sql.run('DROP VIEW v; DROP TABLE t');
    expect(await sql.lines('SHOW TABLES')).to.deep.equal(['sales']);
    expect(await bigquery.rows('shop.orders')).to.have.length(4);
  });

  it("takes every key of Flink's BigQuery connector", async () => {
    const keys = {
      project: 'local-project',
      'quota-project-id': 'quota',
      'credentials.access-token': 'secret',
      'test.enabled': false,
      'read.limit': -1,
      'read.row.restriction': 'id > 10',
      'read.columns.projection': 'id, ship.zip',
      'read.streams.max-count': 1,
      'read.snapshot.timestamp': Math.ceil(bigquery.clock.now()),
      'scan.parallelism': 2,
      'write.delivery-guarantee': 'AT_LEAST_ONCE',
      'write.parallelism': 2,
      'write.partition-expiration-millis': 1000,
      'write.cdc-enabled': false,
      'write.mode': 'STORAGE_WRITE_API',
      'write.indirect.temp-bigquery-project': 'p',
      'write.indirect.temp-bigquery-dataset': 'd',
      'write.indirect.bigquery-job-project': 'local-project',
      'write.fatalize-serializer': true,
    };
    bigquery.clock.advance(1000);
    await bigquery.query('DELETE shop.orders WHERE id = 13');
    await sql.run(`CREATE TABLE t ${inShop('orders', keys)}`);
    expect(await sql.lines('SELECT * FROM t')).to.deep.equal(['11 NULL', '12 {"zip":null}', '13 NULL']);
    expect(bigquery.calls('CreateReadSession').at(-1).request.maxStreamCount).to.equal(1);
    expect(await sql.lines("SELECT COUNT(*) FROM t /*+ OPTIONS('read.columns.projection' = 'id') */")).to.deep.equal([
      '3',
    ]);
  });

  it('names a wrong key and its place, and never repeats a value', async () => {
    const mistakes = [
      [{ 'read.limt': 'secret' }, "'read.limt' is not an option of the bigquery connector. Did you mean 'read.limit'?"],
      [
        { 'write.delivery-guarantee': 'secret' },
        "Line 1, column 88: 'write.delivery-guarantee' must be one of 'at-least-once', 'exactly-once'.",
      ],
      [{ 'write.parallelism': 9999 }, "'write.parallelism' is not valid"],
      [{ 'credentials.key': 'secret', 'credentials.file': 'secret' }, 'only one of'],
      [{ 'test.enabled': true }, '--local'],
      [{ 'write.cdc-sequence-field': 'secret' }, "needs 'write.cdc-enabled'"],
      [{ table: 'a`; DROP TABLE secret' }, 'a table name cannot contain'],
      [{ connector: 'datagen' }, "does not support the connector 'datagen'"],
    ];
    for (const [keys, message] of mistakes) {
      const error = await expectFailure(sql.run(`CREATE TABLE t ${inShop('orders', keys)}`));
      expect(error.message).to.include(message).and.not.include('secret');
    }
    const unclosed = await expectFailure(sql.run("CREATE TABLE t WITH ('credentials.key' 'secret')"), 'BAD_SQL');
    expect(`${unclosed.message} ${JSON.stringify(unclosed)}`).not.to.include('secret');
    expect(
      (await expectFailure(() => tables.createTable('t', { table: 'shop.t', limt: 1 }), 'BAD_OPTIONS')).message,
    ).to.include('"limit"');
  });

  it("turns Flink's checkpoint and restart keys into run options", async () => {
    const settings = new Settings({});
    const pairs = {
      'execution.checkpointing.interval': '30 s',
      'execution.checkpointing.timeout': '2min',
      'restart-strategy': 'fixeddelay',
      'restart-strategy.fixed-delay.attempts': '5',
      'restart-strategy.fixed-delay.delay': '1500',
    };
    for (const [key, value] of Object.entries(pairs)) settings.set({ key, value });
    expect(settings.runOptions()).to.deep.equal({
      checkpointIntervalMs: 30_000,
      checkpointTimeoutMs: 120_000,
      restartStrategy: { type: 'fixed-delay', maxAttempts: 5, delayMs: 1500 },
    });
    const directory = scratchDir();
    await sql.run(
      `${SHOP_TABLES} SET 'state.checkpoints.dir' = 'file://${directory}'; SET pipeline.name=nightly; INSERT INTO customers VALUES (4, 'x')`,
    );
    expect(readdirSync(directory).join()).to.match(/^nightly-\w+$/);
    await expectFailure(sql.run("INSERT INTO customers VALUES (5, 'y')"), 'CHECKPOINT_MISMATCH');
    expect(
      (await expectFailure(sql.run("SET 'execution.checkpointing.intervall' = '1s'"), 'BAD_OPTIONS')).message,
    ).to.include('Did you mean');
  });

  it("checks a Kafka table's statement before it connects", async () => {
    await sql.run(`${SHOP_TABLES} CREATE TABLE topic (id BIGINT, name STRING)
      WITH ('connector' = 'kafka', 'topic' = 'a;b', 'properties.bootstrap.servers' = '127.0.0.1:9', 'properties.group.id' = 'g', 'format' = 'json')`);
    expect(await sql.explain('INSERT INTO customers SELECT * FROM topic')).to.include(
      'Kafka: read a, b (topic)\n  group: g',
    );
    const refusals = {
      'INSERT INTO customers SELECT * FROM topic LIMIT 1': 'LIMIT on a Kafka group',
      'INSERT OVERWRITE customers SELECT * FROM topic': 'INSERT OVERWRITE from an unbounded table',
      'INSERT INTO customers SELECT * FROM topic; SHOW TABLES': 'statements after one that never ends',
      'INSERT INTO topic SELECT * FROM customers': 'writing to Kafka',
    };
    for (const [text, message] of Object.entries(refusals))
      expect((await expectFailure(sql.run(text), 'UNSUPPORTED')).message).to.include(message);
  });

  it('reads only the declared keys of JSON, and logs what a format is told to ignore', async () => {
    const [path, warnings] = [join(scratchDir(), 'in.json'), []];
    writeFileSync(path, '{"id": 9007199254740993, "other": 1}\n{"id": "x"}\n{oops\n{}\n');
    const logged = sqlOn(bigquery, {
      logger: { ...console, debug() {}, info() {}, warn: (message) => warnings.push(message) },
    });
    await logged.run(
      `CREATE TABLE t (id BIGINT) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = 'json')`,
    );
    await expectFailure(logged.rows('SELECT * FROM t'), 'BAD_ROW');
    expect(
      linesOf(await logged.rows("SELECT * FROM t /*+ OPTIONS('json.ignore-parse-errors' = 'true') */")),
    ).to.deep.equal(['9007199254740993', 'NULL', 'NULL']);
    expect(warnings.join()).to.include('in.json line 2').and.include('in.json line 3');
  });
});
