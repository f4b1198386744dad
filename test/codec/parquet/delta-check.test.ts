import { expect } from 'chai';
import { checkDeltaBlocks } from '../../../src/codec/parquet/delta-check.js';

describe('delta-encoded Parquet values', () => {
  /** Two values, in a block of 128 with four miniblocks. */
  const page = ({ blockSize = [0x80, 1], widths = [1, 0, 0, 0] }) =>
    Uint8Array.from([...blockSize, 4, 2, 0, 0, ...widths, 0, 0, 0, 0]);

  it('may have any width in a miniblock that is not used', () => {
    expect(() => checkDeltaBlocks(page({ widths: [1, 200, 200, 200] }))).not.to.throw();
  });

  it('are refused if damage has made a width or a block size impossible', () => {
    expect(() => checkDeltaBlocks(page({ widths: [177, 0, 0, 0] }))).to.throw('more than 64 bits');
    expect(() => checkDeltaBlocks(page({ blockSize: [0xc1, 1] }))).to.throw('impossible size');
  });
});
