// What a user's tests and functions do with the package. Each takes the library and an emulator's connection.
const assert = require('node:assert');
const { mkdtempSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

const IDS = [1, 2, 3];
const schema = [
  { name: 'id', type: 'INT64' },
  { name: 'at', type: 'TIMESTAMP' },
  { name: 'bytes', type: 'BYTES' },
];
const folder = () => mkdtempSync(join(process.cwd(), 'scratch-'));

// Under Jest, what Node's own functions return is from another realm.
const orders = () => IDS.map((id) => structuredClone({ id, at: new Date(id * 1000), bytes: new Uint8Array([id]) }));

function run({ pipeline, fileCheckpoints }, source, sink, steps = (rows) => rows) {
  const options = { checkpoints: fileCheckpoints(folder()), restartStrategy: { type: 'none' } };
  return steps(pipeline(source)).to(sink).run(options);
}

function sinkOf({ bigQuerySink }, connection, table) {
  return bigQuerySink({ ...connection, table, schema, enableTableCreation: true, deliveryGuarantee: 'exactly-once' });
}

async function expectOrders(source) {
  const found = [];
  for await (const { id, at, bytes } of source) found.push(`${id} ${at.getTime()} ${bytes[0]}`);
  assert.equal(found.sort().join(), IDS.map((id) => `${id} ${id * 1000} ${id}`).join());
}

module.exports = {
  async 'writes rows, and reads them as Avro and as Arrow with zstd'(bq, connection) {
    await run(bq, bq.fromIterable(orders(), { id: 'orders' }), sinkOf(bq, connection, 'shop.streamed'));
    for (const options of [{}, { readDataFormat: 'ARROW', arrowCompressionCodec: 'ZSTD' }])
      await expectOrders(bq.bigQuerySource({ ...connection, table: 'shop.streamed', ...options }));
  },

  async 'keeps objects as state'(bq, connection) {
    const state = () => structuredClone({ seen: new Set(IDS), sums: new Map([[1, { at: new Date() }]]) });
    const remember = (rows) =>
      rows.statefulMap(
        ({ id }) => id,
        (_, row) => [{ ...state(), nested: state(), changed: statSync('.').mtime }, row],
      );
    const source = bq.fromIterable(orders(), { id: 'orders' });
    assert.equal((await run(bq, source, sinkOf(bq, connection, 'shop.stateful'), remember)).rowsWritten, 3);
  },

  async 'writes and reads Parquet and Avro files'(bq) {
    for (const name of ['orders.parquet', 'orders.avro']) {
      const path = join(folder(), name);
      await run(bq, bq.fromIterable(orders(), { id: 'orders' }), bq.fileSink({ path, schema }));
      await expectOrders(bq.fileSource({ path }));
    }
  },

  async 'reads a file in another encoding'(bq) {
    const path = join(folder(), 'prices.csv');
    writeFileSync(path, Buffer.from('name,price\ntea,some \x80\n', 'latin1'));
    const prices = [];
    for await (const { price } of bq.fileSource({ path, encoding: 'windows-1252' })) prices.push(price);
    assert.equal(prices.join(), 'some €');
  },

  async 'loads through Cloud Storage'(bq, connection) {
    const options = { table: 'shop.loaded', schema, saveMode: 'append', writeMethod: 'indirect' };
    const sink = bq.bigQueryBatchSink({ ...connection, ...options, temporaryGcsBucket: 'staging' });
    await run(bq, bq.fromIterable(orders(), { id: 'orders' }), sink);
    await expectOrders(bq.bigQuerySource({ ...connection, table: 'shop.loaded' }));
  },

  async 'keeps the 64-bit values of JSON lines that it encodes early and decodes again'(bq, connection) {
    const path = join(folder(), 'orders.ndjson');
    writeFileSync(
      path,
      IDS.map((id) => `{"id":${id},"at":"1970-01-01T00:00:0${id}Z","bytes":"${btoa(String.fromCharCode(id))}"}\n`).join(
        '',
      ),
    );
    const sink = sinkOf(bq, connection, 'shop.decoded');
    async function createWriter(context) {
      const writer = await sink.createWriter(context);
      return {
        write: (rows) => writer.write(rows),
        writeBlock: (block) => writer.write(block.decode()),
        prepareCommit: () => writer.prepareCommit(),
        close: () => writer.close(),
      };
    }
    await run(bq, bq.fileSource({ path }), bq.wrapSink(sink, { createWriter }, { passesBlocks: true }));
    await expectOrders(bq.bigQuerySource({ ...connection, table: 'shop.decoded' }));
  },

  async 'reports a missing file and a missing table as errors of its own'(bq, connection) {
    const file = () => bq.fileSource({ path: join(folder(), 'none.csv') });
    for (const source of [file, () => bq.bigQuerySource({ ...connection, table: 'shop.none' })])
      await assert.rejects(async () => expectOrders(source()), bq.BqStreamError);
  },
};
