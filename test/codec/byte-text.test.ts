import { expect } from 'chai';
import { ByteText } from '../../src/codec/byte-text.js';
import { range } from '../support/sequences.js';

describe('text within bytes', () => {
  it('is read whole, wherever its one wide character stands and whatever lies behind it', () => {
    for (const length of range(14)) {
      const plain = 'abcdefghijklm'.slice(0, length);
      for (const text of [plain, ...range(length + 1).map((at) => `${plain.slice(0, at)}é${plain.slice(at)}`)]) {
        for (const rest of range(6).map((size) => Buffer.alloc(size, 0xff))) {
          const bytes = Buffer.concat([Buffer.of(0xff), Buffer.from(text), rest]);
          expect(new ByteText(bytes).textBetween(1, bytes.length - rest.length)).to.equal(text);
        }
      }
    }
  });

  it('is refused for one stray byte in any place', () => {
    for (const at of range(9)) {
      const bytes = Buffer.alloc(20, 'a').fill(0x80, at, at + 1);
      expect(() => new ByteText(bytes).textBetween(0, 9)).to.throw('not valid UTF-8');
    }
  });
});
