import { expect } from 'chai';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { join } from 'node:path';
import { ParquetFileEncoder } from '../../../src/codec/parquet/parquet-file-encoder.js';
import { unloadableColumns } from '../../../src/codec/row-file/load-support.js';
import { parseSchema } from '../../../src/schema/table-schema.js';
import { toText } from '../../../src/schema/values/text-form.js';
import { openDuckDb } from '../../support/duckdb.js';
import { fieldsOf, fileWith, load } from '../../support/files.js';
import { expectFailure } from '../../support/failure.js';
import { scratchDir } from '../../support/scratch.js';
import { range } from '../../support/sequences.js';

describe('Parquet files', () => {
  let connection, close;
  before(async () => {
    ({ connection, close } = await openDuckDb());
  });
  after(() => close());

  async function fromDuckDb(query, options = '', reading = {}) {
    const path = join(scratchDir(), 't.parquet');
    await connection.run(`COPY (${query}) TO '${path}' (FORMAT parquet${options})`);
    return load(path, reading);
  }

  it("reads each of DuckDB's types without loss", async () => {
    const values = [
      ['(-128)::TINYINT', 'INT64', '-128'],
      ['4294967295::UINTEGER', 'INT64', '4294967295'],
      ['18446744073709551615::UBIGINT', 'NUMERIC', '18446744073709551615'],
      ['(-1.25)::DECIMAL(4,2)', 'NUMERIC', '-1.25'],
      ['1234567890123456.78::DECIMAL(18,2)', 'NUMERIC', '1234567890123456.78'],
      ["'-0.123456789012345678901234567891'::DECIMAL(38,30)", 'BIGNUMERIC', '-0.123456789012345678901234567891'],
      ['0.5::FLOAT', 'FLOAT64', '0.5'],
      ["'\\xFF'::BLOB", 'BYTES', '/w=='],
      ["'00112233-4455-6677-8899-aabbccddeeff'::UUID", 'STRING', '00112233-4455-6677-8899-aabbccddeeff'],
      ["DATE '0001-01-01'", 'DATE', '0001-01-01'],
      ["TIME '01:02:03.000004'", 'TIME', '01:02:03.000004'],
      ["TIMESTAMP_MS '1969-12-31 23:59:59.999'", 'DATETIME', '1969-12-31T23:59:59.999000'],
      ["TIMESTAMP_NS '1969-12-31 23:59:59.999999'", 'DATETIME', '1969-12-31T23:59:59.999999'],
      ["TIMESTAMPTZ '2024-03-05 01:02:03.123456+00'", 'TIMESTAMP', '2024-03-05T01:02:03.123456Z'],
      ["INTERVAL '14 months 3 days 4 seconds'", 'INTERVAL', '1-2 3 0:0:4'],
      ["MAP {'k': 1}", '{key:STRING value:INT64}[]', '[{"key":"k","value":1}]'],
      ['[[1, 2], [], NULL]', '{element:INT64[]}[]', '[{"element":[1,2]},{"element":[]},{"element":[]}]'],
      ["{'a.b': NULL::INT, 'c': {'d': true}}", '{a_b:INT64 c:{d:BOOL}}', '{"a_b":null,"c":{"d":true}}'],
    ];
    const { columns, rows } = await fromDuckDb(`SELECT ${values.map(([sql], index) => `${sql} AS c${index}`)}`);
    expect(columns).to.equal(values.map(([, type], index) => `c${index}:${type}`).join(' '));
    expect(Object.values(rows[0]).map(toText)).to.deep.equal(values.map(([, , text]) => text));
  });

  for (const options of ['uncompressed', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4_raw', 'snappy, PARQUET_VERSION v2']) {
    it(`reads lists and NULLs over several row groups with ${options}`, async () => {
      const query =
        "SELECT i, CASE WHEN i % 3 > 0 THEN 'n' || i END AS s, range(i % 4) AS l, i / 4 AS f FROM range(5000) t(i)";
      const { rows } = await fromDuckDb(query, `, ROW_GROUP_SIZE 2048, COMPRESSION ${options}`, {
        maxRecordsPerSplitFetch: 777,
      });
      const expected = range(5000).map((i) => ({ i, s: i % 3 ? `n${i}` : null, l: range(i % 4), f: i / 4 }));
      expect(toText(rows)).to.equal(JSON.stringify(expected));
    });
  }

  it('reads a column of many pages', async () => {
    const data = range(3000).map((id) => range(id % 5).map((item) => `${id}-${item}`));
    const schema = [
      { name: 'root', num_children: 1 },
      { name: 'l', repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      { name: 'element', repetition_type: 'OPTIONAL', type: 'BYTE_ARRAY', converted_type: 'UTF8' },
    ];
    const bytes = parquetWriteBuffer({ columnData: [{ name: 'l', data }], schema, pageSize: 500 });
    expect((await load(fileWith('t.parquet', Buffer.from(bytes)))).rows.map(({ l }) => l)).to.deep.equal(data);
  });

  it('rejects a row that no column can hold, rather than round it or drop a part', async () => {
    const { rows, rejected } = await fromDuckDb(`SELECT * FROM (VALUES
      (TIMESTAMP_NS '2024-03-05 01:02:03.123456789', [1], DATE '2024-03-05'),
      (NULL, [1, NULL], NULL), (NULL, [], DATE '12024-03-05'), (NULL, [2], NULL)) t(t, l, d)`);
    expect(rows).to.deep.equal([{ t: null, l: [2n], d: null }]);
    expect(rejected.map(({ origin, column }) => `${origin} ${column}`)).to.have.members([
      'row 1 t',
      'row 2 l[1]',
      'row 3 d',
    ]);
  });

  it('writes what DuckDB reads as the same values', async () => {
    const columns = parseSchema([
      ...fieldsOf('i:INT64 n:NUMERIC d:DATE t:TIME dt:DATETIME s:STRING[] b:BYTES'),
      { name: 'r', type: 'RECORD', mode: 'REPEATED', fields: fieldsOf('ok:BOOL f:FLOAT64[]') },
    ]);
    const encoder = new ParquetFileEncoder(columns, { purpose: 'load' });
    encoder.add({
      i: -(2n ** 63n),
      n: '-19.99',
      d: '2024-03-05',
      t: '01:02:03.5',
      dt: '9999-12-31T23:59:59.999999',
      s: ['é', ''],
      b: 'aGk=',
      r: [{ f: [0.5] }, { ok: true }],
    });
    const first = encoder.take();
    encoder.add({});
    const path = fileWith('t.parquet', Buffer.concat([first, encoder.finish()]));
    expect((await connection.runAndReadAll(`SELECT COLUMNS(*)::VARCHAR FROM '${path}'`)).getRows()).to.deep.equal([
      [
        '-9223372036854775808',
        '-19.990000000',
        '2024-03-05',
        '01:02:03.5',
        '9999-12-31 23:59:59.999999',
        "[é, '']",
        'hi',
        "[{'ok': NULL, 'f': [0.5]}, {'ok': true, 'f': []}]",
      ],
      [null, null, null, null, null, '[]', null, '[]'],
    ]);
  });

  it('refuses for a load job what that cannot carry, before any row (J12)', async () => {
    const columns = parseSchema([
      { name: 'r', type: 'RECORD', fields: fieldsOf('j:JSON i:INTERVAL größe:INT64 ok:DATETIME') },
    ]);
    const refused = (format) => unloadableColumns(columns, format).map(({ column }) => column);
    expect([refused('parquet'), refused('avro')]).to.deep.equal([
      ['r.j', 'r.i'],
      ['r.i', 'r.größe'],
    ]);
    await expectFailure(() => new ParquetFileEncoder(columns, { purpose: 'load' }), 'UNSUPPORTED');
    const encoder = new ParquetFileEncoder(parseSchema(fieldsOf('n:BIGNUMERIC')), { purpose: 'load' });
    await expectFailure(() => encoder.add({ n: 10n ** 38n }), 'BAD_ROW');
  });
});
