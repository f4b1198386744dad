import { once } from 'node:events';
import { createServer } from 'node:http';
import avsc from 'avsc';
import { expect } from 'chai';
import { MessageDecoder } from '../../../src/connectors/kafka/decoding/message-decoder.js';
import { kafkaSourceOptions } from '../../../src/connectors/kafka/options.js';
import { openTaskScope } from '../../../src/core/context.js';
import { BqStreamError } from '../../../src/core/errors.js';
import { MetricRegistry } from '../../../src/core/metrics.js';
import { expectFailure } from '../../support/failure.js';

const client = { consumer() {}, admin() {} };
const bytes = (value) => (value === null ? null : Buffer.from(value));

/** Each message is a value, or `{ key, value }`. */
async function decode(options, messages, sinkSchema) {
  const rejected = [];
  const metrics = new MetricRegistry();
  const reject = (row, reason, origin) => rejected.push({ row, reason, offset: origin.offset });
  const context = { ...openTaskScope({ metrics }).context, reject };
  const decoder = new MessageDecoder(
    kafkaSourceOptions.parse({ client, topics: ['t'], ...options }),
    context,
    sinkSchema,
  );
  const given = messages.map((message, index) => ({
    offset: String(10 + index),
    timestamp: '-1',
    key: bytes(message?.key ?? null),
    value: bytes(message?.key === undefined ? message : message.value),
  }));
  return { ...(await decoder.decode({ topic: 't', partition: 3 }, given)), rejected, metrics: metrics.values() };
}

describe('Kafka messages', () => {
  it('keep every digit of their JSON numbers', async () => {
    const schema = [
      { name: 'id', type: 'INT64' },
      { name: 'total', type: 'BIGNUMERIC' },
      { name: 'note', type: 'JSON' },
    ];
    const text = '{"id":9007199254740993,"total":0.12345678901234567890123,"note":"hi"}';
    for (const columns of [schema, undefined]) {
      const [row] = (await decode({}, [text], columns)).rows;
      expect([String(row.id), row.total]).to.deep.equal(['9007199254740993', '0.12345678901234567890123']);
    }
    expect((await decode({}, [text], schema)).rows[0].note).to.equal('"hi"');
  });

  it('are rejected one by one, with their bytes, and the others keep their origins', async () => {
    const { rows, origins, rejected } = await decode({}, ['{"a":', '[1]', '', [0xff, 0x00], '{"a":1}']);
    expect(rows).to.deep.equal([{ a: 1 }]);
    expect(origins(0)).to.deep.equal({ source: 't', partition: '3', offset: '14' });
    expect(rejected.map(({ row }) => row)).to.deep.equal(['{"a":', '[1]', '', Buffer.from([0xff, 0x00])]);
    expect(rejected[3].reason).to.include('not UTF-8');
  });

  it('are given as bytes or text', async () => {
    expect((await decode({ format: 'raw' }, [[0xff]])).rows).to.deep.equal([{ value: Buffer.from([0xff]) }]);
    expect((await decode({ format: 'text' }, ['é'])).rows).to.deep.equal([{ value: 'é' }]);
  });

  it('that are tombstones are counted, kept or rejected', async () => {
    const messages = [{ key: 'k', value: null }];
    expect(await decode({}, messages)).to.deep.include({
      rows: [],
      rejected: [],
      metrics: { kafkaTombstonesSkipped: 1 },
    });
    const kept = await decode({ onTombstone: 'keep', metadataColumns: { key: 'id', tombstone: 'gone' } }, messages);
    expect(kept.rows).to.deep.equal([{ id: 'k', gone: true }]);
    expect((await decode({ onTombstone: 'reject' }, messages)).rejected).to.have.length(1);
  });

  it('never lose a field to a metadata column, or gain one from a key', async () => {
    const options = { keyFormat: 'json', metadataColumns: { key: 'k' } };
    const { rows, rejected } = await decode(options, [
      { key: '7', value: '{"K":1}' },
      { key: '1,"admin":true', value: '{}' },
      { key: '{"id":7}', value: '{}' },
    ]);
    expect(rows).to.deep.equal([{ k: { id: 7 } }]);
    expect(rejected[0].reason).to.include('also in metadataColumns');
    expect(rejected[1].reason).to.include('the key cannot be read as json');
  });

  it("go through a user's decoder, which may reject one or fail the attempt", async () => {
    async function decoder({ value, offset }) {
      if (String(value) === 'bad') throw new Error('no good');
      if (String(value) === 'later') throw new BqStreamError('SERVICE_UNAVAILABLE', 'down', { retryable: true });
      return String(value) === 'nothing' ? undefined : Object.freeze({ offset });
    }
    const { rows, rejected } = await decode({ decode: decoder, metadataColumns: { topic: 't' } }, [
      'bad',
      'nothing',
      'ok',
    ]);
    expect(rows).to.deep.equal([{ offset: 12n, t: 't' }]);
    expect(rejected.map(({ reason }) => reason)).to.deep.equal(['no good', 'decode returned no row']);
    await expectFailure(decode({ decode: decoder }, ['later']), 'SERVICE_UNAVAILABLE');
  });
});

