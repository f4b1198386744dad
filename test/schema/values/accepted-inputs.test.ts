import { inspect } from 'node:util';
import { expect } from 'chai';
import { rowEncoder } from '../../../src/codec/proto/row-encoder.js';
import { Timestamp } from '../../../src/core/timestamp.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { FIRST_DAY, formatDate, LAST_DAY, parseDate } from '../../../src/schema/values/civil-time.js';
import { rowNormalizer } from '../../../src/schema/values/normalize.js';
import { toText } from '../../../src/schema/values/text-form.js';
import { encodeRows } from '../../support/codec-oracles.js';
import { expectFailure } from '../../support/failure.js';

const INSTANT = '2024-03-05T01:02:03.123456Z';
const MONEY = { type: 'NUMERIC', precision: 5, scale: 2 };
const PICOS = { type: 'TIMESTAMP', timestampPrecision: 12 };
const SHORT = { type: 'STRING', maxLength: 2 };
const preciseDate = (nanos) =>
  Object.assign(new Date(INSTANT), { getMicroseconds: () => 456, getNanoseconds: () => nanos });
const cyclic = {};
cyclic.self = cyclic;

/** The column, the input, the text of what is stored, and the options. */
const ACCEPTED = [
  ['INT64', '-9223372036854775808', '-9223372036854775808'],
  ['INT64', -(2 ** 53) + 1, '-9007199254740991'],
  ['INT64', '+007', '7'],
  ['FLOAT64', '-1.5e3', '-1500'],
  ['FLOAT64', '-inf', '-Infinity'],
  ['FLOAT64', 'NaN', 'NaN'],
  ['FLOAT64', -0, '-0'],
  ['FLOAT64', 123456789012345680000n, '123456789012345680000'],
  ['BOOL', 'FALSE', 'false'],
  ['BOOL', 1, 'true'],
  ['STRING', 12.5, '12.5'],
  [SHORT, '😀😀', '😀😀'],
  ['BYTES', '_-8', '/+8='],
  ['BYTES', new Uint8Array([0, 255]), 'AP8='],
  ['NUMERIC', 19.99, '19.99'],
  ['NUMERIC', 5, '5'],
  ['NUMERIC', 1e21, '1000000000000000000000'],
  ['NUMERIC', 1e-7, '0.0000001'],
  ['NUMERIC', '-0.0', '0'],
  ['NUMERIC', '.5000000000000', '0.5'],
  ['NUMERIC', '9007199.254740993', '9007199.254740993'],
  [MONEY, '-999.990', '-999.99'],
  ['BIGNUMERIC', '-3.141592653589793238', '-3.141592653589793238'],
  ['DATE', '2024-2-29', '2024-02-29'],
  ['DATE', new Date('2024-03-05T23:30:00Z'), '2024-03-06', { datetimeZoneId: 'Europe/Oslo' }],
  ['TIME', '1:02:03.120', '01:02:03.120000'],
  ['TIME', Timestamp.fromMicros(-1n), '05:29:59.999999', { datetimeZoneId: '+05:30' }],
  ['DATETIME', '2024-03-05 01:02:03.000', '2024-03-05T01:02:03'],
  ['DATETIME', '2024-03-05', '2024-03-05T00:00:00'],
  ['DATETIME', '2024-3-5 1:2:3', '2024-03-05T01:02:03'],
  ['DATETIME', new Date('2024-03-31T01:00:00Z'), '2024-03-31T03:00:00', { datetimeZoneId: 'Europe/Oslo' }],
  ['DATETIME', new Date('2024-03-31T00:59:59Z'), '2024-03-31T01:59:59', { datetimeZoneId: 'Europe/Oslo' }],
  ['TIMESTAMP', INSTANT, INSTANT],
  ['TIMESTAMP', preciseDate(0), INSTANT],
  ['TIMESTAMP', '2024-03-05 01:02:03.123456 UTC', INSTANT],
  ['TIMESTAMP', '2024-03-04 17:02:03.123456000-08', INSTANT],
  ['TIMESTAMP', '2024-03-05 01:02:03.123456', INSTANT, { datetimeZoneId: 'Asia/Tokyo' }],
  ['TIMESTAMP', '2024-03-10 02:30:00 America/Los_Angeles', '2024-03-10T10:30:00.000000Z'],
  ['TIMESTAMP', '2024-11-03 01:30:00 America/Los_Angeles', '2024-11-03T08:30:00.000000Z'],
  ['TIMESTAMP', '2250-01-01T00:00:00.999999Z', '2250-01-01T00:00:00.999999Z'],
  ['TIMESTAMP', '2240-01-01T00:00:00.999999Z', '2240-01-01T00:00:00.999999Z'],
  ['TIMESTAMP', new Date('9999-12-31T23:59:59.999Z'), '9999-12-31T23:59:59.999000Z'],
  ['TIMESTAMP', 1709600523.123456, INSTANT, { timestampUnit: 'seconds' }],
  ['TIMESTAMP', '1709600523123456000', INSTANT, { timestampUnit: 'nanos' }],
  ['TIMESTAMP', -1, '1969-12-31T23:59:59.999999Z', { timestampUnit: 'micros' }],
  [PICOS, '2024-03-05 02:02:03.123456789012+01:00', '2024-03-05T01:02:03.123456789012Z'],
  ['JSON', { id: 2n ** 63n, tags: new Set(['a']), gone: undefined }, '{"id":9223372036854775808,"tags":["a"]}'],
  ['JSON', 'null', 'null'],
  ['JSON', false, 'false'],
  ['GEOGRAPHY', { type: 'Point', coordinates: [1, 2] }, '{"type":"Point","coordinates":[1,2]}'],
  ['INTERVAL', '-0-14 -3 -0:0:90.52', '-1-2 -3 -0:1:30.520'],
  ['INTERVAL', 'P1Y2M3DT4H5M-0.5S', '1-2 3 4:4:59.500'],
];

