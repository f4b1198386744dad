import { expect } from 'chai';
import descriptor from 'protobufjs/ext/descriptor.js';
import { splitRows, withoutRows } from '../../../src/codec/proto/framed-rows.js';
import { RowBuffer } from '../../../src/codec/proto/row-buffer.js';
import { rowEncoder } from '../../../src/codec/proto/row-encoder.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { expectFailure } from '../../support/failure.js';
import { encodeRows } from '../../support/codec-oracles.js';

const columns = parseSchema([
  { name: 'orderId', type: 'INT64', mode: 'REQUIRED' },
  { name: 'note', type: 'STRING' },
  { name: 'tags', type: 'STRING', mode: 'REPEATED' },
  { name: 'shipTo', type: 'RECORD', fields: [{ name: 'zipCode', type: 'STRING' }] },
  { name: 'lineItems', type: 'RECORD', mode: 'REPEATED', fields: [{ name: 'unitPrice', type: 'NUMERIC' }] },
  { name: 'extra', type: 'JSON' },
]);
const EMPTY = { orderId: 1n, note: null, tags: [], shipTo: null, lineItems: [], extra: null };
const stored = (row, options?) => rowEncoder(columns).decodeRow(encodeRows(columns, [row], options), 0);
const refusal = (row, options?) => expectFailure(() => stored(row, options), 'BAD_ROW');

