import { expect } from 'chai';
import protobuf from 'protobufjs/minimal.js';
import { rowEncoder } from '../../../src/codec/proto/row-encoder.js';
import { Timestamp } from '../../../src/index.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { encodeRows } from '../../support/codec-oracles.js';

describe('an encoded row, where a bundler has hidden `long` from protobufjs', () => {
  const { Long } = protobuf.util;
  function configure(found) {
    protobuf.util.Long = found;
    protobuf.configure();
  }
  before(() => configure(null));
  after(() => configure(Long));

  it('is read back with its 64-bit values', () => {
    const columns = parseSchema([
      { name: 'ids', type: 'INT64', mode: 'REPEATED' },
      { name: 'at', type: 'TIMESTAMP' },
    ]);
    const edges = Array.from({ length: 63 }, (_, bit) => 2n ** BigInt(bit));
    const ids = [2n ** 63n - 1n, -(2n ** 63n), ...edges.flatMap((edge) => [edge, edge - 1n, -edge])];
    const row = { ids, at: Timestamp.fromMicros(1_700_000_000_123_456n) };
    const read = rowEncoder(columns).decodeRow(encodeRows(columns, [row]), 0);
    expect(read.ids).to.eql(ids);
    expect(read.at.micros).to.equal(row.at.micros);
  });
});