/** The column, the input, a part of the reason, and the options. */
const REFUSED = [
  ['INT64', 'abc', '"abc" is not an INT64'],
  ['INT64', '', 'is not an INT64'],
  ['INT64', 1.5, 'is not an INT64'],
  ['INT64', 2 ** 53, 'give a bigint or a string'],
  ['INT64', 2n ** 63n, 'out of range'],
  ['FLOAT64', '0x10', 'is not a FLOAT64'],
  ['FLOAT64', '1e999', 'out of range'],
  ['FLOAT64', 2n ** 53n + 1n, 'more digits'],
  ['BOOL', 2, 'is not a BOOL'],
  ['STRING', {}, 'is not a STRING'],
  ['STRING', 'a\ud83d', 'surrogate'],
  ['STRING', `${'a'.repeat(99)}\udc00`, 'surrogate'],
  [SHORT, 'abc', '3 characters, too many for STRING(2)'],
  ['BYTES', 'not base64!', 'base64'],
  [{ type: 'BYTES', maxLength: 1 }, 'AP8=', 'too many'],
  ['NUMERIC', '12,5O', '"12,5O" is not a NUMERIC'],
  ['NUMERIC', '-', 'is not a NUMERIC'],
  ['NUMERIC', NaN, 'is not a NUMERIC'],
  ['NUMERIC', 0.1 + 0.2, 'more than the 9 fraction digits'],
  ['NUMERIC', '-3.141592653589793238', 'more than the 9 fraction digits'],
  ['NUMERIC', '1e999999999', 'out of range'],
  [MONEY, 1000, 'out of range for NUMERIC(5, 2)'],
  [MONEY, '1.125', 'more than the 2 fraction digits'],
  ['DATE', '2023-02-29', 'is not a DATE'],
  ['DATE', '0000-01-01', 'is not a DATE'],
  ['DATE', 19000, 'is not a DATE'],
  ['DATE', new Date(8e15), 'out of range', { datetimeZoneId: 'Asia/Tokyo' }],
  ['TIME', '24:00:00', 'is not a TIME'],
  ['TIME', '01:02:03.1234567', 'at most 6'],
  ['DATETIME', INSTANT, 'no zone'],
  ['TIMESTAMP', 1709600523, 'set timestampUnit'],
  ['TIMESTAMP', 1709600523123, 'out of range', { timestampUnit: 'seconds' }],
  ['TIMESTAMP', 1.7e18, 'give a bigint or a string', { timestampUnit: 'nanos' }],
  ['TIMESTAMP', '2024-03-05T01:02:03.1234567Z', 'more fraction digits'],
  ['TIMESTAMP', '2024-03-05 01:02:03 Mars/Base', 'is not a TIMESTAMP'],
  ['TIMESTAMP', '0001-01-01T00:00:00+01:00', 'out of range'],
  ['TIMESTAMP', '2024-07-05 01:02:03 BST', 'is not a TIMESTAMP'],
  ['TIMESTAMP', preciseDate(1), 'has nanoseconds'],
  ['TIMESTAMP', new Date(NaN), 'is not a TIMESTAMP'],
  ['JSON', 'hello', 'JSON.stringify'],
  ['JSON', { ratio: NaN }, 'JSON cannot hold NaN'],
  ['JSON', cyclic, 'contains itself'],
  ['GEOGRAPHY', [1, 2], 'WKT or GeoJSON'],
  ['INTERVAL', '10001-0 0 0:0:0', 'is not an INTERVAL'],
];

