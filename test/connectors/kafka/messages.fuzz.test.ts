import { once } from 'node:events';
import { createServer } from 'node:http';
import avsc from 'avsc';
import { expect } from 'chai';
import fc from 'fast-check';
import { MessageDecoder } from '../../../src/connectors/kafka/decoding/message-decoder.js';
import { kafkaSourceOptions } from '../../../src/connectors/kafka/options.js';
import { openTaskScope } from '../../../src/core/context.js';
import { fuzz } from '../../support/fuzzing.js';

const client = { consumer() {}, admin() {} };

/** Gives a function from payloads to what became of each: its row, or undefined if it was rejected. */
function decoderOf(options) {
  let outcomes;
  const reject = (_, reason, { offset }) => {
    expect(reason).not.to.match(/Cannot read prop|is not a function|call stack|out of range|Invalid array length/);
    outcomes.push([Number(offset), undefined]);
  };
  const settings = kafkaSourceOptions.parse({ client, topics: ['t'], ...options });
  const decoder = new MessageDecoder(settings, { ...openTaskScope({}).context, reject }, undefined);
  return async (payloads) => {
    outcomes = [];
    const messages = payloads.map((value, offset) => ({ offset: String(offset), timestamp: '-1', key: null, value }));
    const { rows, origins } = await decoder.decode({ topic: 't', partition: 0 }, messages);
    outcomes.push(...rows.map((row, index) => [Number(origins(index).offset), row]));
    outcomes.sort(([a], [b]) => a - b);
    expect(outcomes.map(([offset]) => offset)).to.deep.equal([...payloads.keys()]);
    return outcomes.map(([, row]) => row);
  };
}

/** A payload as it is, cut short, or with one byte replaced. */
const spoiled = (payloads) =>
  fc
    .tuple(payloads, fc.constantFrom('whole', 'cut', 'changed'), fc.nat(), fc.nat(255))
    .map(([whole, how, at, byte]) => {
      if (how === 'cut') return whole.subarray(0, at % whole.length);
      return how === 'whole' ? whole : Buffer.from(whole).fill(byte, at % whole.length, (at % whole.length) + 1);
    });

const orNothing = (read) => {
  try {
    return read();
  } catch {
    return undefined;
  }
};
const strictText = (bytes) => new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);

/** Numbers keep their digits as text or as bigints, so each is compared as the double that it rounds to. */
function expectSame(ours, theirs) {
  if (typeof theirs === 'number') return expect(Number(ours) + 0).to.equal(theirs + 0);
  if (theirs === null || typeof theirs !== 'object' || Buffer.isBuffer(theirs))
    return expect(ours).to.deep.equal(theirs);
  expect(Object.keys(ours)).to.have.members(Object.keys(theirs));
  for (const [key, value] of Object.entries(theirs)) expectSame(ours[key], value);
}

describe('Kafka messages', () => {
  const text = fc.string({ unit: 'grapheme', maxLength: 6 });
  const scalar = fc.oneof(text, fc.integer(), fc.double({ noNaN: true, noDefaultInfinity: true }), fc.boolean());
  const documents = fc
    .record({
      id: scalar,
      note: fc.option(text),
      tags: fc.array(scalar, { maxLength: 3 }),
      to: fc.record({ city: scalar }),
    })
    .map((document) => Buffer.from(JSON.stringify(document)));

  fuzz(
    'in JSON are what JSON.parse makes of them, or are rejected if it refuses them',
    { runs: 200 },
    fc.asyncProperty(fc.array(spoiled(documents), { maxLength: 5 }), async (payloads) => {
      for (const [index, row] of (await decoderOf({})(payloads)).entries()) {
        const parsed = orNothing(() => JSON.parse(strictText(payloads[index])));
        if (parsed === undefined) expect(row).to.equal(undefined);
        else expectSame(row, parsed);
      }
    }),
  );

  fuzz(
    'in text are what TextDecoder makes of them, or are rejected if it refuses them',
    { runs: 100 },
    fc.asyncProperty(fc.array(spoiled(documents), { maxLength: 5 }), async (payloads) => {
      expect(await decoderOf({ format: 'text' })(payloads)).to.deep.equal(
        payloads.map((payload) => orNothing(() => ({ value: strictText(payload) }))),
      );
    }),
  );

  describe('in Avro', () => {
    const fields = { id: 'long', note: ['null', 'string'], ok: 'boolean', total: 'double', raw: 'bytes' };
    const schema = {
      type: 'record',
      name: 'Order',
      fields: Object.entries({ ...fields, tags: { type: 'array', items: 'int' } }).map(([name, type]) => ({
        name,
        type,
      })),
    };
    const type = avsc.Type.forSchema(schema);
    const header = Buffer.from([0, 0, 0, 0, 1]);
    const orders = fc
      .record({
        id: fc.integer({ min: -(2 ** 50), max: 2 ** 50 }),
        note: fc.option(text),
        ok: fc.boolean(),
        total: fc.double({ noNaN: true }),
        raw: fc.uint8Array().map((array) => Buffer.from(array)),
        tags: fc.array(fc.integer(), { maxLength: 3 }),
      })
      .map((order) => Buffer.concat([header, type.toBuffer(order)]));
    let server;
    let decode;

    before(async () => {
      server = createServer(({ url }, response) => {
        response.statusCode = url === '/schemas/ids/1' ? 200 : 404;
        response.end(JSON.stringify({ schema: JSON.stringify(schema), error_code: 40403 }));
      }).listen(0, '127.0.0.1');
      await once(server, 'listening');
      decode = decoderOf({ format: 'avro', schemaRegistry: { url: `http://127.0.0.1:${server.address().port}` } });
    });
    after(() => server.close().closeAllConnections());

    // avsc takes some damaged data, so it speaks only for a datum that it would write the same way.
    fuzz(
      'are what avsc makes of them, and are rejected if they are cut short',
      { runs: 150 },
      fc.asyncProperty(orders, fc.array(spoiled(orders), { maxLength: 4 }), fc.nat(), async (good, others, at) => {
        const payloads = [good.subarray(0, at % good.length), good, ...others];
        const rows = await decode(payloads);
        expect(rows[0]).to.equal(undefined);
        for (const [index, payload] of payloads.entries()) {
          const datum = payload.subarray(header.length);
          if (!payload.subarray(0, header.length).equals(header)) expect(rows[index]).to.equal(undefined);
          // Given a damaged count, avsc would make an array of that length.
          else if (rows[index] === undefined && index !== 1) continue;
          else if (orNothing(() => type.toBuffer(type.fromBuffer(datum)).equals(datum)))
            expectSame(
              { ...rows[index], total: String(rows[index].total) },
              { ...type.fromBuffer(datum), total: String(type.fromBuffer(datum).total) },
            );
        }
      }),
    );
  });
});
