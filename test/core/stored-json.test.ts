import { expect } from 'chai';
import fc from 'fast-check';
import { fromStored, toStored } from '../../src/core/stored-json.js';
import { Timestamp } from '../../src/index.js';
import { EVERY_VALUE } from '../support/every-value.js';

const throughText = (value) => fromStored(JSON.parse(JSON.stringify(toStored(value))));

describe('stored values', () => {
  it('keeps every type of a row, to the microsecond', () => {
    const restored = throughText(EVERY_VALUE);
    expect(restored).to.eql(EVERY_VALUE);
    expect(restored.at.toISOString()).to.equal('0001-01-01T00:00:00.000001Z');
  });

  it('keeps generated values, whatever their keys', () => {
    const key = fc.oneof(fc.constantFrom('$', 'v', '__proto__', 'constructor'), fc.string());
    const values = [fc.double(), fc.string(), fc.boolean(), fc.constant(null), fc.bigInt()];
    const anything = fc.anything({ key, values, withMap: true, withSet: true, withDate: true, withTypedArray: true });
    fc.assert(
      fc.property(anything, (value) => void expect(throughText([value])).to.eql([value])),
      { seed: 7, numRuns: 300 },
    );
  });

  it('refuses what would come back as something else', () => {
    const circular = [];
    circular.push(circular);
    for (const value of [() => 1, new URL('file:///a'), circular])
      expect(() => toStored({ value })).to.throw('A checkpoint cannot hold');
  });
});

describe('Timestamp', () => {
  it('counts microseconds before 1970 too, and follows changes of the Date', () => {
    const at = Timestamp.fromMicros(-1n);
    expect([at.micros, JSON.stringify(at)]).to.eql([-1n, '"1969-12-31T23:59:59.999999Z"']);
    at.setTime(5);
    expect(at.micros).to.equal(5999n);
  });
});
