import { expect } from 'chai';
import protobuf from 'protobufjs';
import { AvroInput } from '../../src/codec/avro/avro-input.js';
import { bigintOf } from '../../src/codec/int64-halves.js';
import { RowBuffer } from '../../src/codec/proto/row-buffer.js';
import { writeBigint } from '../../src/codec/proto/wire-values.js';
import { range } from '../support/sequences.js';
import { avscType } from '../support/codec-oracles.js';

const EDGES = range(64)
  .map((bits) => 1n << BigInt(bits))
  .flatMap((edge) => [edge - 1n, edge, -edge, -edge - 1n, edge / 3n])
  .filter((value) => BigInt.asIntN(64, value) === value);

describe('numbers of every length', () => {
  it('are written as protobufjs writes them', () => {
    const [out, writer] = [new RowBuffer(), protobuf.Writer.create()];
    for (const value of EDGES) {
      writeBigint(out, 8, value);
      writer.uint32(8).int64(String(value));
    }
    expect(out.take()).to.deep.equal(Buffer.from(writer.finish()));
  });

  it('are read as avsc wrote them, whatever follows and however near the end', () => {
    const type = avscType('long');
    for (const value of EDGES) {
      const bytes = type.toBuffer(value);
      for (const rest of range(9).flatMap((size) => [Buffer.alloc(size), Buffer.alloc(size, 0xff)])) {
        const input = new AvroInput(Buffer.concat([bytes, rest]));
        expect([bigintOf(input.low(), input.high), input.at]).to.eql([value, bytes.length]);
      }
      expect(() => new AvroInput(bytes.subarray(0, -1)).low()).to.throw('ends inside a row');
    }
  });
});
