import { once } from 'node:events';
import { createServer } from 'node:http';
import avsc from 'avsc';
import { expect } from 'chai';
import { memoryCheckpoints } from '../../../src/checkpoints/index.js';
import { startEmulator } from '../../../src/emulator/index.js';
import { bigQuerySink } from '../../../src/index.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink } from '../../support/ledger.js';
import { start, useBroker } from '../../support/kafka/fixtures.js';

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const date = { type: 'int', logicalType: 'date' };
const decimal = (precision, scale) => ({ type: 'bytes', logicalType: 'decimal', precision, scale });

/** By their ids. */
const SCHEMAS = {
  1: record('Order', { id: 'long' }),
  2: record('Order', {
    id: 'long',
    total: ['null', decimal(10, 2)],
    rate: decimal(40, 20),
    day: date,
    time: { type: 'long', logicalType: 'time-micros' },
    local: { type: 'long', logicalType: 'local-timestamp-millis' },
    ship: record('Ship', { days: { type: 'array', items: date } }),
    note: 'string',
  }),
  3: date,
};
const framed = (id, value) =>
  Buffer.concat([Buffer.from([0, 0, 0, 0, id]), avsc.Type.forSchema(SCHEMAS[id]).toBuffer(value)]);

describe('Avro messages from Kafka', () => {
  const kafka = useBroker();
  let registry;
  let bigquery;
  before(async () => {
    registry = createServer(({ url }, response) => {
      const schema = SCHEMAS[/^\/right\/schemas\/ids\/(\d+)$/.exec(url)?.[1]];
      response.statusCode = schema ? 200 : 404;
      response.end(JSON.stringify(schema ? { schema: JSON.stringify(schema) } : { error_code: 40403 }));
    }).listen(0, '127.0.0.1');
    await once(registry, 'listening');
    bigquery = await startEmulator({ quotas: false });
  });
  after(() => (registry.close().closeAllConnections(), bigquery.close()));

  const source = (topic, which, options) =>
    kafka.source({
      topics: [topic],
      format: 'avro',
      schemaRegistry: { url: `http://127.0.0.1:${registry.address().port}/${which}` },
      ...options,
    });

  it('are not skipped and committed for the sake of a wrong registry', async () => {
    const topic = await kafka.createTopic();
    await kafka.send(topic, [{ value: framed(1, { id: 1 }) }]);
    const { sink, rows } = ledgerSink({ distributable: true, onBadRow: 'skip' });
    const wrong = start(source(topic, 'wrong', { groupId: topic }), sink);
    await expectFailure(
      wrong.until(() => wrong.job.metrics().rowsRejected > 0),
      'BAD_OPTIONS',
    );
    await start(source(topic, 'right', { groupId: topic }), sink).until(() => rows.length === 1);
  });

  /** Writes a message of each version into a table that has only `id`, and gives its columns and its last row. */
  async function widened(steps) {
    const topic = await kafka.createTopic();
    const table = `shop.${topic.replace('-', '_')}`;
    await bigquery.createTable(table, { schema: [{ name: 'id', type: 'INT64' }] });
    const [total, rate] = [Buffer.from([0x07, 0xcf]), Buffer.from([1])];
    const later = {
      id: 2,
      total,
      rate,
      day: 19_787,
      time: 1_000_001,
      local: 1000,
      ship: { days: [1] },
      note: '2024-03-05',
    };
    await kafka.send(topic, [{ value: framed(1, { id: 1 }) }, { key: framed(3, 2), value: framed(2, later) }]);
    const sink = bigQuerySink({
      ...bigquery.connection,
      table,
      deliveryGuarantee: 'at-least-once',
      allowFieldAddition: true,
    });
    const given = source(topic, 'right', { keyFormat: 'avro', metadataColumns: { key: 'k' } });
    const run = start(given, sink, { checkpoints: memoryCheckpoints() }, steps);
    await run.until(() => run.job.metrics().rowsWritten === 2);
    const typesOf = (fields) =>
      Object.fromEntries(fields.map(({ name, type, fields: inner }) => [name, inner?.length ? typesOf(inner) : type]));
    const { schema } = await bigquery.table(table);
    return { types: typesOf(schema.fields ?? schema), row: (await bigquery.rows(table)).find(({ id }) => id === 2n) };
  }

  it('give the columns that allowFieldAddition adds the types of their schema', async () => {
    const { types, row } = await widened();
    expect(types).to.deep.include({
      total: 'NUMERIC',
      rate: 'BIGNUMERIC',
      day: 'DATE',
      time: 'TIME',
      local: 'DATETIME',
    });
    expect(types).to.deep.include({ ship: { days: 'DATE' }, note: 'STRING', k: 'DATE' });
    expect(row).to.deep.include({ total: '19.99', day: '2024-03-05', time: '00:00:01.000001', k: '1970-01-03' });
  });

  it('keep those types through a map, except where it has changed what a field holds', async () => {
    const { types } = await widened((rows) => rows.map((row) => (row.day ? { ...row, day: 'Tuesday' } : row)));
    expect(types).to.include({ total: 'NUMERIC', day: 'STRING' });
  });
});