describe('Avro messages', () => {
  const address = { type: 'record', name: 'shop.Address', fields: [{ name: 'city', type: 'string' }] };
  const order = (to) => ({
    type: 'record',
    name: 'shop.Order',
    fields: [
      { name: 'id', type: 'long' },
      { name: 'to', type: to },
    ],
  });
  const framed = (id, schema, value) =>
    Buffer.concat([Buffer.from([0, 0, 0, 0, id]), avsc.Type.forSchema(schema).toBuffer(value)]);
  const message = framed(1, order(address), { id: 5, to: { city: 'Oslo' } });
  const answers = {
    '/base/schemas/ids/1': { schema: JSON.stringify(order('Address')), references: [{ subject: 'a/b', version: 2 }] },
    '/base/subjects/a%2Fb/versions/2': { schema: JSON.stringify(address) },
    '/base/schemas/ids/2': { schema: '"string"' },
    '/base/schemas/ids/3': { schema: 'syntax = "proto3";', schemaType: 'PROTOBUF' },
  };
  let server;
  let options;
  let asked;
  let status;

  before(async () => {
    server = createServer(({ url }, response) => {
      asked.push(url);
      response.statusCode = status ?? (answers[url] ? 200 : 404);
      response.end(status ? 'no' : JSON.stringify(answers[url] ?? { error_code: 40403 }));
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    options = { format: 'avro', schemaRegistry: { url: `http://127.0.0.1:${server.address().port}/base` } };
  });
  beforeEach(() => ([asked, status] = [[], undefined]));
  after(() => server.close().closeAllConnections());

  it("are read with the registry's schema and its references, each fetched once", async () => {
    const keyed = { key: framed(2, 'string', 'k'), value: message };
    const { rows } = await decode({ ...options, keyFormat: 'avro', metadataColumns: { key: 'key' } }, [keyed, keyed]);
    expect(rows.map((row) => ({ ...row, to: { ...row.to } }))).to.deep.equal(
      Array(2).fill({ id: 5n, to: { city: 'Oslo' }, key: 'k' }),
    );
    expect(asked).to.have.length(3);
  });

  it('are rejected if they are unframed, cut short, too long, or name a schema that cannot serve', async () => {
    const bad = [
      '{}',
      message.subarray(0, -1),
      Buffer.concat([message, message]),
      ...[2, 3, 9].map((id) => framed(id, 'string', '')),
    ];
    const { rows, rejected } = await decode(options, [...bad, message]);
    expect(rows).to.have.length(1);
    expect(rejected.map(({ offset }) => offset)).to.deep.equal(['10', '11', '12', '13', '14', '15']);
    expect(rejected[4].reason).to.include('PROTOBUF');
  });

  for (const [how, id] of [
    ['lacks their schema', 9],
    ['has another schema under their id', 2],
  ]) {
    it(`fail the job if the registry ${how}, unless the user vouches for it`, async () => {
      const messages = ['{}', framed(id, order(address), { id: 50, to: { city: 'Oslo' } })];
      const error = await expectFailure(decode(options, messages), 'BAD_OPTIONS');
      expect(error.message)
        .to.include('the registry that the producers use')
        .and.include("onRegistryMismatch: 'reject'");
      expect((await decode({ ...options, onRegistryMismatch: 'reject' }, messages)).rejected).to.have.length(2);
    });
  }

  for (const [httpStatus, code] of [
    [503, 'SERVICE_UNAVAILABLE'],
    [401, 'UNAUTHENTICATED'],
    [404, 'BAD_RESPONSE'],
    [302, 'BAD_RESPONSE'],
  ]) {
    it(`are not blamed for a registry that answers ${httpStatus}`, async () => {
      status = httpStatus;
      expect((await expectFailure(decode(options, [message]), code)).retryable).to.equal(httpStatus === 503);
    });
  }
});
