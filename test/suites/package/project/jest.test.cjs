/* global afterAll, beforeAll, expect */
const bqstream = require('bqstream');
const { startEmulator } = require('bqstream/emulator');
const uses = require('./uses.cjs');

let bigquery;
beforeAll(async () => {
  bigquery = await startEmulator();
  await bigquery.createDataset('shop');
  await bigquery.createBucket('staging');
}, 60_000);
afterAll(() => bigquery.close());

for (const [name, use] of Object.entries(uses)) test(name, () => use(bqstream, bigquery.connection), 60_000);

test("gives rows that equal the test's own objects", async () => {
  await bigquery.createTable('shop.ids', { schema: [{ name: 'id', type: 'INT64' }] });
  await bigquery.insert('shop.ids', [{ id: 1 }, { id: 2 }]);
  expect(await bigquery.rows('shop.ids')).toStrictEqual([{ id: 1n }, { id: 2n }]);
  expect(await bigquery.query('SELECT SUM(id) AS total FROM shop.ids')).toStrictEqual([{ total: 3n }]);
}, 60_000);

test('loads the other entry points', () => {
  expect(require('bqstream/kafka').kafkaSource).toBeInstanceOf(Function);
  expect(require('bqstream/postgres').postgresCheckpoints).toBeInstanceOf(Function);
  expect(require('bqstream/temporal').runOnTemporal).toBeInstanceOf(Function);
});

test('runs the conformance checks', async () => {
  const { checkSource } = require('bqstream/testing');
  const source = () => bqstream.fromIterable([1, 2], { id: 'ids', batchSize: 1 });
  expect((await checkSource({ source, rows: [1, 2] })).crashes).toContain('after batch 1');
  await expect(checkSource({ source, rows: [1, 2, 3] })).rejects.toThrow('1 row missing: 3.');
});