describe('the row encoder', () => {
  it('writes null, undefined and a missing key as NULL or as an empty array', () => {
    expect(stored({ orderId: 1, note: null, tags: null })).to.deep.equal(EMPTY);
    expect(stored({ orderId: 1, note: undefined, unknown: undefined })).to.deep.equal(EMPTY);
  });

  it('names the path of a bad value', async () => {
    expect((await refusal({ orderId: 1, tags: ['a', null] })).column).to.equal('tags[1]');
    expect((await refusal({ orderId: 1, tags: 'a' })).column).to.equal('tags');
    expect((await refusal({ orderId: 1, lineItems: [{}, { unitPrice: 'x' }] })).message).to.equal(
      'column "lineItems[1].unitPrice": "x" is not a NUMERIC',
    );
  });

  it('encodes an object for a JSON column once, and keeps JSON null apart from NULL', () => {
    expect([{ a: 1 }, 'null', null, undefined].map((extra) => stored({ orderId: 1, extra }).extra)).to.deep.equal([
      '{"a":1}',
      'null',
      null,
      null,
    ]);
  });

  it('matches keys in any case and order, at every level', () => {
    const row = { ...EMPTY, shipTo: { zipCode: '0150' }, lineItems: [{ unitPrice: '2.5' }] };
    expect(stored(row)).to.deep.equal(row);
    expect(stored({ LINEITEMS: [{ unitprice: 2.5 }], shipto: { ZipCode: '0150' }, orderid: 1 })).to.deep.equal(row);
    expect(stored({ ORDERID: 1, other: 2 }, { ignoreUnknownValues: true })).to.deep.equal(EMPTY);
  });

  it('tells the faults that a schema change can heal from the others', async () => {
    expect(await refusal({ orderId: 1, shipTo: { zipcod: '1' } })).to.include({
      kind: 'unknown-key',
      column: 'shipTo.zipcod',
    });
    expect((await refusal({ orderId: 1, notes: '' })).reason).to.include('did you mean "note"?');
    expect(await refusal({ note: '' })).to.include({ kind: 'missing', column: 'orderId' });
    expect(await refusal({ orderId: 1, ORDERID: 2 })).to.include({ kind: 'invalid', column: 'orderId' });
  });

  it('takes class instances, objects without a prototype and Maps, but nothing that would pass as a row of NULLs', async () => {
    class Order {
      NOTE = 'n';
      get orderId() {
        return 1;
      }
    }
    expect(stored(new Order())).to.deep.equal({ ...EMPTY, note: 'n' });
    expect(stored(Object.assign(Object.create(null), { orderId: 1 }))).to.deep.equal(EMPTY);
    expect(stored(new Map([['orderId', 1]]))).to.deep.equal(EMPTY);
    for (const shipTo of [[], new Date(), Promise.resolve({}), 'text', 5, new Set()]) {
      expect((await refusal({ orderId: 1, shipTo }, { ignoreUnknownValues: true })).column).to.equal('shipTo');
    }
    expect((await refusal(null)).rejection).to.deep.equal({
      message: 'null is not an object with a key for each column',
    });
  });

  it('leaves the buffer as it was after a bad row, however far that got', () => {
    const out = new RowBuffer();
    const encoder = rowEncoder(columns);
    encoder.append({ orderId: 1 }, out);
    expect(() => encoder.append({ orderId: 2, note: 'é'.repeat(100_000), extra: '{' }, out)).to.throw('JSON');
    encoder.append({ orderId: 3 }, out);
    expect(out.rowCount).to.equal(2);
    expect(out.take()).to.deep.equal(encodeRows(columns, [{ orderId: 1 }, { orderId: 3 }]));
  });

  it('frames rows on both sides of each size at which a length takes one more byte', () => {
    const sizes = [127, 16_383, 2_097_151].flatMap((edge) => [edge + 1, 0, edge - 4, edge - 5, edge - 6, edge]);
    const notes = sizes.flatMap((size) => ['a'.repeat(size), 'é'.repeat(size >> 1)]);
    const framed = encodeRows(
      columns,
      notes.map((note) => ({ orderId: 1, note })),
    );
    notes.forEach((note, index) => expect(rowEncoder(columns).decodeRow(framed, index).note === note).to.equal(true));
  });

  it('hands out the first rows with headroom, and drops rejected ones for a resend (W23)', () => {
    const out = new RowBuffer();
    const idsIn = (framed) => splitRows(framed).map((row) => Number(rowEncoder(columns).decodeRow(row, 0).orderId));
    for (let orderId = 1; orderId <= 7; orderId++) rowEncoder(columns).append({ orderId }, out);
    out.dropLast();
    expect(idsIn(withoutRows(out.take(4, 16).subarray(16), [3, 1]))).to.deep.equal([1, 3]);
    expect(idsIn(out.take(1))).to.deep.equal([5]);
    expect(idsIn(out.take())).to.deep.equal([6]);
  });

  it('lets a column with a default be left out on request, and tells that from NULL (W31)', async () => {
    const withDefaults = parseSchema([
      { name: 'status', type: 'STRING', mode: 'REQUIRED', defaultValueExpression: "'new'" },
      { name: 'note', type: 'STRING', defaultValueExpression: "'-'" },
    ]);
    expect(encodeRows(withDefaults, [{}], { useDefaults: true })).to.deep.equal(Buffer.from([0x0a, 0]));
    expect(rowEncoder(withDefaults, { useDefaults: true }).defaultsIn({ NOTE: null })).to.deep.equal({
      missing: ['status'],
      nulls: ['note'],
    });
    await expectFailure(() => encodeRows(withDefaults, [{ status: null }], { useDefaults: true }), 'BAD_ROW');
    await expectFailure(() => encodeRows(withDefaults, [{}]), 'BAD_ROW');
  });

  it('describes rows in one self-contained message, whose names cannot clash (W45, W48)', () => {
    const awkward = parseSchema([
      { name: 'a b', type: 'RECORD', fields: [{ name: 'Record1', type: 'RANGE', rangeElementType: { type: 'DATE' } }] },
      { name: 'COL_0', type: 'BOOL' },
    ]);
    const root = descriptor.DescriptorProto.decode(rowEncoder(awkward).descriptor);
    expect(root.field.map(({ name }) => name)).to.deep.equal(['col_0_', 'COL_0']);
    expect(root.nestedType.map(({ name }) => name)).to.deep.equal(['Record0', 'Record1_']);
  });

  it('never runs a column name as code', () => {
    const name = '"]; throw 1; //\u2028`${x}\\';
    const odd = parseSchema([{ name, type: 'BOOL' }], { checkNames: false });
    expect(rowEncoder(odd).decodeRow(encodeRows(odd, [{ [name]: true }]), 0)).to.deep.equal({ [name]: true });
  });
});
