import { expect } from 'chai';
import { RowBuffer } from '../../../src/codec/proto/row-buffer.js';
import { rowEncoder } from '../../../src/codec/proto/row-encoder.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { range, seededRandom } from '../../support/sequences.js';
import { encodeInRuns, encodeRows } from '../../support/codec-oracles.js';

let tablesMade = 0;

/** An encoder remembers which columns held more than ASCII, so each case has columns of its own. */
function freshColumns() {
  const texts = { name: 'texts', type: 'STRING', mode: 'REPEATED' };
  return parseSchema([
    { name: 'first', type: 'STRING' },
    { name: 'inner', type: 'RECORD', mode: 'REPEATED', fields: [texts, { name: 'count', type: 'INT64' }] },
    { name: 'last', type: 'STRING' },
    { name: 'id', type: 'INT64', mode: 'REQUIRED' },
    { name: `unused${tablesMade++}`, type: 'BOOL' },
  ]);
}

const ASCII = String.fromCharCode(...range(128)).repeat(160);

describe('a run of rows', () => {
  it('has the bytes that its rows have one by one, whatever moves, is refused or is not ASCII', () => {
    for (let seed = 1; seed <= 60; seed++) {
      const random = seededRandom(seed);
      const below = (limit) => Math.floor(random() * limit);
      const odd = [[], ['é'], ['\u0100', '😀'], ['\ud800']][seed % 4];
      const text = () => {
        const start = below(128);
        const length = [below(20), below(140), 505 + below(12), 17_000][random() < 0.995 ? below(3) : 3];
        return ASCII.slice(start, start + length) + (random() < 0.004 ? (odd[below(odd.length)] ?? '') : '');
      };
      const list = (make) => range(random() < 0.02 ? 40 : below(3)).map(make);
      const rows = range(150).map((id) => ({
        first: text(),
        inner: list(() => ({ texts: list(text), count: id })),
        last: text(),
        id: random() < 0.03 ? 'none' : id,
      }));
      const isBad = (row) => row.id === 'none' || JSON.stringify(row).includes('\\ud800');
      const good = rows.filter((row) => !isBad(row));

      const { bytes, rowCount, refused } = encodeInRuns(freshColumns(), rows);
      expect(refused, `seed ${seed}`).to.eql(range(150).filter((index) => isBad(rows[index])));
      expect(rowCount).to.equal(good.length);
      expect(bytes.equals(encodeRows(freshColumns(), good)), `seed ${seed}`).to.equal(true);
    }
  });

  it('ends with the row that fills the buffer, and before one that would overfill it', () => {
    const columns = freshColumns();
    const rows = range(9).map((id) => ({ id, first: 'a'.repeat(94) }));
    const countWithin = (bounds) => {
      const out = new RowBuffer();
      const count = rowEncoder(columns).appendRun(rows, 1, 8, out, bounds);
      expect(out.take()).to.deep.equal(encodeRows(columns, rows.slice(1, 1 + count)));
      return count;
    };
    expect(countWithin({ wanted: 300, most: 1000 })).to.equal(3);
    expect(countWithin({ wanted: 301, most: 1000 })).to.equal(4);
    expect(countWithin({ wanted: 301, most: 399 })).to.equal(3);
    expect(countWithin({ wanted: 1000, most: 1000 })).to.equal(7);
  });
});
