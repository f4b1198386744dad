import { isDeepStrictEqual } from 'node:util';
import jest from '@jest/expect-utils';
import { expect } from 'chai';
import { Timestamp } from '../../src/index.js';

describe('two Timestamps', () => {
  // Vitest's `toEqual` and `toStrictEqual` follow these of Jest's.
  const comparisons = [
    (one, other) => jest.equals(one, other, [jest.iterableEquality]),
    (one, other) => jest.equals(one, other, [jest.iterableEquality, jest.typeEquality], true),
    isDeepStrictEqual,
  ];
  const verdicts = (one, other) => comparisons.map((equals) => equals({ at: one }, { at: other }));

  it('are equal in a test only if their microseconds are', () => {
    expect(verdicts(new Timestamp(1000, 1), new Timestamp(1000, 2))).to.eql([false, false, false]);
    expect(verdicts(new Timestamp(1000, 1), new Timestamp(2000, 1))).to.eql([false, false, false]);
    expect(verdicts(new Timestamp(1000, 1), new Timestamp(1000, 1))).to.eql([true, true, true]);
  });

  it('stay whole milliseconds as numbers', () => {
    expect([+new Timestamp(1000, 1), new Timestamp(1000, 1).valueOf()]).to.eql([1000, 1000]);
  });
});
