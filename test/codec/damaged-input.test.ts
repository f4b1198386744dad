import { expect } from 'chai';
import lz4 from 'lz4js';
import { arrowDecoder } from '../../src/codec/arrow/block-decoder.js';
import { avroDecoder } from '../../src/codec/avro/block-decoder.js';
import { decompressLz4Frame } from '../../src/codec/compression/lz4.js';
import { RowBuffer } from '../../src/codec/proto/row-buffer.js';
import { avroTranscoder } from '../../src/codec/transcode/avro-to-proto.js';
import { BqStreamError } from '../../src/core/errors.js';
import { forGeneratedTables } from '../support/generated-tables.js';
import { seededRandom } from '../support/sequences.js';
import { arrowBlock, avscBlock, damage } from '../support/codec-oracles.js';

/** Damages the bytes many times. `decode` may succeed, since some changes give other valid data, or fail with one of our codes. */
function fuzzer(codes) {
  const random = seededRandom(7);
  const run = (bytes, decode) => {
    for (let round = 0; round < 25; round++) {
      try {
        decode(damage(bytes, random));
      } catch (error) {
        expect(error, error.stack).to.be.instanceOf(BqStreamError);
        expect(error.code).to.be.oneOf(codes);
        run.refused++;
      }
    }
  };
  run.refused = 0;
  return run;
}

describe('damaged input', () => {
  it('never hangs or crashes the Avro decoder or the transcoder', async () => {
    const fuzz = fuzzer(['BAD_RESPONSE', 'BAD_ROW']);
    await forGeneratedTables((table) => {
      const { schema, bytes } = avscBlock(table);
      const count = table.rows.length;
      fuzz(bytes, (bad) => expect(avroDecoder(schema).decode(bad, count, { skip: 1 })).to.have.length(count - 1));
      fuzz(bytes, (bad) => {
        const out = new RowBuffer();
        for (const cursor = avroTranscoder(schema, table.columns).open(bad, count); cursor.remaining > 0;)
          cursor.append(out);
      });
    }, 40);
    expect(fuzz.refused).to.be.above(500);
  });

  it('never hangs or crashes the Avro schema reader', async () => {
    const fuzz = fuzzer(['BAD_SCHEMA']);
    await forGeneratedTables((table) => fuzz(avscBlock(table).schema, (bad) => avroDecoder(bad.toString())), 20);
    expect(fuzz.refused).to.be.above(200);
  });

  it('never hangs or crashes the Arrow decoder', async () => {
    const fuzz = fuzzer(['BAD_RESPONSE', 'BAD_ROW']);
    await forGeneratedTables(async (table) => {
      const { schema, bytes } = arrowBlock(table);
      const decoder = await arrowDecoder(schema);
      fuzz(bytes, (bad) => expect(decoder.decode(bad, table.rows.length)).to.have.length(table.rows.length));
    }, 25);
    expect(fuzz.refused).to.be.above(100);
  });

  it('never hangs or crashes LZ4', async () => {
    const fuzz = fuzzer(['BAD_RESPONSE']);
    await forGeneratedTables(
      (table) => fuzz(lz4.compress(Buffer.from(avscBlock(table).schema)), decompressLz4Frame),
      20,
    );
    expect(fuzz.refused).to.be.above(100);
  });
});
