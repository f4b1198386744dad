import * as zstd from '@bokuweb/zstd-wasm';
import { CompressionType, compressionRegistry } from 'apache-arrow';
import { expect } from 'chai';
import lz4 from 'lz4js';
import { arrowDecoder } from '../../../src/codec/arrow/block-decoder.js';
import { decompressLz4Block, decompressLz4Frame } from '../../../src/codec/compression/lz4.js';
import { loadZstd } from '../../../src/codec/row-file/zstd.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { expectFailure } from '../../support/failure.js';
import { range, seededRandom } from '../../support/sequences.js';
import { arrowBlock, damage } from '../../support/codec-oracles.js';

describe('compression (R14)', () => {
  it('expands an LZ4 block whose match overlaps itself, and insists on its size', async () => {
    const block = Buffer.from([0x2f, ...Buffer.from('ab'), 2, 0, 1, 0x10, ...Buffer.from('!')]);
    expect(decompressLz4Block(block, 23).toString()).to.equal(`${'ab'.repeat(11)}!`);
    for (const size of [22, 24, -1, 2 ** 40])
      await expectFailure(() => decompressLz4Block(block, size), 'BAD_RESPONSE');
  });

  it('expands LZ4 frames that are empty, stored or of several blocks', () => {
    const random = seededRandom(1);
    const noise = Buffer.from(range(3000).map(() => random() * 256));
    for (const plain of [Buffer.alloc(0), noise, Buffer.alloc(5_000_000, noise)]) {
      expect(plain.equals(decompressLz4Frame(lz4.compress(plain)))).to.equal(true);
    }
  });

  for (const [name, encode] of [
    ['LZ4_FRAME', (bytes) => lz4.compress(bytes)],
    ['ZSTD', (bytes) => zstd.compress(bytes)],
  ]) {
    it(`decodes Arrow buffers in ${name}, and survives damaged ones`, async () => {
      await loadZstd();
      const columns = parseSchema([
        { name: 'id', type: 'INT64' },
        { name: 'text', type: 'STRING' },
      ]);
      const rows = range(2000).map((id) => ({ id: BigInt(id), text: id % 7 === 0 ? null : `row ${id % 5}` }));
      const table = { columns, raws: rows.map(Object.values) };
      const before = compressionRegistry.get(CompressionType[name]);
      compressionRegistry.set(CompressionType[name], { encode });
      try {
        const { schema, bytes } = arrowBlock(table, CompressionType[name]);
        expect(bytes.length).to.be.below(arrowBlock(table).bytes.length * 0.7);
        const decoder = await arrowDecoder(schema);
        expect(decoder.decode(bytes, rows.length)).to.deep.equal(rows);
        const random = seededRandom(2);
        for (let round = 0; round < 100; round++) {
          try {
            decoder.decode(damage(bytes, random), rows.length);
          } catch (error) {
            expect(error.code, error.stack).to.be.oneOf(['BAD_RESPONSE', 'BAD_ROW']);
          }
        }
      } finally {
        compressionRegistry.set(CompressionType[name], before);
      }
    });
  }
});
