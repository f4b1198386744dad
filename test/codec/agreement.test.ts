import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { arrowDecoder } from '../../src/codec/arrow/block-decoder.js';
import { avroDecoder } from '../../src/codec/avro/block-decoder.js';
import { fromAvroSchema, toAvroSchema } from '../../src/codec/avro/schema-conversion.js';
import { generate } from '../../src/codec/generate.js';
import { RowBuffer } from '../../src/codec/proto/row-buffer.js';
import { rowEncoder } from '../../src/codec/proto/row-encoder.js';
import { avroTranscoder } from '../../src/codec/transcode/avro-to-proto.js';
import { rowNormalizer } from '../../src/schema/values/normalize.js';
import { comparable, forGeneratedTables } from '../support/generated-tables.js';
import { arrowBlock, avscBlock, encodeInRuns, encodeRows, protobufjsRows } from '../support/codec-oracles.js';

const FORBID = '--disallow-code-generation-from-strings';

describe('the codecs, on generated schemas and rows', () => {
  it('encode the bytes that protobufjs encodes by our descriptor', () =>
    forGeneratedTables((table) => {
      expect(encodeRows(table.columns, table.rows).toString('hex')).to.equal(protobufjsRows(table).toString('hex'));
    }));

  it('encode the same bytes in runs', () =>
    forGeneratedTables((table) => {
      expect(encodeInRuns(table.columns, table.rows).bytes.toString('hex')).to.equal(
        protobufjsRows(table).toString('hex'),
      );
    }));

  it('read an encoded row back, to report it', () =>
    forGeneratedTables(({ columns, rows }) => {
      const framed = encodeRows(columns, rows);
      expect(comparable(rows.map((_, index) => rowEncoder(columns).decodeRow(framed, index)))).to.deep.equal(
        comparable(rows),
      );
    }));

  it('decode what avsc encodes, from any row on', () =>
    forGeneratedTables((table) => {
      const { schema, bytes } = avscBlock(table);
      for (let skip = 0; skip <= table.rows.length; skip++) {
        expect(comparable(avroDecoder(schema).decode(bytes, table.rows.length, { skip }))).to.deep.equal(
          comparable(table.rows.slice(skip)),
        );
      }
    }));

  it('decode what apache-arrow encodes into the same rows', () =>
    forGeneratedTables(async (table) => {
      const { schema, bytes } = arrowBlock(table);
      const decoder = await arrowDecoder(schema);
      expect(comparable(decoder.decode(bytes, table.rows.length))).to.deep.equal(comparable(table.rows));
      expect(comparable(decoder.decode(bytes, table.rows.length, { skip: 1 }))).to.deep.equal(
        comparable(table.rows.slice(1)),
      );
    }));

  it('transcode Avro to the bytes that the object path gives', () =>
    forGeneratedTables((table) => {
      const { schema, bytes } = avscBlock(table);
      const cursor = avroTranscoder(schema, table.columns).open(bytes, table.rows.length);
      const out = new RowBuffer();
      while (cursor.remaining > 0) cursor.append(out);
      expect(out.take().toString('hex')).to.equal(protobufjsRows(table).toString('hex'));
    }));

  it('leave a row that was read as it is when they normalize it', () =>
    forGeneratedTables(({ columns, rows }) => {
      expect(comparable(rows.map(rowNormalizer(columns)))).to.deep.equal(comparable(rows));
    }));

  it('convert a table schema to Avro and back without a change', () =>
    forGeneratedTables(({ columns }) => {
      expect(fromAvroSchema(toAvroSchema(columns))).to.deep.equal(columns);
    }));

  it('work the same where code generation is forbidden, in another time zone', async () => {
    const cases = [];
    await forGeneratedTables((table) => {
      const { schema, bytes } = avscBlock(table);
      cases.push({
        schema,
        count: table.rows.length,
        avro: bytes.toString('hex'),
        proto: protobufjsRows(table).toString('hex'),
      });
    }, 30);
    const running = promisify(execFile)(process.execPath, [FORBID, `${import.meta.dirname}/convert-blocks.js`], {
      env: { ...process.env, TZ: 'Pacific/Chatham' },
      maxBuffer: Infinity,
    });
    running.child.stdin.end(JSON.stringify(cases));
    expect(generate({}, '1')).to.equal(1);
    expect(JSON.parse((await running).stdout)).to.deep.equal({
      generates: false,
      results: cases.map(({ proto }) => ({ throughObjects: proto, transcoded: proto })),
    });
  });
});
