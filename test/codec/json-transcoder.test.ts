import { expect } from 'chai';
import { parse } from 'lossless-json';
import { RowBuffer } from '../../src/codec/proto/row-buffer.js';
import { rowEncoder } from '../../src/codec/proto/row-encoder.js';
import { blockCursor } from '../../src/codec/transcode/block-cursor.js';
import { jsonTranscoder } from '../../src/codec/transcode/json-to-proto.js';
import { parseSchema } from '../../src/schema/table-schema.js';
import { jsonTextOf } from '../../src/schema/values/json-text.js';
import { rowNormalizer } from '../../src/schema/values/normalize.js';
import { comparable, forGeneratedTables } from '../support/generated-tables.js';
import { range, seededRandom } from '../support/sequences.js';
import { damage, encodeRows } from '../support/codec-oracles.js';

const columns = parseSchema([
  { name: 'id', type: 'INT64', mode: 'REQUIRED' },
  { name: 'f', type: 'FLOAT64' },
  { name: 'n', type: 'NUMERIC' },
  { name: 's', type: 'STRING', maxLength: 9 },
  { name: 'at', type: 'TIMESTAMP' },
  { name: 'j', type: 'JSON' },
  { name: 'r', type: 'RECORD', mode: 'REPEATED', fields: [{ name: 'ok', type: 'BOOL' }] },
]);

const transcode = (text, table = columns, most = Infinity) => jsonTranscoder(table)(Buffer.from(text), most);
/** The row that a parser which keeps every digit makes of a line. */
const throughObjects = (line) => rowNormalizer(columns)(parse(line, null, (digits) => digits));

const PLAIN = [
  '{"id":-9223372036854775808,"f":-0,"n":-0.000000001,"s":"é😀","at":"2024-03-05T01:02:03.123456Z"}',
  ' { "r" : [ { "ok" : true } , { } , {"ok":null} ] , "id" : "7" , "n" : "999999.999999999" }\t\r',
  '{"id":0,"f":1.7976931348623157E+308,"n":12345678901234567890.5,"s":"\\"\\\\\\u00e9\\n","r":[]}',
  '{"id":999999999999999,"f":0.30000000000000004,"r":null,"s":"","\\u006e":1.50}',
  '{"id":9007199254740993,"f":9007199254740.993,"s":"123456789"}',
];

describe('the NDJSON transcoder', () => {
  it('encodes plain lines as the object path does', () => {
    const { block, bytesUsed } = transcode(`${PLAIN.join('\n')}\n`);
    expect(comparable(block.decode())).to.deep.equal(comparable(PLAIN.map(throughObjects)));
    expect(bytesUsed).to.equal(Buffer.byteLength(PLAIN.join('\n')) + 1);
  });

  it('stops before a line that is bad, or that the object path may read in its own way', () => {
    const members = [
      ...[
        '"id":2',
        '"ID":2',
        '"other":1',
        '"j":null',
        '"j":{}',
        '"f":1e999',
        '"f":NaN',
        '"f":01',
        '"f":1.',
        '"f":1e+-2',
        '"f":"1"',
      ],
      ...[
        '"n":1e3',
        '"n":"1,5"',
        '"n":"1 "',
        '"n":0.0000000001',
        '"s":5',
        '"s":"\\ud800"',
        '"s":"\\x"',
        '"s":"\t"',
        '"s":"1234567890"',
      ],
      ...[
        '"at":"2024-03-05 01:02:03"',
        '"at":"2024-02-30T01:02:03Z"',
        '"r":[null]',
        '"r":{}',
        '"r":[{"ok":truer}]',
        '"r":[{},]',
        '',
      ],
    ];
    const lines = [
      '',
      '{}',
      '[1]',
      '{"id":null}',
      '{"id":1.5}',
      '{"id":1}}',
      '{"id":\n1}',
      '{"id":9223372036854775808}',
    ];
    for (const line of [...lines, ...members.map((member) => `{"id":1,${member}}`)]) {
      const { block, bytesUsed } = transcode(`{"id":1}\n${line}\n{"id":3}\n`);
      expect([block.rowCount, bytesUsed, block.bytes], line).to.deep.equal([1, 9, encodeRows(columns, [{ id: 1 }])]);
    }
  });

  it('keeps to its limit, and leaves a line without an end alone', () => {
    expect(transcode('{"id":1}\n{"id":2}\n', columns, 1).bytesUsed).to.equal(9);
    expect(transcode('{"id":1}')).to.equal(undefined);
  });

  it('keeps every value of generated rows, whenever it takes them', async () => {
    let taken = 0;
    await forGeneratedTables((table) => {
      for (const column of table.columns) {
        for (const row of table.rows.map((whole) => ({ [column.name]: whole[column.name] }))) {
          let line;
          try {
            line = jsonTextOf(row);
          } catch {
            continue;
          }
          const block = transcode(`${line}\n`, [column])?.block;
          // JSON text has no negative zero.
          if (block === undefined || encodeRows([column], [row]).includes(Buffer.from('0000000000000080', 'hex')))
            continue;
          expect(comparable(block.decode()), line).to.deep.equal(comparable([row]));
          taken++;
        }
      }
    }, 30);
    expect(taken).to.be.above(300);
  });

  it('takes a damaged line only if a JSON parser makes the same row of it', () => {
    const random = seededRandom(3);
    const syntax = '"\\,:{}[]-+.eE019 nu\n';
    let taken = 0;
    for (let round = 0; round < 10_000; round++) {
      const line =
        round % 2 === 0 ? damage(PLAIN[round % PLAIN.length], random) : Buffer.from(PLAIN[round % PLAIN.length]);
      line[Math.floor(random() * line.length)] = syntax.charCodeAt(random() * syntax.length);
      const bytes = Buffer.concat([line, Buffer.from('\n')]);
      const result = jsonTranscoder(columns)(bytes, 1);
      if (result === undefined) continue;
      const text = bytes.toString('utf8', 0, result.bytesUsed);
      JSON.parse(text);
      expect(comparable(result.block.decode()), text).to.deep.equal(comparable([throughObjects(text)]));
      taken++;
    }
    expect(taken).to.be.above(200);
  });

  it('gives its rows to a sink in runs, within their bounds', () => {
    const { block } = transcode(
      range(9)
        .map((id) => `{"id":${id}}\n`)
        .join(''),
    );
    const [out, cursor] = [new RowBuffer(), blockCursor(block, columns, rowEncoder(columns).descriptor)];
    const bounds = [
      { wanted: 9, most: 99 },
      { wanted: 99, most: 23 },
      { wanted: 99, most: 23 },
      { wanted: 99, most: 99 },
    ];
    expect(bounds.map((bound) => cursor.appendRun(out, bound))).to.eql([3, 2, 0, 4]);
    expect([out.take(4), out.take()]).to.deep.equal([block.bytes.subarray(0, 16), block.bytes.subarray(16)]);
  });

  it('gives its rows to a sink one by one, if the descriptor is the same', () => {
    const { block } = transcode(`${PLAIN.join('\n')}\n`);
    const out = new RowBuffer();
    for (const cursor = blockCursor(block, columns, rowEncoder(columns).descriptor); cursor.remaining > 0;)
      cursor.append(out);
    expect([out.rowCount, out.take()]).to.deep.equal([PLAIN.length, block.bytes]);
    expect(blockCursor(block, columns.slice(1), rowEncoder(columns.slice(1)).descriptor)).to.equal(undefined);
  });
});