const columnsOf = (type) => parseSchema([{ name: 'v', ...(typeof type === 'string' ? { type } : type) }]);
const title = (type, input) => `${type.type ?? type} ${inspect(input, { breakLength: Infinity, maxStringLength: 50 })}`;

describe('the inputs of each type', () => {
  for (const [type, input, stored, options] of ACCEPTED) {
    it(`${title(type, input)} is stored as ${stored}`, () => {
      const columns = columnsOf(type);
      const written = (v) => toText(rowEncoder(columns).decodeRow(encodeRows(columns, [{ v }], options), 0).v);
      expect(toText(rowNormalizer(columns, options)({ v: input }).v)).to.equal(stored);
      expect(written(input)).to.equal(stored);
      expect(written(stored)).to.equal(stored);
    });
  }

  for (const [type, input, reason, options] of REFUSED) {
    it(`${title(type, input)} is refused`, async () => {
      const columns = columnsOf(type);
      for (const attempt of [rowNormalizer(columns, options), (row) => encodeRows(columns, [row], options)]) {
        const { rejection } = await expectFailure(() => attempt({ v: input }), 'BAD_ROW');
        expect(rejection.column).to.equal('v');
        expect(rejection.message).to.include(reason);
      }
    });
  }

  it('judges a huge bad value at once, and quotes only its start', async () => {
    for (const type of ['INT64', 'FLOAT64', 'NUMERIC', 'BYTES', 'TIME', 'DATETIME', 'TIMESTAMP', 'INTERVAL', 'JSON']) {
      const error = await expectFailure(() => encodeRows(columnsOf(type), [{ v: `${'0'.repeat(1e6)}!` }]), 'BAD_ROW');
      expect(error.message.length).to.be.below(250);
    }
  });

  it("counts days as JavaScript's own calendar does, from the year 1 to 9999", () => {
    for (let days = FIRST_DAY; days <= LAST_DAY; days += Math.abs(days) < 1500 ? 1 : 97) {
      const text = new Date(days * 86_400_000).toISOString().slice(0, 10);
      if (formatDate(days) !== text || parseDate(text) !== days) expect.fail(`${text} is day ${days}`);
    }
  });
});
